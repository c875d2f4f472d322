"""Worker processes on this machine.

They are fresh interpreters that never import the caller's script, so it needs no `__main__` guard, and each ends when
its pipe closes, so none outlives a parent that was killed.
"""

import json
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Protocol

from sampler.errors import Interrupted, UserError
from sampler.runner.machine import usable_cores
from sampler.runner.turn import Turn
from sampler.runner.worker import STOP_SIGNALS

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_START = "import sys; sys.path.append(sys.argv[1]); from sampler.runner.worker import main; main()"


class Pool(Protocol):
    local: bool

    @property
    def size(self) -> int:
        """Turns that can go on at once."""

    def reserve(self, workers: int) -> None:
        """Get this many workers ready."""

    def submit(self, turn: Turn) -> Future[int]: ...

    def close(self) -> None: ...


class LocalPool:
    local = True

    def __init__(self, size: int | None = None) -> None:
        self.size = size or usable_cores()
        self._threads = ThreadPoolExecutor(self.size)
        self._workers: list[subprocess.Popen[str]] = []
        self._idle: list[subprocess.Popen[str]] = []
        self._lock = threading.RLock()
        self._closed = False

    def reserve(self, workers: int) -> None:
        with self._lock:
            while len(self._workers) < min(workers, self.size) and not self._closed:
                self._workers.append(_start_worker())
                self._idle.append(self._workers[-1])

    def submit(self, turn: Turn) -> Future[int]:
        return self._threads.submit(self._ask, turn)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in self._workers:
                worker.kill()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._workers:
            with suppress(OSError), worker:
                pass  # leaving the block closes the pipes and reaps the process

    def _ask(self, turn: Turn) -> int:
        with self._lock:
            if not self._idle:
                self.reserve(len(self._workers) + 1)
            worker = self._idle.pop()
        assert worker.stdin
        assert worker.stdout
        try:
            with suppress(BrokenPipeError):
                print(json.dumps(asdict(turn)), file=worker.stdin, flush=True)
            line = worker.stdout.readline()
        finally:
            self._idle.append(worker)
        if not line:
            raise UserError(_obituary(worker.wait()))
        answer = json.loads(line)
        if "crash" in answer:
            raise RuntimeError(f"a worker failed:\n{answer['crash']}")
        if "refusal" in answer:
            raise UserError(answer["refusal"])
        if answer["terminated"]:
            raise Interrupted(signal.SIGTERM)
        return int(answer["sweeps"])


def _start_worker() -> subprocess.Popen[str]:
    command = [sys.executable, "-P", "-c", _START, str(Path(__file__).parents[2])]
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    try:
        return subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=os.environ | _ONE_THREAD
        )
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _obituary(status: int) -> str:
    cause = "was killed, perhaps for lack of memory" if status == -signal.SIGKILL else f"ended with status {status}"
    return f"a worker process {cause}; all that was committed is kept, so resume the run"
