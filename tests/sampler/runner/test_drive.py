import errno
import signal
import time
from pathlib import Path

import numpy as np
import pytest

import sampler
from sampler.chain import Chain
from sampler.errors import Interrupted, UserError
from sampler.runner.drive import drive, start_run
from sampler.runner.planning import complete_spec
from sampler.runner.progress import Outlook, Progress
from sampler.runner.session import open_session
from sampler.store import writer
from sampler.store.reader import open_store
from sampler.store.records import Goal
from tests.sampling_aids import assert_as_if_never_stopped, committed, plain

GAS = sampler.ElectronGas(n=4, rs=1, theta=1)
SMALL = {"slices": 4, "q_shells": 1, "seed": 2, "warmup": 100}
RUN = Path("run.zarr")

pytestmark = pytest.mark.usefixtures("in_process")


def driven(goal, stop=None, **settings):
    start_run(RUN, complete_spec(GAS, **SMALL | {"chains": 1} | settings), goal)
    with open_session(progress=False) as session:
        return drive(RUN, session, stop=stop)


@pytest.mark.parametrize(
    "system",
    [
        GAS,
        sampler.QuantumDot(n_up=2, n_down=1, dim=2, coupling=0.5, beta=1),
        sampler.Plasma(element="H", atoms=4, rs=2, theta=1),
    ],
    ids=lambda system: system.kind,
)
def test_an_extended_run_equals_one_made_in_one_go(system):
    sampler.sample(system, RUN, sweeps=40, chains=2, warmup=50, seed=1, progress=False)
    sampler.resume(RUN, sweeps=101, progress=False)
    assert committed(RUN) == [101, 101]
    assert_as_if_never_stopped(RUN)
    assert not np.array_equal(plain(RUN, 0)["energy"], plain(RUN, 1)["energy"])


def test_a_shorter_length_cuts_nothing_off():
    driven(Goal(sweeps=50))
    sampler.resume(RUN, sweeps=20, progress=False)
    assert (committed(RUN), open_store(RUN).record.goal.sweeps, open_store(RUN).status) == ([50], 50, "finished")


def test_with_more_chains_than_workers_every_chain_gets_time(monkeypatch):
    monkeypatch.setattr(Chain, "advance", slowly(Chain.advance))
    run = driven(Goal(seconds=4), chains=5, warmup=0)
    assert min(committed(RUN)) > 0
    assert run.record.seconds_spent >= 4
    assert_as_if_never_stopped(RUN)


def slowly(function):
    def slow(self, sweeps):
        time.sleep(0.1)
        return function(self, sweeps)

    return slow


def test_a_run_stopped_in_its_warm_up_is_finished_by_a_bare_resume(monkeypatch):
    start_run(RUN, complete_spec(GAS, **SMALL, chains=1), Goal(sweeps=30))
    with monkeypatch.context() as patch, open_session(progress=False) as session:
        warm_up = slowly(Chain.warm_up)
        patch.setattr(Chain, "warm_up", lambda *a: (setattr(session, "stop_signal", signal.SIGINT), warm_up(*a)))
        with pytest.raises(Interrupted):
            drive(RUN, session)
    assert 0 < open_store(RUN).chain(0).commit.warmup_left < 100
    sampler.resume(RUN, progress=False)
    assert committed(RUN) == [30]
    assert_as_if_never_stopped(RUN)


def test_a_write_that_fails_once_lets_no_later_commit_through(monkeypatch):
    driven(Goal(sweeps=10))
    append, failures = writer.ChainWriter.append, [OSError(errno.ENOSPC, "No space left on device")]

    def append_or_fail(self, batch):
        time.sleep(0.2)  # the chain queues its next batches and its commit meanwhile
        with self._writing():
            if failures:
                raise failures.pop()
        append(self, batch)

    monkeypatch.setattr(writer.ChainWriter, "append", append_or_fail)
    with pytest.raises(UserError, match=r"run.zarr: No space left on device.*resume"):
        sampler.resume(RUN, sweeps=30, progress=False)
    assert committed(RUN) == [10]
    sampler.resume(RUN, progress=False)
    assert committed(RUN) == [30]
    assert_as_if_never_stopped(RUN)


def test_a_damaged_run_is_not_extended(monkeypatch):
    monkeypatch.setattr("sampler.store.arrays.MOST_CHUNK_ROWS", 8)
    driven(Goal(sweeps=20))
    (RUN / "chain-0" / "kinetic" / "c" / "0").unlink()
    with pytest.raises(UserError, match="kinetic/c/0 is missing"):
        sampler.resume(RUN, sweeps=30, progress=False)
    assert committed(RUN) == [20]


def test_the_stop_callback_must_agree_twice_and_at_the_end(monkeypatch):
    monkeypatch.setattr(Chain, "advance", slowly(Chain.advance))
    monkeypatch.setattr("sampler.runner.turn.COMMIT_SECONDS", (0, 0))
    monkeypatch.setattr("sampler.runner.drive.JUDGE_SECONDS", 0.01)
    verdicts = iter([False, True, False, True, True, False, True, True, True])
    assert driven(Goal(target_error=1), lambda run: Outlook(next(verdicts))).status == "finished"
    assert not list(verdicts)


def test_cpu_time_counts_sampling_and_writing_but_not_loading(monkeypatch):
    def costly(function, seconds):
        def burn(*arguments):
            end = time.thread_time() + seconds
            while time.thread_time() < end:
                pass
            return function(*arguments)

        return burn

    monkeypatch.setattr(Chain, "__init__", costly(Chain.__init__, 0.25))
    monkeypatch.setattr(Chain, "warm_up", costly(Chain.warm_up, 0.05))  # advance calls it too
    monkeypatch.setattr(writer.ChainWriter, "append", costly(writer.ChainWriter.append, 0.1))
    first = driven(Goal(sweeps=1), warmup=1).chain(0).commit.cpu_seconds
    assert 0.2 <= first < 0.4
    sampler.resume(RUN, sweeps=2, progress=False)
    assert 0.15 <= open_store(RUN).chain(0).commit.cpu_seconds - first < 0.35


def test_progress_gives_the_rate_the_time_left_and_the_estimate():
    start_run(RUN, complete_spec(GAS, **SMALL, chains=2), Goal(sweeps=8292))
    progress = Progress(open_store(RUN))
    assert progress.describe(0, None) == (None, "warming up")
    sampler.resume(RUN, sweeps=4096, progress=False)
    done, text = progress.describe(0, None)
    sweeps, rate, left, estimate = text.split(", ")
    assert (done, sweeps, rate[-2:], left[-5:]) == (0.5, "8,192 sweeps", "/s", " left")
    energy = np.concatenate([plain(RUN, chain)["energy"] for chain in range(2)])
    value, error = map(float, estimate.removeprefix("E/N before re-weighting ").split(" ± "))
    assert value == pytest.approx(energy.mean(), abs=error / 10)
    assert error == pytest.approx(energy.reshape(128, -1).mean(axis=1).std(ddof=1) / 128**0.5, rel=0.06)
