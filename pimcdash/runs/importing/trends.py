"""How a column moves from row to row tells bookkeeping from measurement, whatever it is called."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pimcdash.runs.importing.spool import Records, Stretch

_FEWEST_ROWS = 20  # a measured value rises this often in a row only by a chance of 1/20!
_FEWEST_STEPS = 5
_STEPS_PER_RESET = 15  # a measured value falls about as often as it rises
_WINDOW = 32  # so many different rows in the same order come twice only if they were copied
_WINDOWS_KEPT = 20_000  # of a longer run a sample is enough, and keeps the memory bounded
_MIXER = np.uint64(0x9E3779B97F4A7C15)


@dataclass
class Trend:
    pairs: int = 0  # of consecutive rows
    rises: int = 0
    falls: int = 0

    @property
    def is_one_way(self) -> bool:
        """Like a counter, a clock or a countdown, each of which may start again now and then."""
        less, more = sorted((self.rises, self.falls))
        return self.pairs + 1 >= _FEWEST_ROWS and more >= max(_FEWEST_STEPS, _STEPS_PER_RESET * less)


def trends_of(stretches: Iterable[Stretch], names: Sequence[str]) -> dict[str, Trend]:
    trends = {name: Trend() for name in names}
    for stretch in stretches:
        for piece in stretch.pieces(overlap=1):
            for name, trend in trends.items():
                values = piece[name]
                trend.pairs += len(values) - 1
                trend.rises += int(np.count_nonzero(values[1:] > values[:-1]))
                trend.falls += int(np.count_nonzero(values[1:] < values[:-1]))
    return trends


def equal_rows(first: Records, second: Records, names: Sequence[str]) -> NDArray[np.bool_]:
    equal = np.ones(len(first), dtype=bool)
    for name in names:
        equal &= (first[name] == second[name]).all(axis=tuple(range(1, first[name].ndim)))
    return equal


def _hashes(rows: Records, names: Sequence[str]) -> NDArray[np.uint64]:
    hashes = np.zeros(len(rows), np.uint64)
    for name in names:
        values = rows[name].sum(axis=tuple(range(1, rows[name].ndim)), dtype=np.float64)
        hashes = (hashes ^ values.view(np.uint64)) * _MIXER
        hashes ^= hashes >> np.uint64(31)
    return hashes * _MIXER


def is_varied(rows: Records, names: Sequence[str]) -> bool:
    """Whether no independent chain could hold these rows too. In a hot ideal gas, chains hardly move."""
    return len(np.unique(_hashes(rows, names))) >= _WINDOW // 2


def repeated_share(stretches: Sequence[Stretch], names: Sequence[str]) -> float:
    """The share of the rows that lie in a passage which also comes elsewhere."""
    one_in = np.uint64(1 + sum(map(len, stretches)) // _WINDOWS_KEPT)
    keys, windows = [], 0
    for stretch in stretches:
        for piece in stretch.pieces(overlap=_WINDOW):
            hashes = _hashes(piece, names)
            sums = np.cumsum(hashes)
            window_keys = sums[_WINDOW:] - sums[:-_WINDOW]
            chosen = np.flatnonzero((window_keys >> np.uint64(8)) % one_in == 0)
            contents = np.sort(hashes[chosen[:, None] + np.arange(1, _WINDOW + 1)], axis=1)
            keys.append(window_keys[chosen[(contents[:, 1:] != contents[:, :-1]).sum(axis=1) >= _WINDOW * 3 // 4]])
            # A rotation of the same rows has the same sum, so a window that only trades a row for its equal is dropped.
            keys[-1] = keys[-1][np.append(True, keys[-1][1:] != keys[-1][:-1])[: len(keys[-1])]]
            windows += len(chosen)
    found = np.concatenate(keys)
    return (len(found) - len(np.unique(found))) / max(windows, 1)
