"""Real commands, real worker processes and real signals. validation/crashes.py does the same many times over."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

from sampler.store.reader import open_store
from tests.sampling_aids import (
    GAS,
    PATIENCE,
    assert_as_if_never_stopped,
    command,
    committed,
    invoke,
    plain,
    refusal,
    wait_until,
)

ENDLESS = ("--sweeps", 10**7, "--seed", 5)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_run_killed_at_random_moments_resumes_bit_for_bit(tmp_path, in_process):
    path, rng = tmp_path / "run.zarr", np.random.default_rng(3)
    arguments = ("sample", *GAS, *ENDLESS, "--chains", 1, "--out", path)
    for _ in range(2):
        before = committed(path)[0]
        with command(*arguments) as process:
            wait_until(lambda before=before: committed(path)[0] > before, process)
            assert open_store(path).status == "running"
            end = time.monotonic() + rng.uniform(0, 0.7)
            while time.monotonic() < end:
                assert (plain(path)["n_pp"] >= 0).all()
            seen, workers = committed(path)[0], psutil.Process(process.pid).children()
            process.kill()  # the parent alone
            assert workers
            wait_until(lambda workers=workers: all(map(is_gone, workers)))
        assert plain(path).sizes["sweep"] >= seen
        assert open_store(path).status == "stopped"
        arguments = ("resume", path)
    invoke("resume", path, "--sweeps", committed(path)[0] + 1000)
    assert_as_if_never_stopped(path)


def test_a_kill_in_the_warm_up_keeps_its_progress(tmp_path):
    path = tmp_path / "run.zarr"
    with command("sample", *GAS, "--warmup", 10**8, "--chains", 1, "--out", path) as process:
        wait_until(lambda: path.exists() and open_store(path).chain(0).commit.checkpoint, process)
        assert "is being written by process" in refusal("resume", path)
        assert "is being written" in refusal("sample", *GAS, "--out", path, "--force")
        (worker,) = psutil.Process(process.pid).children()
        worker.kill()  # as the kernel does when memory runs out
        _, messages = process.communicate(timeout=PATIENCE)
    assert process.returncode == 2
    assert "a worker process was killed" in messages
    assert plain(path).sizes["sweep"] == 0
    assert 0 < open_store(path).chain(0).commit.warmup_left < 10**8


@pytest.mark.parametrize(("number", "send"), [(signal.SIGINT, os.killpg), (signal.SIGTERM, os.kill)])
def test_a_stop_signal_commits_and_says_how_to_go_on(tmp_path, number, send):
    path = tmp_path / "my run.zarr"
    with command("sample", *GAS, *ENDLESS, "--chains", 1, "--out", path) as process:
        wait_until(lambda: committed(path)[0], process)
        send(process.pid, number)
        output, messages = process.communicate(timeout=PATIENCE)
    assert (process.returncode, output) == (128 + number, "")
    assert messages.endswith(f"pimcdash resume '{path}'\n")
    assert "Traceback" not in messages
    assert_as_if_never_stopped(path)


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import sampler, sys\n"
        "print('started')\n"
        "gas = sampler.ElectronGas(n=4, rs=1, theta=1)\n"
        "sampler.sample(gas, 'run.zarr', sweeps=300, chains=3, progress=False)\n"
        "print('numba' in sys.modules)\n"
    )
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True, timeout=PATIENCE)
    assert (done.returncode, done.stdout, done.stderr) == (0, "started\nFalse\n", "")
    assert committed(tmp_path / "run.zarr") == [300] * 3
    assert_as_if_never_stopped(tmp_path / "run.zarr")
