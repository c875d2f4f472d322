"""Find the runs in folders, cheaply enough to ask every few seconds."""

import os
import re
import threading
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from cachetools import LRUCache

import pimcdash
from pimcdash.analysis.reweighting.sectors import RunInfo
from pimcdash.runs.description import CompactDescription, read_details, run_info, run_name
from pimcdash.runs.stamps import stamp
from sampler.errors import UserError
from sampler.store.reader import StoredRun, open_store
from sampler.store.records import METADATA, Commit, Kind, chain_folder, parse_record, read_metadata

_SUBFOLDER_LEVELS = 1  # enough for a scan in the runs folder, and harmless if someone serves their home


@dataclass(frozen=True)
class RunEntry:
    path: Path
    name: str  # unique in its list; the user's text
    info: RunInfo | None = None  # None if broken
    sweeps: int = 0  # of all chains
    chains: int = 0
    kind: Kind = "sampled"
    status: Literal["running", "stopped", "finished", "broken"] = "broken"
    error: str | None = None


_known: LRUCache[Path, tuple[str, StoredRun, RunEntry]] = LRUCache(maxsize=10_000)
_known_lock = threading.Lock()


def bundled_folder() -> Path:
    """The runs that come with the program: inside the package when installed, beside it in a checkout."""
    package = Path(pimcdash.__file__).parent
    return (package if (package / "data").is_dir() else package.parent) / "data" / "runs"


def list_runs(folders: Iterable[str | Path]) -> list[RunEntry]:
    """The runs that are these folders, lie in them or lie one level further down.

    Only metadata are read, so damage to the sweeps shows when a run is opened. A missing folder holds no runs.
    """
    entries: dict[str, RunEntry] = {}
    seen = set()
    for folder in map(Path, folders):
        for path in [folder] if _looks_like_run(folder) else _runs_below(folder, _SUBFOLDER_LEVELS):
            if (real := os.path.realpath(path)) in seen:
                continue
            seen.add(real)
            entry = describe_run(path)
            stem = entry.name if folder in (path, path.parent) else f"{run_name(path.parent)}/{entry.name}"
            name, number = stem, 1
            while name in entries:
                number += 1
                name = f"{stem} ({number})"
            entries[name] = replace(entry, name=name)
    return list(entries.values())


def natural_order(name: str) -> tuple[list[str | float], str]:
    """A sort key that puts n4 before n14, and xi0.25 before xi0.5."""
    parts = re.split(r"([0-9]+(?:\.[0-9]+)?)", name)
    return [float(part) if index % 2 else part for index, part in enumerate(parts)], name


def describe_run(path: Path) -> RunEntry:
    """Never raises for a bad run: that gets the status "broken" and its error."""
    with _known_lock:
        known = _known.get(path)
    try:
        if known is None or known[0] != _stamp(known[1]):
            before = stamp([path / METADATA])
            run = open_store(path)
            known = before + stamp(_chain_files(run)), run, _read_entry(run)
            with _known_lock:
                _known[path] = known
    except UserError as error:
        return RunEntry(path, run_name(path), error=str(error))
    return replace(known[2], status=known[1].status)


def _looks_like_run(path: Path) -> bool:
    """A damaged run is listed too. `os.path` answers no, where `Path` would raise, if access is denied."""
    marks = (path / METADATA, chain_folder(path, 0) / METADATA)
    return any(map(os.path.exists, marks)) or (path.suffix == ".zarr" and os.path.isdir(path))  # noqa: PTH112


def _runs_below(folder: Path, levels: int) -> Iterator[Path]:
    try:
        with os.scandir(folder) as listing:
            names = [child.name for child in listing if not child.name.startswith(".") and os.path.isdir(child)]  # noqa: PTH112
    except OSError:
        return
    for name in sorted(names, key=natural_order):
        if _looks_like_run(folder / name):
            yield folder / name
        elif levels:
            yield from _runs_below(folder / name, levels - 1)


def _chain_files(run: StoredRun) -> list[Path]:
    chains = 0 if run.record.kind == "compact" else run.record.chains
    return [chain_folder(run.path, index) / METADATA for index in range(chains)]


def _stamp(run: StoredRun) -> str:
    return stamp([run.path / METADATA]) + stamp(_chain_files(run))


def _read_entry(run: StoredRun) -> RunEntry:
    commits = [parse_record(Commit, file.parent, read_metadata(file.parent)) for file in _chain_files(run)]
    compact = run.record.kind == "compact"
    sweeps = read_details(run, CompactDescription).sweeps if compact else sum(commit.sweeps for commit in commits)
    info = run_info(run, commits)
    return RunEntry(run.path, info.name, info, sweeps, run.record.chains, run.record.kind)
