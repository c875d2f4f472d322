"""Which column becomes which variable of the run, under what name and in what units."""

import difflib
import math
import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from pimcdash.runs.description import CONVERTED
from pimcdash.runs.importing.options import ImportOptions
from pimcdash.runs.importing.series import MAX_OBSERVABLES, MAX_ROW_VALUES, Column, Series, plain_name, split_unit
from pimcdash.text.cells import quoted
from sampler.checking import flag
from sampler.errors import UserError
from sampler.layout import Coordinate, Layout, Variable
from sampler.systems import System, constant

ALIASES = {
    "n_pp": {"npp", "npairpermutations", "pairpermutations", "numberofpairpermutations"},
    "energy": {"energy", "e/n", "energy/n", "energyperparticle", "energyperelectron"},
    "kinetic": {"kinetic", "k/n", "kineticenergy", "kineticperparticle"},
    "potential": {"potential", "v/n", "potentialenergy", "potentialperparticle"},
    "chain": {"chain"},
    "xi_ref": {"xi", "xiref", "ξ", "ξref"},
}
ENERGIES = {"energy": "total", "kinetic": "kinetic", "potential": "potential"}
_IN_HARTREE = {"ry": 0.5, "rydberg": 0.5, "mha": 1e-3}
_IN_EV = {"ev": 1.0, "mev": 1e-3, "kev": 1e3}
# Arrays that the analysis knows, with their dimensions.
ARRAYS = {
    "cycle_counts": ("length",),
    "itcf": ("q", "tau"),
    "ssf_ei": ("q",),
    "ssf_ii": ("q",),
    "density": ("r",),
}
_AXES = {
    "length": ("1", "cycle length"),
    "q": ("1/bohr", "wave number"),
    "tau": ("1/hartree", "imaginary time"),
    "r": ("l_0", "distance from the centre of the trap"),
}
_COUNTERS = {"", "#", "unnamed:0", "index", "sweep", "step", "iter", "iteration", "config", "configuration", "sample"}
# Names that mean something else in the analysis or in the store.
_RESERVED = {
    *ALIASES,
    *ARRAYS,
    *_AXES,
    *("block", "chi", "count", "cycles", "ess", "free_energy", "k", "lfc", "log_c", "log_z", "order", "other"),
    *("reliable", "replica", "run", "sign", "slices", "ssf", "start", "stat", "step", "sweep", "xi", "zero"),
    "why_unreliable",
}


@dataclass
class Plan:
    layout: Layout = field(default_factory=lambda: Layout({}, {}))
    columns: dict[str, Column] = field(default_factory=dict)  # by variable; "chain" and "xi_ref" are read, not stored
    factors: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def leave_out(self, name: str, reason: str) -> None:
        self.notes.append(f"Column {quoted(self.columns.pop(name).name)} was left out: {reason}.")
        del self.layout.variables[name]


def is_n_pp(name: str, options: ImportOptions) -> bool:
    return plain_name(name) in ({plain_name(options.n_pp_column)} if options.n_pp_column else ALIASES["n_pp"])


def _listing(columns: Sequence[Column]) -> str:
    return ", ".join(quoted(column.name) for column in columns[:12]) + ", ..." * (len(columns) > 12)


def _matching(series: Series, name: str) -> list[Column]:
    """Case matters only where columns differ in nothing else."""
    exact = [column for column in series.columns if column.name == name]
    return exact or [column for column in series.columns if plain_name(column.name) == plain_name(name)]


def _named(series: Series, name: str, option: str) -> Column:
    found = _matching(series, name)
    if len(found) == 1:
        return found[0]
    close = difflib.get_close_matches(name, [column.name for column in series.columns], 1)
    hint = f"did you mean {quoted(close[0])}?" if close else f"its columns are {_listing(series.columns)}"
    raise UserError(f"{series.name} has no single column {quoted(name)} for {flag(option)}; {hint}")


