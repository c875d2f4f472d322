"""Polynomial fits of the pair action of a potential with a repulsive core. Lengths are in units of σ = √(τ/μ).

    u = A(r) + A(r') + B(q, s², z²)

r and r' are the pair's distances at the ends of a link, q is their mean and z their difference, and s is the length by
which the separation vector changes. A follows the steep rise into the core. All variables are bounded.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sampler.action.link import Number, horner
from sampler.errors import UserError

if TYPE_CHECKING:
    from sampler.action.partial_waves import Links

Array = NDArray[np.float64]
Potential = Callable[[Array], Array]  # τV at distances in σ

END_TERMS = 6
MEAN_TERMS = ((7, 6, 4), (6, 4), (4,))  # powers of the variable for q, for each power of those for s² and for z²
FIT_SIZE = END_TERMS + sum(map(sum, MEAN_TERMS))
LINK_SCALE = 60.0  # the s² at which its variable has reached half its range
SOFTENING = 3.0  # keeps the variable for q from crowding into a core that is much smaller than a link

LONGEST_LINK = 6.5  # one free link in 10⁸ is longer
BLEND = 1.0  # the distance over which the pair action fades out
EDGE_ACTION = 0.05  # τV at the edge of the core
NEVER = 14.0  # a link whose weight is below exp(−14) of a typical one's has no effect on any mean
WALL = 100.0  # the action that is added from the smallest fitted radius to the centre
RARE_SHARE = 0.003  # rare links are fitted too, under this share of the square root of their weight
LARGEST_LEAK = 5e-5  # of the weight that a fit may give to links that should have none


class Shape(NamedTuple):
    """The smallest fitted radius, and the maps that bring the radial variables into [−1, 1]."""

    core: Number
    end_scale: Number
    end_shift: Number
    mean_scale: Number
    mean_shift: Number


def _shape(core: float, reach: float) -> Shape:
    ranges = (core**-0.5, (reach + 3.5) ** -0.5), (1 / (core + SOFTENING), 1 / (reach + 0.5 + SOFTENING))
    return Shape(core, *(x for high, low in ranges for x in (2 / (high - low), (high + low) / (low - high))))


def fitted_action(
    coefficients: Sequence[Number], shape: Shape, start: Number, end: Number, s_squared: Number
) -> Number:
    start, end = np.maximum(start, shape.core), np.maximum(end, shape.core)
    at_start, at_end = (r**-0.5 * shape.end_scale + shape.end_shift for r in (start, end))
    ends = at_start * horner(coefficients[:END_TERMS], at_start) + at_end * horner(coefficients[:END_TERMS], at_end)
    mean, link = 0.5 * (start + end) + SOFTENING, s_squared + LINK_SCALE
    inverse = 1.0 / (mean * link)
    radial, per_link = link * inverse * shape.mean_scale + shape.mean_shift, mean * inverse
    rise, unused = (end - start) * (end - start) * per_link, iter(coefficients[END_TERMS:])
    planes = [horner([horner(list(itertools.islice(unused, n)), radial) for n in row], rise) for row in MEAN_TERMS]
    return ends + horner(planes, s_squared * per_link)


def wall(core: Number, start: Number, end: Number) -> Number:
    """Zero at all fitted radii. It rises inwards, so that particles which start on top of each other move apart."""
    return np.maximum(core - np.minimum(start, end), 0.0)


def blend(midpoint_squared: Number, s_squared: Number, reach_squared: Number, steepness: Number) -> Number:
    """The share of the pair action: 1 for a close pair, and 0 beyond the reach and for links too long to be fitted."""
    depth = np.minimum((reach_squared - midpoint_squared) * steepness, LONGEST_LINK**2 - s_squared)
    depth = np.minimum(np.maximum(depth, 0.0), 1.0)
    return depth * depth * (3.0 - 2.0 * depth)


def blend_steepness(reach: float) -> float:
    return 1 / (reach**2 - (reach - BLEND) ** 2)


def _inward_scan(potential: Potential) -> tuple[Array, Array]:
    radii = np.geomspace(1e4, 1e-8, 30_000)
    return radii, potential(radii)


def core_edge(potential: Potential) -> float:
    """Where the repulsion sets in."""
    radii, action = _inward_scan(potential)
    return float(radii[np.argmax(action > EDGE_ACTION)])


def links_within(dim: int, potential: Potential, reach: float) -> "tuple[Links, Array]":
    """The exact action of the links that a fit must cover, and each one's volume times its blend."""
    from sampler.action.partial_waves import exact_links  # SciPy is slow to import, and a cached fit needs none

    radii, action = _inward_scan(potential)
    tunnelling = np.cumsum(np.sqrt(2 * np.maximum(action - 1, 0)) * -np.gradient(radii))
    inner = radii[np.argmax((tunnelling > NEVER + 1) & (action > 3 * NEVER))]  # no path tunnels or stays there
    links = exact_links(dim, potential, inner, math.hypot(reach, LONGEST_LINK / 2), LONGEST_LINK)
    midpoint_squared = (links.start**2 + links.end**2) / 2 - links.s_squared / 4
    return links, links.volume * blend(midpoint_squared, links.s_squared, reach**2, blend_steepness(reach))


def build_fit(dim: int, potential: Potential, reach: float) -> Array:
    """Rows for u and for its derivatives by ln τ and by ln coupling: the `Shape`, and then the coefficients.

    Links are weighted as the sampler meets them, so the errors of a fit leave no mean.
    """
    links, volume = links_within(dim, potential, reach)
    exponent = np.nan_to_num(links.action[0] + links.s_squared / 2, nan=np.inf)
    core = links.radii[np.argmax(links.diagonal < NEVER)]
    shape, known = _shape(core, reach), np.isfinite(exponent) & (links.start >= core) & (volume > 0)
    neighbours = sum(np.interp(r, links.radii, links.diagonal) for r in (links.start, links.end)) / 2
    weights = np.sqrt(volume * (np.exp(-exponent - neighbours) + RARE_SHARE * np.exp(-exponent / 2)))[known]
    geometry = links.start[known], links.end[known], links.s_squared[known]
    design = np.array([fitted_action(list(unit), shape, *geometry) for unit in np.eye(FIT_SIZE)])
    coefficients = np.linalg.lstsq((design * weights).T, (links.action[:, known] * weights).T)[0].T

    fitted = fitted_action(list(coefficients[0]), shape, links.start, links.end, links.s_squared)
    fitted += WALL / core * wall(core, links.start, links.end) + links.s_squared / 2
    forbidden = (exponent > NEVER) & (volume > 0)
    leak = volume[forbidden] @ np.maximum(np.exp(-fitted[forbidden]) - np.exp(-exponent[forbidden]), 0)
    if not leak < LARGEST_LEAK * volume @ np.exp(-exponent):
        raise UserError("the pair action cannot be fitted at this time step; use more slices, or the primitive action")
    return np.column_stack([np.outer([1, 0, 1], shape), coefficients])
