"""Summaries of long runs, kept between processes in the user's cache folder, never in the run.

The cache only saves time: an entry that cannot be read or written is passed over.
"""

import hashlib
import json
import os
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path

from pimcdash.runs.packing import pack, unpack
from pimcdash.runs.streaming import Bookmark, Summed
from sampler.drafts import replacing

DISK_BYTES = 2 * 2**30
_VERSION = 1  # raise it when the meaning of a summary changes


def _entry(run: Path) -> Path:
    folder = user_cache_path("pimcdash") / "summaries"
    return folder / f"{hashlib.sha256(os.fsencode(run.resolve())).hexdigest()[:32]}-{_VERSION}.npz"


def load(run: Path) -> Summed | None:
    """What was saved for this path, which may be out of date. The zip format's checksums guard it."""
    try:
        with _entry(run).open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as arrays:
            if arrays.zip is None or arrays.zip.testzip():
                return None
            header = json.loads(arrays["header"].tobytes())
            bookmarks = tuple(Bookmark(*bookmark) for bookmark in header["bookmarks"])
            progress = Summed(header["run_id"], bookmarks, unpack(header["chains"], arrays))
    except (OSError, RuntimeError, zipfile.BadZipFile, zlib.error, EOFError, ValueError, LookupError):
        return None
    with suppress(OSError):
        os.utime(_entry(run))
    return progress


def save(run: Path, progress: Summed) -> None:
    chains, arrays = pack(progress.chains, rounded=False)
    header = json.dumps({"run_id": progress.run_id, "bookmarks": progress.bookmarks, "chains": chains})
    with suppress(OSError, RuntimeError):  # RuntimeError: the user has no home
        entry = _entry(run)
        entry.parent.mkdir(parents=True, exist_ok=True)
        with replacing(entry) as draft:
            np.savez(draft, header=np.frombuffer(header.encode(), np.uint8), allow_pickle=False, **arrays)
        _drop_least_used(entry.parent)


def _drop_least_used(folder: Path) -> None:
    total = 0
    for entry in sorted(folder.glob("*.npz"), key=lambda entry: -entry.stat().st_mtime):
        total += entry.stat().st_size
        if total > DISK_BYTES:
            entry.unlink()
