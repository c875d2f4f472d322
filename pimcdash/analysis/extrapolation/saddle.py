"""The sector model at ξ < 0 for large systems, where the sum over k cancels too strongly to be done term by term.

With W(t) = ln Z⁰(−eᵗ), the sum Σ c⁰_k ξ^k exp p(k) is governed by a saddle point: an ideal gas at the effective
ξ* = ξ exp p'(k*), whose ⟨N_pp⟩ is k* = W'. With the Gaussian fluctuations about it,

    ln Z = W + p − k* p' − ½ ln(1 − p''W'').

An observable O_k = O⁰_k + r(k) is the response of that to W → W + hO⁰ and p → p + hr. What is left out of a value per
particle falls as 1/N².
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebpts2
from numpy.polynomial.polynomial import polyvander

from pimcdash.analysis.jackknife import Floats
from pimcdash.analysis.thresholds import fits as limits

NODES = (chebpts2(13) - 1) / 2  # where the ideal gas is evaluated exactly
NEWTON_STEPS = 12

Polynomial = Callable[[Floats, int], Floats]  # (k shaped (replica, xi), derivative) -> (replica, xi, element)


@dataclass(frozen=True)
class IdealSeries:
    """An ideal quantity as a power series in ξ ≤ 0."""

    coefficients: np.ndarray  # (power, element)

    @classmethod
    def through(cls, values: Floats) -> "IdealSeries":
        return cls(np.linalg.solve(polyvander(NODES, len(NODES) - 1), values))

    def __call__(self, xi: Floats, derivative: int) -> Floats:
        """The derivative with respect to t = ln|ξ|."""
        return (polyvander(xi, len(NODES) - 1) * np.arange(len(NODES)) ** derivative) @ self.coefficients


class Saddle:
    """The saddle point for each replica and ξ; NaN where there is none within reach."""

    def __init__(self, log_z: IdealSeries, excess: Polynomial, xi: Floats, replicas: int) -> None:
        shift = np.zeros((replicas, len(xi)))  # ln(ξ*/ξ)
        for _ in range(NEWTON_STEPS):
            effective = xi * np.exp(shift)
            k, variance = log_z(effective, 1)[..., 0], log_z(effective, 2)[..., 0]
            stiffness = 1 - excess(k, 2)[..., 0] * variance
            step = np.clip((excess(k, 1)[..., 0] - shift) / np.maximum(stiffness, limits.LEAST_STIFFNESS), -1, 1)
            shift = np.minimum(shift + step, np.log(limits.SADDLE_REACH))
        found = (np.abs(step) < limits.SETTLED_SADDLE) & (stiffness > limits.LEAST_STIFFNESS)
        self._xi = np.where(found, xi * np.exp(shift), np.nan)
        self._w = [log_z(self._xi, derivative) for derivative in range(4)]
        self._k = self._w[1][..., 0]
        self._p = [excess(self._k, derivative) for derivative in range(4)]
        self._stiffness = 1 - self._p[2] * self._w[2]

    def log_z(self) -> Floats:
        w, p = self._w, self._p
        return w[0] + p[0] - w[1] * p[1] - np.log(self._stiffness) / 2

    def mean(self, ideal: IdealSeries, excess: Polynomial) -> Floats:
        w, p = self._w, self._p
        o = [ideal(self._xi, derivative) for derivative in range(3)]
        r = [excess(self._k, derivative) for derivative in range(3)]
        k_shift = (o[1] + w[2] * r[1]) / self._stiffness
        t_shift = r[1] + p[2] * k_shift
        fluctuations = (r[2] + p[3] * k_shift) * w[2] + p[2] * (o[2] + w[3] * t_shift)
        return o[0] + r[0] + fluctuations / (2 * self._stiffness)
