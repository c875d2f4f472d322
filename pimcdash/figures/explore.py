"""One run at every ξ: an observable, the sign, the N_pp histogram and the cycles."""

from contextlib import suppress
from typing import Any

import numpy as np

from pimcdash.analysis.reweighting.reweight import sector_distribution
from pimcdash.analysis.reweighting.weights import sector_signs
from pimcdash.analysis.theory.exact import ideal
from pimcdash.figures.best import (
    BestCurve,
    best_curve,
    extrapolated_label,
    extrapolation,
    fitted_sector_weights,
    unreliable_points,
    with_a_result,
)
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
from pimcdash.figures.marks import Bars, Dash, Line, Mark, Points, Rule
from pimcdash.figures.structure import itcf_figure, static_figure, static_names
from pimcdash.figures.style import ACCENT, EXACT, NEUTRAL
from pimcdash.figures.units import Quantity, Units
from sampler.errors import UserError

ATOMIC = Units()
SMALLEST_PROBABILITY = 1e-9
EXTRAPOLATION_STYLES: tuple[tuple[str, Dash, str], ...] = (
    ("trusted", "dashed", "extrapolation"),
    ("doubtful", "dotted", "extrapolation, doubtful"),
)
FEW = XI_GRID[::2]  # for points, which would overlap on the whole grid


def observable_figure(
    curves: Curves, observable: str = "energy", units: Units = ATOMIC, *, failures: bool = False
) -> Figure:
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
    shown = best_curve(curves, observable)
    model = np.where(shown.extrapolated & ~curves.reliable & (XI_GRID > 0), np.nan, model)  # another fit takes over
    doubt = ", doubtful" * (best.verdict == "doubtful")
    marks = [
        unreliable(curves.reliable),
        cursor(),
        *(_failures(curves.unreliable(observable).values * quantity.factor, value, curves.colour) if failures else ()),
        *_beyond(curves, shown, quantity.factor),
        Line(XI_GRID, parabola, dash="dotted", color=EXACT, label=_named(PARABOLA, parabola), scales=False),
        Line(
            XI_GRID,
            model,
            dash="dotted" if doubt else "dashed",
            color=ACCENT,
            label=_named("extrapolation" + doubt, model),
            scales=trusted,
        ),
        *exact_points(exact_curve(curves, observable) * quantity.factor),
        Line(XI_GRID, value, error, color=curves.colour, label="re-weighted"),
        fermion_point(best, quantity.factor),
        _bead(shown.value * quantity.factor, curves.colour),
    ]
    return Figure(
        f"{quantity.description} against ξ",
        XI_AXIS,
        Axis(quantity.label),
        marks,
        caption="One set of samples, re-weighted to every ξ, with its 1σ band. Where the sign is unresolved or the "
        "samples overlap too little, the range is shaded and only the extrapolation reaches across, with its total "
        "error.",
        note=_boson_summary(value[-1], error[-1], quantity) if bosons else fermion_summary(best, quantity),
    )


def _boson_summary(value: float, error: float, quantity: Quantity) -> str:
    if not np.isfinite(value):
        return "The real particles are bosons, and these data give no reliable value at ξ = 1."
    return f"Bosons, the real particles: {quantity.symbol} = {written(value, error)} {quantity.unit}".strip()


def sign_figure(curves: Curves, *, failures: bool = False) -> Figure:
    (value, error), shown = curves.direct("sign").values, best_curve(curves, "sign")
    negative = bool((value < 0).any())  # Z can change sign between the physical points
    marks = [
        unreliable(curves.reliable),
        cursor(),
        *(
            [unreliable_points(FEW, np.abs(curves.unreliable("sign").values[:, ::2]), curves.colour)]
            if failures
            else ()
        ),
        *_beyond(curves, shown, 1),
        *exact_points(np.abs(exact_curve(curves, "sign"))),
        Line(XI_GRID, np.abs(value), error, color=curves.colour, label="re-weighted"),
        _bead(np.abs(shown.value), curves.colour),
    ]
    lowest = np.fmin.reduce(np.abs([value, shown.value]), axis=None, initial=0.3)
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
    modelled: list[Mark] = []
    if not reliable.all() and (fitted := fitted_sector_weights(curves)) is not None:
        beyond, label = np.where(reliable[:, None], np.nan, fitted), extrapolated_label(curves, "sign")
        modelled.append(Bars(k, beyond, width=0.55, hollow=True, color=ACCENT, label=label))
    return Figure(
        "Pair permutations",
        Axis("N_{pp}", (k[0] - 0.7, max(k[-1], k[0] + 2) + 0.7), integer=True),
        Axis("weight / largest", (-1.1, 1.1 if reliable.all() or modelled else 1.35)),
        [
            Bars(k, sampled / sampled.max(), width=0.92, color=NEUTRAL, alpha=0.4, label="sampled"),
            Bars(k, np.where(reliable[:, None], weights, np.nan), width=0.55, color=curves.colour, label="re-weighted"),
            *modelled,
        ],
        caption="Re-weighting multiplies each bar by (ξ/ξ_{ref}) to the power N_{pp}. For ξ < 0 the odd ones turn "
        "negative, and the sign is what survives their cancellation.",
        reliable=reliable | bool(modelled),
    )


