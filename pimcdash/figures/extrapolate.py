"""The way to ξ = −1: a fit with its residuals, convergence with the order, the zeros of Z and the free energy."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import SupportsFloat

import numpy as np
import xarray as xr

from pimcdash.analysis.extrapolation import METHODS, WINDOWLESS, Fit, Recommendation, convergence, fit
from pimcdash.analysis.extrapolation.free_energy import free_energy
from pimcdash.analysis.extrapolation.ideal_referenced import Form, form_of
from pimcdash.analysis.extrapolation.zeros import partition_zeros
from pimcdash.analysis.theory.exact import ideal
from pimcdash.analysis.theory.exact.zeros import ideal_zeros
from pimcdash.analysis.theory.reference_gas import is_comparable
from pimcdash.figures.common import XI_AXIS, unreliable
from pimcdash.figures.curves import Curves
from pimcdash.figures.figure import Axis, Figure
from pimcdash.figures.grid import XI_GRID
from pimcdash.figures.layers import Floats
from pimcdash.figures.marks import Line, Mark, Points, Rule
from pimcdash.figures.style import ACCENT, EXACT, NEUTRAL
from pimcdash.figures.text import number
from pimcdash.figures.units import Quantity, Units
from pimcdash.formatting import value_error
from sampler.errors import UserError

PARABOLA = "parabola"
TELLING_ERROR = 6
FEWEST_WINDOW_STEPS = 3
ZERO_REACH = 4.0  # zeros further out have no say on [−1, 1]
ZERO_LABELS = {
    "histogram": ("measured", "unresolved"),
    "fit": ("fitted", "unresolved"),
    "ideal": ("ideal gas, rescaled", "rescaled, uncertain"),
}


@dataclass(frozen=True)
class Probe:
    """One number to follow along ξ: a scalar observable, or one element of an array."""

    name: str
    where: Mapping[str, int]

    def quantity(self, curves: Curves, units: Units) -> Quantity:
        whole, template = curves.quantity(self.name, units), curves.template(self.name)
        place = ", ".join(units.coordinate(template[dim], index) for dim, index in self.where.items())
        return Quantity(whole.symbol, whole.description + f" at {place}" * bool(place), whole.unit, whole.factor)

    def pick(self, data: xr.DataArray) -> xr.DataArray:
        return data.isel(dict(self.where))


@dataclass(frozen=True)
class FitSettings:
    method: str = "ideal"
    order: int = 2
    window: tuple[float, float] = (0.0, 1.0)


PAPERS_FIT = FitSettings("polynomial")
WHOLE = Probe("", {})


def fit_of(curves: Curves, name: str, settings: FitSettings) -> Fit:
    def compute() -> Fit:
        return fit(curves.ensemble, name, settings.method, settings.order, settings.window, xi=XI_GRID)

    return curves.once(("fit", name, settings), compute)


def reliable_window(curves: Curves) -> tuple[float, float]:
    """The part of 0 ≤ ξ ≤ 1 that the run reaches, in the slider's steps; all of it if that is too little to fit."""
    reached = XI_GRID[::5][curves.reliable[::5] & (XI_GRID[::5] >= 0)]
    return (float(reached[0]), float(reached[-1])) if len(reached) >= FEWEST_WINDOW_STEPS else (0.0, 1.0)


def written(value: SupportsFloat, error: SupportsFloat, factor: float = 1.0) -> str:
    return value_error(float(value) * factor, float(error) * factor).replace("-", "−")


def fermion_point(best: Recommendation, factor: float, probe: Probe = WHOLE) -> Points:
    """The recommended value with its total error. One that the data do not support is not drawn."""
    value, error = (float(probe.pick(part)) * factor for part in (best.value, best.total_error))
    shown = best.verdict != "unsupported" and bool(np.isfinite(value))
    label = "recommended" + ", doubtful" * (best.verdict == "doubtful")
    return Points(-1, value if shown else np.nan, error, marker="diamond", size=10, color=ACCENT, label=label * shown)


def fermion_summary(best: Recommendation, quantity: Quantity) -> str:
    if best.verdict == "unsupported":
        return "These data support no fermionic value."
    value = f"{written(float(best.value), float(best.total_error), quantity.factor)} {quantity.unit}".strip()
    return f"Fermions: {quantity.symbol} = {value}, {best.verdict} ({best.method})"


def exact_curve(curves: Curves, observable: str) -> Floats:
    """A scalar over XI_GRID for a run without interaction; else NaN."""
    state = curves.ensemble.state
    if state is not None and state.coupling == 0:
        exact = curves.once("ideal", lambda: ideal(state, XI_GRID))
        if observable in exact and exact[observable].ndim == 1 and is_comparable(curves.template(observable), state):
            return exact[observable].values
    return np.full(len(XI_GRID), np.nan)


def exact_points(values: Floats) -> list[Mark]:
    points = Points(XI_GRID[::20], values[::20], marker="square", hollow=True, color=EXACT, label="exact", scales=False)
    return [points] if np.isfinite(values).any() else []


