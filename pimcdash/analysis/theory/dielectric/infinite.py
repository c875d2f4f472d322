"""The infinite ideal gas for any ξ, with the occupations n(k) = 1/(exp β(ε − μ) − ξ)."""

from functools import lru_cache

import numpy as np
from scipy.special import gamma, zeta

from pimcdash.analysis.jackknife import Floats
from pimcdash.analysis.theory.dielectric.lindhard import (
    IdealResponse,
    WaveNumbers,
    momentum_reach,
    transition_kernel,
    unit_quadrature,
)

WAVE_NUMBERS = 64
MOMENTA = 96  # the midpoint rule converges exponentially here; this many serve down to Θ = 0.15
NEWTON_STEPS = 60


def condensation_xi(theta: float) -> float:
    """The ξ at which the gas condenses: 1.23 at Θ = 0.5."""
    return float(1.5 * gamma(1.5) * zeta(1.5) * theta**1.5)


def continuum(theta: float, spins: int) -> WaveNumbers:
    """Nodes that crowd towards q = 0, where weak coupling screens, and thin out to infinity."""
    t, weights = unit_quadrature(WAVE_NUMBERS)
    scale = 1.5 * (1 + theta) ** 0.25
    x = scale * t / (1 - t)
    return WaveNumbers(x, 3 / spins * x**2 * scale * weights / (1 - t) ** 2)


def log_fugacity(theta: float, xi: Floats) -> Floats:
    """βμ, for ξ below the condensation."""
    y, weights = _radial_rule(theta)
    ceiling = -np.log(np.maximum(xi, 1e-300))
    mu = np.minimum(_classical_log_fugacity(theta), ceiling - 0.5)
    for _ in range(NEWTON_STEPS):
        occupations = _occupations(y, theta, xi, mu)
        density = occupations @ weights
        step = -np.log(density) * density / ((occupations * (1 + xi[:, None] * occupations)) @ weights)
        mu = np.minimum(mu + step, (mu + ceiling) / 2)
        if np.abs(step).max() < 1e-13:
            break
    return mu


def kinetic_energy(theta: float, xi: Floats) -> Floats:
    """Per particle, in units of E_F."""
    y, weights = _radial_rule(theta)
    return _occupations(y, theta, xi, log_fugacity(theta, xi)) @ (weights * y**2)


@lru_cache(maxsize=256)
def fermi_gas(theta: float) -> tuple[float, float]:
    """The energy and the free energy μ − P/n of ideal fermions, per particle and in units of E_F."""
    fermions = np.array([-1.0])
    energy = float(kinetic_energy(theta, fermions)[0])
    return energy, float(theta * log_fugacity(theta, fermions)[0]) - 2 * energy / 3


def infinite_response(theta: float, xi: Floats, x: Floats) -> IdealResponse:
    """The Lindhard function as an integral over the mean momentum k of a transition along q, whose gap is 2kx."""
    reach, mu = momentum_reach(theta), log_fugacity(theta, xi)
    lowest = np.maximum(x / 2 - reach, 0)[:, None]
    step = (x[:, None] / 2 + reach - lowest) / MOMENTA
    k = lowest + step * (np.arange(MOMENTA) + 0.5)
    surplus = _along_axis(k - x[:, None] / 2, theta, xi, mu) - _along_axis(k + x[:, None] / 2, theta, xi, mu)
    table = ((surplus * step).transpose(1, 0, 2) @ transition_kernel(2 * k * x[:, None], theta)).transpose(1, 0, 2)
    table[:, x > 2 * reach, -1] = 1  # exactly, since far wave numbers have huge weights
    kinetic = kinetic_energy(theta, xi)
    exchanges = 1 - 2 * kinetic / (3 * theta)  # the pressure of an ideal gas counts its cycles
    log_partition = _classical_log_fugacity(theta) - mu - exchanges
    return IdealResponse(theta, table[..., :-1], table[..., -1], kinetic, exchanges, log_partition)


def _classical_log_fugacity(theta: float) -> float:
    return float(-np.log(1.5 * gamma(1.5) * theta**1.5))


def _radial_rule(theta: float) -> tuple[Floats, Floats]:
    t, weights = unit_quadrature(2 * MOMENTA)
    reach = momentum_reach(1.5 * theta)
    return reach * t, 3 * reach**3 * t**2 * weights


def _occupations(y: Floats, theta: float, xi: Floats, mu: Floats) -> Floats:
    boltzmann = np.exp(mu[:, None] - y**2 / theta)
    return boltzmann / (1 - xi[:, None] * boltzmann)


def _along_axis(y: Floats, theta: float, xi: Floats, mu: Floats) -> Floats:
    """The distribution of one component of the momentum, shaped (xi, *y.shape)."""
    xi = np.where(xi == 0, 1e-30, xi)[:, None, None]
    return -0.75 * theta * np.log1p(-xi * np.exp(mu)[:, None, None] * np.exp(-(y**2) / theta)) / xi
