"""One run at every ξ: an observable, the sign, the N_pp histogram and the cycles."""

from contextlib import suppress

import numpy as np

from pimcdash.analysis.reweighting.reweight import sector_distribution
from pimcdash.analysis.reweighting.weights import sector_signs
from pimcdash.analysis.theory.exact import ideal
from pimcdash.figures.common import XI_AXIS, cursor, unreliable
from pimcdash.figures.curves import Curves
from pimcdash.figures.extrapolate import (
    PARABOLA,
    FitSettings,
    exact_curve,
    exact_points,
    fermion_point,
    fermion_summary,
    fit_of,
    written,
)
from pimcdash.figures.figure import Axis, Figure
from pimcdash.figures.grid import XI_GRID
from pimcdash.figures.layers import Floats
from pimcdash.figures.marks import Bars, Line, Mark, Points
from pimcdash.figures.structure import itcf_figure, static_figure, static_names
from pimcdash.figures.style import ACCENT, EXACT, NEUTRAL
from pimcdash.figures.units import Quantity, Units
from sampler.errors import UserError

ATOMIC = Units()
SMALLEST_PROBABILITY = 1e-9


def headline(curves: Curves, units: Units = ATOMIC, observable: str | None = None) -> dict[str, list[str | None]]:
    """An observable (E/N if there is one) and the sign as value(error) at each ξ of the grid; None where unreliable."""
    numbers = {}
    for name in (observable or curves.scalars[0], "sign"):
        quantity = curves.quantity(name, units)
        values, errors = curves.direct(name).values * quantity.factor
        numbers["average sign" if name == "sign" else f"re-weighted {quantity.label}"] = [
            written(value, error) if np.isfinite(value) else None for value, error in zip(values, errors, strict=True)
        ]
    return numbers


def observable_figure(curves: Curves, observable: str = "energy", units: Units = ATOMIC) -> Figure:
    quantity = curves.quantity(observable, units)
    value, error = curves.direct(observable).values * quantity.factor
    best = curves.recommended(observable)
    believed, trusted = best.verdict != "unsupported", best.verdict == "trusted" and best.method != "direct"
    bosons = curves.ensemble.physical_xi > 0
    parabola = model = np.full(len(XI_GRID), np.nan)
    if curves.reliable.any():
        parabola = _fitted(curves, observable, "polynomial", 2) * quantity.factor
        if believed and best.best_fit:
            model = _fitted(curves, observable, *best.best_fit) * quantity.factor
    marks = [
        unreliable(curves.reliable),
        cursor(),
        Line(XI_GRID, parabola, dash="dotted", color=EXACT, label=_named(PARABOLA, parabola), scales=False),
        Line(XI_GRID, model, dash="dashed", color=ACCENT, label=_named("extrapolation", model), scales=trusted),
        *exact_points(exact_curve(curves, observable) * quantity.factor),
        Line(XI_GRID, value, error, color=curves.colour, label="re-weighted"),
        fermion_point(best, quantity.factor),
        _bead(value, curves.colour),
    ]
    return Figure(
        f"{quantity.description} against ξ",
        XI_AXIS,
        Axis(quantity.label),
        marks,
        caption="One set of samples, re-weighted to every ξ, with its 1σ band. Where the sign is unresolved or the "
        "samples overlap too little, the range is shaded and only the extrapolation reaches across.",
        note=_boson_summary(value[-1], error[-1], quantity) if bosons else fermion_summary(best, quantity),
    )


def _boson_summary(value: float, error: float, quantity: Quantity) -> str:
    if not np.isfinite(value):
        return "The real particles are bosons, and these data give no reliable value at ξ = 1."
    return f"Bosons, the real particles: {quantity.symbol} = {written(value, error)} {quantity.unit}".strip()


def sign_figure(curves: Curves) -> Figure:
    value, error = curves.direct("sign").values
    negative = bool((value < 0).any())  # Z can change sign between the physical points
    marks = [
        unreliable(curves.reliable),
        cursor(),
        *exact_points(np.abs(exact_curve(curves, "sign"))),
        Line(XI_GRID, np.abs(value), error, color=curves.colour, label="re-weighted"),
        _bead(np.abs(value), curves.colour),
    ]
    lowest = np.fmin.reduce(np.abs(value), initial=0.3)
    return Figure(
        "Average sign",
        XI_AXIS,
        Axis("|S|" if negative else "S", (lowest / 2.5, 1.6), log=True),
        marks,
        caption="S = Z(ξ)/Z(|ξ|). Errors grow as 1/S and the cost of a result as 1/S²: that is the sign problem.",
        note="Z changes sign at the dips." * negative,
    )


