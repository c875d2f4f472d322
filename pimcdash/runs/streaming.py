"""Bring the sector sums of stored chains up to date, reading only the rows that they lack."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import xarray as xr

from pimcdash.analysis.reweighting.sectors import RunInfo
from pimcdash.runs.stamps import stamp
from pimcdash.runs.sums import FINGERPRINT_SWEEPS, ChainSums, RunSums, fingerprint
from sampler.store.arrays import row_bytes
from sampler.store.reader import StoredChain

_STEP_BYTES = 2**24


class Bookmark(NamedTuple):
    """How far a chain was read, and what shows that those rows are still the same."""

    sweeps: int
    full_files: str  # stamp of the full chunks, which a writer never touches again
    last_files: str  # stamp of the chunks that were not yet full
    last_rows: int  # checksum of their rows, which stay when a commit replaces the files


@dataclass(frozen=True)
class Summed:
    run_id: str
    bookmarks: tuple[Bookmark, ...]
    chains: tuple[xr.Dataset, ...]  # one for each bookmark, empty ones included


def stored_bytes(chain: StoredChain, sweeps: int) -> int:
    return sweeps * sum(row_bytes(array.row_shape, array.dtype) for array in chain.variables.values())


def _stamps(chain: StoredChain, sweeps: int) -> tuple[str, str]:
    full, last = [array.chunk_file(0) for array in chain.coordinates.values()], []
    for array in chain.variables.values():
        files = [array.chunk_file(chunk) for chunk in array.chunks(0, sweeps)]
        full += files[: sweeps // array.chunk_rows]
        last += files[sweeps // array.chunk_rows :]
    return stamp(full), stamp(last)


def _hash_last_rows(chain: StoredChain, sweeps: int) -> int:
    checksum = 0
    for array in chain.variables.values():
        checksum = zlib.crc32(array.read(sweeps - sweeps % array.chunk_rows, sweeps).data, checksum)
    return checksum


def _bookmark(chain: StoredChain) -> Bookmark:
    return Bookmark(chain.sweeps, *_stamps(chain, chain.sweeps), _hash_last_rows(chain, chain.sweeps))


def _still_holds(bookmark: Bookmark, chain: StoredChain) -> bool:
    if bookmark.sweeps > chain.sweeps:
        return False
    full, last = _stamps(chain, bookmark.sweeps)
    return full == bookmark.full_files and (
        last == bookmark.last_files or _hash_last_rows(chain, bookmark.sweeps) == bookmark.last_rows
    )


def is_valid(progress: Summed, info: RunInfo, chains: Sequence[StoredChain]) -> bool:
    """Whether the sums are of the first rows of these very chains."""
    same_run = progress.run_id == info.run_id and len(progress.bookmarks) == len(chains)
    return same_run and all(map(_still_holds, progress.bookmarks, chains))


def advance(earlier: Summed | None, info: RunInfo, chains: Sequence[StoredChain]) -> Summed:
    """Sums of all committed rows. `earlier` must be valid, and is itself returned if nothing was added."""
    if earlier and all(mark.sweeps == chain.sweeps for mark, chain in zip(earlier.bookmarks, chains, strict=True)):
        return earlier
    # Stamped before reading, so that a change meanwhile is noticed next time.
    bookmarks = tuple(
        earlier.bookmarks[index] if earlier and earlier.bookmarks[index].sweeps == chain.sweeps else _bookmark(chain)
        for index, chain in enumerate(chains)
    )
    parts = [ChainSums(chain.layout, earlier.chains[i] if earlier else None) for i, chain in enumerate(chains)]
    sums = RunSums(parts, [chain.sweeps for chain in chains])
    fingerprints = []
    for index, (chain, part) in enumerate(zip(chains, parts, strict=True)):
        if earlier and part.sweeps >= FINGERPRINT_SWEEPS:
            fingerprints.append(earlier.chains[index].attrs["fingerprint"])
        else:
            scalars = [name for name, array in chain.variables.items() if not array.row_shape]
            fingerprints.append(fingerprint(chain.read(0, FINGERPRINT_SWEEPS, scalars), info, index))
        step = chain.chunk_rows
        while step > 1 and stored_bytes(chain, step) > _STEP_BYTES:
            step //= 2
        while part.sweeps < chain.sweeps:
            sums.add(index, chain.read(part.sweeps, (part.sweeps // step + 1) * step))
    return Summed(info.run_id, bookmarks, tuple(map(ChainSums.dataset, parts, fingerprints)))
