"""For tests that sample: workers without the start-up of a process, real commands, and comparisons of runs."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import numpy as np
import xarray as xr
from click.testing import CliRunner

from pimcdash.cli import cli
from sampler.chain import Chain
from sampler.runner.turn import take_turn
from sampler.store.reader import open_store
from sampler.store.records import is_run

GAS = ["ueg", "--n", "4", "--rs", "1", "--theta", "1", "--slices", "4", "--q-shells", "1"]
PATIENCE = 600  # seconds; the kernel may have to be compiled


class ThreadPool:
    """Two workers in this process."""

    local, size = True, 2

    def __init__(self):
        self._threads = ThreadPoolExecutor(self.size)

    def reserve(self, workers):
        pass

    def submit(self, turn):
        return self._threads.submit(take_turn, turn)

    def close(self):
        self._threads.shutdown(cancel_futures=True)


def invoke(*arguments, status=0):
    result = CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def refusal(*arguments):
    """The one line with which a command is refused."""
    result = invoke(*arguments, status=2)
    assert not result.stdout
    return result.stderr.strip().splitlines()[-1]


@contextmanager
def command(*arguments):
    """A real `pimcdash` in its own process group, which is killed at the end."""
    line = [sys.executable, "-m", "pimcdash", *map(str, arguments)]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, process_group=0) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def wait_until(condition, process=None):
    give_up = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < give_up
        assert process is None or process.poll() is None or condition(), process.stderr.read()
        time.sleep(0.03)


def committed(path):
    """The sweeps of each chain, or [0] for a run that is not there yet."""
    return [chain.sweeps for chain in open_store(path).chains()] if is_run(path) else [0]


def plain(path, chain=0):
    return xr.open_zarr(path / f"chain-{chain}", chunks=None).load()


def assert_as_if_never_stopped(path):
    """Every row, snapshot and checkpoint is that of a chain which made all its sweeps in one go."""
    run = open_store(path)
    for index, stored in enumerate(run.chains()):
        chain = Chain(run.record.spec, index)
        batch = chain.advance(stored.sweeps)
        rows = plain(path, index)
        for name, values in batch.rows.items():
            assert rows[name].values.tobytes() == values.tobytes(), name
        np.testing.assert_equal([vars(one) for one in stored.snapshots()], [vars(one) for one in batch.snapshots])
        np.testing.assert_equal(stored.checkpoint(), chain.checkpoint())
        assert stored.commit.acceptance == chain.acceptance()
