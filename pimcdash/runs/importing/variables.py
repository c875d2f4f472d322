"""Which column becomes which variable of the run, and under what name."""

import math
import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from pimcdash.runs.description import CONVERTED
from pimcdash.runs.importing.options import ImportOptions
from pimcdash.runs.importing.roles import ALIASES, ENERGIES, assign_roles
from pimcdash.runs.importing.scales import Scale, axis_scale, energy_scale, mixed_units_note
from pimcdash.runs.importing.series import MAX_OBSERVABLES, MAX_ROW_VALUES, Column, RowSource
from pimcdash.text.cells import quoted
from pimcdash.text.labels import plain_name, read_label
from sampler.errors import UserError
from sampler.layout import Coordinate, Layout, Variable
from sampler.observables import MEASURED
from sampler.systems import System

# The arrays that the analysis takes from an import, with their axes. Any other stays the user's own.
_KNOWN_ARRAYS = [MEASURED[name] for name in ("cycle_counts", "itcf", "ssf_ei", "ssf_ii", "density")]
ARRAYS = {record.name: tuple(axis.name for axis in record.axes) for record in _KNOWN_ARRAYS}
_AXES = {axis.name: axis for record in _KNOWN_ARRAYS for axis in record.axes}
# What a variable's name leaves off: a closing bracket, or a unit of energy.
_SUFFIX = re.compile(
    r"(?<=\S)\s*(?:\([^()]*\)|\[[^\[\]]*\]|(?<![_^])\{[^{}]*\})$"
    r"|(?<=.)[_ /](?i:m?ha|hartree|[mk]?ev|ry|rydberg|kelvin)$"
)
# Names that mean something else in the analysis or in the store.
_RESERVED = {
    *ALIASES,
    *ARRAYS,
    *_AXES,
    *("block", "chi", "count", "cycles", "ess", "free_energy", "k", "lfc", "log_c", "log_z", "order", "other"),
    *("reliable", "replica", "run", "sign", "slices", "ssf", "start", "stat", "step", "sweep", "xi", "zero"),
    *("index", "why_unreliable"),
}


@dataclass
class Plan:
    layout: Layout = field(default_factory=lambda: Layout({}, {}))
    columns: dict[str, Column] = field(default_factory=dict)  # by variable or role; only the layout's are stored
    scales: dict[str, Scale] = field(default_factory=dict)  # of the energies
    notes: list[str] = field(default_factory=list)


