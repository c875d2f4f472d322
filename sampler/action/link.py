"""The action of one link of a pair, written once in NumPy's operations.

The same lines run on arrays (to fit and test them), on SIMD lanes (in the kernel) and on dual numbers (for the energy,
which is thus the exact derivative of the sampled action). Lengths are in box units.

    action = far(r) + f(m) [u(r, r') − primitive(r, r')] + background(r' − r)

`far` is the primitive action. Where the link's midpoint m comes within a few σ = √(τ/μ) of contact, `near` replaces its
1/r by the exact pair action u. Every point of a free link has the same spread σ/2 about m, so the bracket averages to
zero at first order in the charges for each m, and cutting it off by f(m) costs nothing at that order.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

Number = Any  # a float, an array, traced lanes or a dual number
Vector = Sequence[Number]

SWITCH_START = 0.6  # f falls from 1 to 0 between this share of the reach and the reach itself
FLOOR = 0.25  # the primitive 1/r is flat below this many σ, where u takes over anyway
FIT_TERMS = (8, 7, 6, 5, 4)  # powers of the radial variable, for each power of the angular one
FIT_SIZE = sum(FIT_TERMS)


def horner(coefficients: Sequence[Number], x: Number) -> Number:
    total = coefficients[-1]
    for coefficient in reversed(coefficients[:-1]):
        total = total * x + coefficient
    return total


def norm_squared(r: Vector) -> Number:
    return r[0] * r[0] + r[1] * r[1] + r[2] * r[2]


def nearest_image(r: Vector) -> Vector:
    return [x - np.rint(x) for x in r]


def cubic_invariants(r: Vector) -> tuple[Number, Number, Number]:
    """The elementary symmetric polynomials of (x², y², z²)."""
    xx, yy, zz = (x * x for x in r)
    planar, product = xx + yy, xx * yy
    return planar + zz, planar * zz + product, product * zz


def far(r: Vector, floor_squared: Number, remainder: Sequence[Sequence[Sequence[float]]] | None) -> Number:
    """1/r in open space, or with the coefficients of its smooth `remainder` the Ewald potential of the unit cube."""
    if remainder is None:
        return 1.0 / np.sqrt(np.maximum(norm_squared(r), floor_squared))
    e1, e2, e3 = cubic_invariants(nearest_image(r))
    smooth = horner([horner([horner(line, e1) for line in plane], e2) for plane in remainder], e3)
    return 1.0 / np.sqrt(np.maximum(e1, floor_squared)) + smooth


def background(link: Vector, variance: Number) -> Number:
    """What the neutralising background's (2π/3) r² gains when averaged over the link's paths, not over its two ends.

    It keeps the cell average of the action at zero for a link of any length, as that of the Ewald potential is. The
    links of a closed path are shorter than free ones, so without it the energy would be too low by π n β/(1.5 P²).
    """
    return (np.pi / 3) * variance - (np.pi / 9) * norm_squared(link)


def fitted_action(coefficients: Sequence[Number], q: Number, s_squared: Number) -> Number:
    """u(q, s) as a polynomial in two variables that stay bounded for any link."""
    radial = (2.0 * q - 3.0) / (q + 3.0)
    angular = s_squared / (4.0 * q * q + 8.0)
    ends = np.cumsum(FIT_TERMS)
    return horner(
        [horner(coefficients[end - n : end], radial) for n, end in zip(FIT_TERMS, ends, strict=True)], angular
    )


def near(
    midpoint: Vector, link: Vector, variance: Number, reach_squared: Number, gamma: Number, fit: Sequence[Number]
) -> Number:
    """f(m) [u − primitive], for σ² = `variance`. With the fit of γ ∂u/∂γ in place of u's, its γ ∂/∂γ."""
    scale = 1.0 / variance
    m_squared, s_squared = norm_squared(midpoint), norm_squared(link) * scale
    mean = m_squared * scale + 0.25 * s_squared
    cross = (midpoint[0] * link[0] + midpoint[1] * link[1] + midpoint[2] * link[2]) * scale
    start, end = np.sqrt(np.maximum(mean - cross, 1e-8)), np.sqrt(np.maximum(mean + cross, 1e-8))
    start_floored, end_floored = np.maximum(start, FLOOR), np.maximum(end, FLOOR)
    primitive = 0.5 * gamma * (start_floored + end_floored) / (start_floored * end_floored)
    depth = (1.0 - m_squared * (1.0 / reach_squared)) * (1 / (1 - SWITCH_START**2))
    depth = np.minimum(np.maximum(depth, 0.0), 1.0)
    return depth * depth * (3.0 - 2.0 * depth) * (fitted_action(fit, 0.5 * (start + end), s_squared) - primitive)
