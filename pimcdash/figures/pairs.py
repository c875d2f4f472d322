"""The pair correlation function at the slider's ξ and for fermions, beside the exact ideal gas."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pimcdash.analysis.theory.reference_gas import reference_curve
from pimcdash.figures.best import extrapolated_key, extrapolated_line
from pimcdash.figures.curves import Curves
from pimcdash.figures.figure import Axis, Figure
from pimcdash.figures.grid import XI_GRID
from pimcdash.figures.layers import Floats
from pimcdash.figures.marks import Line, Mark, Rule
from pimcdash.figures.structure import availability, fermion_key, fermion_points, fermion_values, static_names
from pimcdash.figures.style import ACCENT, EXACT, PALETTE
from pimcdash.figures.units import Units
from sampler.errors import UserError

TOTAL, SAME, OPPOSITE = "pair_correlation", "pair_correlation_same", "pair_correlation_opposite"
NO_PAIRS = "This run did not measure the pair correlation function g(r). To get it, sample with --r-bins above 0."
SPINS = {SAME: ("same spin", PALETTE[2]), OPPOSITE: ("opposite spins", PALETTE[6])}
MOST_FERMION_POINTS = 20  # more would hide the curve
TELLING_ERROR = 0.25  # of a point that may stretch the axis; few pairs fall into the innermost shells


def has_pairs(curves: Curves) -> bool:
    return TOTAL in static_names(curves)


def has_spins(curves: Curves) -> bool:
    return set(SPINS) <= set(static_names(curves))


def total_figure(runs: Sequence[Curves], units: Units, *, fermions: bool = False) -> Figure:
    having = [curves for curves in runs if has_pairs(curves)]
    if not having:
        raise UserError(NO_PAIRS)
    units = units.for_run(having[0].ensemble.state)
    axis = units.named("distance").label  # a trap has no rs, so its distances go with no box's
    having = [curves for curves in having if units.for_run(curves.ensemble.state).named("distance").label == axis]
    marks = _ideal(having[0], TOTAL, units, EXACT, "ideal gas" + f" of {having[0].label}" * (len(runs) > 1))
    for curves in having:
        label, colour = (curves.label, curves.colour) if len(runs) > 1 else ("re-weighted", ACCENT)
        marks += _measured(curves, TOTAL, units, curves.colour, label, colour if fermions else None)
    caption = (
        "How likely two particles are at the distance r, against independent ones (1). Bosons bunch and fermions "
        "keep apart, even in the ideal gas. The gap to the dashed line is what the interaction does."
    )
    return _figure("Pair correlation function", having, TOTAL, units, marks, caption, fermions)


def spin_figure(curves: Curves, units: Units, *, fermions: bool = False) -> Figure:
    if not has_spins(curves):
        raise UserError("This run has no pairs of both the same and opposite spins." if has_pairs(curves) else NO_PAIRS)
    marks = _ideal(curves, SAME, units, EXACT, "ideal gas, same spin")
    for name, (label, colour) in SPINS.items():
        marks += _measured(curves, name, units, colour, label, colour if fermions else None)
    caption = (
        "Only particles of the same spin exchange. As ξ slides to −1 a hole opens around each of them: the Pauli "
        "principle. Opposite spins feel the interaction alone, and are at 1 in the ideal gas."
    )
    return _figure("Pair correlation by spin", [curves], SAME, units, marks, caption, fermions)


def _figure(
    title: str, runs: Sequence[Curves], name: str, units: Units, marks: list[Mark], caption: str, fermions: bool
) -> Figure:
    marks += extrapolated_key(runs, name)
    if fermions:
        marks += fermion_key(runs, name, ACCENT if name == TOTAL and len(runs) == 1 else EXACT)
    x, y = Axis(units.named("distance").label, (0, None)), Axis("g(r)")
    guides = [Rule(y=1, scales=True), Rule(y=0, alpha=0, scales=True)]
    return Figure(title, x, y, [*guides, *marks], caption=caption, **availability(runs, name, fermions))


def _distances(curves: Curves, name: str, units: Units) -> Floats:
    return curves.template(name)["distance"].values * units.for_run(curves.ensemble.state).named("distance").factor


def _ideal(curves: Curves, name: str, units: Units, colour: str, label: str) -> list[Mark]:
    """Exact at every ξ, also where the run has no reliable value."""
    exact = curves.once(("ideal", name), lambda: reference_curve(curves.ensemble, name, XI_GRID))
    if exact is None:
        return []
    r = _distances(curves, name, units)
    line = Line(r, exact, dash="dashed", width=1.5, color=colour, label=label, scales=False)
    return [line, Rule(y=[exact[[0, -1]].max()], alpha=0, scales=True)]


def _measured(curves: Curves, name: str, units: Units, colour: str, label: str, fermions: str | None) -> list[Mark]:
    """The curve at each ξ, and in the colour `fermions` the recommended values at ξ = −1."""
    direct = curves.direct(name)
    r, (value, error) = _distances(curves, name, units), direct.values
    highest = np.fmax.reduce(np.where(error < TELLING_ERROR, value + error, np.nan), axis=None)
    marks: list[Mark] = [
        Line(r, value, error, color=colour, label=label, scales=False),
        *(replace(mark, scales=False) for mark in extrapolated_line(curves, name, r, 1, colour, label)),
        Rule(x=[r[-1] + r[0]], alpha=0, scales=True),
        Rule(y=[highest], alpha=0, scales=True),
    ]
    if fermions and (best := fermion_values(curves, name)) is not None:
        step = -(-len(r) // MOST_FERMION_POINTS)
        marks.append(fermion_points(r[::step], best.values[:, ::step], fermions, f"fermions, {label}", scales=False))
    return marks
