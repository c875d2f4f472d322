"""The action of a pair with any central potential of short range."""

import hashlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sampler.action.link import FLOOR_SQUARED, OWN_COLUMNS, STRENGTH, Column, LinkAction, Number, Vector, norm_squared
from sampler.systems.state import PairPotential, StatePoint

LENGTH = OWN_COLUMNS


@dataclass(frozen=True)
class Central(LinkAction):
    """The primitive action."""

    potential: PairPotential

    @property
    def key(self) -> str:
        """With some values of the potential, so that a changed formula is compiled anew."""
        values = self.potential.formula(np.geomspace(0.1, 100, 50))
        return f"{self.periodic} {self.potential.name} {hashlib.sha256(np.float32(values).tobytes()).hexdigest()[:16]}"

    def far(self, r: Vector, floor_squared: Number, column: Column) -> Number:
        return self.potential.formula(np.sqrt(np.maximum(norm_squared(r), floor_squared)) * column(LENGTH))

    def table(self, state: StatePoint, tau: float, exact: bool) -> NDArray[np.float64]:
        row, slope = np.zeros((2, LENGTH + 1))
        row[STRENGTH] = slope[STRENGTH] = tau * state.coupling
        row[[FLOOR_SQUARED, LENGTH]] = max(self.potential.core / state.length, 1e-6) ** 2, state.length
        return np.array([[row, slope, row]])
