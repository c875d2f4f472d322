"""From the units that a file states to those of the run. A stated unit is converted or refused, never dropped."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from pimcdash.runs.importing.options import ImportOptions
from pimcdash.runs.importing.series import Column, RowSource
from pimcdash.text.cells import quoted
from pimcdash.text.headers import stated_unit
from pimcdash.text.labels import read_label
from pimcdash.text.titles import title_unit
from pimcdash.text.units import PER_PARTICLE, conversion, same_unit
from sampler.errors import UserError
from sampler.observables.record import Axis
from sampler.systems import StatePoint, System
from sampler.units import ATOMIC, ENERGY, LENGTH, OSCILLATOR, PURE


@dataclass(frozen=True)
class Scale:
    stated: str  # "" if the file gives no unit
    stored: str
    factor: float = 1.0  # from the file's numbers to the stored ones
    converted: bool = False
    reading: str = ""  # of an energy: "per particle", "per atom" or "total"


def energy_scale(
    role: str, column: Column, series: RowSource, options: ImportOptions, system: System | None, particles: int | None
) -> Scale:
    stated = _stated_energy_unit(role, column, series, options)
    stored, factor = _energy_conversion(stated, column, series, system)
    per = next(iter(PER_PARTICLE.findall(f"{column.name}; {stated}; {column.long_name}")), "").lower()
    if options.totals and per:
        raise UserError(
            f"{series.name}: column {quoted(column.name)} is per particle already, and --totals would divide it by the "
            "number of particles again; leave out --totals"
        )
    reading, share = "per particle", 1.0
    if options.totals and particles:
        reading, share = "total", 1 / particles
    elif per == "atom" and system and system.state.nuclei:
        reading, share = "per atom", system.state.nuclei / system.state.particles
    return Scale(stated, stored, factor * share, factor != 1 or (reading == "per atom" and share != 1), reading)


def _stated_energy_unit(role: str, column: Column, series: RowSource, options: ImportOptions) -> str:
    """The column's own words and --energy-unit must agree. They outrank the titles."""
    places = (column.units, read_label(column.name).unit, read_label(column.long_name).unit, options.energy_unit)
    # A long name may end in any remark in brackets.
    units = [unit for index, unit in enumerate(places) if unit and (index != 2 or conversion(unit, "eV", ENERGY))]
    for other in units[1:]:
        if not same_unit(units[0], other) and not math.isclose(conversion(units[0], other, ENERGY) or 0, 1):
            raise UserError(
                f"{series.name}: column {quoted(column.name)} is said to be both in {quoted(units[0])} and in "
                f"{quoted(other)}; state one unit"
            )
    if units:
        return units[0]
    try:
        return stated_unit(column.name, series.titles, role, ENERGY, series.name)
    except UserError as error:
        raise UserError(f"{error}, or give --energy-unit") from None


def _energy_conversion(stated: str, column: Column, series: RowSource, system: System | None) -> tuple[str, float]:
    """The unit to store an energy in, and the factor that takes it there."""
    if system is None:  # kelvin may be a helium's own unit, or a trap's reduced one
        atomic = ATOMIC.stored(ENERGY)
        factor = conversion(stated, atomic, ENERGY) if stated and not same_unit(stated, "kelvin") else None
        return (stated, 1.0) if factor is None else (atomic, factor)
    state = system.state
    stored = state.units.stored(ENERGY)
    factor = (conversion(stated, stored, ENERGY) or _through_temperature(stated, series, state)) if stated else 1.0
    if factor is None:
        others = "" if state.units.energy.size is None else ", Ry, eV, K or another unit of energy"
        raise UserError(
            f"{series.name}: column {quoted(column.name)} is in {quoted(stated)}, which does not suit {system.label}; "
            f"give it in {state.units.energy.symbol}{others}, or leave out the state point"
        )
    return stored, factor


def _through_temperature(stated: str, series: RowSource, state: StatePoint) -> float | None:
    """Units without an absolute scale get one if the file states the temperature, which is 1/β in them."""
    kelvin = conversion(stated, "kelvin", ENERGY)
    return kelvin / (state.beta * series.kelvin) if kelvin and series.kelvin else None


def mixed_units_note(scales: Mapping[str, Scale], columns: Mapping[str, Column]) -> list[str]:
    converted = [role for role, scale in scales.items() if scale.stated and scale.converted]
    silent = [quoted(columns[role].name) for role, scale in scales.items() if not scale.stated]
    if not (converted and silent):
        return []
    unit = scales[converted[0]].stated
    return [
        f"Column {quoted(columns[converted[0]].name)} is in {unit}, but no unit is stated for {' and '.join(silent)}, "
        f"which stayed unconverted. If all are in {unit}, import again with --energy-unit {unit}."
    ]


def axis_scale(axis: Axis, column: Column, series: RowSource, system: System | None) -> Scale:
    if axis.dimension == PURE:
        return Scale("", "1")
    stated = column.axis_units.get(axis.name) or title_unit(series.titles, axis.name, axis.dimension, series.name)
    # Without a state point the data decide. A distance from the centre is a trap's, unless it has another unit.
    guesses = (OSCILLATOR, ATOMIC) if axis.dimension == LENGTH else (ATOMIC, OSCILLATOR)
    choices = [units.stored(axis.dimension) for units in ([system.state.units] if system else guesses)]
    for stored in choices:
        if factor := conversion(stated or stored, stored, axis.dimension):
            return Scale(stated, stored, factor, factor != 1)
    raise UserError(
        f"{series.name}: {axis.name} of {quoted(column.name)} is in {quoted(stated)}, which cannot be converted to "
        f"{choices[0]}; give it in that unit"
    )
