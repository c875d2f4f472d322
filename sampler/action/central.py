"""The action of a pair with any central potential that has a repulsive core and falls at least as fast as 1/r³.

    action = far(r) + f(m) [u(r, r') − primitive(r, r')]

As for charges, the exact pair action u takes over where the link's midpoint m comes close, and the bracket has no mean
at first order in the potential. Both terms are fits, so one compiled kernel serves every potential.
"""

import functools
import hashlib
import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from sampler.action import core_fit
from sampler.action.fit_cache import kept_on_disk
from sampler.action.link import (
    BETA_SLOPE,
    BY_COUPLING,
    FLOOR_SQUARED,
    OWN_COLUMNS,
    REACH_SQUARED,
    STRENGTH,
    VALUE,
    Column,
    LinkAction,
    Number,
    Vector,
    horner,
    norm_squared,
)
from sampler.systems.state import PairPotential, StatePoint
from sampler.version import digest_of

REACH = 3.5  # of the pair action beyond the core's edge, in σ
WIDEST_CORE = 25.0  # in σ; links that are still shorter need only the primitive action
FAR_TERMS = 10

LENGTH, TWICE_FLOOR, PER_SIGMA, BLEND_STEEPNESS, WALL_SLOPE, FAR = range(OWN_COLUMNS, OWN_COLUMNS + 6)
SHAPE = FAR + FAR_TERMS
FIT = SHAPE + len(core_fit.Shape._fields)
COLUMNS = FIT + core_fit.FIT_SIZE


def fingerprint(potential: PairPotential) -> str:
    """With some values, so that a changed formula is compiled and fitted anew."""
    values = np.float32(potential.formula(np.geomspace(0.1, 100, 50)))
    return f"{potential.name} {hashlib.sha256(values.tobytes()).hexdigest()[:16]}"


def tail_energy(state: StatePoint, length: float) -> float:
    """The energy of all pairs that are not nearest images in a cube of this side, if they are uncorrelated."""
    nodes, weights = leggauss(24)
    x, y, u = np.meshgrid(*[(nodes + 1) / 2] * 3, sparse=True)
    # Outside lie 24 pyramids, of the points (x, y, 1) × length/2u.
    potential = state.potential.formula(length / (2 * u) * np.sqrt(x * x + y * y + 1))
    mean = 24 / 8 * np.einsum("ijk,i,j,k", potential / u**4, *[weights / 2] * 3)
    return float(state.coupling * state.particles**2 / 2 * mean)


@dataclass(frozen=True)
class _Central(LinkAction):
    def invariants(self, r: Vector) -> Vector:
        return [norm_squared(r)]

    def constant_energy(self, state: StatePoint) -> float:
        return tail_energy(state, state.length) if self.periodic else 0.0


@dataclass(frozen=True)
class Primitive(_Central):
    """The potential's own formula at each bead."""

    potential: PairPotential

    @property
    def key(self) -> str:
        return f"{self.periodic} {fingerprint(self.potential)}"

    def far(self, r: Vector, floor_squared: Number, column: Column) -> Number:
        return self.potential.formula(np.sqrt(np.maximum(r[0], floor_squared)) * column(LENGTH))

    def table(self, state: StatePoint, tau: float, exact: bool) -> NDArray[np.float64]:
        row, slope = np.zeros((2, LENGTH + 1))
        row[STRENGTH] = slope[STRENGTH] = tau * state.coupling
        row[[FLOOR_SQUARED, LENGTH]] = max(self.potential.core / state.length, 1e-6) ** 2, state.length
        return np.array([[row, slope, row]])


def _far_potential(coefficients: Vector, twice_ratio: Number) -> Number:
    """A polynomial in floor/r that starts with the third power."""
    return twice_ratio * twice_ratio * twice_ratio * horner(coefficients, twice_ratio - 1.0)


def _far_fit(potential: PairPotential, floor: float) -> NDArray[np.float64]:
    """Under the weights of a quadrature rule for d³r, which leave an error of zero mean."""
    nodes, weights = leggauss(200)
    twice_ratio, root_weights = nodes + 1, np.sqrt(weights) / (nodes + 1) ** 2
    design = np.array([_far_potential(list(unit), twice_ratio) for unit in np.eye(FAR_TERMS)])
    return np.linalg.lstsq((design * root_weights).T, potential.formula(2 * floor / twice_ratio) * root_weights)[0]


