"""Liquid helium-3 and helium-4, in kelvin and ångström."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from sampler.systems.base import BaseSystem, Preset
from sampler.systems.state import PairPotential, StatePoint
from sampler.units import KELVIN_ANGSTROM, constant

ATOMIC_MASSES = {3: 3.016029, 4: 4.002603}
SMALLEST_BOX = 8.0  # Å; half of it must hold the core and the well of the potential
DENSEST = 0.05  # Å⁻³, about twice the density at which helium freezes
LIQUID_DENSITY = 0.022  # Å⁻³
SLICES_PER_INVERSE_KELVIN = 80  # up to the liquid's density; docs/helium.md has the time-step error


@dataclass(frozen=True)
class Aziz:
    """V = ε [A exp(−αx + βx²) − F (C6/x⁶ + C8/x⁸ + C10/x¹⁰)], with x = r/r_m, and F = exp(−(D/x − 1)²) for x < D."""

    epsilon: float
    r_m: float
    a: float
    alpha: float
    beta: float
    d: float
    c6: float
    c8: float
    c10: float

    def __call__(self, r: Any) -> Any:
        import numpy as np  # late, so that `--help` stays quick

        x, inverse = r * (1 / self.r_m), self.r_m / r
        damping, square = np.exp(-(np.maximum(self.d * inverse - 1.0, 0.0) ** 2)), inverse * inverse
        dispersion = square**3 * (self.c6 + square * (self.c8 + square * self.c10))
        return self.epsilon * (self.a * np.exp(x * (self.beta * x - self.alpha)) - damping * dispersion)


AZIZ = {  # HFDHE2, HFD-B(HE) and HFD-B3-FCI1
    "aziz1979": Aziz(10.8, 2.9673, 544850.4, 13.353384, 0.0, 1.241314, 1.3732412, 0.4253785, 0.1781),
    "aziz1987": Aziz(10.948, 2.963, 184431.01, 10.43329537, -2.27965105, 1.4826, 1.36745214, 0.42123807, 0.17473318),
    "aziz1995": Aziz(10.956, 2.9683, 186924.404, 10.5717543, -2.07758779, 1.438, 1.35186623, 0.4149514, 0.17151143),
}


def _whole(value: Any) -> Any:
    """The command line gives text."""
    return int(value) if isinstance(value, str) and value.strip() in ("3", "4") else value


class Helium(BaseSystem):
    """Helium atoms with an Aziz potential in a periodic cube, in K and Å."""

    title = "Liquid helium"
    presets = (
        Preset(
            "Superfluid helium-4",
            "helium-4",
            {"isotope": 4, "atoms": 16, "density": 0.02183, "temperature_k": 1.6, "xi_ref": 0.8, "time": "2m"},
        ),
        Preset(
            "Liquid helium-3",
            "helium-3",
            {"isotope": 3, "atoms": 14, "density": 0.016355, "temperature_k": 2.5, "xi_ref": 1, "time": "2m"},
        ),
    )

    kind: Literal["helium"] = "helium"
    isotope: Annotated[Literal[3, 4], BeforeValidator(_whole)] = Field(description="3 for fermions, 4 for bosons.")
    atoms: int = Field(ge=2, le=10**6, description="Number of atoms.")
    density: float = Field(
        ge=1e-6, title="Density (Å⁻³)", description="Atoms per Å³; the liquids have 0.0164 (helium-3) and 0.0218."
    )
    temperature_k: float = Field(ge=0.01, le=1000, title="T (K)", description="Temperature in K.")
    polarized: bool = Field(default=False, description="Give all helium-3 atoms the same spin.")
    potential: Literal["aziz1979", "aziz1987", "aziz1995"] = Field(default="aziz1979", description="Pair potential.")

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.density > DENSEST:
            raise ValueError(f"the density is in atoms per Å³, where the liquid has about 0.02; give at most {DENSEST}")
        if self.polarized and self.isotope == 4:
            raise ValueError("helium-4 has no spin to polarize; leave polarized out, or choose isotope 3")
        if self.isotope == 3 and self.atoms % 2 and not self.polarized:
            raise ValueError(
                f"unpolarized helium-3 needs an even number of atoms, not {self.atoms}; change it or polarize"
            )
        if self.atoms < (fewest := math.ceil(self.density * SMALLEST_BOX**3)):
            raise ValueError(
                f"the box must be {SMALLEST_BOX:g} Å wide or more; use at least {fewest} atoms at this density"
            )
        return self

    @property
    def state(self) -> StatePoint:
        per_kelvin = constant("Boltzmann constant") * 1e-20 / constant("reduced Planck constant") ** 2
        two_spins, beta = self.isotope == 3 and not self.polarized, 1 / self.temperature_k
        crowding = max(self.density / LIQUID_DENSITY, 1) ** 2  # collisions of three atoms make the time-step error
        return StatePoint(
            self.kind,
            (self.atoms // 2,) * 2 if two_spins else (self.atoms,),
            3,
            beta,
            1.0,
            (self.atoms / self.density) ** (1 / 3),
            potential=PairPotential(self.potential, AZIZ[self.potential], core=1.0, hard_core=True),
            units=KELVIN_ANGSTROM,
            mass=ATOMIC_MASSES[self.isotope] * constant("atomic mass constant") * per_kelvin,
            particle="atom",
            physical_xi=1.0 if self.isotope == 4 else -1.0,
            needed_slices=beta * SLICES_PER_INVERSE_KELVIN * crowding,
            longest_step=0.05,  # the pair action's fit is tested up to this, in 1/K
        )

    @property
    def label(self) -> str:
        extras = ", polarized" * self.polarized + f", Aziz {self.potential[4:]}" * (self.potential != "aziz1979")
        return f"Helium-{self.isotope}, N = {self.atoms}, {self.density:g} Å⁻³, {self.temperature_k:g} K{extras}"
