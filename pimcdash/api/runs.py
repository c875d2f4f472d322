"""Open, import and compact runs."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from pimcdash.formatting import printable
from pimcdash.runs import compact
from pimcdash.runs.description import run_info
from pimcdash.runs.importing import arrays, files
from pimcdash.runs.importing.writing import Imported
from pimcdash.runs.snapshots import load_snapshots
from sampler.api import Place, read_sweeps, snapshot_dataset
from sampler.checking import checked_path
from sampler.store.reader import open_store
from sampler.store.records import parameters_of
from sampler.systems import System


@dataclass(frozen=True)
class Run:
    """A run on disk. It stands for its path wherever one is taken, and always shows the run as it is now."""

    path: Path

    def __fspath__(self) -> str:
        return str(self.path)

    @property
    def status(self) -> str:
        """One of "running", "stopped" and "finished"."""
        return open_store(self.path).status

    @property
    def chains(self) -> int:
        return open_store(self.path).record.chains

    @property
    def system(self) -> System | None:
        """None for imported data without a state point."""
        return run_info(open_store(self.path), []).system

    @property
    def parameters(self) -> dict[str, Any]:
        """The parameters and the seed, with every default filled in."""
        return parameters_of(open_store(self.path).record)

    def sweeps(self, chain: int = 0, start: int = 0, stop: int | None = None) -> xr.Dataset:
        """A chain's sweeps `start` to `stop`, checked and in memory.

        Args:
            chain: Which chain, counted from 0.
            start: The first sweep to read.
            stop: The sweep before which to stop; by default the end.
        """
        return read_sweeps(self.path, chain, start, stop)

    def snapshots(self) -> xr.Dataset:
        """Real paths, one set for each N_pp that the run reached."""
        return snapshot_dataset(load_snapshots(self.path))


def open_run(path: Place) -> Run:
    """A run of any kind: sampled, imported or compact, and finished or still growing.

    Args:
        path: The run's folder.
    """
    return Run(open_store(checked_path(path)).path.absolute())


def import_run(source: Place | Sequence[Place], out: Place, *, force: bool = False, **options: Any) -> Run:
    """Store another program's output as a run.

    Args:
        source: A table, a .npz file, or a folder of the worm code or i-PI. Several are chains of one run.
        out: Where the new run goes, such as "runs/gas.zarr".
        force: Whether to replace a run that is already at `out`.
        **options: Those of `pimcdash import`, such as `xi_ref=0.5, n=14, rs=0.5, theta=1`.
    """
    single = isinstance(source, str | Mapping) or hasattr(source, "columns")  # iterable, but not over paths
    sources = source if isinstance(source, Iterable) and not single else [source]
    paths = [checked_path(file, "a file, or use import_arrays") for file in sources]
    return _opened(files.import_run(paths, checked_path(out, "the new run"), force=force, **options))


def import_arrays(data: Any, out: Place, *, force: bool = False, **options: Any) -> Run:
    """Store arrays in memory as a run.

    Args:
        data: A Dataset, a DataFrame or a dict of arrays, or a list with one of those for each chain.
        out: Where the new run goes, such as "runs/gas.zarr".
        force: Whether to replace a run that is already at `out`.
        **options: Those of `pimcdash import`, such as `xi_ref=0.5, n=14, rs=0.5, theta=1`.
    """
    return _opened(arrays.import_arrays(data, checked_path(out, "the new run"), force=force, **options))


def compact_run(run: Place, out: Place, *, force: bool = False) -> Run:
    """Copy a run without its single sweeps. The copy gives the same results and cannot be resumed.

    Args:
        run: The run, or its path.
        out: Where the copy goes.
        force: Whether to replace a run that is already at `out`.
    """
    return open_run(compact.compact_run(checked_path(run), checked_path(out, "the copy"), force=force))


def _opened(imported: Imported) -> Run:
    for text in imported.warnings:
        warnings.warn(printable(text), stacklevel=3)
    return open_run(imported.path)