def method_name(curves: Curves, method: str) -> str:
    """Without an ideal gas to refer to, the ideal-referenced method fits a polynomial."""
    unreferenced = method == "ideal" and form_of(curves.ensemble) is Form.UNREFERENCED
    return "Weighted polynomial" if unreferenced else METHODS[method]


def fit_figure(curves: Curves, probe: Probe, settings: FitSettings, units: Units) -> Figure:
    quantity = probe.quantity(curves, units)
    direct = curves.direct(probe.name, **probe.where).values * quantity.factor
    nothing = np.full_like(direct, np.nan)
    try:
        chosen = fit_of(curves, probe.name, settings)
        curve = probe.pick(chosen.curve).values * quantity.factor
        label = chosen.label.replace(METHODS[settings.method], method_name(curves, settings.method))
        at_fermions = f"{written(*curve[:, 0])} {quantity.unit}".strip()
        gives = f"This fit gives {at_fermions} at ξ = −1, with a statistical error only."
        note = " ".join([gives] * bool(np.isfinite(curve[:, 0]).all()) + list(chosen.notes))
    except UserError as error:
        curve, label, note = nothing, "", str(error)
    try:
        parabola = probe.pick(fit_of(curves, probe.name, PAPERS_FIT).curve).values * quantity.factor
    except UserError:
        parabola = nothing
    best = fermion_point(curves.recommended(probe.name), quantity.factor, probe)
    # A fit that runs wild may leave the frame; it must not flatten the data.
    sound = np.append(direct[0], best.y)
    low, high = np.fmin.reduce(sound), np.fmax.reduce(sound)
    near = np.clip([curve[0, 0], curve[0, -1], parabola[0, 0]], 1.5 * low - 0.5 * high, 1.5 * high - 0.5 * low)
    marks = [
        unreliable(curves.reliable),
        _window(settings),
        Rule(y=near, alpha=0, scales=True),
        Line(XI_GRID, parabola[0], dash="dotted", color=EXACT, label=PARABOLA * (settings != PAPERS_FIT), scales=False),
        Line(XI_GRID, *curve, dash="dashed", color=ACCENT, label=label, scales=not np.isfinite(low)),
        *exact_points(exact_curve(curves, probe.name) * quantity.factor),
        Line(XI_GRID, *direct, color=curves.colour, label="re-weighted"),
        best,
    ]
    return Figure(
        quantity.description,
        XI_AXIS,
        Axis(quantity.label),
        marks,
        caption="The fit's band comes from resampling the whole fit, so it respects that all points share their "
        "samples. It does not hold the bias of the model. The parabola on [0, 1] is the paper's method.",
        note=note,
    )


def residual_figure(curves: Curves, probe: Probe, settings: FitSettings, units: Units) -> Figure:
    quantity = probe.quantity(curves, units)
    try:
        value, error = probe.pick(fit_of(curves, probe.name, settings).residuals).values * quantity.factor
        rounding = 1e-11 * np.fmax.reduce(np.abs(curves.direct(probe.name, **probe.where).values[0])) * quantity.factor
        note = "This fit reproduces the data exactly." * bool(np.fmax.reduce(np.abs(value)) < rounding)
        value, error = (value * 0, error * 0) if note else (value, error)
    except UserError:
        value = error = np.full(len(XI_GRID), np.nan)
        note = "There is no fit with these settings."
    line = Line(XI_GRID, value, error, color=curves.colour, label="re-weighted − fit", scales=False)
    # The band flares where the sign fades, and would flatten all the rest.
    usual = np.quantile(error[np.isfinite(error)], 0.9) if np.isfinite(error).any() else np.nan
    reach = Rule(y=[*(value - np.fmin(error, usual)), *(value + np.fmin(error, usual))], alpha=0, scales=True)
    return Figure(
        "Residuals",
        XI_AXIS,
        Axis(f"residual ({quantity.unit})" if quantity.unit else "residual"),
        [unreliable(curves.reliable), _window(settings), Rule(y=0, scales=True), reach, line],
        caption="Where the band leaves zero the model is wrong by more than the noise. The part at ξ < 0 is the real "
        "test, since the fit has not seen it.",
        note=note,
    )


