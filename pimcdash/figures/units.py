"""Symbols and units of everything that is drawn: in a system's own units, or in eV and Å."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import xarray as xr

from pimcdash.analysis.records import AXES, RECORDS, record_of, shown_unit
from sampler.systems import StatePoint
from sampler.units import ATOMIC, ENERGY, LENGTH, PRESSURE, RESPONSE, TIME, WAVE_NUMBER, UnitSystem

UnitChoice = Literal["atomic", "ev"]  # "atomic" stands for the system's own units, whichever they are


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
    choice: UnitChoice = "atomic"
    stored: UnitSystem = ATOMIC
    dim: int = 3
    reduced_by: StatePoint | None = None  # whose own scales stand in for the units, so that any two runs compare

    @classmethod
    def at(cls, state: StatePoint | None, choice: UnitChoice = "atomic") -> "Units":
        return cls(choice) if state is None else cls(choice, state.units, state.dim)

    def reduced(self, state: StatePoint | None) -> "Units":
        """In this state point's own scales: q/q_F, τ/β, r/rs and energies over k_B T."""
        return replace(Units.at(state, self.choice), reduced_by=state)

    def for_run(self, state: StatePoint | None) -> "Units":
        """The units for another run on the same axes."""
        return self if self.reduced_by is None else self.reduced(state)

    @property
    def absolute(self) -> bool:
        """Whether there is a choice: oscillator units have no size in eV and Å."""
        return self.stored.in_si(ENERGY) is not None

    def named(self, name: str) -> Quantity:
        record = RECORDS.get(name) or AXES.get(name)
        if record is None:
            return Quantity(name, name)
        stored = self.stored.stored(record.dimension, self.dim)
        return self._reduced(name) or Quantity(record.symbol, record.description, *self._unit(name, stored))

    def of(self, data: xr.DataArray) -> Quantity:
        """Like `named`, but an imported column that states no unit, or one of its own, is never converted."""
        name, record = str(data.name), record_of(data)
        unit = self._unit(name if record else "", str(data.attrs.get("units", "")))
        if record is None:
            return Quantity(name, str(data.attrs.get("long_name") or name), *unit)
        in_stored_units = data.attrs.get("units") == self.stored.stored(record.dimension, self.dim)
        return (in_stored_units and self._reduced(name)) or Quantity(record.symbol, record.description, *unit)

    def coordinate(self, values: xr.DataArray, index: int) -> str:
        """One point of a coordinate, as in "q = 3.23 bohr⁻¹"."""
        quantity, value = self.named(str(values.name)), values.values[index]
        shown = f"{value * quantity.factor:.3g}" if isinstance(value, np.number) else str(value)
        return f"{quantity.symbol} = {shown} {quantity.unit}".strip()

    def _reduced(self, name: str) -> Quantity | None:
        record, state = RECORDS.get(name) or AXES[name], self.reduced_by
        if state is None:
            return None
        scales = {ENERGY: ("β{}", state.beta), TIME: ("{}/β", 1 / state.beta)}
        if not state.trapped:
            scales |= {
                WAVE_NUMBER: ("{}/q_{{F}}", 1 / state.fermi_wave_number),
                LENGTH: ("{}/r_{{s}}", 1 / state.rs),
                RESPONSE: ("{}/nβ", 1 / (state.density * state.beta)),
                PRESSURE: ("β{}/n", state.beta / state.density),
            }
        if record.dimension not in scales:
            return None
        pattern, factor = scales[record.dimension]
        return Quantity(pattern.format(record.symbol), record.description, "", factor)

    def _unit(self, name: str, stored: str) -> tuple[str, float]:
        return shown_unit(name, stored, in_ev=self.choice == "ev")
