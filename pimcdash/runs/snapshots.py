"""The stored paths of a run."""

from pathlib import Path

from pimcdash.runs.compact_files import read_snapshots
from sampler.layout import Snapshot
from sampler.store.reader import open_store


def load_snapshots(path: str | Path) -> list[Snapshot]:
    """One snapshot for each N_pp that the run reached, in ascending order. An imported run has none."""
    run = open_store(Path(path))
    if run.record.kind == "compact":
        return read_snapshots(run)
    found: dict[int, Snapshot] = {}
    for chain in run.chains():
        if not found.keys() >= set(chain.commit.snapshots):
            found = {snapshot.n_pp: snapshot for snapshot in chain.snapshots()} | found
    return [found[n_pp] for n_pp in sorted(found)]
