"""What all visitors share: one listing of the runs, and one bounded cache of their analyses."""

import operator
import threading
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from cachetools import LRUCache, cached

from pimcdash.analysis.reweighting.ensemble import Ensemble, build_ensemble
from pimcdash.figures.curves import RESULT_BYTES
from pimcdash.runs.catalogue import RunEntry, list_runs
from pimcdash.runs.summary import open_run

CACHE_BYTES = 768 * 2**20
LISTING_SECONDS = 1.0

# Analyses run here, so that one visitor's long wait leaves the server free to answer the others.
WORKERS = ThreadPoolExecutor(4, thread_name_prefix="analysis")


def _weight(ensemble: Ensemble) -> int:
    sums = sum(chain.nbytes for run in ensemble.runs for chain in run.chains)
    return min(sums + ensemble.means.nbytes + RESULT_BYTES, CACHE_BYTES)


ENSEMBLES: LRUCache[tuple[object, ...], Ensemble] = LRUCache(CACHE_BYTES, getsizeof=_weight)
_building = threading.Condition()
_listing = threading.Lock()
_listings: dict[tuple[Path, ...], tuple[float, list[RunEntry]]] = {}


@cached(ENSEMBLES, key=lambda paths, cut: (paths, cut), condition=_building)
def _build(paths: tuple[Path, ...], cut: int | None) -> Ensemble:
    return build_ensemble([open_run(path) for path in paths], cut)


def ensemble_of(paths: Sequence[Path], cut: int | None) -> Ensemble:
    """Built once however many ask at the same time, and again when one of the runs has grown."""
    key = (tuple(paths), cut)
    current = [open_run(path) for path in paths]
    with _building:
        known = ENSEMBLES.get(key)
        if known is not None and not all(map(operator.is_, known.runs, current)):
            del ENSEMBLES[key]
    return _build(*key)


def listing(folders: tuple[Path, ...], *, fresh: bool = False) -> list[RunEntry]:
    """The runs in some folders. However many visitors poll, listing takes at most a fifth of the time."""
    with _listing:
        expiry, entries = _listings.get(folders, (0.0, []))
        start = time.monotonic()
        if fresh or start >= expiry:
            entries = list_runs(folders)
            end = time.monotonic()
            _listings[folders] = (end + max(LISTING_SECONDS, 4 * (end - start)), entries)
        return entries
