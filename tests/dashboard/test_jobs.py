import json
import os
import sys
import time

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from pimcdash.dashboard.runs.jobs import Job, Launcher
from sampler.errors import UserError

# Notes its arguments and waits to be stopped.
STAND_IN = "import json, sys, time; print(json.dumps(sys.argv[1:]), file=sys.stderr, flush=True); time.sleep(120)"


def eventually(condition):
    deadline = time.monotonic() + 120
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return result


@pytest.fixture
def launcher(tmp_path, monkeypatch):
    monkeypatch.setattr("pimcdash.dashboard.runs.jobs.COMMAND", [sys.executable, "-S", "-c", STAND_IN])
    launcher = Launcher(tmp_path / "runs", max_jobs=2)
    yield launcher
    for job in launcher.jobs():
        if process := job.process():
            process.kill()


@given(st.text() | st.text("./\\ a\0\n"))
@example("../outside")
@example("/tmp/outside")
@example("..\\outside")
@example("..")
@example(" ..zarr")
@example("é" * 200)
@example("\udcff")
def test_a_name_is_refused_or_stays_visible_inside_the_folder(tmp_path_factory, name):
    folder = tmp_path_factory.getbasetemp()
    try:
        path = Launcher(folder, 1).path_for(name)
    except UserError:
        return
    assert path.resolve().parent == folder.resolve()
    assert not path.name.startswith(".") and len(os.fsencode(path.name)) < 255


def test_a_name_reaches_the_process_as_one_word(launcher):
    name = "--force $(echo a); <b>'x\" ![y](z)"
    run = launcher.start(name, ["ueg", "--n=4"])
    words = json.loads(eventually(lambda: launcher.log_tail(launcher.job(run))))
    assert words == ["sample", "ueg", "--n=4", f"--out={launcher.folder / name}.zarr", "--quiet"]


def test_the_cap_holds_across_servers_and_a_stop_makes_room(launcher):
    first, _ = launcher.start("a", []), launcher.start("b", [])
    later_server = Launcher(launcher.folder, max_jobs=2)
    with pytest.raises(UserError, match="at most 2"):
        later_server.start("c", [])
    with pytest.raises(UserError, match="at most 2"):
        later_server.resume(launcher.folder / "old.zarr")

    later_server.stop(first)
    eventually(lambda: launcher.job(first).exit_status is not None)

    assert not launcher.job(first).failed
    assert launcher.job(later_server.start("c", [])).active


def test_no_run_is_overwritten_or_written_twice(launcher):
    run = launcher.start("starting", [])
    (launcher.folder / "old.zarr").mkdir()
    for name in ("starting", "old", "old.zarr"):
        with pytest.raises(UserError, match="already a run"):
            launcher.start(name, [])
    with pytest.raises(UserError, match="running already"):
        launcher.resume(run)


def test_runs_outside_the_folder_are_left_alone(launcher, tmp_path):
    launcher.start("same-name", [])
    outside = tmp_path / "same-name.zarr"
    outside.mkdir()
    (launcher.folder / "link.zarr").symlink_to(outside)
    for run in (outside, launcher.folder / "link.zarr"):
        with pytest.raises(UserError, match="outside the runs folder"):
            launcher.resume(run)
        with pytest.raises(UserError, match="Stop it where it was started"):
            launcher.stop(run)
    assert [job.active for job in launcher.jobs()] == [True]


def test_a_process_that_inherits_the_pid_is_not_the_job():
    assert not Job(run="a.zarr", pid=os.getpid(), started=0.0).active


def test_a_failure_keeps_the_commands_own_message(tmp_path):
    launcher = Launcher(tmp_path, 1)
    run = launcher.start("odd", ["ueg", "--n=3", "--rs=1", "--theta=1"])
    eventually(lambda: launcher.job(run).failed)
    assert "needs an even n" in launcher.log_tail(launcher.job(run))
    assert not launcher.is_taken("odd")


def test_an_unusable_folder_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(UserError, match="Cannot write to"):
        Launcher(tmp_path / "file", 1).start("a", [])
