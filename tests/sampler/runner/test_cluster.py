"""A real Dask scheduler on the loopback interface, with real worker processes."""

import operator
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest
from distributed import LocalCluster

import sampler
from sampler.errors import Interrupted
from sampler.runner import cluster
from sampler.runner.drive import drive, start_run
from sampler.runner.planning import complete_spec
from sampler.runner.session import open_session
from sampler.runner.turn import Turn
from sampler.store.reader import open_store
from sampler.store.records import Goal
from sampler.version import source_digest
from tests.sampling_aids import GAS, assert_as_if_never_stopped, committed, refusal, wait_until


def start_worker(stack, address, folder):
    options = ["--nthreads=1", "--no-nanny", "--no-dashboard", "--host=127.0.0.1", f"--local-directory={folder}"]
    line = [sys.executable, "-m", "distributed.cli.dask_worker", address, *options]
    worker = stack.enter_context(subprocess.Popen(line, stderr=subprocess.DEVNULL))
    stack.callback(worker.kill)
    return worker


def kill_if_sampling(worker):
    sampling = any(Path(file.path).match("chain-*/.lock") for file in psutil.Process(worker.pid).open_files())
    if sampling:
        worker.kill()
        worker.wait()
    return sampling


@pytest.mark.filterwarnings("ignore:Port")
def test_a_run_that_loses_a_worker_equals_the_local_one(tmp_path, monkeypatch):
    monkeypatch.setattr("sampler.runner.drive.LONG_TURN", 0.8)  # the survivor soon gets to the other chain
    path, gas = tmp_path / "run.zarr", sampler.ElectronGas(n=4, rs=1, theta=1)
    start_run(path, complete_spec(gas, chains=2, slices=4, q_shells=1, warmup=100, seed=4), Goal(sweeps=10**7))
    with ExitStack() as stack:
        scheduler = LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0", silence_logs=50)
        address = stack.enter_context(scheduler).scheduler_address
        workers = [start_worker(stack, address, tmp_path) for _ in range(2)]
        wait_until(lambda: len(scheduler.scheduler.workers) == 2)
        with open_session(address, progress=False) as session, ThreadPoolExecutor(1) as threads:
            driving = threads.submit(drive, path, session)
            try:
                wait_until(lambda: max(committed(path)) or driving.done())
                wait_until(lambda: any(map(kill_if_sampling, workers)) or driving.done())
                at_death = committed(path)
                wait_until(lambda: all(map(operator.gt, committed(path), at_death)) or driving.done())
            finally:
                session.stop_signal = signal.SIGINT
            with pytest.raises(Interrupted):
                driving.result()
        sweeps = max(committed(path)) + 100
        sampler.resume(path, sweeps=sweeps, scheduler=address, progress=False)
    assert (committed(path), open_store(path).status) == ([sweeps] * 2, "finished")
    assert_as_if_never_stopped(path)


def test_an_absent_scheduler_is_named_and_leaves_no_run(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        for address in (f"tcp://127.0.0.1:{deaf.getsockname()[1]}", "", str(tmp_path / "scheduler.json")):
            assert address in refusal("sample", *GAS, "--out", tmp_path / "run.zarr", "--scheduler", address)
    assert not list(tmp_path.iterdir())


def test_a_worker_refuses_other_source_code_and_a_folder_that_it_cannot_see(tmp_path):
    turn = Turn(str(tmp_path / "elsewhere.zarr"), "", 0)
    with pytest.raises(sampler.UserError, match="install the same"):
        cluster.take_turn_remotely(turn, "0" * 16)
    with pytest.raises(sampler.UserError, match="all workers share"):
        cluster.take_turn_remotely(turn, source_digest())


@pytest.mark.slow
def test_a_scheduler_without_pimcdash_is_named(tmp_path):
    contact = tmp_path / "scheduler.json"
    start = "import sys; sys.modules['sampler'] = None; from distributed.cli.dask_scheduler import main; main()"
    options = ["--host=127.0.0.1", "--port=0", "--dashboard-address=127.0.0.1:0", f"--scheduler-file={contact}"]
    with subprocess.Popen([sys.executable, "-c", start, *options], stderr=subprocess.DEVNULL) as scheduler:
        try:
            wait_until(contact.exists)
            message = refusal("sample", *GAS, "--out", tmp_path / "run.zarr", "--scheduler", contact)
        finally:
            scheduler.kill()
    assert f"the Dask scheduler at {contact} needs this pimcdash too" in message
    assert not (tmp_path / "run.zarr").exists()
