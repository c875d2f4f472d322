"""One permutation cycle of l free particles, which is one particle at the inverse temperature lβ.

Cycles of an ideal gas are independent, so an observable is Σ_l P(l) × (its value in an l-cycle), with P(l) the share
of particles in l-cycles. For cold fermions that sum cancels, so everything here works in float and in Decimal alike.
"""

import itertools
import math
from collections import Counter
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pimcdash.analysis.theory.exact.pairs import pair_values
from sampler.systems import StatePoint

Number = type[float] | type[Decimal]
Array = NDArray[Any]

NEGLIGIBLE_EXPONENT = 40  # levels this many temperatures above the Fermi sea are left out
NODES_PER_BIN = 6


@dataclass(frozen=True)
class Grid:
    """Where the structure is wanted: shells n² and times τ in a box, and the centres of equal radial bins."""

    shells: tuple[int, ...] = ()
    tau: tuple[float, ...] = ()
    radii: tuple[float, ...] = ()  # about the centre of a trap, or about a particle in a box


def partition_functions(state: StatePoint, number: Number) -> Array:
    """z(lβ) for l = 1, 2, ..., with energies counted from the ground state."""
    if state.trapped:
        return (1 - _trap_factors(state, number)) ** -state.dim
    return _axis_factors(state, number)[1].sum(axis=1) ** 3


def cycle_values(state: StatePoint, grid: Grid, number: Number) -> dict[str, Array]:
    """Each observable if all particles were in cycles of length l; l is the first axis."""
    lengths = _convert(_lengths(state), number)
    values = {"n_pp": state.particles * (lengths - 1) / lengths}
    return values | (_trap_values if state.trapped else _box_values)(state, grid, number)


def _lengths(state: StatePoint) -> Array:
    return np.arange(1, max(state.populations) + 1)


def _convert(values: Any, number: Number) -> Array:
    floats = np.asarray(values, dtype=float)
    return floats if number is float else np.vectorize(Decimal, otypes=[object])(floats)


def _trap_factors(state: StatePoint, number: Number) -> Array:
    return np.exp(-_convert([state.beta], number)) ** _lengths(state)


def _trap_values(state: StatePoint, grid: Grid, number: Number) -> dict[str, Array]:
    factors = _trap_factors(state, number)
    tanh = (1 - factors) / (1 + factors)  # tanh(lβ/2)
    energy = state.dim / (2 * tanh)
    values = {"energy": energy, "kinetic": energy / 2, "potential": energy / 2}
    if grid.radii:
        # The sampler's histogram gives the mean over a bin's volume, not the value at its centre.
        nodes, weights = np.polynomial.legendre.leggauss(NODES_PER_BIN)
        radii = np.array(grid.radii)[:, None] + grid.radii[0] * nodes
        volumes = weights * radii ** (state.dim - 1)
        shares = volumes / volumes.sum(axis=1, keepdims=True) * state.particles / math.pi ** (state.dim / 2)
        gaussians = np.exp(-tanh[:, None, None] * _convert(radii**2, number))
        values["density"] = (gaussians * _convert(shares, number)).sum(axis=2) * np.sqrt(tanh)[:, None] ** state.dim
    return values


def _level_unit(state: StatePoint) -> float:
    """ε = n² × this, for the wave vector 2πn/L."""
    return 2 * (math.pi / state.length) ** 2 / state.mass


def _level_factor(state: StatePoint, number: Number) -> Array:
    return np.exp(-_convert([state.beta * _level_unit(state)], number))


def _axis_factors(state: StatePoint, number: Number) -> tuple[Array, Array]:
    """The quantum numbers j along one axis, and their Boltzmann factors at lβ as an array (l, j)."""
    fermi_radius = (3 * max(state.populations) / (4 * math.pi)) ** (1 / 3) + 1
    reach = math.ceil(math.sqrt(fermi_radius**2 + NEGLIGIBLE_EXPONENT / (state.beta * _level_unit(state))))
    j = np.arange(-reach, reach + 1)
    return j, _level_factor(state, number) ** np.outer(_lengths(state), j**2)


def _box_values(state: StatePoint, grid: Grid, number: Number) -> dict[str, Array]:
    j, factors = _axis_factors(state, number)
    occupations = factors / factors.sum(axis=1, keepdims=True)
    nuclei = 1.5 * state.nuclei / (state.beta * state.particles)  # heavy enough to be classical
    energy = (occupations * j**2).sum(axis=1) * number(3 * _level_unit(state)) + number(nuclei)
    values = {"energy": energy, "kinetic": energy, "potential": 0 * energy}
    values["pressure"] = energy * number(2 * state.density / 3)
    if grid.radii:
        values |= pair_values(state, np.array(grid.radii), j, factors, lambda floats: _convert(floats, number))
    if grid.shells:
        tau = np.array([0.0, *grid.tau])
        shells = []
        for stars in map(stars_of, grid.shells):
            shares = {vector: number(count / stars.total()) for vector, count in stars.items()}
            shells.append(sum(_correlation(state, occupations, v, tau, number) * share for v, share in shares.items()))
        table = np.stack(shells, axis=1)
        values |= {"ssf": table[..., 0], "itcf": table[..., 1:-1], "chi": table[..., -1] * number(-state.density)}
    return values


def stars_of(norm: int) -> Counter[tuple[int, ...]]:
    """The whole vectors of this n² up to cubic symmetry, and how many each stands for."""
    reach = range(-math.isqrt(norm), math.isqrt(norm) + 1)
    vectors = (v for v in itertools.product(reach, repeat=3) if v[0] ** 2 + v[1] ** 2 + v[2] ** 2 == norm)
    return Counter(tuple(sorted(map(abs, vector))) for vector in vectors)


def _correlation(state: StatePoint, occupations: Array, vector: tuple[int, ...], tau: Array, number: Number) -> Array:
    """F(q,τ) at each τ, then ∫F dτ, as an array (l, τ + 1).

    With Δ = ε(k+q) − ε(k), F = Σ_k n_k exp(−τΔ) (1 − exp(−lβΔ)) / (1 − exp(−βΔ)). The terms with Δ < 0 mirror those
    with Δ > 0 about β/2, and Δ depends on k only through k·q.
    """
    projected = _project(occupations, vector)
    norm = sum(component**2 for component in vector)
    steps = 2 * (np.arange(projected.shape[1]) - projected.shape[1] // 2) + norm  # Δ over the level unit
    lengths, gaps = _lengths(state)[:, None], steps[steps > 0, None] * _level_unit(state)
    spectrum = projected[:, steps > 0] * (1 - _level_factor(state, number) ** (lengths * steps[steps > 0]))
    decay = (np.exp(-tau * gaps) + np.exp((tau - state.beta) * gaps)) / -np.expm1(-state.beta * gaps)
    elastic = projected[:, steps == 0].sum(axis=1, keepdims=True) * lengths
    inelastic = spectrum @ _convert(np.hstack([decay, 2 / gaps]), number)
    return inelastic + elastic * _convert([*np.ones_like(tau), state.beta], number)


def _project(occupations: Array, vector: tuple[int, ...]) -> Array:
    """The distribution of k·vector, centred on 0, from that of one component of k: a convolution over the axes."""
    cycles, levels = occupations.shape
    projected = np.ones((cycles, 1), dtype=occupations.dtype)
    for component in filter(None, vector):
        width = projected.shape[1]
        wider = np.zeros((cycles, width + component * (levels - 1)), dtype=occupations.dtype)
        for level in range(levels):
            wider[:, component * level : component * level + width] += occupations[:, level, None] * projected
        projected = wider
    return projected
