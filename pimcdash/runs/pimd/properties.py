"""The property files: the potential energy, and i-PI's own results for the springs, against which we check ours."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pimcdash.analysis.jackknife import Floats
from pimcdash.runs.importing.series import MAX_BYTES
from pimcdash.runs.pimd.beads import Steps, Trajectories
from pimcdash.runs.pimd.notation import atomic_units_in, name_and_unit, surviving
from pimcdash.text.decode import TextStream
from pimcdash.text.table import TableReader
from sampler.errors import UserError

POTENTIAL, KINETIC, SIGN, DISTINCT = "potential", "kinetic_td", "fermionic_sign", "exchange_distinct_prob"
_WANTED = (POTENTIAL, KINETIC, SIGN, DISTINCT)


@dataclass(frozen=True)
class Property:
    """In atomic units, of all atoms together."""

    file: Path
    steps: Steps
    values: Floats

    def at(self, steps: Steps) -> Floats:
        """NaN where it was not written."""
        places = np.searchsorted(self.steps, steps).clip(max=len(self.steps) - 1)
        return np.where(self.steps[places] == steps, self.values[places], np.nan)


def read_properties(
    files: Sequence[tuple[Path, int]], trajectories: Trajectories, notes: list[str]
) -> dict[str, Property]:
    """Each from the first of these files, given with their strides, that has it."""
    found: dict[str, Property] = {}
    for path, stride in files:
        reader = TableReader(TextStream(path, str(path), MAX_BYTES))
        named = {name: (column, unit) for column, (name, unit) in enumerate(map(name_and_unit, _names(reader)))}
        names = [name for name in _WANTED if name in named and name not in found]
        if not names:
            continue
        columns = [named[name][0] for name in (*names, "step") if name in named]
        values = np.concatenate([np.empty((0, len(columns))), *(piece for piece, _ in reader.rows(columns))])
        notes += reader.warnings
        if "step" in named:
            steps = np.rint(values[:, -1]).astype(np.int64)
        else:
            steps = _counted_steps(path, len(values), stride, trajectories)
        kept = surviving(steps)
        for column, name in enumerate(names if len(kept) else ()):
            factor = atomic_units_in(named[name][1], "energy", str(path)) if name in (POTENTIAL, KINETIC) else 1
            found[name] = Property(path, steps[kept], values[kept, column] * factor)
    return found


def _names(reader: TableReader) -> Sequence[str]:
    if not reader.dialect.names:
        raise UserError(
            f"{reader.name} lacks the header that names its columns, which i-PI writes only at step 0; "
            "put the header of the run's first part above it"
        )
    return reader.dialect.names


def _counted_steps(path: Path, rows: int, stride: int, trajectories: Trajectories) -> NDArray[np.int64]:
    """Without a step column, rows can be matched to frames only in a run that went from step 0 in one go."""
    steps, frames = np.arange(rows) * stride, trajectories.steps
    gaps = set(np.diff(frames).tolist())
    unbroken = len(gaps) == 1 and not frames[0] and not trajectories.rewritten
    if not (unbroken and rows and -stride < steps[-1] - frames[-1] < min(gaps)):
        raise UserError(
            f"{path} has no step column, and its rows cannot be matched to the frames, as after a restart or a crash; "
            "add step to its <properties>, or move the file away to import the run without it"
        )
    return steps