def in_link_units(potential: PairPotential, strength: float, sigma: float) -> core_fit.Potential:
    return lambda r: strength * potential.formula(sigma * r)


@functools.lru_cache(maxsize=64)
def _near_fit(potential: PairPotential, strength: float, sigma: float, dim: int, reach: float) -> NDArray[np.float64]:
    sources = digest_of("action/core_fit.py", "action/partial_waves.py")
    return kept_on_disk(
        repr((fingerprint(potential), strength, sigma, dim, reach, sources)),
        lambda: core_fit.build_fit(dim, in_link_units(potential, strength, sigma), reach),
    )


def _sigma_and_edge(state: StatePoint, tau: float) -> tuple[float, float]:
    """The width of a pair's free link, and the edge of the core in that unit."""
    sigma = math.sqrt(2 * tau / state.mass)
    return sigma, core_fit.core_edge(in_link_units(state.potential, tau * state.coupling, sigma))


@dataclass(frozen=True)
class Central(_Central):
    """The pair action."""

    def far(self, r: Vector, floor_squared: Number, column: Column) -> Number:
        return self._potential(np.maximum(r[0], floor_squared) ** -0.5, column)

    def _potential(self, inverse_distance: Number, column: Column) -> Number:
        twice_ratio = np.minimum(inverse_distance * column(TWICE_FLOOR), 2.0)
        return _far_potential([column(FAR + term) for term in range(FAR_TERMS)], twice_ratio)

    def near(self, midpoint: Vector, link: Vector, column: Column) -> Number:
        scale, m_squared, link_squared = column(PER_SIGMA), norm_squared(midpoint), norm_squared(link)
        mean, cross = (
            m_squared + 0.25 * link_squared,
            midpoint[0] * link[0] + midpoint[1] * link[1] + midpoint[2] * link[2],
        )
        ends_squared = [np.maximum(mean - cross, 1e-12), np.maximum(mean + cross, 1e-12)]
        inverses = [squared**-0.5 for squared in ends_squared]
        primitive = (
            0.5 * column(STRENGTH) * (self._potential(inverses[0], column) + self._potential(inverses[1], column))
        )
        start, end = (squared * inverse * scale for squared, inverse in zip(ends_squared, inverses, strict=True))
        shape, s_squared = core_fit.Shape(*map(column, range(SHAPE, FIT))), link_squared * scale * scale
        exact = core_fit.fitted_action([column(index) for index in range(FIT, COLUMNS)], shape, start, end, s_squared)
        exact = exact + column(WALL_SLOPE) * core_fit.wall(shape.core, start, end)
        return (exact - primitive) * core_fit.blend(
            m_squared, s_squared, column(REACH_SQUARED), column(BLEND_STEEPNESS)
        )

    def table(self, state: StatePoint, tau: float, exact: bool) -> NDArray[np.float64]:
        """The derivatives by β are fitted too, so the variables of the fit count as fixed."""
        sigma, edge = _sigma_and_edge(state, tau)
        unit, strength = sigma / state.length, tau * state.coupling
        reach = min(edge + REACH, 0.5 / unit if self.periodic else math.inf)  # it acts on the nearest image alone
        planes = np.zeros((3, COLUMNS))
        with threadpool_limits(1):  # the last bits, and so the chain, must not depend on the number of threads
            planes[VALUE, FAR:SHAPE] = _far_fit(state.potential, edge * sigma)
            planes[VALUE, [FLOOR_SQUARED, TWICE_FLOOR, PER_SIGMA]] = (edge * unit) ** 2, 2 * edge * unit, 1 / unit
            planes[VALUE, [REACH_SQUARED, BLEND_STEEPNESS]] = (
                (reach * unit) ** 2,
                core_fit.blend_steepness(reach) / unit**2,
            )
            planes[BY_COUPLING], planes[:, STRENGTH] = planes[VALUE], strength
            planes[[VALUE, BETA_SLOPE, BY_COUPLING], SHAPE:] = _near_fit(
                state.potential, strength, sigma, state.dim, reach
            )
        planes[VALUE, WALL_SLOPE] = core_fit.WALL / planes[VALUE, SHAPE]
        return planes[None]


def central_action(state: StatePoint, tau: float, exact: bool) -> LinkAction:
    if exact and state.potential.hard_core and state.coupling and _sigma_and_edge(state, tau)[1] < WIDEST_CORE:
        return Central(not state.trapped)
    return Primitive(not state.trapped, state.potential)
