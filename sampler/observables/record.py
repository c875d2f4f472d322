"""How an observable is declared. The store, the analysis, figures and exports work from these records alone."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sampler.spec import RunSpec
from sampler.systems import StatePoint
from sampler.units import ENERGY, PURE, Dimension


@dataclass(frozen=True)
class Named:
    """An observable, measured or derived, or one of its axes."""

    name: str  # in the store and the report
    symbol: str  # with _{...} for a subscript
    description: str  # as a title
    dimension: Dimension = PURE

    @property
    def per_particle(self) -> bool:
        return self.dimension == ENERGY

    def attributes(self, state: StatePoint | None) -> dict[str, str]:
        """Its attributes in a store. Only a pure number can do without the state point."""
        long_name = self.description[0].lower() + self.description[1:]
        if state is None:
            return {"units": "1", "long_name": long_name}
        long_name += f" per {state.particle}" * self.per_particle
        return {"units": state.units.stored(self.dimension, state.dim), "long_name": long_name}


@dataclass(frozen=True, kw_only=True)
class Axis(Named):
    grid: Callable[[RunSpec], NDArray[Any]]


class Frames(NamedTuple):
    """The paths after each of some sweeps, in units of the box (of the oscillator length in a trap).

    Particles are in the order spin up, spin down, nuclei. A row runs unwrapped from bead 0 to bead P, which is an image
    of its successor's bead 0; the entries after that are padding. In two dimensions the third coordinate is 0.
    """

    beads: NDArray[np.float32]  # (sweep, particle, 3, bead)
    successor: NDArray[np.int64]  # (sweep, particle)
    energy: NDArray[np.float64]  # (sweep,): per particle


Measure = Callable[[Frames], Mapping[str, NDArray[Any]]]  # the rows of one or several observables, by name


@dataclass(frozen=True, kw_only=True)
class Observable(Named):
    """What a sweep records."""

    axes: tuple[Axis, ...] = ()
    applies: Callable[[RunSpec], object] = lambda spec: True
    estimator: Callable[[RunSpec], Measure] | None  # called once a chain; None if the sweep itself gives the value
    dtype: str = "float32"
