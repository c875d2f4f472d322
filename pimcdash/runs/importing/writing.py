"""Store the rows that the readers deliver as a run, whole or not at all."""

import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pimcdash.runs.importing.first_look import implausibilities
from pimcdash.runs.importing.gathering import Gatherer
from pimcdash.runs.importing.options import ImportOptions
from pimcdash.runs.importing.series import RowSource
from sampler.layout import Batch
from sampler.store.creation import create_run


@dataclass(frozen=True)
class Imported:
    path: Path
    sweeps: int  # of all chains
    chains: int
    observables: tuple[str, ...]
    warnings: tuple[str, ...]


def write_run(sources: Iterable[RowSource], out: Path, options: ImportOptions, *, force: bool) -> Imported:
    with create_run(out, "imported", force=force) as draft, tempfile.TemporaryFile(dir=draft.folder.parent) as scratch:
        gatherer = Gatherer(options, scratch)
        gatherer.gather(sources)
        layout, description, sweeps = gatherer.plan.layout, gatherer.description(), 0
        draft.update(details=description.model_dump(mode="json"))  # the chains copy these attributes
        for chain in gatherer.chains:
            writer = draft.add_chain(layout)
            for piece in gatherer.pieces(chain):
                writer.append(Batch({name: np.ascontiguousarray(piece[name]) for name in layout.variables}, []))
            writer.commit()
            sweeps += writer.sweeps
        warnings = (*description.notes, *description.flaws, *description.doubts, *implausibilities(gatherer))
    observables = tuple(name for name in layout.variables if name != "n_pp")
    return Imported(out, sweeps, draft.record.chains, observables, warnings)
