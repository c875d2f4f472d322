"""What a sweep records: names, dimensions, types and units. The store and the analysis work from this alone."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sampler.observables import MEASURED
from sampler.spec import RunSpec


@dataclass(frozen=True)
class Variable:
    dims: tuple[str, ...]  # after the leading "sweep"
    dtype: str
    units: str
    long_name: str


@dataclass(frozen=True)
class Coordinate:
    values: NDArray[Any]
    units: str
    long_name: str


@dataclass(frozen=True)
class Layout:
    variables: dict[str, Variable]
    coordinates: dict[str, Coordinate]

    def row_shape(self, name: str) -> tuple[int, ...]:
        return tuple(len(self.coordinates[dim].values) for dim in self.variables[name].dims)


@dataclass(frozen=True)
class Snapshot:
    """The paths after one sweep. Particles are in the order spin up, spin down, nuclei."""

    n_pp: int
    positions: NDArray[np.float32]  # (particle, slices + 1, dim); a row is not wrapped, so it can leave the box
    successors: NDArray[np.int32]  # the particle whose first bead is this one's last


@dataclass(frozen=True)
class Batch:
    """Consecutive sweeps of one chain, and a snapshot for each N_pp that they are the first to reach."""

    rows: dict[str, NDArray[Any]]
    snapshots: list[Snapshot]


def layout_of(spec: RunSpec) -> Layout:
    state = spec.system.state
    measured = [observable for observable in MEASURED.values() if observable.applies(spec)]
    axes = {axis.name: axis for observable in measured for axis in observable.axes}
    return Layout(
        {o.name: Variable(tuple(axis.name for axis in o.axes), o.dtype, **o.attributes(state)) for o in measured},
        {name: Coordinate(axis.grid(spec), **axis.attributes(state)) for name, axis in axes.items()},
    )