def _assign_roles(series: Series, options: ImportOptions) -> tuple[dict[str, Column], list[Column]]:
    """The columns with a fixed meaning, and the rest."""
    roles = {
        role: _named(series, name, f"{role}_column")
        for role in ("n_pp", *ENERGIES)
        if (name := getattr(options, f"{role}_column"))
    }
    taken = {column.name for column in roles.values()}
    taken |= {column.name for name in options.ignore for column in _matching(series, name)}
    rest = [column for column in series.columns if column.name not in taken]
    for role, aliases in ALIASES.items():
        found = [column for column in rest if plain_name(column.name) in aliases and role not in roles]
        if len(found) > 1:
            raise UserError(f"{series.name}: columns {_listing(found)} could each be {role}; drop one with --ignore")
        if found:
            roles[role] = found[0]
            rest = [column for column in rest if column is not found[0]]
    if "n_pp" not in roles:
        raise UserError(
            f"{series.name} has no N_pp column among {_listing(series.columns)}; "
            "call it n_pp, or name it with --n-pp-column"
        )
    for role, column in roles.items():
        if column.axes:
            raise UserError(f"{series.name}: {quoted(column.name)} is {role}, and so needs one number a configuration")
    return roles, [column for column in rest if plain_name(column.name) not in _COUNTERS]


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


def _energy_units(column: Column, series: Series, system: System | None) -> tuple[str, float]:
    """The unit to store an energy in, and the factor that takes it there."""
    unit = column.units or split_unit(column.name)[1]
    if not unit and re.search(r"[_/ ]K$", column.name):
        raise UserError(
            f"{series.name}: the K of column {quoted(column.name)} may or may not mean kelvin; "
            "put the unit in brackets, as in 'E (K)' or 'E_K (Ha)'"
        )
    stated = unit.casefold().replace(" ", "").removesuffix("/particle").removesuffix("/electron")
    if system and system.kind == "dot":
        if stated in ("", "hbaromega", "ħω", "hw"):
            return "hbar omega", 1.0
        if stated == "k" and series.kelvin:
            return "hbar omega", 1 / (system.beta * series.kelvin)  # a dot's β is ħω/T
    elif stated in ("ha", "hartree", "eh", "e_h", "au", "a.u.") or (system and not stated):
        return "hartree", 1.0
    elif stated in _IN_HARTREE:
        return "hartree", _IN_HARTREE[stated]
    elif stated in _IN_EV and (stated != "mev" or unit.startswith("m")):  # not MeV
        return "hartree", _IN_EV[stated] / constant("Hartree energy in eV")
    elif system and stated in ("k", "kelvin"):
        return "hartree", constant("kelvin-hartree relationship")
    if system:
        raise UserError(
            f"{series.name}: column {quoted(column.name)} is in {quoted(unit)}, which does not suit {system.label}; "
            f"give it in {'ħω' if system.kind == 'dot' else 'Ha, Ry, eV or K'}, or leave out the state point"
        )
    return unit, 1.0


def _add_axes(plan: Plan, key: str, column: Column, where: str) -> tuple[str, ...]:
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
        known = plan.layout.coordinates.setdefault(dim, Coordinate(values, *_AXES.get(dim, ("", name))))
        if not np.array_equal(known.values, values):
            raise UserError(f"{where}: {quoted(column.name)} has other values of {quoted(name)} than an earlier array")
        dims.append(dim)
    return tuple(dims)


def make_plan(series: Series, options: ImportOptions, system: System | None, particles: int | None) -> Plan:
    roles, others = _assign_roles(series, options)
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
        unit, factor = _energy_units(roles[role], series, system)
        if factor != 1:
            plan.notes.append(f"Column {quoted(roles[role].name)} {CONVERTED} {unit}.")
        plan.factors[role] = factor / (particles if options.totals and particles else 1)
        variables[role] = Variable((), "float64", unit, f"{ENERGIES[role]} energy per particle")
    for column in others:
        name, unit = split_unit(column.name)
        if plain_name(name) in ("weight", "weights", "logweight"):
            raise UserError(
                f"{series.name}: column {quoted(column.name)} suggests rows of unequal weight, which would be "
                "re-weighted wrongly; if each row counts once, leave it out with --ignore"
            )
        if plain_name(name) == "sign" or not column.numeric:
            reason = "the sign follows from N_pp" if column.numeric else "it holds no numbers"
            plan.notes.append(f"Column {quoted(column.name)} was left out: {reason}.")
            continue
        key = name.lower()
        if ARRAYS.get(key) != tuple(column.axes) or key in variables:
            key = _safe_key(name, {*variables, *plan.layout.coordinates})
        dtype = "int32" if key == "cycle_counts" else "float32" if column.single_precision else "float64"
        dims = _add_axes(plan, key, column, series.name)
        variables[key] = Variable(dims, dtype, column.units or unit, column.long_name or column.name)
        plan.columns[key] = column
    if "energy" not in roles:
        plan.notes.append("No column is called energy; --energy-column names the one with the energy per particle.")
    return plan
