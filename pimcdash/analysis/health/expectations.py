"""How far the interaction can move a state point from its ideal gas. The bounds are wide, and always include it.

The Coulomb action of one exchange, which brings two particles within a thermal wavelength, is of the order g = λ√β.
"""

import math
from dataclasses import dataclass

from sampler.systems import StatePoint
from sampler.systems.state import COULOMB

Range = tuple[float, float]
ANYTHING = (-math.inf, math.inf)

# Per 1/rs. The Wigner crystal has −0.896; a code that leaves out the Madelung term can come out a little above 0.
_JELLIUM_ENERGY = (-1.0, 0.3)
_ATOM_BINDING = 0.7  # per electron and Z^(4/3), in hartree; Thomas-Fermi has 0.77, and H₂ to carbon 0.57 to 0.59
_TRAPPED_CLOUD = 1.3  # per (λN)^(2/3); the classical cloud has 1.06 in two dimensions and 0.9 in three
_HARD_CORE_KINETIC = 40.0  # per ħ²/(m rs²); solid helium has about 10
_EXCHANGE_COST = 1.25  # −ln of the suppression, per g; the hot gas reaches 0.7, and screening only lowers it
_SLOPE_SHIFT = 0.4  # per g, in T/N; the electron gas has at most 0.15


@dataclass(frozen=True)
class Expectations:
    """What the interaction may add to the values of the ideal gas."""

    energy: Range = ANYTHING  # per particle
    kinetic: Range = ANYTHING
    log_exchange: Range = ANYTHING  # ln(c_(k+1)/c_k)
    slope: float = math.inf  # dE/dN_pp of all particles, in units of T, to either side


def expectations(state: StatePoint) -> Expectations:
    if state.coupling == 0:
        return Expectations((0, 0), (0, 0), (0, 0), 0)
    if state.potential != COULOMB:
        return Expectations(kinetic=ANYTHING if state.trapped else (0, _HARD_CORE_KINETIC / (state.mass * state.rs**2)))
    g = state.coupling * math.sqrt(state.beta)
    if state.trapped:
        return _in_a_trap(state, g)
    if state.nuclei:
        return _in_a_plasma(state, g)
    low, high = (bound * state.coupling / state.rs for bound in _JELLIUM_ENERGY)
    # In a cold liquid all permutations become equally likely, a little sooner than in the ideal gas.
    return Expectations((low, high), (0, -low), (-_EXCHANGE_COST * g, 0.1 * min(g, 3)), _SLOPE_SHIFT * g)


def _in_a_trap(state: StatePoint, g: float) -> Expectations:
    """Repulsion also widens the cloud, which thins out exchange and lowers the zero-point energy."""
    radius = (state.coupling * state.particles) ** (1 / 3)
    thinning = state.dim * math.log1p(radius * math.sqrt(state.beta))
    energy = _TRAPPED_CLOUD * radius**2 + state.dim * min(state.coupling, 1) / 2
    return Expectations((0, energy), (-state.dim / 4, energy), (-_EXCHANGE_COST * g - thinning, 0), 2 * g + thinning)


def _in_a_plasma(state: StatePoint, g: float) -> Expectations:
    """Two electrons that one nucleus holds exchange far more readily than free ones; Saha's equation counts them."""
    charge = state.nuclear_charge
    binding = _ATOM_BINDING * charge ** (4 / 3) + (1 + charge ** (2 / 3)) / state.rs
    pair_binding = state.beta * charge**2
    nuclei_per_wavelength = state.density / charge * (2 * math.pi * state.beta) ** 1.5
    enhancement = math.log1p(nuclei_per_wavelength / 2 * math.expm1(min(pair_binding, 500)))
    return Expectations(
        (-binding, _JELLIUM_ENERGY[1] / state.rs),
        (0, binding),
        (-_EXCHANGE_COST * g - pair_binding, enhancement),
        _SLOPE_SHIFT * g + 2 * pair_binding,
    )
