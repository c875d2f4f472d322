"""Runs of one state point side by side: curves, errors, pulls, histograms, cycles and the advisor's forecast."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from pimcdash.analysis.advice.advise import CANDIDATES, advise, aimed_errors, predict_error
from pimcdash.analysis.advice.aims import aim_of
from pimcdash.analysis.reweighting.compare import compare_runs
from pimcdash.figures.best import best_curve
from pimcdash.figures.common import XI_AXIS, cursor, unreliable
from pimcdash.figures.curves import Curves
from pimcdash.figures.explore import cycle_axes, cycle_probabilities
from pimcdash.figures.figure import Axis, Figure
from pimcdash.figures.grid import XI_GRID
from pimcdash.figures.marks import Line, Mark, Points, Rule
from pimcdash.figures.style import ACCENT, EXACT, ordered_colours
from pimcdash.figures.text import number
from pimcdash.figures.units import Units
from sampler.errors import UserError

FORECAST_REFERENCES = (0.1, 0.5, 1.0)
ALONE = "Choose a second run of this state point to compare with. To make one, sample again with another --xi-ref."


def comparison(runs: Sequence[Curves], observable: str) -> xr.Dataset:
    ensembles = [curves.ensemble for curves in runs]
    key = ("comparison", observable, *(curves.token for curves in runs))
    return runs[0].once(key, lambda: compare_runs(ensembles, XI_GRID, observable))


def overlay_figure(runs: Sequence[Curves], observable: str, units: Units, combined: Curves | None = None) -> Figure:
    quantity = runs[0].quantity(observable, units)
    marks: list[Mark] = [_none_reliable([*runs, *([combined] if combined else [])]), cursor()]
    for curves in runs:
        if observable not in (*curves.scalars, "sign"):  # a run of another system may lack it
            continue
        own, best = curves.quantity(observable, units.for_run(curves.ensemble.state)), best_curve(curves, observable)
        direct = curves.direct(observable).values
        fitted = np.where(best.extrapolated & ~curves.reliable, [best.value, best.error], np.nan)
        estimate = np.abs(direct) if observable == "sign" else direct
        marks.append(Line(XI_GRID, *estimate * own.factor, color=curves.colour, label=curves.label))
        if units.reduced_by is not None and np.isfinite(fitted).any():
            doubt = ", partly doubtful" * bool((best.verdict[np.isfinite(fitted[0])] == "doubtful").any())
            label = f"{curves.label}, extrapolated{doubt}"
            marks.append(Line(XI_GRID, *fitted * own.factor, dash="dotted", color=curves.colour, label=label))
    if combined is not None:
        estimate = combined.direct(observable).values * quantity.factor
        marks.append(Line(XI_GRID, *estimate, dash="dashed", color=ACCENT, label="combined"))
    return Figure(
        quantity.description,
        XI_AXIS,
        Axis(quantity.label, log=observable == "sign"),
        marks,
        caption="Each run re-weighted to every ξ, and drawn only as far as it is reliable."
        + " Dots carry on with its extrapolation." * (units.reduced_by is not None),
    )


def error_figure(runs: Sequence[Curves], observable: str, units: Units) -> Figure:
    quantity, errors = runs[0].quantity(observable, units), comparison(runs, observable)["error_at_equal_cost"]
    lines = [
        Line(XI_GRID, _positive(error * quantity.factor, curves.reliable), color=curves.colour, label=curves.label)
        for curves, error in zip(runs, errors.transpose("run", "xi").values, strict=True)
    ]
    return Figure(
        f"Error after {errors.attrs['basis']}",
        XI_AXIS,
        Axis(f"error of {quantity.label}", log=True),
        [_none_reliable(runs), cursor(), *lines],
        caption="Every error scaled to the same cost, so the lowest curve is the best ξ_{ref} at that ξ. Half the "
        "error is worth four times the CPU time.",
    )


def pull_figure(runs: Sequence[Curves], observable: str) -> Figure:
    if len(runs) < 2:
        raise UserError(ALONE)
    pulls = comparison(runs, observable)["pull"].transpose("run", "other", "xi").values[1:, 0]
    reach = 1.15 * max(3.0, np.fmax.reduce(np.abs(pulls), axis=None, initial=0))
    lines = [
        Line(XI_GRID, pull, color=curves.colour, label=f"{curves.label} − {runs[0].label}")
        for curves, pull in zip(runs[1:], pulls, strict=True)
    ]
    shared = runs[0].reliable & np.any([curves.reliable for curves in runs[1:]], axis=0)
    return Figure(
        "Pulls",
        XI_AXIS,
        Axis("difference / error", (-reach, reach)),
        [unreliable(shared), Rule(y=0), Rule(y=[-2, 2], dash="dotted"), cursor(), *lines],
        caption="The points of one curve share their samples, so a pull wanders slowly, and a long stretch near ±2 "
        "(dotted) counts only once. The test of agreement allows for that.",
    )


def histogram_figure(runs: Sequence[Curves]) -> Figure:
    marks: list[Mark] = []
    for curves in runs:
        k, counts = curves.ensemble.k, curves.ensemble.counts.values[0].sum(axis=0)
        share = _positive(counts / counts.sum(), True)
        marks.append(Line(k, share, width=1.5, color=curves.colour, guide=True))
        marks.append(Points(k, share, size=6, color=curves.colour, label=curves.label))
    return Figure(
        "Sampled pair permutations",
        Axis("N_{pp}", integer=True),
        Axis("share of sweeps", log=True),
        marks,
        caption="A run knows only the values of N_{pp} that it has visited. Runs can be combined where their "
        "histograms overlap.",
    )


def cycles_figure(runs: Sequence[Curves]) -> Figure:
    having = [curves for curves in runs if "cycles" in curves.observables] or runs[:1]
    found = [cycle_probabilities(curves) for curves in having]
    marks = []
    for index, (curves, (lengths, value, error)) in enumerate(zip(having, found, strict=True)):
        x = lengths + 0.5 * (index - (len(having) - 1) / 2) / len(having)
        for side in (1, -1):
            size, label = np.where(side * value > 0, np.abs(value), np.nan), curves.label + ", negative" * (side < 0)
            marks.append(
                Points(x, size, error, hollow=side < 0, size=6, color=curves.colour, label=label, listed=side > 0)
            )
    return Figure(
        "Cycle lengths",
        *cycle_axes(np.concatenate([lengths for lengths, _, _ in found]), [value for _, value, _ in found]),
        marks,
        caption="Each run re-weighted to the slider's ξ, and set a little apart. Hollow points are negative. A run at "
        "a small ξ_{ref} rarely sees the long cycles.",
        reliable=np.any([curves.reliable for curves in having], axis=0),
    )


def forecast_figure(pilot: Curves, units: Units) -> Figure:
    """The total error of the real particles' energy, against ξ_ref."""
    goal = aim_of(pilot.ensemble, "physical")
    if goal is None:
        raise UserError("This run supports no fermionic value, so there is no error to predict. Choose another aim.")
    quantity = pilot.quantity(goal.observable, units)
    errors = pilot.once("aimed errors", lambda: aimed_errors(goal)) * quantity.factor
    advised = advise(pilot.ensemble).xi_ref
    present = goal.error(goal.model.pilot, 1) * quantity.factor
    marks: list[Mark] = [
        Line(CANDIDATES, errors, color=EXACT, label="predicted", scales=False),
        Rule(y=[errors.min() / 1.5, min(errors.max(), 20 * errors.min()), 1.5 * present], alpha=0, scales=True),
        Points(advised, errors[advised == CANDIDATES], marker="diamond", size=11, color=ACCENT, label="advised"),
    ]
    if len(pilot.references) == 1:
        marks.append(Points(pilot.references, present, size=9, color=pilot.colour, label=pilot.label))
    else:
        marks.append(Rule(y=present, dash="dashed", color=pilot.colour, label=pilot.label))
    return Figure(
        "Predicted error for another reference ξ",
        Axis("ξ_{ref}", (0, 1.04)),
        Axis(f"error of {quantity.label}", log=True),
        marks,
        caption="What the same CPU time would give at each ξ_{ref}, predicted from these samples alone. Where several "
        "do about equally well, the advice is the one that covers 0 ≤ ξ ≤ 1 most evenly.",
        note=f"This is {goal.quantity}.",
    )


