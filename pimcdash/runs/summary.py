"""From a run, stored or in memory, to its sector sums. All threads share one bounded cache of them."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from weakref import WeakValueDictionary

import xarray as xr
from cachetools import LRUCache

from pimcdash.analysis.reweighting.sectors import RunInfo, RunSummary
from pimcdash.runs import compact_files, disk_cache, streaming
from pimcdash.runs.description import mean_acceptance, run_info
from pimcdash.runs.stamps import stamp
from pimcdash.runs.sums import FINGERPRINT_SWEEPS, ChainSums, RunSums, fingerprint
from sampler.errors import UserError
from sampler.layout import Coordinate, Layout, Variable
from sampler.store.reader import StoredRun, open_store
from sampler.store.records import METADATA

MEMORY_BYTES = 400 * 2**20
WORTH_SAVING_BYTES = 64 * 2**20  # fewer sweeps than fill this are summed again in a moment


@dataclass(frozen=True)
class _Cached:
    summary: RunSummary
    progress: streaming.Summed | None = None  # of a run of sweeps
    unsaved_bytes: int = 0  # of sweeps that the cache on disk lacks
    stamp: str = ""  # of a compact run

    @cached_property
    def size(self) -> int:
        return sum(chain.nbytes + 20_000 for chain in self.summary.chains) + 20_000


_cache: LRUCache[Path, _Cached] = LRUCache(MEMORY_BYTES, lambda cached: cached.size)
_run_locks: WeakValueDictionary[Path, threading.Lock] = WeakValueDictionary()
_lock = threading.Lock()  # guards the two above


def summarise_run(path: str | Path) -> RunSummary:
    """The sector sums of a run: sampled, imported or compact, and finished or still growing.

    While the run is unchanged this returns the same object. Only new rows are read, and the run is never written to.
    """
    key = Path(path).absolute()
    with _lock:
        run_lock = _run_locks.setdefault(key, threading.Lock())
    with run_lock:  # visitors who ask at once wait for one reading
        with _lock:
            cached = _cache.get(key)
        run = open_store(Path(path))
        cached = (_open_compact if run.record.kind == "compact" else _open_sweeps)(run, cached)
        with _lock:
            _cache.pop(key, None)
            if cached.size <= _cache.maxsize:
                _cache[key] = cached
    return cached.summary


def _open_compact(run: StoredRun, cached: _Cached | None) -> _Cached:
    files = run.record.run_id + stamp([run.path / METADATA, run.path / compact_files.SUMS])
    return cached if cached and cached.stamp == files else _Cached(compact_files.read_summary(run), stamp=files)


def _open_sweeps(run: StoredRun, cached: _Cached | None) -> _Cached:
    chains = run.chains()
    commits = [chain.commit for chain in chains]
    info, acceptance = run_info(run, commits), mean_acceptance(commits)
    earlier, unsaved = (cached.progress, cached.unsaved_bytes) if cached else (None, 0)
    if not (earlier and streaming.is_valid(earlier, info, chains)):
        saved = disk_cache.load(run.path)
        earlier, unsaved = saved if saved and streaming.is_valid(saved, info, chains) else None, 0
    progress = streaming.advance(earlier, info, chains)
    if (
        cached
        and progress is cached.progress
        and (info, acceptance) == (cached.summary.info, cached.summary.acceptance)
    ):
        return cached
    if open_store(run.path).record.run_id != run.record.run_id:
        raise UserError(f"{run.path} was replaced while it was being read; open it again")
    for index, chain in enumerate(chains):
        unsaved += streaming.stored_bytes(chain, chain.sweeps - (earlier.bookmarks[index].sweeps if earlier else 0))
    if unsaved >= WORTH_SAVING_BYTES:
        disk_cache.save(run.path, progress)
        unsaved = 0
    summary = RunSummary(info, tuple(chain for chain in progress.chains if chain.sizes["block"]), acceptance)
    return _Cached(summary, progress, unsaved)


def _layout_of(chain: xr.Dataset) -> Layout:
    """The layout of a dataset whose variables all run over `sweep`."""
    variables = {
        str(name): Variable(
            tuple(str(dim) for dim in array.dims if dim != "sweep"),
            array.dtype.name,
            str(array.attrs.get("units", "")),
            str(array.attrs.get("long_name", name)),
        )
        for name, array in chain.data_vars.items()
    }
    coordinates = {
        dim: Coordinate(
            chain[dim].to_numpy(), str(chain[dim].attrs.get("units", "")), str(chain[dim].attrs.get("long_name", dim))
        )
        for variable in variables.values()
        for dim in variable.dims
    }
    return Layout(variables, coordinates)


def summarise_arrays(info: RunInfo, chains: Sequence[xr.Dataset]) -> RunSummary:
    """Summarise sweeps in memory: a dataset a chain, with `n_pp(sweep)` and the same `<observable>(sweep, ...)`."""
    layout = _layout_of(chains[0])
    sums = RunSums([ChainSums(layout) for _ in chains], [chain.sizes["sweep"] for chain in chains])
    heads = []
    for index, chain in enumerate(chains):
        rows = {name: chain[name].transpose("sweep", *v.dims).to_numpy() for name, v in layout.variables.items()}
        heads.append({name: values[:FINGERPRINT_SWEEPS] for name, values in rows.items()})
        if chain.sizes["sweep"]:
            sums.add(index, rows)
    datasets = (chain.dataset(fingerprint(heads[i], info, i)) for i, chain in enumerate(sums.chains) if chain.sweeps)
    return RunSummary(info, tuple(datasets))
