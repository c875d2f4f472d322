"""Occupation numbers of one spin of the ideal gas in a box, at a fixed number of particles."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, gammaln

from pimcdash.analysis.jackknife import Floats
from pimcdash.analysis.theory.exact.recursion import positive_recursion


class Occupations(NamedTuple):
    mean: Floats  # (xi, level) n of each state of the level
    elastic: Floats  # (xi, level) −∂n/∂(βε), which takes the place of a difference of n between equal energies
    cycles: Floats  # (xi,) their mean number; NaN at ξ < 0
    log_partition: Floats  # (xi,) ln Z(ξ)/Z(0)


def occupations(exponents: Floats, states: Floats, particles: int, xi: Floats) -> Occupations:
    """For levels with the energies βε and so many states each. A negative ξ must be −1/g for a whole number g."""
    lengths = np.arange(1, particles + 1)
    factors = np.exp(-np.outer(lengths, exponents))
    z = factors @ states
    log_partition, shares = positive_recursion(np.log(z), particles, np.maximum(xi, 0))
    shares *= particles
    mean, elastic, cycles = (shares / z) @ factors, (shares * lengths / z) @ factors, shares @ (1 / lengths)
    for index in np.flatnonzero(xi < 0):
        flavours = round(-1 / xi[index])
        mean[index], elastic[index], log_partition[index] = _fermions(exponents, states, particles, flavours)
        cycles[index] = np.nan
    return Occupations(mean, elastic, cycles, log_partition - particles * np.log(z[0]) + gammaln(particles + 1))


def _fermions(exponents: Floats, states: Floats, particles: int, flavours: int) -> tuple[Floats, Floats, float]:
    """ξ = −1/g is the same as fermions with g flavours.

    The sum over cycles would cancel, so the particle number is projected out of the grand ensemble instead, by an
    integral over the phase of the fugacity. That is exact once the nodes outnumber the spread of the number.
    """
    places = flavours * states
    mu = brentq(lambda mu: expit(mu - exponents) @ places - particles, -100, exponents[-1] + 100)
    nodes = 16 + 2 * int(4 * np.sqrt(particles))
    phases = np.pi * (2 * np.arange(nodes // 2) + 1) / nodes  # the other half are their conjugates
    boltzmann = np.exp(mu - exponents + 1j * phases[:, None])
    log_weights = np.log1p(boltzmann) @ places - 1j * particles * phases
    weights = np.exp(log_weights - log_weights.real.max())
    log_partition = log_weights.real.max() + np.log(weights.mean().real) - particles * (mu + np.log(flavours))
    weights *= flavours / weights.sum().real
    filled = boltzmann / (1 + boltzmann)
    return (weights @ filled).real, (weights @ (filled * (1 - filled))).real, log_partition
