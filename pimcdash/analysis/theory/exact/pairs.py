"""The ideal pair correlation function, averaged over spherical shells as the sampler's histogram is.

Particles of different cycles are uncorrelated. Two that are j steps apart in a cycle of length l are the ends of two
free paths, so their separation is distributed as ρ(r, jβ) ρ(r, (l − j)β) / ρ(0, lβ), with the box's density matrix ρ.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import lebedev_rule

from sampler.systems import StatePoint

Array = NDArray[Any]

ANGULAR_ORDER = 35  # a shell within the box feels its cubic shape only in the lowest harmonics
FEWEST_NODES, MOST_NODES = 4, 256  # in a bin
NODES_PER_WIDTH = 3  # along the radius, in the narrowest feature of ρ²


def pair_values(
    state: StatePoint, centres: Array, levels: Array, factors: Array, convert: Callable[[Array], Array]
) -> dict[str, Array]:
    """Each g(r) as an array (l, bin), if all particles were in cycles of length l.

    `factors` (l, level) are the Boltzmann factors along one axis. `convert` gives floats their type of number.
    """
    points, weights = _shell_rule(state, centres)
    waves = convert(np.cos(2 * np.pi * levels[levels >= 0, None, None] * points / state.length))
    folded = factors[:, levels >= 0] * np.where(levels[levels >= 0] > 0, 2, 1)
    matrix = np.tensordot(folded, waves, axes=1).prod(axis=2).reshape(len(factors), *weights.shape)  # Ω ρ(r, lβ)
    shares, excess = convert(weights), convert(np.zeros((len(factors), len(centres))))
    for last in range(1, len(factors)):  # the cycle has last + 1 particles
        pairs = (matrix[:last] * matrix[last - 1 :: -1]).sum(axis=0) / factors[last].sum() ** 3
        excess[last] = ((pairs - last) * shares).sum(axis=1) * state.particles
    counts = {"pair_correlation": state.particles * (state.particles - 1)}
    counts["pair_correlation_same"] = sum(count * (count - 1) for count in state.populations)
    values = {name: 1 + excess / count for name, count in counts.items() if count}
    return values | ({"pair_correlation_opposite": 1 + 0 * excess} if len(state.populations) > 1 else {})


def _shell_rule(state: StatePoint, centres: Array) -> tuple[Array, Array]:
    """Points (bin × node, 3), and their shares (bin, node) of each shell's volume."""
    narrowest = min(math.sqrt(state.beta / (2 * state.mass)), 1 / state.fermi_wave_number)
    count = np.clip(FEWEST_NODES + round(NODES_PER_WIDTH * 2 * centres[0] / narrowest), 0, MOST_NODES)
    nodes, radial = np.polynomial.legendre.leggauss(count)
    radii = centres[:, None] + centres[0] * nodes
    directions, angular = lebedev_rule(ANGULAR_ORDER)
    distinct, orbit = np.unique(np.sort(np.abs(directions.T)).round(14), axis=0, return_inverse=True)
    weights = ((radial * radii**2)[..., None] * np.bincount(orbit.ravel(), angular)).reshape(len(centres), -1)
    return (radii[..., None, None] * distinct).reshape(-1, 3), weights / weights.sum(axis=1, keepdims=True)