def sector_figure(curves: Curves) -> Figure:
    ensemble, k = curves.ensemble, curves.ensemble.k
    mirrored = np.maximum(np.arange(len(XI_GRID)), np.arange(len(XI_GRID))[::-1])  # the index of |ξ|
    reliable = curves.reliable[mirrored]
    shares = curves.once("shares", lambda: sector_distribution(ensemble, np.abs(XI_GRID)).sel(stat="value")).values
    weights = shares / shares.max(axis=1, keepdims=True) * sector_signs(XI_GRID, k)
    sampled = ensemble.counts.values[0].sum(axis=0)
    return Figure(
        "Pair permutations",
        Axis("N_{pp}", (k[0] - 0.7, max(k[-1], k[0] + 2) + 0.7), integer=True),
        Axis("weight / largest", (-1.1, 1.1 if reliable.all() else 1.35)),
        [
            Bars(k, sampled / sampled.max(), width=0.92, color=NEUTRAL, alpha=0.4, label="sampled"),
            Bars(k, np.where(reliable[:, None], weights, np.nan), width=0.55, color=curves.colour, label="re-weighted"),
        ],
        caption="Re-weighting multiplies each bar by (ξ/ξ_{ref}) to the power N_{pp}. For ξ < 0 the odd ones turn "
        "negative, and the sign is what survives their cancellation.",
        reliable=reliable,
    )


def cycle_figure(curves: Curves) -> Figure:
    lengths, value, error = cycle_probabilities(curves)
    marks: list[Mark] = []
    if (state := curves.ensemble.state) is not None:
        exact = curves.once("ideal", lambda: ideal(state, XI_GRID))["cycles"].reindex(length=lengths)
        shown = np.where(curves.reliable[:, None] & (exact.values != 0), np.abs(exact.values), np.nan)
        marks.append(Line(lengths, shown, dash="dashed", width=1.5, color=EXACT, label="ideal gas", scales=False))
    for side, label in ((1, "positive"), (-1, "negative")):
        size = np.where(side * value > 0, np.abs(value), np.nan)
        marks.append(Points(lengths, size, error, hollow=side < 0, color=curves.colour, label=label))
    return Figure(
        "Cycle lengths",
        *cycle_axes(lengths, [value]),
        marks,
        caption="The probability that a particle is in a permutation cycle of length ℓ. For ξ < 0 it alternates in "
        "sign. Lengths whose probability is not resolved from zero are left out.",
        reliable=curves.reliable,
    )


def cycle_probabilities(curves: Curves) -> tuple[Floats, Floats, Floats]:
    """Lengths up to the longest one seen, and P(ξ, ℓ) with its error where it is resolved from zero."""
    if "cycles" not in curves.ensemble.observables:
        raise UserError("This run holds no cycle counts. Sampled runs have them.")
    cycles = curves.direct("cycles")
    seen = np.flatnonzero(np.any(curves.ensemble.means["cycles"].values[0] != 0, axis=0)).max(initial=0) + 1
    value, error = cycles.values[..., :seen]
    return cycles["length"].values[:seen], np.where(np.abs(value) > error, value, np.nan), error


def cycle_axes(lengths: Floats, values: list[Floats]) -> tuple[Axis, Axis]:
    """The range of the ξ with the longest cycles; towards ξ = 0 they fall off the foot."""
    sizes = np.abs(np.concatenate(values, axis=1))
    lowest = np.fmin.reduce(np.fmax.reduce(sizes, axis=0), initial=0.1) / 10
    y = Axis("|P(ℓ)|", (max(lowest, SMALLEST_PROBABILITY), 2.5 * np.fmax.reduce(sizes, axis=None, initial=1)), log=True)
    return Axis("cycle length ℓ", (0.5, max(lengths.max(), 3) + 0.5), integer=True), y


def correlation_figure(curves: Curves, units: Units = ATOMIC) -> Figure:
    """F(q, τ), or else the first observable along an axis, such as the density in a trap."""
    others = [] if "itcf" in curves.observables else static_names(curves)
    return static_figure([curves], others[0], units) if others else itcf_figure([curves], units)


def explore_figures(curves: Curves, units: Units = ATOMIC, observable: str | None = None) -> list[Figure]:
    """All of the above that the run has the data for."""
    figures = [observable_figure(curves, observable or curves.scalars[0], units), sign_figure(curves)]
    figures.append(sector_figure(curves))
    with suppress(UserError):
        figures.append(cycle_figure(curves))
    with suppress(UserError):
        figures.append(correlation_figure(curves, units))
    return figures


def _fitted(curves: Curves, observable: str, method: str, order: int) -> Floats:
    try:
        return fit_of(curves, observable, FitSettings(method, order)).curve.sel(stat="value").values
    except UserError:
        return np.full(len(XI_GRID), np.nan)


def _named(label: str, values: Floats) -> str:
    return label if np.isfinite(values).any() else ""


def _bead(value: Floats, colour: str) -> Points:
    """The point that rides along a curve with the slider."""
    return Points(XI_GRID[:, None], value[:, None], size=9, color=colour, scales=False, guide=True, pointer=True)
