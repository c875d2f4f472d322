"""One Zarr v3 array, chunked along its first dimension.

Chunks are coded here and not by zarr-python, which does not sync what it writes, reads a missing chunk as valid data
and takes some 70 ms to append. The tests read everything back with zarr-python.
"""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import google_crc32c
import numpy as np
from numcodecs import blosc
from numpy.typing import NDArray

from sampler.store.files import DamagedRun, read_file

CHUNK_BYTES = 2**21
MOST_CHUNK_ROWS = 2**16
DTYPES = ("int32", "int64", "float32", "float64")
_LEVEL = 3

blosc.use_threads = False  # as in zarr-python: every core already has a chain


@dataclass(frozen=True)
class StoredArray:
    folder: Path
    dims: tuple[str, ...]
    row_shape: tuple[int, ...]
    dtype: str
    chunk_rows: int
    units: str
    long_name: str

    @classmethod
    def from_metadata(cls, folder: Path, metadata: dict[str, Any]) -> Self:
        rows, *row_shape = map(int, metadata["chunk_grid"]["configuration"]["chunk_shape"])
        dims, dtype, attributes = tuple(metadata["dimension_names"]), metadata["data_type"], metadata["attributes"]
        if dtype not in DTYPES or row_shape != metadata["shape"][1:] or min([rows, *row_shape]) < 1:
            raise ValueError("not an array of a run")
        return cls(folder, dims, tuple(row_shape), dtype, rows, str(attributes["units"]), str(attributes["long_name"]))

    @property
    def fill_value(self) -> float:
        """Never a valid value: 0 would pass for an N_pp."""
        return -1 if self.dtype.startswith("int") else math.nan

    def is_valid(self, values: NDArray[Any]) -> bool:
        return bool((values >= 0).all() if self.dtype.startswith("int") else np.isfinite(values).all())

    def metadata(self, rows: int) -> dict[str, Any]:
        size = np.dtype(self.dtype).itemsize
        compression = {"typesize": size, "cname": "lz4", "clevel": _LEVEL, "shuffle": "shuffle", "blocksize": 0}
        return {
            "zarr_format": 3,
            "node_type": "array",
            "shape": [rows, *self.row_shape],
            "data_type": self.dtype,
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": [self.chunk_rows, *self.row_shape]}},
            "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
            "fill_value": "NaN" if math.isnan(self.fill_value) else self.fill_value,
            "codecs": [
                {"name": "bytes", "configuration": {"endian": "little"}},
                {"name": "blosc", "configuration": compression},
                {"name": "crc32c"},
            ],
            "dimension_names": list(self.dims),
            "attributes": {"units": self.units, "long_name": self.long_name},
        }

    def chunks(self, start: int, stop: int) -> range:
        """The chunks that hold these rows."""
        return range(start // self.chunk_rows, (stop - 1) // self.chunk_rows + 1) if stop > start else range(0)

    def chunk_file(self, chunk: int) -> Path:
        return self.folder.joinpath("c", str(chunk), *"0" * len(self.row_shape))

    def new_chunk(self) -> NDArray[Any]:
        return np.empty((self.chunk_rows, *self.row_shape), np.dtype(self.dtype).newbyteorder("<"))

    def encode(self, chunk: NDArray[Any]) -> bytes:
        packed = bytes(blosc.compress(chunk, b"lz4", _LEVEL, blosc.SHUFFLE, blosc.AUTOBLOCKS))
        return packed + _checksum(packed)

    def verified(self, chunk: int) -> bytes:
        """A chunk's compressed bytes."""
        file = self.chunk_file(chunk)
        content = read_file(file)
        packed = content[:-4]
        if not packed or _checksum(packed) != content[-4:]:
            raise DamagedRun(file, "fails its checksum")
        return packed

    def read(self, start: int, stop: int) -> NDArray[Any]:
        parts = [self._read_within(chunk, start, stop) for chunk in self.chunks(start, stop)]
        return parts[0] if len(parts) == 1 else np.concatenate([np.empty((0, *self.row_shape), self.dtype), *parts])

    def _read_within(self, chunk: int, start: int, stop: int) -> NDArray[Any]:
        packed, first = self.verified(chunk), chunk * self.chunk_rows
        # Blosc's header holds the unpacked size at byte 4 and the packed size at byte 12.
        sizes = tuple(int.from_bytes(packed[at : at + 4], "little") for at in (4, 12))
        if sizes != (self.chunk_rows * row_bytes(self.row_shape, self.dtype), len(packed)):
            raise DamagedRun(self.chunk_file(chunk), "has the wrong size")
        values = self.new_chunk()
        try:
            blosc.decompress(packed, values)
        except RuntimeError:
            raise DamagedRun(self.chunk_file(chunk), "cannot be unpacked") from None
        values = values[max(start - first, 0) : stop - first]
        if not self.is_valid(values):
            raise DamagedRun(self.chunk_file(chunk), "lacks sweeps that were committed")
        return values


def row_bytes(row_shape: tuple[int, ...], dtype: str) -> int:
    return math.prod(row_shape) * np.dtype(dtype).itemsize


def rows_per_chunk(row_shape: tuple[int, ...], dtype: str) -> int:
    """A power of two, so that the chunks of all arrays line up."""
    fitting = max(1, min(MOST_CHUNK_ROWS, CHUNK_BYTES // row_bytes(row_shape, dtype)))
    return 1 << (fitting.bit_length() - 1)


def _checksum(content: bytes) -> bytes:
    return int(google_crc32c.value(content)).to_bytes(4, "little")