def order_figure(curves: Curves, probe: Probe, settings: FitSettings, units: Units) -> Figure:
    def compute() -> xr.DataArray:
        return convergence(curves.ensemble, probe.name, settings.method, settings.window)

    quantity = probe.quantity(curves, units)
    series = probe.pick(curves.once(("orders", probe.name, settings.method, settings.window), compute))
    orders, (value, error) = series["order"].values, series.values * quantity.factor
    recommended = curves.recommended(probe.name)
    best, direct = fermion_point(recommended, quantity.factor, probe), probe.pick(recommended.direct) * quantity.factor
    beyond, chosen = orders[-1] + 1, orders == settings.order
    # An order that is far noisier than the first few says nothing, and may leave the frame.
    yardstick = TELLING_ERROR * np.fmax.reduce([*error[:3], np.asarray(best.error)])
    values, errors = np.append(value, direct[0]), np.append(error, direct[1])
    telling = np.append(chosen, False) | (errors <= yardstick)
    ends, method = (orders[0] - 0.5, beyond + 0.6), method_name(curves, settings.method)
    return Figure(
        "Convergence at ξ = −1",
        Axis("order", ends, ticks=[*((int(order), str(order)) for order in orders), (int(beyond), "direct")]),
        Axis(quantity.label),
        [
            Line(ends, np.full(2, best.y), best.error, width=1, color=EXACT, label=best.label),
            Points(orders, value, error, hollow=True, color=ACCENT, label=method, scales=False),
            Points(orders, np.where(chosen, value, np.nan), color=ACCENT, guide=True),
            Points(beyond, *direct.values, color=curves.colour, label="direct", listed=False, scales=False),
            Rule(y=np.where(telling, [values - errors, values + errors], np.nan).ravel(), alpha=0, scales=True),
        ],
        caption="A low order is precise and biased, a high one unbiased and noisy. Believe the level on which "
        "successive orders agree. A point far noisier than the rest may lie outside the frame.",
    )


def zeros_figure(curves: Curves) -> Figure:
    zeros = curves.once("zeros", lambda: partition_zeros(curves.ensemble))
    (real, real_error), (imaginary, imaginary_error) = zeros["real"].values, zeros["imag"].values
    resolved, distance = zeros["resolved"].values, np.hypot(real, imaginary)
    reach = max(ZERO_REACH, 1.3 * distance.min()) if len(distance) else ZERO_REACH
    marks: list[Mark] = [Line([-1, 1], [0, 0], width=5, color=NEUTRAL, alpha=0.6, label="−1 ≤ ξ ≤ 1", guide=True)]
    if (state := curves.ensemble.state) is not None:
        exact = curves.once("ideal zeros", lambda: ideal_zeros(state))
        exact = exact[np.abs(exact) < reach]
        marks.append(Points(exact.real, exact.imag, marker="cross", size=7, color=EXACT, label="ideal gas"))
    near, noise = resolved & (distance < reach), ~resolved & (distance < reach)
    labels = ZERO_LABELS[zeros.attrs["source"]]
    sure, unsure = labels[0] * bool(near.any()), labels[1] * bool(noise.any())
    marks += [
        Points(real[near], imaginary[near], imaginary_error[near], real_error[near], color=curves.colour, label=sure),
        Points(real[noise], imaginary[noise], hollow=True, alpha=0.45, color=curves.colour, label=unsure),
        Rule(y=[-0.5, 0.5], alpha=0, scales=True),
    ]
    return Figure(
        "Zeros of Z(ξ)",
        Axis("Re ξ"),
        Axis("Im ξ"),
        marks,
        caption="Every observable has a pole at each zero of Z, so no polynomial follows it past a zero near the grey "
        "segment. Hollow zeros are set by noise or by the end of the histogram.",
        note=zeros.attrs["note"],
    )


def free_energy_figure(curves: Curves) -> Figure:
    result = curves.once("free energy", lambda: free_energy(curves.ensemble, XI_GRID))
    reference = number(result["log_z"].attrs.get("xi_ref", result.attrs.get("xi_ref", 1)))
    return Figure(
        "Partition function",
        XI_AXIS,
        Axis(f"ln Z(ξ)/Z({reference})"),
        _direct_and_modelled(curves, result, result["log_z"]),
        caption="−β times the free energy, relative to the sampled ensemble. The difference of its two ends gives the "
        "free energy of fermions over bosons.",
    )


def extrapolated_sign_figure(curves: Curves) -> Figure:
    result = curves.once("free energy", lambda: free_energy(curves.ensemble, XI_GRID))
    return Figure(
        "Average sign, extrapolated",
        XI_AXIS,
        Axis("|S|", log=True),
        _direct_and_modelled(curves, result, abs(result["sign"])),
        caption="Where the sign is lost in the noise, the model of the N_{pp} histogram still gives its size.",
    )


def _direct_and_modelled(curves: Curves, result: xr.Dataset, data: xr.DataArray) -> list[Mark]:
    modelled = result["extrapolated"].values
    direct, model = np.where(modelled, np.nan, data.values), np.where(modelled, data.values, np.nan)
    return [
        unreliable(~modelled & curves.reliable),
        Line(XI_GRID, *model, dash="dashed", color=ACCENT, label="extrapolated" * bool(modelled.any()), scales=False),
        Rule(y=[np.fmin.reduce(model[0]), np.fmax.reduce(model[0])], alpha=0, scales=True),
        Line(XI_GRID, *direct, color=curves.colour, label="re-weighted"),
    ]


def _window(settings: FitSettings) -> Rule:
    used = settings.method not in WINDOWLESS
    return Rule(x=settings.window if used else [np.nan] * 2, color=ACCENT, alpha=0.45, label="fit window" * used)
