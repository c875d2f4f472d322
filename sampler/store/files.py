"""Files that are whole or absent, whenever the process dies."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sampler.errors import UserError

PARTIAL = ".partial"


class DamagedRun(UserError):
    def __init__(self, file: Path, fault: str) -> None:
        super().__init__(file, fault)

    def __str__(self) -> str:
        file, fault = self.args
        return f"the run is damaged: {file} {fault}; restore it from a copy, or make the run again"


def read_file(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        raise DamagedRun(path, "is missing") from None
    except OSError as error:
        raise UserError(f"cannot read {path}: {error.strerror}; check the file and its permissions") from error


def replace_file(path: Path, content: bytes, *, sync: bool = True) -> None:
    """The caller holds the lock on the folder, so the temporary name need not be unique."""
    partial = path.with_name(path.name + PARTIAL)
    try:
        with partial.open("wb") as file:
            file.write(content)
            if sync:
                file.flush()
                os.fsync(file.fileno())
        partial.replace(path)
    except BaseException:
        with suppress(OSError):
            partial.unlink()
        raise


def sync_folder(folder: Path) -> None:
    """Make the renames in a folder outlast a power cut, on the file systems that can."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):
            os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def writing(path: Path, remedy: str) -> Iterator[None]:
    """Turn a full disk, a quota or a missing permission into a message."""
    try:
        yield
    except OSError as error:
        raise UserError(f"cannot write to {path}: {error.strerror or error}; {remedy}") from error
