"""A real Dask scheduler on the loopback interface, with real worker processes."""

import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil
import pytest
from distributed import LocalCluster

import sampler
from sampler.runner import cluster
from sampler.runner.turn import Turn
from sampler.store.creation import program_version
from sampler.store.reader import open_store
from tests.sampling_aids import GAS, PATIENCE, assert_as_if_never_stopped, committed, refusal, wait_until

SWEEPS = 40_000


def start_worker(stack, address, folder):
    options = ["--nthreads=1", "--no-nanny", "--no-dashboard", "--host=127.0.0.1", f"--local-directory={folder}"]
    line = [sys.executable, "-m", "distributed.cli.dask_worker", address, *options]
    worker = stack.enter_context(subprocess.Popen(line, stderr=subprocess.DEVNULL))
    stack.callback(worker.kill)
    return worker


def holds_a_chain(worker):
    with suppress(psutil.Error):
        return any(Path(file.path).match("chain-*/.lock") for file in psutil.Process(worker.pid).open_files())


@pytest.mark.filterwarnings("ignore:Port")
def test_a_run_that_loses_a_worker_equals_the_local_one(tmp_path):
    path, gas = tmp_path / "run.zarr", sampler.ElectronGas(n=8, rs=1, theta=1)
    with ExitStack() as stack:
        threads = stack.enter_context(ThreadPoolExecutor(1))
        scheduler = LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0", silence_logs=50)
        address = stack.enter_context(scheduler).scheduler_address
        workers = [start_worker(stack, address, tmp_path) for _ in range(2)]
        settings = {"sweeps": SWEEPS, "chains": 2, "slices": 4, "q_shells": 1, "seed": 4, "progress": False}
        sampling = threads.submit(sampler.sample, gas, path, scheduler=address, **settings)
        wait_until(lambda: any(0 < sweeps < SWEEPS for sweeps in committed(path)) or sampling.done())
        next(filter(holds_a_chain, workers)).kill()
        assert min(committed(path)) < SWEEPS
        sampling.result(PATIENCE)
    assert (committed(path), open_store(path).status) == ([SWEEPS] * 2, "finished")
    assert_as_if_never_stopped(path)


def test_an_absent_scheduler_is_named_and_leaves_no_run(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        for address in (f"tcp://127.0.0.1:{deaf.getsockname()[1]}", "", str(tmp_path / "scheduler.json")):
            assert address in refusal("sample", *GAS, "--out", tmp_path / "run.zarr", "--scheduler", address)
    assert not list(tmp_path.iterdir())


def test_a_worker_refuses_another_version_and_a_folder_that_it_cannot_see(tmp_path):
    turn = Turn(str(tmp_path / "elsewhere.zarr"), "", 0)
    with pytest.raises(sampler.UserError, match="install the same"):
        cluster._take_turn_remotely(turn, "0.0.0")
    with pytest.raises(sampler.UserError, match="all workers share"):
        cluster._take_turn_remotely(turn, program_version())
