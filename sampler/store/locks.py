"""One writer a run, and one a chain. The kernel frees these locks however their holder dies."""

import fcntl
import os
import socket
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sampler.errors import UserError
from sampler.store.files import FileFault, refresh_name, retrying, sync_file, writing

LOCK = ".lock"
RUN_PATIENCE = 1.0  # seconds; a reader that asks whether the run is live holds the lock for a moment
# NFS keeps the locks of a machine that has crashed until its lease of 90 s ends, and a server that restarts meanwhile
# grants none for another 90 s. The worker of a killed command may also be in the middle of a long sweep.
CHAIN_PATIENCE = 200.0
REMOTE_PATIENCE = 120.0  # for a run whose lock names another machine


@contextmanager
def locked(folder: Path, patience: float, while_waiting: Callable[[], object] = bool) -> Iterator[int]:
    with writing(folder, "check the permissions and the free space"):
        descriptor = retrying(lambda: os.open(folder / LOCK, os.O_RDWR | os.O_CREAT, 0o666))
    try:
        give_up = time.monotonic() + patience
        with writing(folder, "use a file system that has file locks (flock)"):
            while not retrying(lambda: _try_lock(descriptor, fcntl.LOCK_EX)):
                if time.monotonic() >= give_up:
                    holder = _holder(folder) or "another process"
                    raise UserError(f"{folder} is being written by {holder}; wait for it to end, or stop it")
                while_waiting()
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

    def __init__(self, file: Path, descriptor: int) -> None:
        self._file, self._descriptor = file, descriptor
        self.text = f"process {os.getpid()} on {socket.gethostname()} #{uuid.uuid4().hex}"

    def grant(self) -> None:
        os.pwrite(self._descriptor, self.text.encode(), 0)
        sync_file(self._descriptor)

    def is_lost(self) -> bool:
        """Once the lock file is deleted or replaced, nothing keeps another process from writing the run."""
        try:
            return not os.path.samestat(retrying(self._file.stat), os.fstat(self._descriptor))
        except (FileNotFoundError, NotADirectoryError):
            return True
        except OSError:
            return False  # the workers cannot read it either, and will say so

    def withdraw(self) -> None:
        with suppress(OSError):
            os.ftruncate(self._descriptor, 0)


@contextmanager
def owning(run: Path, while_waiting: Callable[[], object] = bool) -> Iterator[Lease]:
    """Become a run's one writer. Workers that an earlier one left behind are sent away."""
    elsewhere = _holder(run).partition(" on ")[2] not in ("", socket.gethostname())
    with locked(run, REMOTE_PATIENCE if elsewhere else RUN_PATIENCE, while_waiting) as descriptor:
        lease = Lease(run / LOCK, descriptor)
        lease.withdraw()
        try:
            yield lease
        finally:
            lease.withdraw()


def current_lease(run: Path) -> str:
    try:
        return retrying((run / LOCK).read_bytes).decode(errors="replace")
    except OSError as error:
        refresh_name(run / LOCK)
        raise FileFault(
            f"the workers cannot read the lock file {run / LOCK}: {error.strerror}; "
            "all that was committed is kept, so check the file and its permissions, and resume the run"
        ) from error


def _holder(folder: Path) -> str:
    try:
        return current_lease(folder).rpartition(" #")[0]
    except FileFault:
        return ""
