"""Zeros of the ideal Z(ξ) in the complex plane."""

import dataclasses
from functools import lru_cache

import numpy as np
from numpy.polynomial.polynomial import polyroots
from numpy.typing import NDArray

from pimcdash.analysis.theory.exact.ideal_gas import ideal_sectors
from pimcdash.analysis.theory.exact.single_cycle import Array
from sampler.systems import StatePoint

MOST_PER_SPIN = 33  # beyond it, rounding moves the zeros


@lru_cache(maxsize=32)
def ideal_zeros(state: StatePoint) -> NDArray[np.complex128]:
    """The distinct zeros, those nearest to [−1, 1] first.

    For a large system they are those of a smaller one at the same degeneracy, which lie on much the same curve.
    """
    spins = [_one_spin(state, particles) for particles in set(state.populations)]
    zeros = np.concatenate([polynomial_zeros(ideal_sectors(spin)["log_c"].values) for spin in spins])
    return zeros[np.argsort(distance_to_real_range(zeros), kind="stable")]


def polynomial_zeros(log_c: Array) -> NDArray[np.complex128]:
    """The zeros of Σ c_k ξ^k. ξ is scaled first, so that the outermost coefficients are equal."""
    log_scale = (log_c[0] - log_c[-1]) / max(len(log_c) - 1, 1)
    scaled = log_c + log_scale * np.arange(len(log_c))
    return np.exp(log_scale) * polyroots(np.exp(scaled - scaled.max())).astype(complex)


def distance_to_real_range(zeros: NDArray[np.complex128]) -> Array:
    """The distance from the segment −1 ≤ ξ ≤ 1."""
    return np.abs(zeros - np.clip(zeros.real, -1, 1))


def _one_spin(state: StatePoint, particles: int) -> StatePoint:
    kept = min(particles, MOST_PER_SPIN)
    shrink = (kept / particles) ** (1 / state.dim)
    if state.box_length is None:
        return dataclasses.replace(state, populations=(kept,), beta=state.beta / shrink)
    return dataclasses.replace(state, populations=(kept,), box_length=state.box_length * shrink)
