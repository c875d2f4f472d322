"""Files that are whole or absent, whenever the process dies, also on a network file system."""

import errno
import fcntl
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from sampler.errors import UserError

PARTIAL = ".partial"
# NFS answers ESTALE when another machine has just replaced the file, and the others while its server is away.
TRANSIENT = frozenset({errno.ESTALE, errno.EIO, errno.ETIMEDOUT, errno.EAGAIN, errno.EBUSY})
RETRY_PAUSES = (0.0, 0.05, 0.25, 1.0, 2.0)  # seconds; short, since the dashboard reads through this too

Result = TypeVar("Result")


class FileFault(UserError):
    """A fault in reading a run. On a network file system it may be only this machine's cache, and then it passes."""


class DamagedRun(FileFault):
    def __init__(self, file: Path, fault: str) -> None:
        super().__init__(file, fault)

    def __str__(self) -> str:
        file, fault = self.args
        return f"the run is damaged: {file} {fault}; restore it from a copy, or make the run again"


def retrying(operation: Callable[[], Result]) -> Result:
    """The operation must be safe to repeat from its start."""
    for pause in RETRY_PAUSES:
        try:
            return operation()
        except OSError as error:
            if error.errno not in TRANSIENT:
                raise
        time.sleep(pause)
    return operation()


def refresh_name(path: Path) -> None:
    """NFS remembers a name, or its absence, for up to a minute. Opening the folder makes it ask the server again."""
    for folder in path.absolute().parents:
        with suppress(OSError), os.scandir(folder) as entries:
            next(entries, None)
            return


def read_file(path: Path) -> bytes:
    try:
        with suppress(FileNotFoundError):
            return retrying(path.read_bytes)
        refresh_name(path)
        return retrying(path.read_bytes)
    except (FileNotFoundError, NotADirectoryError):
        raise DamagedRun(path, "is missing") from None
    except OSError as error:
        raise FileFault(f"cannot read {path}: {error.strerror}; check the file and its permissions") from error


def replace_file(path: Path, content: bytes, *, sync: bool = True) -> None:
    """The caller holds the lock on the folder, so the temporary name need not be unique."""
    partial = path.with_name(path.name + PARTIAL)

    def write() -> None:
        with partial.open("wb") as file:
            file.write(content)
            if sync:
                file.flush()
                sync_file(file.fileno())
        partial.replace(path)

    try:
        retrying(write)
    except BaseException:
        with suppress(OSError):
            partial.unlink()
        raise


def sync_file(descriptor: int) -> None:
    """On macOS, fsync leaves the data in the drive's cache. Not every file system there knows the stronger request."""
    if full_sync := getattr(fcntl, "F_FULLFSYNC", None):
        with suppress(OSError):
            fcntl.fcntl(descriptor, full_sync)
            return
    os.fsync(descriptor)


def sync_folder(folder: Path) -> None:
    """Make the renames in a folder outlast a power cut, on the file systems that can."""
    descriptor = retrying(lambda: os.open(folder, os.O_RDONLY))
    try:
        with suppress(OSError):
            sync_file(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def writing(path: Path, remedy: str) -> Iterator[None]:
    """Turn a full disk, a quota or a missing permission into a message."""
    try:
        yield
    except OSError as error:
        raise UserError(f"cannot write to {path}: {error.strerror or error}; {remedy}") from error
