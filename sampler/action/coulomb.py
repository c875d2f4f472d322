"""The action of a Coulomb pair.

    action = far(r) + f(m) [u(r, r') − primitive(r, r')] + background(r' − r)

Where the link's midpoint m comes within a few σ = √(τ/μ) of contact, `near` replaces the primitive 1/r by the exact
pair action u. Every point of a free link has the same spread σ/2 about m, so the bracket averages to zero at first
order in the charges for each m, and cutting it off by f(m) costs nothing at that order. The background and the long
waves of a split Ewald sum are summed over all pairs at once, in `kernel/long_range.py`.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sampler.action import ewald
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
    norm_squared,
    switch,
)
from sampler.action.pair_fit import FIT_SIZE, cached_fit, fitted_action
from sampler.defaults import MANY_PARTICLES
from sampler.systems import StatePoint

FLOOR = 0.25  # the primitive 1/r is flat below this many σ, where u takes over anyway
LONGEST_REACH = 4.0  # of the pair action, in σ
STRONGEST_REPULSION = 4.0  # beyond this γ a pair never comes close enough to need more than the primitive action
FEW_WAVES = 10  # the last n² of a split whose short part fills the box

PER_VARIANCE, GAMMA, CUTOFF_SQUARED, FIT = range(OWN_COLUMNS, OWN_COLUMNS + 4)
EWALD = FIT + FIT_SIZE  # the coefficients of either form


def split_of(state: StatePoint) -> ewald.Split:
    """A move costs N × cutoff³ for its neighbours and cutoff⁻³ for the waves, so at best it grows as √N."""
    particles = state.particles + state.nuclei
    return ewald.optimised_split(
        FEW_WAVES if particles < MANY_PARTICLES else min(round(math.cbrt(60 * particles)), 100)
    )


def charges(state: StatePoint) -> NDArray[np.float64]:
    return np.repeat([1.0, -state.nuclear_charge], [state.particles, state.nuclei])


@dataclass(frozen=True)
class Coulomb(LinkAction):
    split: bool = False  # whether the Ewald sum is split into a short part and waves, or one polynomial

    def invariants(self, r: Vector) -> Vector:
        return ewald.cubic_invariants(r) if self.periodic and not self.split else [norm_squared(r)]

    def far(self, r: Vector, floor_squared: Number, column: Column) -> Number:
        if self.split:
            short = [column(index) for index in range(EWALD, EWALD + ewald.SHORT_DEGREE + 1)]
            return ewald.short_potential(r[0], column(CUTOFF_SQUARED), short, floor_squared)
        if self.periodic:
            remainder = [column(EWALD + term) for term in range(ewald.REMAINDER_SIZE)]
            return ewald.polynomial_potential(r, remainder, floor_squared)
        return np.maximum(r[0], floor_squared) ** -0.5

    def near(self, midpoint: Vector, link: Vector, column: Column) -> Number:
        scale = column(PER_VARIANCE)
        m_squared, s_squared = norm_squared(midpoint), norm_squared(link) * scale
        mean = m_squared * scale + 0.25 * s_squared
        cross = (midpoint[0] * link[0] + midpoint[1] * link[1] + midpoint[2] * link[2]) * scale
        ends_squared = [np.maximum(mean - cross, 1e-8), np.maximum(mean + cross, 1e-8)]
        start, end = (squared**-0.5 for squared in ends_squared)
        primitive = 0.5 * column(GAMMA) * (np.minimum(start, 1 / FLOOR) + np.minimum(end, 1 / FLOOR))
        q = 0.5 * (ends_squared[0] * start + ends_squared[1] * end)
        exact = fitted_action([column(FIT + term) for term in range(FIT_SIZE)], q, s_squared)
        return switch(m_squared, column(REACH_SQUARED)) * (exact - primitive)

    def table(self, state: StatePoint, tau: float, exact: bool) -> NDArray[np.float64]:
        mass, heavy, charge = state.mass, state.nuclear_mass, state.nuclear_charge
        kinds = [(1, mass / 2), (-charge, mass * heavy / (mass + heavy)), (charge**2, heavy / 2)]
        return np.array([self._pair(state, tau, *kind, exact) for kind in kinds[: 3 if state.nuclei else 1]])

    def _pair(self, state: StatePoint, tau: float, charges: float, mass: float, exact: bool) -> NDArray[np.float64]:
        """For a product of charges and a reduced mass."""
        variance, gamma = tau / mass / state.length**2, state.coupling * charges * math.sqrt(mass * tau)
        row, growth = np.zeros((2, EWALD + ewald.REMAINDER_SIZE))  # each column goes as β^growth
        row[[STRENGTH, FLOOR_SQUARED]] = tau * state.coupling * charges / state.length, 1e-6 * variance
        growth[[STRENGTH, FLOOR_SQUARED, REACH_SQUARED, PER_VARIANCE, GAMMA]] = 1, 1, 1, -1, 0.5
        if self.split:
            cutoff, coefficients, _ = split_of(state)
            row[CUTOFF_SQUARED], row[EWALD : EWALD + len(coefficients)] = cutoff**2, coefficients
        elif self.periodic and state.coupling:
            row[EWALD:] = ewald.remainder_coefficients()
        fits = np.zeros((2, FIT_SIZE))
        if exact and gamma and gamma <= STRONGEST_REPULSION:
            # The correction is of second order in γ, so a weak pair needs it over a shorter range. It acts on the
            # nearest image alone, so it must fade out inside the cell.
            reach = min(2.5 + 5 * abs(gamma), LONGEST_REACH) * math.sqrt(variance)
            row[REACH_SQUARED] = min(reach, 0.5 if self.periodic else math.inf) ** 2
            row[[FLOOR_SQUARED, PER_VARIANCE, GAMMA]] = FLOOR**2 * variance, 1 / variance, gamma
            fits = cached_fit(state.dim, gamma)
        planes = np.array([row, growth * row, row])
        planes[[VALUE, BETA_SLOPE, BY_COUPLING], FIT:EWALD] = fits[0], 0.5 * fits[1], fits[1]  # γ ∝ coupling × √β
        return planes

    def constant_energy(self, state: StatePoint) -> float:
        """Each charge with its own images; in a split also the mean, less what the waves count of a charge itself."""
        if not self.periodic:
            return 0.0
        z = charges(state)
        energy = z @ z * ewald.MADELUNG / 2
        if self.split:
            waves = np.array(split_of(state).waves)
            energy += (z.sum() ** 2 * waves[0] - z @ z * (waves @ ewald.shell_sizes(len(waves) - 1))) / 2
        return float(state.coupling * energy / state.length)
