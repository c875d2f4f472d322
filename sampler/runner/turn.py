"""A worker's job: restore one chain from its last commit, sample for a while, commit."""

import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sampler.errors import UserError
from sampler.spec import RunSpec
from sampler.store.files import FileFault
from sampler.store.locks import LOCK, current_lease
from sampler.store.reader import Arrays, open_store
from sampler.store.writer import ChainWriter, write_chain

if TYPE_CHECKING:
    from sampler.chain import Chain

BATCH_SECONDS = 0.1  # how soon a worker notices that it should stop
COMMIT_SECONDS = (0.5, 4.0)  # a young chain commits often, so that its first rows show at once
MOST_QUEUED = 16  # batches that wait for a slow disk before the chain does


@dataclass(frozen=True)
class Turn:
    path: str
    lease: str
    chain: int | None  # None only fills the caches of the kernel and the pair action
    sweeps: int | None = None  # stop at this total
    seconds: float = 0.0


class _Scribe:
    """Writes in a second thread, so that the chain does not wait for the disk."""

    def __init__(self, writer: ChainWriter) -> None:
        self._writer = writer
        self._thread = ThreadPoolExecutor(1)
        self._queued: deque[Future[None]] = deque()
        self._failed = False

    def queue(self, write: Callable[[], None]) -> None:
        self._queued.append(self._thread.submit(self._unless_failed, write))
        while self._queued and (self._queued[0].done() or len(self._queued) > MOST_QUEUED):
            self._queued.popleft().result()

    def commit(self, chain: "Chain", cpu_seconds: float) -> None:
        state: dict[str, Any] = {"warmup_left": chain.warmup_left, "acceptance": chain.acceptance()}
        checkpoint = chain.checkpoint()
        self.queue(lambda: self._writer.commit(checkpoint, cpu_seconds=cpu_seconds + time.thread_time(), **state))

    def _unless_failed(self, write: Callable[[], None]) -> None:
        """A commit after a failed append would pair a checkpoint with rows that are not there."""
        if not self._failed:
            self._failed = True
            write()
            self._failed = False

    def close(self) -> None:
        self._thread.shutdown()
        for write in self._queued:
            write.result()


def take_turn(turn: Turn, interrupted: Callable[[], bool] = bool) -> int:
    """Returns the chain's committed sweeps. After a FileFault nothing was sampled, and the turn may be repeated."""
    path = Path(turn.path)
    spec = open_store(path).record.spec
    assert spec is not None

    def wanted() -> bool:
        try:
            return current_lease(path) == turn.lease and not interrupted()
        except FileFault:
            return False  # commit first; the next turn reports the fault if it lasts

    if turn.chain is None:
        _make_chain(spec, 0, None)
    if turn.chain is None or interrupted():
        return 0
    if current_lease(path) != turn.lease:
        raise FileFault(
            f"the lock file {path / LOCK} no longer names this command, so its workers have stopped; "
            "all that was committed is kept, so resume the run"
        )
    with write_chain(path, turn.chain) as writer:
        if wanted() and (turn.sweeps is None or writer.sweeps < turn.sweeps):
            _sample(_make_chain(spec, turn.chain, writer.stored.checkpoint()), writer, turn, wanted)
        return writer.sweeps


def _make_chain(spec: RunSpec, index: int, checkpoint: Arrays | None) -> "Chain":
    from sampler.chain import Chain  # numba is loaded in the workers only

    try:
        return Chain(spec, index, checkpoint)
    except MemoryError:
        raise UserError("there is not enough free memory for a chain; use fewer chains, particles or slices") from None


def _sample(chain: "Chain", writer: ChainWriter, turn: Turn, wanted: Callable[[], bool]) -> None:
    sweeps, size = writer.sweeps, 1
    cpu_offset = writer.stored.commit.cpu_seconds - time.thread_time()
    began = committed = time.monotonic()
    scribe = _Scribe(writer)
    try:
        while True:
            start = time.monotonic()
            if chain.warmup_left:
                size = min(size, chain.warmup_left)
                chain.warm_up(size)
            else:
                size = size if turn.sweeps is None else min(size, turn.sweeps - sweeps)
                scribe.queue(partial(writer.append, chain.advance(size)))
                sweeps += size
            now, cpu_seconds = time.monotonic(), cpu_offset + time.thread_time()
            size = max(1, min(4 * size, int(size * BATCH_SECONDS / max(now - start, 1e-6))))
            last = sweeps == turn.sweeps or now - began >= turn.seconds or not wanted()
            if last or now - committed >= min(max(cpu_seconds / 2, COMMIT_SECONDS[0]), COMMIT_SECONDS[1]):
                scribe.commit(chain, cpu_seconds)
                committed = now
            if last:
                return
    finally:
        scribe.close()