def _safe_key(name: str, taken: Collection[str]) -> str:
    """A name that is safe for a folder, in NetCDF and in a URL. The user's own text goes into `long_name`."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    stem = "_".join(re.findall(r"[a-z0-9]+", letters))[:48].rstrip("_") or "column"
    stem = stem if stem[0].isalpha() else f"column_{stem}"
    key, number = (f"{stem}_column" if stem in _RESERVED else stem), 1
    while key in taken:
        number += 1
        key = f"{stem}_{number}"
    return key


def _add_axes(plan: Plan, key: str, column: Column, series: RowSource, system: System | None) -> tuple[str, ...]:
    where = series.name
    dims: list[str] = []
    for name, given in column.axes.items():
        numbered = isinstance(given, int)
        values = np.arange(given) + (name == "length") if isinstance(given, int) else np.asarray(given)
        if values.dtype.kind not in "iuf":
            values, numbered = np.arange(len(values)), True
        values = values if numbered else values.astype(np.float64)
        if name in _AXES and name != "length" and numbered and key in ARRAYS:
            raise UserError(f"{where}: {quoted(column.name)} needs the values of {name}; supply them, or --ignore it")
        if not (len(values) and np.isfinite(values).all() and (values[1:] > values[:-1]).all()):
            raise UserError(f"{where}: {quoted(name)} of {quoted(column.name)} must be finite and ascending; sort it")
        if name == "length" and key in ARRAYS:
            if (values != np.arange(1, len(values) + 1)).any():
                raise UserError(f"{where}: {quoted(column.name)} needs a count for each length 1, 2, 3, ...")
            values = values.astype(np.int64)
        if name == "tau" and key in ARRAYS and values[0] != 0:
            raise UserError(f"{where}: {quoted(column.name)} must begin at τ = 0, where it is S(q); add that point")
        standard = name in _AXES and not (numbered and key not in ARRAYS)
        dim = name if standard else _safe_key(name, {*plan.columns, key, *dims})
        coordinate = Coordinate(values, column.axis_units.get(name, ""), name)
        if standard:
            scale, description = axis_scale(_AXES[name], column, series, system), _AXES[name].description
            values = values * scale.factor if scale.factor != 1 else values
            coordinate = Coordinate(values, scale.stored, description[0].lower() + description[1:])
            if scale.factor != 1:
                plan.notes.append(f"The axis {name}, which is in {scale.stated}, {CONVERTED} {scale.stored}.")
        known = plan.layout.coordinates.setdefault(dim, coordinate)
        if not np.array_equal(known.values, values):
            raise UserError(f"{where}: {quoted(column.name)} has other values of {quoted(name)} than an earlier array")
        dims.append(dim)
    return tuple(dims)


def make_plan(series: RowSource, options: ImportOptions, system: System | None, particles: int | None) -> Plan:
    roles, others = assign_roles(series, options)
    if len(others) > MAX_OBSERVABLES:
        raise UserError(f"{series.name} has {len(others)} observables, over the limit of {MAX_OBSERVABLES}; drop some")
    if sum(math.prod(max(1, size) for size in column.shape) for column in others) > MAX_ROW_VALUES:
        raise UserError(f"{series.name} has over {MAX_ROW_VALUES} values a configuration, the limit; drop some arrays")
    if options.totals and not particles:
        raise UserError("--totals divides by the number of particles; give it with --n")
    plan = Plan(columns=dict(roles))
    variables = plan.layout.variables
    variables["n_pp"] = Variable((), "int32", "1", "number of pair permutations")
    for role in filter(roles.__contains__, ENERGIES):
        scale = plan.scales[role] = energy_scale(role, roles[role], series, options, system, particles)
        if scale.converted:
            source = "" if scale.stated in roles[role].name else f", which is in {scale.stated},"
            plan.notes.append(f"Column {quoted(roles[role].name)}{source} {CONVERTED} {scale.stored}.")
        variables[role] = Variable((), "float64", scale.stored, f"{ENERGIES[role]} energy per particle")
    plan.notes += mixed_units_note(plan.scales, roles)
    for role, reason in (("sign", "the sign follows from N_pp"), ("block", "it only numbers the rows")):
        if role in roles:
            plan.notes.append(f"Column {quoted(roles[role].name)} was left out: {reason}.")
    for column in others:
        _add_observable(plan, column, series, system)
    if "energy" not in roles:
        plan.notes.append("No column is called energy; --energy-column names the one with the energy per particle.")
    return plan


def _add_observable(plan: Plan, column: Column, series: RowSource, system: System | None) -> None:
    if plain_name(column.name) in ("weight", "weights", "logweight"):
        raise UserError(
            f"{series.name}: column {quoted(column.name)} suggests rows of unequal weight, which would be "
            "re-weighted wrongly; if each row counts once, leave it out with --ignore"
        )
    if not column.numeric:
        plan.notes.append(f"Column {quoted(column.name)} was left out: it holds no numbers.")
        return
    variables, name = plan.layout.variables, _SUFFIX.sub("", column.name)
    key = name.lower()
    if ARRAYS.get(key) != tuple(column.axes) or key in variables:
        key = _safe_key(name, {*variables, *plan.columns, *plan.layout.coordinates})
    dtype = "int32" if key == "cycle_counts" else "float32" if column.single_precision else "float64"
    dims = _add_axes(plan, key, column, series, system)
    unit = column.units or read_label(column.name).unit
    variables[key] = Variable(dims, dtype, unit, column.long_name or column.name)
    plan.columns[key] = column
