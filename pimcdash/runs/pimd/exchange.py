"""From the beads of a bosonic frame to the weight of each N_pp and the kinetic energy that goes with it.

The springs of m bosons have the weight W_m = (1/m) Σ_u ξ^(m−u−1) exp(−S(u..m−1)) W_u, where S is the action of one ring
through the bosons u to m−1 (Hirshberg et al. 2019; Feldman and Hirshberg 2023). It is a polynomial in ξ.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from pimcdash.analysis.jackknife import Floats


@dataclass(frozen=True)
class RingPolymers:
    """In atomic units."""

    beta: float
    masses: Floats  # (atom,)
    bosons: Sequence[int]  # in the order in which the recursion joins them


@dataclass(frozen=True)
class Sectors:
    weights: Floats  # (frame, N_pp), adding up to 1
    kinetic: Floats  # (frame, N_pp), of all atoms together

    @property
    def sign(self) -> Floats:
        return self.weights @ (-1.0) ** np.arange(self.weights.shape[1])

    @property
    def mean_kinetic(self) -> Floats:
        return (self.weights * self.kinetic).sum(axis=1)


def spring_constants(polymers: RingPolymers, beads: int) -> Floats:
    """The action of each atom's link, per squared length."""
    return polymers.masses * beads / (2 * polymers.beta)


def sectors_of(positions: Floats, polymers: RingPolymers) -> Sectors:
    """`positions` are shaped (frame, bead, atom, axis). The primitive kinetic energy is (3NP/2 − S)/β."""
    _, beads, atoms, axes = positions.shape
    springs, bosons = spring_constants(polymers, beads), list(polymers.bosons)
    first, last = positions[:, 0], positions[:, -1]
    closing = ((first - last) ** 2).sum(axis=2)
    closing[:, bosons] = 0
    common = ((np.diff(positions, axis=1) ** 2).sum(axis=(1, 3)) + closing) @ springs
    weights, exchanged = _closing_links(first[:, bosons], last[:, bosons], springs[bosons[0]])
    return Sectors(weights, (axes * atoms * beads / 2 - common[:, None] - exchanged) / polymers.beta)


def _closing_links(first: Floats, last: Floats, spring: float) -> tuple[Floats, Floats]:
    """The weight of each N_pp, and the mean action there of the links that leave the bosons' last beads.

    Logarithms give W_m at ξ = 1. The terms of the recursion over it are probabilities, which cannot overflow.
    """
    frames, bosons, _ = first.shape
    onward = spring * ((first[:, 1:] - last[:, :-1]) ** 2).sum(axis=2)
    before = np.pad(np.cumsum(onward, axis=1), ((0, 0), (1, 0)))
    log_w = np.zeros((frames, bosons + 1))
    # For the first m bosons in c rings: (frame, m, c) the probability, and that times the mean action.
    share, action = np.zeros((2, frames, bosons + 1, bosons + 1))
    share[:, 0, 0] = 1
    for m in range(1, bosons + 1):
        back = spring * ((first[:, :m] - last[:, m - 1, None]) ** 2).sum(axis=2)
        ring = before[:, m - 1, None] - before[:, :m] + back
        terms = log_w[:, :m] - ring - np.log(m)
        log_w[:, m] = logsumexp(terms, axis=1)
        chance = np.exp(terms - log_w[:, m, None])[:, None]
        share[:, m, 1 : m + 1] = (chance @ share[:, :m, :m])[:, 0]
        action[:, m, 1 : m + 1] = (chance @ action[:, :m, :m] + chance * ring[:, None] @ share[:, :m, :m])[:, 0]
    weights, moments = share[:, -1, :0:-1], action[:, -1, :0:-1]  # N_pp is the bosons less the rings
    overall = np.repeat(moments.sum(axis=1, keepdims=True), bosons, axis=1)  # stands in where a weight underflows
    return weights, np.divide(moments, weights, out=overall, where=weights > np.finfo(float).tiny)
