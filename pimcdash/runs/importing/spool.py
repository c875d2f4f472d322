"""Checked rows wait in a temporary file, since what becomes of one may depend on rows that are read much later."""

import io
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

PIECE_BYTES = 2**23

Records = NDArray[np.void]


class Spool:
    def __init__(self, file: IO[bytes], dtype: np.dtype[np.void]) -> None:
        self.dtype, self._file, self._rows = dtype, file, 0

    def append(self, fields: Mapping[str, NDArray[Any]], count: int) -> "Stretch":
        records = np.zeros(count, self.dtype)
        for name, values in fields.items():
            records[name] = values
        self._file.seek(0, io.SEEK_END)
        self._file.write(records.tobytes())
        self._rows += count
        return Stretch(self, (range(self._rows - count, self._rows),))

    def read(self, rows: range) -> Records:
        self._file.seek(rows.start * self.dtype.itemsize)
        return np.frombuffer(self._file.read(len(rows) * self.dtype.itemsize), self.dtype)


@dataclass(frozen=True)
class Stretch:
    """Rows of a spool, in order. Slicing and adding copy nothing."""

    spool: Spool
    parts: tuple[range, ...] = ()

    def __len__(self) -> int:
        return sum(map(len, self.parts))

    def __add__(self, other: "Stretch") -> "Stretch":
        if self.parts and other.parts and self.parts[-1].stop == other.parts[0].start:
            joint = range(self.parts[-1].start, other.parts[0].stop)
            return Stretch(self.spool, (*self.parts[:-1], joint, *other.parts[1:]))
        return Stretch(self.spool, self.parts + other.parts)

    def __getitem__(self, rows: slice) -> "Stretch":
        start, stop, _ = rows.indices(len(self))
        parts = []
        for part in self.parts:
            parts.append(part[max(start, 0) : max(stop, 0)])
            start, stop = start - len(part), stop - len(part)
        return Stretch(self.spool, tuple(filter(None, parts)))

    def read(self) -> Records:
        return np.concatenate([self.spool.read(part) for part in self.parts or [range(0)]])

    def value(self, name: str, row: int) -> float:
        return float(self[row : row + 1].read()[name][0])

    def pieces(self, overlap: int = 0) -> Iterator[Records]:
        """All rows, in pieces of bounded size. Each begins with the last `overlap` rows of the one before."""
        size = max(1, PIECE_BYTES // self.spool.dtype.itemsize)
        for start in range(0, len(self), size):
            yield self[max(0, start - overlap) : start + size].read()
