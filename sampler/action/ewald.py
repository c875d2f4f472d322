"""The Ewald potential of the unit cube, with zero cell average, and the polynomial that stands in for it."""

import functools
import itertools

import numpy as np
from numpy.typing import NDArray
from scipy.special import erfc, roots_legendre

from sampler.action.link import cubic_invariants

DEGREE = 7  # in r²; the rms error is 3e-5


def ewald_potential(r: NDArray[np.float64], splitting: float = 2.5) -> NDArray[np.float64]:
    """φ at the points r (n, 3) of the central cell."""
    cells = np.array(list(itertools.product(range(-2, 3), repeat=3)))
    distances = np.linalg.norm(r[:, None] + cells, axis=-1)
    waves = 2 * np.pi * np.array([n for n in itertools.product(range(-4, 5), repeat=3) if any(n)])
    k_squared = np.sum(waves**2, axis=1)
    reciprocal = np.cos(r @ waves.T) @ (4 * np.pi * np.exp(-k_squared / (4 * splitting**2)) / k_squared)
    return np.sum(erfc(splitting * distances) / distances, axis=1) + reciprocal - np.pi / splitting**2


@functools.cache
def remainder_coefficients() -> list[list[list[float]]]:
    """φ − 1/r as Σ c[k][j][i] e1^i e2^j e3^k in the cubic invariants.

    A least-squares fit under the weights of a quadrature rule leaves an error of zero cell average. Any other constant
    offset would be multiplied by N/2 in the energy per particle.
    """
    nodes, weights = (values[14:] for values in roots_legendre(28))
    points = np.array(list(itertools.product(nodes / 2, repeat=3)))
    root_weights = np.sqrt(np.prod(list(itertools.product(weights, repeat=3)), axis=1))
    e1, e2, e3 = cubic_invariants(list(points.T))
    shape = [[DEGREE - 3 * k - 2 * j + 1 for j in range((DEGREE - 3 * k) // 2 + 1)] for k in range(DEGREE // 3 + 1)]
    terms = [e1**i * e2**j * e3**k for k, plane in enumerate(shape) for j, n in enumerate(plane) for i in range(n)]
    design = np.column_stack(terms) * root_weights[:, None]
    norms = np.linalg.norm(design, axis=0)
    target = (ewald_potential(points) - e1**-0.5) * root_weights
    fitted = iter(np.linalg.lstsq(design / norms, target)[0] / norms)
    return [[[float(next(fitted)) for _ in range(n)] for n in plane] for plane in shape]
