"""A user's table of values and errors, such as a `.res` file of the ISHTAR code."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pimcdash.analysis.records import AXES, RECORDS
from pimcdash.overlays.columns import read_columns
from pimcdash.text.cells import quoted
from pimcdash.text.headers import stated_unit
from pimcdash.text.labels import read_label
from pimcdash.text.table import Table
from pimcdash.text.units import PER_PARTICLE, conversion
from sampler.errors import UserError
from sampler.systems import StatePoint
from sampler.units import ATOMIC, OSCILLATOR, PURE, Dimension

MAX_ROWS = 10_000

_NOT_OVERLAID = ("cycle_counts", "cycles", "density")  # their figures take no marks
# What each observable is tabulated against. A file does not say which it holds, so the user does.
ARGUMENTS = {
    name: record.axes[-1].name if record.axes else "xi"
    for name, record in sorted(RECORDS.items(), key=lambda entry: -len(entry[1].axes))
    if name not in _NOT_OVERLAID
}
# What is left of a name such as q/kF or "rel. error" scales the numbers by something that the table does not hold.
_SCALED = re.compile(r"[/*·×%]|(?<![a-z])(?:[qke]_?f|beta|β|rel|relative|percent)(?![a-z])", re.IGNORECASE)
_NO_SCALE = re.compile(r"\+/-|\([^()]*\)")


@dataclass(frozen=True, eq=False)
class OverlayTable:
    """Energies are per particle. A column whose file states no unit is taken to be in the run's own."""

    name: str
    observable: str
    x: NDArray[np.float64]
    value: NDArray[np.float64]
    error: NDArray[np.float64] | None
    warnings: tuple[str, ...] = ()
    units: tuple[str, ...] = ("", "", "")  # of x, value and error: atomic or a trap's, if the file states one
    per_atom: bool = False

    @property
    def against(self) -> str:
        return ARGUMENTS[self.observable]

    def for_run(self, state: StatePoint | None) -> "OverlayTable | None":
        """In the units in which that run is stored; None if the table's cannot be converted to them."""
        if state is None:
            return self
        factors = []
        for unit, dimension in zip(self.units, _dimensions(self.observable), strict=True):
            factor = conversion(unit, state.units.stored(dimension), dimension) if unit else 1.0
            if factor is None:
                return None
            factors.append(factor)
        share = state.nuclei / state.particles if self.per_atom and state.nuclei else 1.0
        error = None if self.error is None else self.error * factors[2] * share
        x, value = self.x * factors[0], self.value * factors[1] * share
        return replace(self, x=x, value=value, error=error, units=("", "", ""), per_atom=False)


def _dimensions(observable: str) -> tuple[Dimension, Dimension, Dimension]:
    against, own = ARGUMENTS[observable], RECORDS[observable].dimension
    return AXES[against].dimension if against in AXES else PURE, own, own


def read_overlay(source: Path | bytes, observable: str, name: str) -> OverlayTable:
    if observable not in ARGUMENTS:
        raise UserError(f"there is no plot of {observable!r} to lay a table over; choose from {', '.join(ARGUMENTS)}")
    against = ARGUMENTS[observable]
    table = read_columns(source, name, against)
    if len(table.values) > MAX_ROWS:
        raise UserError(f"{name} has {len(table.values)} rows; an overlay takes at most {MAX_ROWS}")
    _refuse_disorder(table, name, against)
    labels = [*(table.names or ()), "", "", ""][:3]
    stated = _stated_units(labels, table, name, observable)
    units, factors = zip(*map(_converted, labels, stated, _dimensions(observable), [name] * 3), strict=True)
    x, value, *error = (table.values[np.argsort(table.values[:, 0])] * factors[: table.values.shape[1]]).T
    allowed = np.abs(x) <= 1 if against == "xi" else x > 0 if against == "q" else x >= 0
    if not allowed.all():
        raise UserError(
            f"{name} cannot be {observable} against {against}, since its first column holds {x[~allowed][0]:g}; "
            "choose the observable that the file holds"
        )
    per_atom = "atom" in (read_label(labels[1]).per, *PER_PARTICLE.findall(stated[1]))
    return OverlayTable(name, observable, x, value, error[0] if error else None, table.warnings, units, per_atom)


def _refuse_disorder(table: Table, name: str, against: str) -> None:
    steps = np.sign(np.diff(table.values[:, 0]))
    if (turns := np.flatnonzero((steps != steps[:1]) | (steps == 0))).size:
        raise UserError(
            f"{name}, line {table.lines[turns[0] + 1]}: the {against} column repeats or turns back. "
            "It must be the first column, in rising or falling order"
        )


def _stated_units(labels: list[str], table: Table, name: str, observable: str) -> list[str]:
    """An error is in its value's unit, unless it names its own."""
    of_x, of_value, _ = _dimensions(observable)
    x = stated_unit(labels[0], table.comments, ARGUMENTS[observable], of_x, name)
    value = stated_unit(labels[1], table.comments, observable, of_value, name)
    return [x, value, stated_unit(labels[2], (), observable, of_value, name) or value]


def _converted(label: str, stated: str, dimension: Dimension, name: str) -> tuple[str, float]:
    """The unit to hold a column in, and the factor that takes it there."""
    bare = _NO_SCALE.sub("", read_label(label).name)
    bare = PER_PARTICLE.sub("", bare) if dimension.energy == 1 else bare
    if not _SCALED.search(bare) and "%" not in stated:
        if not stated:
            return "", 1.0
        for unit in (ATOMIC.stored(dimension), OSCILLATOR.stored(dimension)):
            if factor := conversion(stated, unit, dimension):
                return unit, factor
    wanted = "as a plain number" if dimension == PURE else f"in {ATOMIC.stored(dimension)} or another absolute unit"
    shown = quoted(label if _SCALED.search(bare) else stated)
    raise UserError(f"{name} names a unit or a scale that cannot be converted, in {shown}; give that column {wanted}")
