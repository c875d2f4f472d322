"""One fit of the user's choice. Every replica is fitted anew, since all points of a curve share their samples."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from pimcdash.analysis.extrapolation.curves import (
    FIT_POINTS,
    Curve,
    Window,
    direct_curve,
    polynomial_curve,
    taylor_curve,
)
from pimcdash.analysis.extrapolation.ideal_referenced import (
    FERMIONS,
    FULL_WINDOW,
    GRID,
    Form,
    form_of,
    ideal_referenced_curve,
)
from pimcdash.analysis.extrapolation.model_curve import model_referenced_curve
from pimcdash.analysis.extrapolation.quantities import estimated, evaluate, fitted_quantity, undefined
from pimcdash.analysis.jackknife import Floats
from pimcdash.analysis.reweighting.ensemble import Ensemble
from pimcdash.analysis.reweighting.reliability import assess
from pimcdash.analysis.reweighting.weights import checked_xi
from sampler.errors import UserError

METHODS = {
    "ideal": "Ideal-referenced",
    "polynomial": "Polynomial",
    "taylor": "Taylor series",
    "model": "Model-referenced",
}
WINDOWLESS = ("taylor", "model")
MAX_ORDER = 6
UNREFERENCED_NOTE = "No ideal gas is at hand to refer to, so a polynomial is fitted where the data are reliable."


@dataclass(frozen=True)
class Fit:
    """A fitted curve. Its errors are statistical only."""

    method: str
    order: int
    window: Window
    curve: xr.DataArray  # (stat, xi, ...)
    fermions: xr.DataArray  # (stat, ...) at ξ = −1
    residuals: xr.DataArray  # (stat, xi, ...) direct minus fit; NaN where the direct value is unreliable
    notes: tuple[str, ...]

    @property
    def label(self) -> str:
        if (self.method, self.order, self.window) == ("polynomial", 2, FULL_WINDOW):
            return "Parabola"
        return f"{METHODS[self.method]}, order {self.order}"


def fit(
    ensemble: Ensemble,
    observable: str = "energy",
    method: str = "ideal",
    order: int = 2,
    window: Window = FULL_WINDOW,
    xi: ArrayLike | None = None,
) -> Fit:
    """Fit an observable, the `sign` or the `lfc` on a window of ξ, and evaluate the fit at `xi`.

    The methods are "ideal" (ideal-referenced), "polynomial" (by default the paper's parabola), "taylor" (about
    ξ = 0) and "model" (model-referenced). The last two have no window.
    """
    window = _checked_settings(method, order, window)
    xi = GRID if xi is None else checked_xi(xi)
    quantity = fitted_quantity(ensemble, observable)
    fitted = evaluate(ensemble, observable, fitted_curve(ensemble, quantity, method, order, window), np.append(xi, -1))
    fitted, fermions = fitted[:, :-1], fitted[:, -1]
    residuals, reliable = np.full_like(fitted, np.nan), assess(ensemble, xi)["reliable"].values
    if reliable.any():
        direct = evaluate(ensemble, observable, direct_curve(ensemble, quantity), xi[reliable])
        residuals[:, reliable] = direct - fitted[:, reliable]
    return Fit(
        method,
        order,
        window,
        estimated(ensemble, observable, fitted, xi=xi),
        estimated(ensemble, observable, fermions),
        estimated(ensemble, observable, residuals, xi=xi),
        _notes(ensemble, method, order, window, fermions),
    )


def convergence(
    ensemble: Ensemble, observable: str = "energy", method: str = "ideal", window: Window = FULL_WINDOW
) -> xr.DataArray:
    """The value at ξ = −1 from each order, shaped (stat, order, ...); NaN where the data do not support an order."""
    window = _checked_settings(method, 1, window)
    orders = np.arange(1, MAX_ORDER + 1)
    values = [fermionic_replicas(ensemble, observable, method, int(order), window) for order in orders]
    return estimated(ensemble, observable, np.stack(values, axis=1), order=orders)


def fermionic_replicas(
    ensemble: Ensemble, observable: str, method: str, order: int, window: Window = FULL_WINDOW
) -> Floats:
    """A fit's value at ξ = −1 shaped (replica, element), or NaN."""
    quantity = fitted_quantity(ensemble, observable)
    try:
        curve = fitted_curve(ensemble, quantity, method, order, window)
    except UserError:
        return undefined(ensemble, observable)
    return evaluate(ensemble, observable, curve, FERMIONS)[:, 0]


def fitted_curve(ensemble: Ensemble, quantity: str, method: str, order: int, window: Window) -> Curve:
    if method == "taylor":
        return taylor_curve(ensemble, quantity, order)
    if method == "model":
        return model_referenced_curve(ensemble, quantity, order)
    if method == "polynomial":
        return polynomial_curve(direct_curve(ensemble, quantity), np.linspace(*window, FIT_POINTS), order)
    return ideal_referenced_curve(ensemble, quantity, order, window)


def _checked_settings(method: str, order: int, window: Window) -> Window:
    if method not in METHODS:
        raise UserError(f"there is no method {method!r}; choose from {', '.join(METHODS)}")
    if not isinstance(order, Integral) or not 0 <= order <= MAX_ORDER:
        raise UserError(f"the order must be a whole number from 0 to {MAX_ORDER}, not {order!r}")
    ends = checked_xi(window)
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise UserError("the fit window must be two values of ξ, the lower one first, such as (0, 1)")
    return float(ends[0]), float(ends[1])


def _notes(ensemble: Ensemble, method: str, order: int, window: Window, fermions: Floats) -> tuple[str, ...]:
    notes = list(ensemble.flaws[:1])
    if method == "polynomial" and not notes:
        poor = np.count_nonzero(~assess(ensemble, np.linspace(*window, FIT_POINTS))["reliable"].values)
        if poor:
            notes.append(f"{poor} of the {FIT_POINTS} fitted points are unreliable. Narrow the window.")
    if method == "ideal" and form_of(ensemble) is Form.UNREFERENCED:
        notes.append(UNREFERENCED_NOTE)
    elif method == "ideal" and ensemble.state and order >= ensemble.state.max_n_pp:
        notes.append("This order has a parameter for every N_pp, so it equals the direct result.")
    if not np.isfinite(fermions).all():
        notes.append("This fit breaks down before ξ = −1. Lower the order.")
    return tuple(notes)