def range_forecast_figure(pilot: Curves, observable: str, units: Units) -> Figure:
    """The error over ξ for a few ξ_ref, among them the one whose largest error at ξ ≥ 0 is least."""

    def compute() -> tuple[float, xr.DataArray]:
        best = advise(pilot.ensemble, aim="range").xi_ref
        return best, predict_error(pilot.ensemble, sorted({*FORECAST_REFERENCES, best}), XI_GRID, observable)

    quantity = pilot.quantity(observable, units)
    best, predicted = pilot.once(("forecast", observable), compute)
    references, errors = predicted["xi_ref"].values, predicted.transpose("xi_ref", "xi").values * quantity.factor
    marks: list[Mark] = [unreliable(pilot.reliable), cursor()]
    for reference, error, colour in zip(references, errors, ordered_colours(len(references)), strict=True):
        advised = reference == best
        label = f"ξ_{{ref}} = {number(reference)}" + " (advised)" * int(advised)
        shown = _positive(error, pilot.reliable)
        marks.append(Line(XI_GRID, shown, width=3 if advised else 1.5, color=colour, label=label, scales=bool(advised)))
    measured = _positive(pilot.direct(observable).values[1] * quantity.factor, True)[::10]
    marks.append(Points(XI_GRID[::10], measured, hollow=True, size=6, color=EXACT, label="measured"))
    lowest = np.fmin.reduce(_positive(errors, pilot.reliable), axis=None)
    return Figure(
        "Predicted error for another reference ξ",
        XI_AXIS,
        Axis(f"error of {quantity.label}", log=True),
        [*marks, Rule(y=[lowest, 20 * lowest], alpha=0, scales=True)],
        caption="What the same CPU time would give at another ξ_{ref}, predicted from these samples alone.",
    )


def _positive(values: np.ndarray, shown: np.ndarray | bool) -> np.ndarray:
    return np.where(shown & (values > 0), values, np.nan)


def _none_reliable(runs: Sequence[Curves]) -> Mark:
    return unreliable(np.any([curves.reliable for curves in runs], axis=0))
