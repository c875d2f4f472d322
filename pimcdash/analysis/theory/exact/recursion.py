"""The recursion Z_N = (1/N) Σ_l ξ^(l−1) z(lβ) Z_(N−l) for one spin, and the shares P(l) that are its terms."""

from decimal import Decimal

import numpy as np
from scipy.special import xlogy

from pimcdash.analysis.theory.exact.single_cycle import Array


def positive_recursion(log_z: Array, particles: int, xi: Array) -> tuple[Array, Array]:
    """ln Z(ξ) and P(ξ, l) for ξ ≥ 0, where every term is positive and logarithms serve."""
    log_cycle = xlogy(np.arange(particles), xi[:, None]) + log_z[:particles]
    log_partition = np.zeros((len(xi), particles + 1))
    for n in range(1, particles + 1):
        total, shares = _log_sum(log_cycle[:, :n] + log_partition[:, n - 1 :: -1], axis=1)
        log_partition[:, n] = total - np.log(n)
    return log_partition[:, particles], shares


def signed_recursion(z: Array, particles: int, xi: float) -> tuple[Decimal, Array]:
    """Z(ξ) and its terms Z(ξ) P(l) in the present Decimal precision."""
    cycle = np.array(Decimal(xi)) ** np.arange(particles) * z[:particles]
    partition = np.full(particles + 1, Decimal(1))
    for n in range(1, particles + 1):
        partition[n] = cycle[:n] @ partition[n - 1 :: -1] / n
    return partition[particles], cycle * partition[particles - 1 :: -1] / particles


def sector_recursion(log_z: Array, particles: int, log_other: Array) -> tuple[Array, Array]:
    """ln c_k and P(k, l) of one spin beside others, whose polynomial has the coefficients exp(log_other).

    The product with the other spins obeys the same recursion. Row n of the table holds it for n particles, with the
    coefficient of ξ^k in column particles − n + k: adding any one cycle then moves a term one column to the left.
    """
    table = np.full((particles + 1, particles + len(log_other)), -np.inf)
    table[0, particles:] = log_other
    for n in range(1, particles + 1):
        first = particles - n
        total, shares = _log_sum(log_z[:n, None] + table[n - 1 :: -1, first + 1 :], axis=0)
        table[n, first:-1] = total - np.log(n)
    return table[particles, :-1], shares.T


def _log_sum(log_terms: Array, axis: int) -> tuple[Array, Array]:
    """The logarithm of a sum, and each term's share of it."""
    largest = log_terms.max(axis=axis, keepdims=True)
    terms = np.exp(log_terms - largest)
    total = terms.sum(axis=axis, keepdims=True)
    return (largest + np.log(total)).squeeze(axis), terms / total
