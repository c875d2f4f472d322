"""The exact two-body density matrix of any central potential with a repulsive core, summed over partial waves.

Lengths are in units of σ = √(τ/μ) and times in units of τ, so H = −∇²/2 + v(r) and ρ = exp(−H).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import eval_legendre, wrightomega

Array = NDArray[np.float64]

RELATIVE_SPACING, WIDEST_SPACING = 0.04, 0.3  # of the grid, which is logarithmic in the core and even outside
WALL_DISTANCE = 4.0  # a path from the last radius in use feels the outer wall with probability e^−32
ANGLES = 14
LARGEST_EXPONENT = 22.0  # of a link's weight; beyond it the partial waves cancel to rounding errors


class Links(NamedTuple):
    """Links on a grid, with the pair action u = −ln(ρ/ρ_free)."""

    start: Array  # the distance between the two particles at either end; the smaller one first
    end: Array
    s_squared: Array  # the change of their separation vector
    volume: Array  # the share of all links for which each stands
    action: Array  # (3, link): u, and its derivatives by ln τ and by the logarithm of v; NaN where the weight is nil
    radii: Array
    diagonal: Array  # u of the shortest link at each of the radii


def _grid(inner: float, outer: float) -> tuple[Array, Array]:
    """Radii from wall to wall and their spacings. The odd entries lie halfway between the points of the grid."""
    scale = WIDEST_SPACING / RELATIVE_SPACING
    first, last = (math.log(r / scale) + r / scale for r in (inner, outer))
    cells = math.ceil((last - first) / RELATIVE_SPACING)
    radii = scale * wrightomega(np.linspace(first, last, 2 * cells + 1))
    return radii, (last - first) / cells / (1 / radii + 1 / scale)


def _kinetic(dim: int, radii: Array, spacings: Array) -> Array:
    """The radial part of −∇²/2, from the slope of the sine series through the points of the grid."""
    cells = len(radii) // 2
    k = np.pi * np.arange(1, cells) / cells
    slope = (k * np.cos(np.outer(np.arange(cells) + 0.5, k))) @ np.sin(np.outer(k, np.arange(1, cells))) * 2 / cells
    slope *= np.sqrt(radii ** (dim - 1) / spacings)[1::2, None] / np.sqrt(radii ** (dim - 1) * spacings)[2:-1:2]
    return slope.T @ slope / 2


def _radial_density(hamiltonian: Array, potential: Array) -> Array:
    """exp(−H), and minus its derivatives by the time and by the logarithm of the potential."""
    # The low levels are the large eigenvalues of the resolvent, so they keep their full relative precision.
    shift = 1 - min(potential.min(), 0)
    inverse_levels, states = np.linalg.eigh(np.linalg.inv(hamiltonian + shift * np.eye(len(potential))))
    levels = 1 / np.maximum(inverse_levels, 1e-15) - shift
    gaps = np.maximum(np.abs(levels[:, None] - levels), 1e-100)
    response = -np.exp(-np.minimum(levels[:, None], levels)) * np.expm1(-gaps) / gaps
    weighted = states * np.exp(-levels)
    by_potential = states @ (response * (states.T * potential @ states))
    return np.array([weighted, weighted * levels, by_potential]) @ states.T


def _angular(dim: int, wave: int, angle: Array) -> Array:
    if dim == 3:
        return (2 * wave + 1) / (4 * np.pi) * eval_legendre(wave, np.cos(angle))
    return (2 if wave else 1) / (2 * np.pi) * np.cos(wave * angle)


def exact_links(dim: int, potential: Callable[[Array], Array], inner: float, outer: float, longest: float) -> Links:
    """Links up to the `longest`, at a mean distance below `outer`. No path may get as far in as `inner`."""
    radii, spacings = _grid(inner, outer + longest / 2 + WALL_DISTANCE)
    r, volumes = radii[2:-1:2], (radii ** (dim - 1) * spacings)[2:-1:2]
    rise = r - r[:, None]
    i, j = np.nonzero((rise >= 0) & (rise < longest) & (r + r[:, None] < 2 * outer))
    start, end = r[i, None], r[j, None]
    widest = 2 * np.arcsin(np.sqrt(np.minimum((longest**2 - (end - start) ** 2) / (4 * start * end), 1)))
    angle = widest * (np.arange(ANGLES) + 0.5) / ANGLES
    s_squared = (end - start) ** 2 + 4 * start * end * np.sin(angle / 2) ** 2

    kinetic, v, sums = _kinetic(dim, radii, spacings), potential(r), np.zeros((3, *angle.shape))
    for wave in range(math.ceil(8 * outer) + 8):  # a wave's share falls as exp(−l²/2r²)
        radial = _radial_density(kinetic + np.diag(v + wave * (wave + dim - 2) / (2 * r * r)), v)
        sums += radial[:, i, j, None] * _angular(dim, wave, angle)

    weight = sums[0] * (2 * np.pi) ** (dim / 2) / np.sqrt(volumes[i] * volumes[j])[:, None]
    resolved = np.where(weight > math.exp(-LARGEST_EXPONENT), 1.0, np.nan)
    action = [-np.log(weight * resolved) - s_squared / 2, *(sums[1:] / (sums[0] * resolved))]
    action[1] += (s_squared - dim) / 2
    volume = (volumes[i] * volumes[j] * (1 + (i < j)))[:, None] * widest * np.sin(angle) ** (dim - 2)
    start, end = (np.repeat(radius, ANGLES) for radius in (start, end))
    diagonal = np.nan_to_num(action[0][i == j, 0], nan=LARGEST_EXPONENT)
    return Links(start, end, s_squared.ravel(), volume.ravel(), np.reshape(action, (3, -1)), r[i[i == j]], diagonal)
