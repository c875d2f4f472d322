"""What the action of one link of a pair must provide. Lengths are in box units.

A formula is written once, in NumPy's operations. The same lines run on arrays (to fit and test them), on SIMD lanes (in
the kernel) and on dual numbers (for the energy, which is thus the exact derivative of the sampled action).

    action = strength × far(r) + near(midpoint, link)

`far` is the primitive action at the link's first bead. `near` corrects it where the link's midpoint is within a reach.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sampler.systems import StatePoint

Number = Any  # a float, an array, traced lanes or a dual number
Vector = Sequence[Number]
Column = Callable[[int], Number]  # the numbers of one kind of pair

# The first columns of every formula's table. A formula numbers its own from OWN_COLUMNS on.
STRENGTH, FLOOR_SQUARED, REACH_SQUARED, OWN_COLUMNS = range(4)
# The planes of a table: the columns, their derivatives by ln β, and the columns that turn `near` into its derivative
# by the logarithm of the coupling.
VALUE, BETA_SLOPE, BY_COUPLING = range(3)

SWITCH_START = 0.6  # `switch` falls from 1 to 0 between this share of the reach and the reach itself


@dataclass(frozen=True)
class LinkAction(ABC):
    """The kernel is compiled once for each `key`. What differs between state points goes into the table."""

    periodic: bool

    @property
    def key(self) -> str:
        return repr(self)

    def invariants(self, r: Vector) -> Vector:
        """One or three numbers that hold all that `far` needs of a separation, which in a box is the nearest image.

        The kernel takes this step for all pairs first. Two short loops keep a processor busier than one long one.
        """
        return r

    @abstractmethod
    def far(self, r: Vector, floor_squared: Number, column: Column) -> Number:
        """The potential from the `invariants`, flat below the floor. It must not depend on β otherwise."""

    def near(self, midpoint: Vector, link: Vector, column: Column) -> Number:
        """Zero beyond the reach, and linear in the columns that depend on the coupling."""
        return 0.0 * midpoint[0]

    @abstractmethod
    def table(self, state: StatePoint, tau: float, exact: bool) -> NDArray[np.float64]:
        """(pair kind, plane, column), for the pair action if `exact` and else for the primitive one."""

    def constant_energy(self, state: StatePoint) -> float:
        """The potential energy of the whole system that no position changes."""
        return 0.0


def horner(coefficients: Sequence[Number], x: Number) -> Number:
    if hasattr(x, "polynomial") and len(coefficients) > 1:  # a dual number knows a shorter way
        return x.polynomial(coefficients)
    total = coefficients[-1]
    for coefficient in reversed(coefficients[:-1]):
        total = total * x + coefficient
    return total


def norm_squared(r: Vector) -> Number:
    return r[0] * r[0] + r[1] * r[1] + r[2] * r[2]


def nearest_image(r: Vector) -> Vector:
    return [x - np.rint(x) for x in r]


def switch(midpoint_squared: Number, reach_squared: Number) -> Number:
    """1 for a close pair and 0 beyond the reach, with a continuous slope."""
    depth = (1.0 - midpoint_squared * (1.0 / reach_squared)) * (1 / (1 - SWITCH_START**2))
    depth = np.minimum(np.maximum(depth, 0.0), 1.0)
    return depth * depth * (3.0 - 2.0 * depth)