def cycle_figure(curves: Curves, *, failures: bool = False) -> Figure:
    lengths, value, error = cycle_probabilities(curves)
    marks: list[Mark] = []
    covered = with_a_result(curves, "cycles")
    if (state := curves.ensemble.state) is not None:
        exact = curves.once("ideal", lambda: ideal(state, XI_GRID))["cycles"].reindex(length=lengths)
        shown = np.where(covered[:, None] & (exact.values != 0), np.abs(exact.values), np.nan)
        marks.append(Line(lengths, shown, dash="dashed", width=1.5, color=EXACT, label="ideal gas", scales=False))
    for side, label in ((1, "positive"), (-1, "negative")):
        size = np.where(side * value > 0, np.abs(value), np.nan)
        marks.append(Points(lengths, size, error, hollow=side < 0, color=curves.colour, label=label))
    if (fitted := extrapolation(curves, "cycles")) is not None:
        mean, doubt = fitted.values[..., : len(lengths)]
        for side, remark in ((1, ""), (-1, ", negative")):
            size, label = np.where(side * mean > doubt, np.abs(mean), np.nan), extrapolated_label(curves, "cycles")
            style: dict[str, Any] = {"marker": "diamond", "size": 9, "color": ACCENT, "hollow": side < 0}
            marks.append(Points(lengths, size, doubt, label=label + remark, listed=side > 0, **style))
    if failures:
        marks.append(
            unreliable_points(lengths, np.abs(curves.unreliable("cycles").values[..., : len(lengths)]), curves.colour)
        )
    return Figure(
        "Cycle lengths",
        *cycle_axes(lengths, [value]),
        marks,
        caption="The probability that a particle is in a permutation cycle of length ℓ. For ξ < 0 it alternates in "
        "sign. Lengths whose probability is not resolved from zero are left out.",
        reliable=covered | failures,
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


def correlation_figure(curves: Curves, units: Units = ATOMIC, *, failures: bool = False) -> Figure:
    """F(q, τ), or else the first observable along an axis, such as the density in a trap."""
    others = [] if "itcf" in curves.observables else static_names(curves)
    if others:
        return static_figure([curves], others[0], units, failures=failures)
    return itcf_figure([curves], units, failures=failures)


def explore_figures(curves: Curves, units: Units = ATOMIC, observable: str | None = None) -> list[Figure]:
    """All of the above that the run has the data for."""
    figures = [observable_figure(curves, observable or curves.scalars[0], units), sign_figure(curves)]
    figures.append(sector_figure(curves))
    with suppress(UserError):
        figures.append(cycle_figure(curves))
    with suppress(UserError):
        figures.append(correlation_figure(curves, units))
    return figures


def _beyond(curves: Curves, shown: BestCurve, factor: float) -> list[Mark]:
    """The extrapolation with its total error, where re-weighting fails."""
    marks: list[Mark] = []
    for verdict, dash, label in EXTRAPOLATION_STYLES:
        if (part := shown.extrapolated & ~curves.reliable & (shown.verdict == verdict)).any():
            value, error = np.where(part, [shown.value, shown.error], np.nan) * factor
            marks.append(Line(XI_GRID, value, error, dash=dash, color=ACCENT, label=label))
    return marks


def _failures(estimate: Floats, sound: Floats, colour: str) -> list[Mark]:
    """The axis makes some room for them, but they must not flatten the sound values."""
    bounds = np.fmin.reduce(sound), np.fmax.reduce(sound)
    if np.isfinite(bounds).all():
        room = np.clip(estimate[0], bounds[0] - np.ptp(bounds), bounds[1] + 2 * np.ptp(bounds))
    else:
        room = estimate[0]
    ends = [np.fmin.reduce(room), np.fmax.reduce(room)]
    return [unreliable_points(FEW, estimate[:, ::2], colour), Rule(y=ends, alpha=0, scales=True)]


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
