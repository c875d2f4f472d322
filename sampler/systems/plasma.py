"""All-electron plasmas of one element."""

import math
from typing import Literal, Self

from pydantic import Field, model_validator

from sampler.systems.base import BaseSystem, Positive, Preset
from sampler.systems.state import StatePoint, cube_side, fermi_wave_number, occupied
from sampler.units import constant

# Nuclear charge and standard atomic weight (IUPAC), or the atomic mass of an isotope.
ELEMENTS = {
    "H": (1, 1.008),
    "D": (1, 2.014101778),
    "T": (1, 3.016049281),
    "He": (2, 4.002602),
    "Li": (3, 6.94),
    "Be": (4, 9.0121831),
    "B": (5, 10.81),
    "C": (6, 12.011),
}


class Plasma(BaseSystem):
    """All electrons and mobile nuclei of one element in a periodic cube."""

    title = "Plasma"
    presets = (
        Preset(
            "Warm dense hydrogen",
            "hydrogen",
            {"element": "H", "atoms": 14, "rs": 2, "theta": 1, "xi_ref": 1, "time": "5m"},
        ),
        Preset(
            "Compressed beryllium",
            "beryllium",
            {"element": "Be", "atoms": 10, "density": 7.5, "temperature_ev": 155.5, "xi_ref": 1, "time": "30m"},
        ),
        Preset(
            "Hot carbon",
            "carbon",
            {"element": "C", "atoms": 8, "density": 4.174, "temperature_ev": 174.15, "xi_ref": 1, "time": "10m"},
        ),
    )

    kind: Literal["plasma"] = "plasma"
    element: Literal["H", "D", "T", "He", "Li", "Be", "B", "C"] = Field(
        description="Chemical element; D and T are the heavy isotopes of hydrogen."
    )
    atoms: int = Field(ge=1, le=10**6, description="Number of atoms.")
    density: Positive | None = Field(default=None, description="Mass density in g/cm³ (or give rs).")
    rs: Positive | None = Field(
        default=None, description="Wigner-Seitz radius of the electrons in bohr (or give density)."
    )
    temperature_ev: Positive | None = Field(default=None, description="Temperature in eV (or give theta).")
    theta: Positive | None = Field(
        default=None, description="Temperature over the Fermi energy (or give temperature_ev)."
    )

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        if (self.density is None) == (self.rs is None):
            raise ValueError("give exactly one of density and rs")
        if (self.temperature_ev is None) == (self.theta is None):
            raise ValueError("give exactly one of temperature_ev and theta")
        return self

    @property
    def state(self) -> StatePoint:
        charge, weight = ELEMENTS[self.element]
        electrons = charge * self.atoms
        atom_kg = weight * constant("atomic mass constant")
        if self.density is None:
            assert self.rs is not None
            rs = self.rs
        else:
            volume = atom_kg / (1e3 * self.density) / constant("Bohr radius") ** 3
            rs = (3 * volume / (4 * math.pi * charge)) ** (1 / 3)
        if self.temperature_ev is None:
            assert self.theta is not None
            beta = 2 / (self.theta * fermi_wave_number(rs, polarized=False) ** 2)
        else:
            beta = constant("Hartree energy in eV") / self.temperature_ev
        populations = occupied(electrons - electrons // 2, electrons // 2)
        mass = atom_kg / constant("electron mass") - charge
        return StatePoint(
            self.kind,
            populations,
            3,
            beta,
            1.0,
            cube_side(electrons, rs),
            self.atoms,
            charge,
            mass,
            # A link must be short against the distance between electrons, a plasma oscillation and the 1s orbit.
            needed_slices=beta * max(56 / rs**2, 8 * math.sqrt(3 / rs**3), 5 * charge**2),
            longest_step=(1.5 / charge) ** 2,  # the pair action's fit is tested down to γ = −Z√τ = −1.5
        )

    @property
    def label(self) -> str:
        density = f"rs = {self.rs:g}" if self.density is None else f"{self.density:g} g/cm³"
        temperature = f"Θ = {self.theta:g}" if self.temperature_ev is None else f"{self.temperature_ev:g} eV"
        return f"{self.element}, {self.atoms} atom{'s' * (self.atoms > 1)}, {density}, {temperature}"
