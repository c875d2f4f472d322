"""Symbols and units of everything that is drawn, in atomic units or in eV and Å."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import xarray as xr

from sampler.systems import constant

UnitSystem = Literal["atomic", "ev"]

# name: (symbol, description, dimension)
KNOWN = {
    "energy": ("E/N", "Total energy", "energy"),
    "kinetic": ("K/N", "Kinetic energy", "energy"),
    "potential": ("V/N", "Potential energy", "energy"),
    "free_energy": ("F/N", "Free energy", "energy"),
    "sign": ("S", "Average sign", ""),
    "n_pp": ("⟨N_{pp}⟩", "Pair permutations", ""),
    "cycles": ("P(ℓ)", "Cycle probability", ""),
    "itcf": ("F(q, τ)", "Density correlation", ""),
    "ssf": ("S(q)", "Static structure factor", ""),
    "ssf_ei": ("S_{eI}(q)", "Electron-nucleus structure factor", ""),
    "ssf_ii": ("S_{II}(q)", "Nucleus-nucleus structure factor", ""),
    "chi": ("χ(q)", "Static density response", "response"),
    "lfc": ("G(q)", "Local field factor", ""),
    "density": ("n(r)", "Radial density", "trap density"),
    "q": ("q", "Wave number", "wave number"),
    "tau": ("τ", "Imaginary time", "time"),
    "r": ("r", "Distance from the centre", "length"),
    "length": ("ℓ", "Cycle length", ""),
}
TRAP_UNITS = {"energy": "ħω", "time": "1/ħω", "length": "ℓ₀"}
ATOMIC_UNITS = {"energy": "Ha", "time": "Ha⁻¹", "length": "bohr", "wave number": "bohr⁻¹", "response": "bohr⁻³ Ha⁻¹"}


@dataclass(frozen=True)
class Quantity:
    symbol: str
    description: str
    unit: str = ""
    factor: float = 1.0  # from the stored unit to this one

    @property
    def label(self) -> str:
        return f"{self.symbol} ({self.unit})" if self.unit else self.symbol


@dataclass(frozen=True)
class Units:
    """A trap stays in oscillator units, since it has no absolute scale."""

    system: UnitSystem = "atomic"
    trap: bool = False

    def named(self, name: str) -> Quantity:
        symbol, description, dimension = KNOWN.get(name, (name, name, ""))
        return Quantity(symbol, description, *self._unit(dimension))

    def of(self, data: xr.DataArray) -> Quantity:
        """Like `named`, but an imported column that states no unit, or one of its own, is never converted."""
        name, stored = str(data.name), str(data.attrs.get("units", ""))
        known = self.named(name)
        if name == "density" and stored.startswith("l_0"):
            return Quantity(known.symbol, known.description, "ℓ₀⁻²" if stored.endswith("2") else "ℓ₀⁻³")
        unit = "" if stored == "1" else stored
        if name not in KNOWN or name == "density":
            return Quantity(name, str(data.attrs.get("long_name") or name), unit)
        if KNOWN[name][2] == "energy" and stored not in ("hartree", "hbar omega"):
            return Quantity(known.symbol, known.description, unit)
        return known

    def coordinate(self, values: xr.DataArray, index: int) -> str:
        """One point of a coordinate, as in "q = 3.23 bohr⁻¹"."""
        quantity, value = self.named(str(values.name)), values.values[index]
        shown = f"{value * quantity.factor:.3g}" if isinstance(value, np.number) else str(value)
        return f"{quantity.symbol} = {shown} {quantity.unit}".strip()

    def _unit(self, dimension: str) -> tuple[str, float]:
        if self.trap:
            return TRAP_UNITS.get(dimension, ""), 1.0
        if self.system == "atomic":
            return ATOMIC_UNITS.get(dimension, ""), 1.0
        ev, angstrom = constant("Hartree energy in eV"), constant("Bohr radius") * 1e10
        return {
            "energy": ("eV", ev),
            "time": ("eV⁻¹", 1 / ev),
            "length": ("Å", angstrom),
            "wave number": ("Å⁻¹", 1 / angstrom),
            "response": ("Å⁻³ eV⁻¹", 1 / (ev * angstrom**3)),
        }.get(dimension, ("", 1.0))
