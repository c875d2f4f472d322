"""The Ewald potential of the unit cube, with zero cell average, and the two quick forms that stand in for it."""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from sampler.action.link import Number, Vector, horner

MADELUNG = -2.837297479480620  # the limit of φ(r) − 1/r at r = 0
DEGREE = 7  # in r²; the rms error is 3e-5
# The powers of e1 that go with each power of e3 and of e2.
_TERMS = [[DEGREE - 3 * k - 2 * j + 1 for j in range((DEGREE - 3 * k) // 2 + 1)] for k in range(DEGREE // 3 + 1)]
REMAINDER_SIZE = sum(map(sum, _TERMS))
SHORT_DEGREE = 6  # of the split's polynomial in r²; a higher one would gain nothing
CUTOFF_WAVES = 1.6  # cutoff × |n| of the last wave, which keeps the split's rms error at 3e-5 too


def cubic_invariants(r: Vector) -> tuple[Number, Number, Number]:
    """The elementary symmetric polynomials of (x², y², z²)."""
    xx, yy, zz = (x * x for x in r)
    planar, product = xx + yy, xx * yy
    return planar + zz, planar * zz + product, product * zz


def ewald_potential(r: NDArray[np.float64], splitting: float = 2.5) -> NDArray[np.float64]:
    """φ at the points r (n, 3) of the central cell."""
    from scipy.special import erfc  # slow to import, and a split needs none

    cells = np.array(list(itertools.product(range(-2, 3), repeat=3)))
    distances = np.linalg.norm(r[:, None] + cells, axis=-1)
    waves = 2 * np.pi * np.array([n for n in itertools.product(range(-4, 5), repeat=3) if any(n)])
    k_squared = np.sum(waves**2, axis=1)
    reciprocal = np.cos(r @ waves.T) @ (4 * np.pi * np.exp(-k_squared / (4 * splitting**2)) / k_squared)
    return np.sum(erfc(splitting * distances) / distances, axis=1) + reciprocal - np.pi / splitting**2


@functools.cache
def remainder_coefficients() -> tuple[float, ...]:
    """φ − 1/r as a polynomial in the cubic invariants.

    A least-squares fit under the weights of a quadrature rule leaves an error of zero cell average. Any other constant
    offset would be multiplied by N/2 in the energy per particle.
    """
    nodes, weights = (values[14:] for values in leggauss(28))
    points = np.array(list(itertools.product(nodes / 2, repeat=3)))
    root_weights = np.sqrt(np.prod(list(itertools.product(weights, repeat=3)), axis=1))
    e1, e2, e3 = cubic_invariants(list(points.T))
    terms = [e1**i * e2**j * e3**k for k, plane in enumerate(_TERMS) for j, n in enumerate(plane) for i in range(n)]
    design = np.column_stack(terms) * root_weights[:, None]
    with threadpool_limits(1):  # the last bits, and so the chain, must not depend on the number of threads
        norms = np.linalg.norm(design, axis=0)
        target = (ewald_potential(points) - e1**-0.5) * root_weights
        return tuple(np.linalg.lstsq(design / norms, target)[0] / norms)


def polynomial_potential(invariants: Vector, coefficients: Vector, floor_squared: Number) -> Number:
    e1, e2, e3 = invariants
    unused = iter(coefficients)
    planes = [horner([horner(list(itertools.islice(unused, n)), e1) for n in plane], e2) for plane in _TERMS]
    return np.maximum(e1, floor_squared) ** -0.5 + horner(planes, e3)


class Split(NamedTuple):
    """φ(r) = short(r) + Σ_n waves[n²] cos 2πn·r over the integer vectors, where short(r) is 0 beyond the cutoff."""

    cutoff: float
    coefficients: tuple[float, ...]  # short(r) = 1/r + this polynomial in r²
    waves: tuple[float, ...]  # the first one makes the cell average zero


def short_potential(r_squared: Number, cutoff_squared: Number, coefficients: Vector, floor_squared: Number) -> Number:
    inside = np.minimum(r_squared, cutoff_squared)
    return np.maximum(inside, floor_squared) ** -0.5 + horner(coefficients, inside)


def shell_sizes(largest: int) -> NDArray[np.int64]:
    """The number of integer vectors of each n² up to the largest."""
    line = np.bincount(np.arange(-math.isqrt(largest), math.isqrt(largest) + 1) ** 2, minlength=largest + 1)
    return np.convolve(np.convolve(line, line)[: largest + 1], line)[: largest + 1]


@functools.cache
def optimised_split(last_shell: int) -> Split:
    """The short part that leaves the least in the waves beyond n² = `last_shell`, after Natoli and Ceperley (1995)."""
    cutoff = min(CUTOFF_WAVES / math.sqrt(last_shell), 0.5)
    sizes = shell_sizes(40 * last_shell)
    k = 2 * np.pi * np.sqrt(np.arange(len(sizes)))
    with threadpool_limits(1):  # the last bits, and so the chain, must not depend on the number of threads
        nodes, weights = leggauss(96)
        r = cutoff * (nodes + 1) / 2
        transform = 2 * np.pi * cutoff * weights * r**2 * np.sinc(k[:, None] * r / np.pi)
        missing = np.append(0, 4 * np.pi / k[1:] ** 2) - transform @ (1 / r - 1 / cutoff)
        powers = np.arange(1, SHORT_DEGREE + 1)
        terms = transform @ ((r[:, None] / cutoff) ** (2 * powers) - 1)
        beyond = np.sqrt(sizes) * (np.arange(len(sizes)) > last_shell)
        fitted = np.linalg.lstsq(terms * beyond[:, None], missing * beyond)[0]
        waves = (missing - terms @ fitted)[: last_shell + 1]
    return Split(cutoff, (-1 / cutoff - fitted.sum(), *(fitted / cutoff ** (2 * powers))), tuple(waves))
