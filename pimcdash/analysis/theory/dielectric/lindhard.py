"""The response of an ideal gas, tabulated on the wave numbers and Matsubara frequencies that the theory sums over.

Wave numbers x are in units of q_F, and energies in units of E_F, so a free particle has the energy x².
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial.legendre import leggauss

from pimcdash.analysis.jackknife import Floats

SUMMED_FREQUENCIES = 6  # the rest of a Matsubara sum is smooth enough to be an integral, to 1 part in 10⁵
INTEGRATED_FREQUENCIES = 14
EMPTY_LEVELS = 20  # temperatures above the Fermi energy, where an occupation is below 10⁻⁸
COOLING = 1e-4  # the relative step in β behind a derivative by the temperature


@cache
def unit_quadrature(nodes: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights between 0 and 1."""
    points, weights = leggauss(nodes)
    return (points + 1) / 2, weights / 2


def _matsubara_rule() -> tuple[Floats, Floats]:
    t, weights = unit_quadrature(INTEGRATED_FREQUENCIES)
    edge = SUMMED_FREQUENCIES - 0.5
    orders = np.concatenate([np.arange(SUMMED_FREQUENCIES, dtype=float), edge / t**2])
    return orders, np.concatenate([[1], np.full(SUMMED_FREQUENCIES - 1, 2), 4 * edge * weights / t**3])


ORDERS, ORDER_WEIGHTS = _matsubara_rule()  # Σ over all integers l of an even f(l) is f(ORDERS) @ ORDER_WEIGHTS


@dataclass(frozen=True)
class WaveNumbers:
    """A rule for (1/N) Σ_q f(q) over all q ≠ 0, which is f(x) @ weights."""

    x: Floats
    weights: Floats
    origin: float = 0.0  # the weight 1/N that q = 0 would have
    madelung: float = 0.0  # what a charge's own images add to the sum of 1/x²


@dataclass(frozen=True)
class IdealResponse:
    """An ideal gas at one temperature and several ξ."""

    theta: float
    polarisability: Floats  # (xi, wave number, frequency): −χ⁰/n
    structure: Floats  # (xi, wave number): S⁰
    kinetic: Floats  # (xi,) energy per particle
    exchanges: Floats  # (xi,) N_pp/N
    log_partition: Floats  # (xi,) ln[Z(ξ)/Z(0)]/N


def transition_kernel(gaps: Floats, theta: float) -> Floats:
    """What a transition over each gap Δ adds to −χ⁰ at each frequency, and last of all to S⁰.

    It is for one particle more in the lower level than in the upper one.
    """
    gaps = gaps[..., None]
    response = 2 * gaps / ((2 * np.pi * theta * ORDERS) ** 2 + gaps**2)
    return np.concatenate([response, 1 / np.tanh(gaps / (2 * theta))], axis=-1)


def momentum_reach(theta: float) -> float:
    """No particle of any statistics has a larger wave number."""
    return float(np.sqrt(1 + EMPTY_LEVELS * theta))
