"""Polynomial fits of the exact Coulomb pair action, cached on disk."""

import functools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from sampler.action.fit_cache import kept_on_disk
from sampler.action.link import Number, horner
from sampler.version import digest_of

FIT_REACH = 5.5  # in σ, for both q and s; one link in a million is longer
FIT_TERMS = (8, 7, 6, 5, 4)  # powers of the radial variable, for each power of the angular one
FIT_SIZE = sum(FIT_TERMS)


def fitted_action(coefficients: Sequence[Number], q: Number, s_squared: Number) -> Number:
    """u(q, s) as a polynomial in two variables that stay bounded for any link."""
    radial = (2.0 * q - 3.0) / (q + 3.0)
    angular = s_squared / (4.0 * q * q + 8.0)
    ends = np.cumsum(FIT_TERMS)
    return horner(
        [horner(coefficients[end - n : end], radial) for n, end in zip(FIT_TERMS, ends, strict=True)], angular
    )


def build_fit(dim: int, gamma: float) -> NDArray[np.float64]:
    """Coefficients (2, FIT_SIZE) of u and of γ ∂u/∂γ.

    The weights do not depend on γ, so the second row is the exact derivative of the first.
    """
    from sampler.action.density_matrix import pair_action  # SciPy is slow to import, and a cached fit needs none

    radii = FIT_REACH * ((np.arange(60) + 0.5) / 60) ** 1.5
    s = np.minimum(2 * radii, FIT_REACH)[:, None] * np.sin(np.linspace(0, np.pi / 2, 20))
    q = np.broadcast_to(radii[:, None], s.shape)
    weights = (np.exp(-s * s / 6) * np.sqrt(q)).reshape(-1, 1)
    with threadpool_limits(1):  # the last bits, and so the chain, must not depend on the number of threads
        exact = np.reshape(pair_action(dim, gamma, radii, s), (2, -1)).T
        design = np.column_stack([fitted_action(list(unit), q, s * s).ravel() for unit in np.eye(FIT_SIZE)])
        return np.linalg.lstsq(design * weights, exact * weights)[0].T


@functools.lru_cache(maxsize=64)
def cached_fit(dim: int, gamma: float) -> NDArray[np.float64]:
    key = f"{dim} {gamma!r} {digest_of('action/pair_fit.py', 'action/density_matrix.py')}"
    return kept_on_disk(key, lambda: build_fit(dim, gamma))
