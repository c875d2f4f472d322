"""One writer a run, and one a chain. The kernel frees these locks however their holder dies."""

import fcntl
import os
import socket
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sampler.errors import UserError
from sampler.store.files import writing

LOCK = ".lock"
RUN_PATIENCE = 1.0  # seconds; a reader that asks whether the run is live holds the lock for a moment
CHAIN_PATIENCE = 60.0  # the worker of a killed command may be in the middle of a sweep


@contextmanager
def locked(folder: Path, patience: float) -> Iterator[int]:
    with writing(folder, "check the permissions and the free space"):
        descriptor = os.open(folder / LOCK, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        give_up = time.monotonic() + patience
        with writing(folder, "use a file system that has file locks (flock)"):
            while not _try_lock(descriptor, fcntl.LOCK_EX):
                if time.monotonic() >= give_up:
                    holder = current_lease(folder).rpartition(" #")[0] or "another process"
                    raise UserError(f"{folder} is being written by {holder}; wait for it to end, or stop it")
                time.sleep(0.02)
        yield descriptor
    finally:
        os.close(descriptor)


def is_locked(folder: Path) -> bool:
    """Needs no permission to write."""
    try:
        with (folder / LOCK).open("rb") as file:
            return not _try_lock(file.fileno(), fcntl.LOCK_SH)
    except OSError:
        return False


def _try_lock(descriptor: int, mode: int) -> bool:
    try:
        fcntl.flock(descriptor, mode | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


class Lease:
    """The lock file of a run names its holder. Workers, on any machine, sample only for as long as it does."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self.text = f"process {os.getpid()} on {socket.gethostname()} #{uuid.uuid4().hex}"

    def grant(self) -> None:
        os.pwrite(self._descriptor, self.text.encode(), 0)
        os.fsync(self._descriptor)

    def withdraw(self) -> None:
        with suppress(OSError):
            os.ftruncate(self._descriptor, 0)


@contextmanager
def owning(run: Path) -> Iterator[Lease]:
    """Become a run's one writer. Workers that an earlier one left behind are sent away."""
    with locked(run, RUN_PATIENCE) as descriptor:
        lease = Lease(descriptor)
        lease.withdraw()
        try:
            yield lease
        finally:
            lease.withdraw()


def current_lease(run: Path) -> str:
    try:
        return (run / LOCK).read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""
