"""Marks for published values and the user's tables, each labelled with its source."""

import itertools
import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from pimcdash.figures.marks import Mark, Points
from pimcdash.figures.style import EXACT, PALETTE
from pimcdash.figures.units import Units
from pimcdash.overlays.reference import references_for
from pimcdash.overlays.tables import OverlayTable
from sampler.systems import StatePoint

TABLE_MARKERS: tuple[Literal["square", "triangle", "circle"], ...] = ("square", "triangle", "circle")


def overlay_marks(
    state: StatePoint | None, observable: str, against: str, units: Units, tables: Sequence[OverlayTable] = ()
) -> list[Mark]:
    """What belongs on a plot of this observable against "xi" or an axis."""
    return reference_marks(state, observable, against, units) + table_marks(state, observable, against, units, tables)


def table_marks(
    state: StatePoint | None, observable: str, against: str, units: Units, tables: Sequence[OverlayTable]
) -> list[Mark]:
    matching = [table for table in tables if (table.observable, table.against) == (observable, against)]
    return [_table_mark(table, index, state, units) for index, table in enumerate(matching)]


def reference_marks(state: StatePoint | None, observable: str, against: str, units: Units) -> list[Mark]:
    found = [point for point in references_for(state, observable) if against == ("xi" if point.q is None else "q")]
    factor = units.named(observable).factor
    marks: list[Mark] = []
    for citation, group in itertools.groupby(found, key=lambda point: point.citation):
        points = list(group)
        x = [point.xi if point.q is None else point.q * units.named("q").factor for point in points]
        value, error = np.array([(point.value, point.error) for point in points], dtype=float).T * factor
        label = citation if against == "xi" else f"Fermions: {citation}"
        marks.append(
            Points(x, value, error if np.isfinite(error).any() else None, marker="diamond", color=EXACT, label=label)
        )
    return marks


def _table_mark(table: OverlayTable, index: int, state: StatePoint | None, units: Units) -> Mark:
    if (converted := table.for_run(state)) is None:
        return Points([], [], None, label=f"{table.name} (not drawn: its units do not convert to this run's)")
    table = converted
    label, shown = table.name, np.ones(len(table.x), dtype=bool)
    if table.against == "tau" and state is not None:
        shown = table.x <= 0.501 * state.beta  # our plots end at β/2, since the rest is its mirror image
        if not any(math.isclose(table.x[-1], end, rel_tol=0.01) for end in (state.beta, state.beta / 2)):
            label += " (ends at neither β nor β/2 of this run)"
    factor = units.named(table.observable).factor
    return Points(
        table.x[shown] * units.named(table.against).factor,
        table.value[shown] * factor,
        None if table.error is None else table.error[shown] * factor,
        marker=TABLE_MARKERS[index % len(TABLE_MARKERS)],
        hollow=True,
        size=5,
        color=PALETTE[-1 - index % len(PALETTE)],  # runs take their colours from the other end
        label=label,
    )
