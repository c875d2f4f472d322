"""What network file systems and their users do to a running run. It recovers, or it ends with the cause."""

import errno
import os
import shutil
import threading
from pathlib import Path

import pytest

import sampler
from sampler.errors import UserError
from sampler.runner import drive as driving
from sampler.runner import turn
from sampler.runner.drive import start_run
from sampler.runner.planning import complete_spec
from sampler.runner.progress import Progress
from sampler.runner.session import open_session
from sampler.store import locks
from sampler.store.reader import open_store
from sampler.store.records import Goal
from tests.sampling_aids import assert_as_if_never_stopped, committed

RUN = Path("run.zarr")
LOCK = RUN / locks.LOCK
SPEC = complete_spec(sampler.ElectronGas(n=4, rs=1, theta=1), slices=4, q_shells=1, seed=2, warmup=10, chains=1)


@pytest.fixture(autouse=True)
def hurried(in_process, monkeypatch):
    monkeypatch.setattr("sampler.store.files.RETRY_PAUSES", (0, 0))
    monkeypatch.setattr("sampler.runner.setbacks.PAUSE_SECONDS", 0.01)
    monkeypatch.setattr(turn, "COMMIT_SECONDS", (0, 0))
    monkeypatch.setattr(driving, "SHOW_SECONDS", 0)


def after_the_first_commit(monkeypatch, mishap):
    commit, pending = turn._Scribe.commit, [mishap]

    def commit_then_suffer(*arguments):
        commit(*arguments)
        while pending:
            pending.pop()()

    monkeypatch.setattr(turn._Scribe, "commit", commit_then_suffer)


def failing_reads(monkeypatch, pattern, code, times):
    """Returns the faults that are still to come."""
    read, faults = Path.read_bytes, [OSError(code, os.strerror(code))] * times

    def read_or_fail(path):
        if faults and path.match(pattern):
            raise faults.pop()
        return read(path)

    monkeypatch.setattr(Path, "read_bytes", read_or_fail)
    return faults


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("deleted", "lock file .*(was deleted|No such file)"),
        ("unreadable", "cannot read the lock file .* Permission denied"),
        ("emptied", "no longer names this command"),
    ],
)
def test_a_lasting_fault_of_the_lock_ends_the_run_and_loses_nothing(monkeypatch, fault, message):
    start_run(RUN, SPEC, Goal(sweeps=10**9))
    with monkeypatch.context() as patch:
        patch.setattr("sampler.runner.setbacks.LOCAL_PATIENCE", 0.2)
        mishaps = {
            "deleted": LOCK.unlink,
            "unreadable": lambda: failing_reads(patch, locks.LOCK, errno.EACCES, 10**4),  # root could read any file
            "emptied": lambda: LOCK.write_text(""),
        }
        after_the_first_commit(patch, mishaps[fault])
        with pytest.raises(UserError, match=f"{message}.*resume"):
            sampler.resume(RUN, progress=False)
    sampler.resume(RUN, sweeps=committed(RUN)[0] + 20, progress=False)
    assert_as_if_never_stopped(RUN)


def test_a_run_that_took_the_place_of_ours_is_left_alone():
    start_run(RUN, SPEC, Goal(sweeps=10**9))
    with open_session(progress=False) as session, locks.owning(RUN) as lease:
        driver = driving._Driver(open_store(RUN), lease, session, lambda *_: None, None)
        shutil.rmtree(RUN)
        start_run(RUN, SPEC, Goal(sweeps=7))
        with pytest.raises(UserError, match="deleted or replaced"):
            driver._save(finished=True)
    assert open_store(RUN).record.goal.sweeps == 7


@pytest.mark.parametrize(
    ("pattern", "code", "times"),
    [
        ("chain-0/zarr.json", errno.ESTALE, 1),
        ("chain-0/zarr.json", errno.ESTALE, 10),  # more than one read tries
        ("energy/c/0", errno.ENOENT, 5),  # an absence that this machine has cached
        ("checkpoint-*", errno.ENOENT, 5),
        (locks.LOCK, errno.EIO, 10),
    ],
)
def test_a_fault_that_passes_changes_nothing(monkeypatch, pattern, code, times):
    monkeypatch.setattr(driving, "LONG_TURN", 0)  # every batch is a turn, which reads the chain anew
    start_run(RUN, SPEC, Goal(sweeps=12))
    struck = []
    after_the_first_commit(monkeypatch, lambda: struck.append(failing_reads(monkeypatch, pattern, code, times)))
    sampler.resume(RUN)
    assert (struck, committed(RUN), open_store(RUN).status) == ([[]], [12], "finished")
    assert_as_if_never_stopped(RUN)


def test_the_lock_of_a_crashed_machine_is_waited_for(monkeypatch):
    monkeypatch.setattr(locks, "RUN_PATIENCE", 0)
    start_run(RUN, SPEC, Goal(sweeps=5))
    expired = threading.Event()
    holding = locks.locked(RUN, 0)
    os.write(holding.__enter__(), b"process 1 on another-node #0")

    def expire(*_):
        if not expired.is_set():
            expired.set()
            holding.__exit__(None, None, None)

    monkeypatch.setattr(driving, "_await_lock", expire)
    sampler.resume(RUN, progress=False)
    assert expired.is_set()
    assert committed(RUN) == [5]


def test_a_run_that_stands_still_shows_no_rate(monkeypatch):
    start_run(RUN, SPEC, Goal(sweeps=100))
    progress = Progress(open_store(RUN))
    sampler.resume(RUN, sweeps=10, progress=False)
    assert "/s" in progress.describe(0, None)[1]
    monkeypatch.setattr("sampler.runner.progress.STALLED_SECONDS", 0)
    assert progress.describe(0, None)[1].startswith("10 sweeps, no worker has committed for 0:00:")
