"""The state points that the Bulk tab offers, and their limits, each worked out once for all visitors."""

import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from cachetools import LRUCache

from pimcdash.bulk.figure import worked_out
from pimcdash.bulk.points import BulkPoint, Place, bundled_grid, find_points, kind_of, place_of
from pimcdash.figures.bulk import Limit
from pimcdash.runs.catalogue import bundled_folder

MOST_LIMITS = 64  # each keeps its ensembles alive
GROWTH_SECONDS = 15.0  # between two analyses of a point that is being sampled; each takes about a CPU second


@dataclass(frozen=True, eq=False)
class Family:
    """The state points of one kind of matter, from one source."""

    key: str
    title: str
    points: dict[Place, BulkPoint]


@dataclass(frozen=True)
class _Kept:
    contents: tuple[object, ...]
    made: float
    limit: Limit


_kept: LRUCache[Path, _Kept] = LRUCache(MOST_LIMITS)
_keeping, _working = threading.Lock(), threading.Lock()


def families(folders: Sequence[Path]) -> list[Family]:
    """Bundled runs are never merged with the visitor's, so that each value is the one that `pimcdash eos` prints."""
    own = [folder for folder in folders if folder not in (bundled_folder(), bundled_grid())]
    examples = _bundled("examples", "bundled single runs", bundled_folder()) if bundled_folder() in folders else []
    return [*_bundled("grid", "bundled grid", bundled_grid()), *_sorted_out("own", "your runs", own), *examples]


def family_key(source: str, point: BulkPoint) -> str:
    return "-".join([source, *kind_of(point)]).replace(" ", "")


def known_limit(point: BulkPoint) -> Limit | None:
    """The limit if it is at hand and up to date, or nearly so while its runs grow."""
    with _keeping:
        kept = _kept.get(point.entries[0].path)
    if kept is None:
        return None
    growing = any(entry.status == "running" for entry in point.runs)
    recent = growing and time.monotonic() - kept.made < GROWTH_SECONDS
    return kept.limit if recent or kept.contents == _contents(point) else None


def limit_of(point: BulkPoint) -> Limit:
    with _working:
        if (limit := known_limit(point)) is None:
            limit = worked_out(point)
            with _keeping:
                _kept[point.entries[0].path] = _Kept(_contents(point), time.monotonic(), limit)
        return limit


def _contents(point: BulkPoint) -> tuple[object, ...]:
    entries = [entry for one in (point, *point.weaker) for entry in one.entries]
    return tuple((entry.path, entry.sweeps, entry.kind, entry.info and entry.info.run_id) for entry in entries)


@cache
def _bundled(source: str, title: str, folder: Path) -> list[Family]:
    return _sorted_out(source, title, [folder])


def _sorted_out(source: str, title: str, folders: Sequence[Path]) -> list[Family]:
    found: dict[str, Family] = {}
    for point in find_points(folders)[0]:
        key, (name, *extras) = family_key(source, point), kind_of(point)
        kind = ", ".join(["Electron gas" if name == "ueg" else f"{name} plasma", *extras])
        found.setdefault(key, Family(key, f"{kind} ({title})", {})).points[place_of(point)] = point
    return list(found.values())
