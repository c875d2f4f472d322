"""Results at any ξ, as xarray objects and as plots."""

import sys
import warnings
from collections.abc import Iterable, Sequence
from typing import Any, Literal, get_args

import xarray as xr
from numpy.typing import ArrayLike

from pimcdash.analysis import extrapolation
from pimcdash.analysis.reweighting.ensemble import Ensemble
from pimcdash.analysis.reweighting.reweight import reweight as reweight_ensemble
from pimcdash.analysis.reweighting.weights import checked_xi
from pimcdash.analysis.theory.exact import ideal
from pimcdash.figures.grid import XI_GRID
from pimcdash.figures.units import UnitChoice
from pimcdash.formatting import printable
from pimcdash.runs.ensembles import Sources, ensemble_of
from pimcdash.text.choices import chosen
from sampler.errors import UserError
from sampler.systems import System, check_system


def reweight(
    runs: Sources,
    xi: ArrayLike = XI_GRID,
    observables: str | Sequence[str] | None = None,
    *,
    cut: int | None = None,
    keep_unreliable: bool = False,
) -> xr.Dataset:
    """Re-weight runs to any ξ.

    Args:
        runs: A run, its path or its sweeps, or a list of those of one state point, which are combined.
        xi: Values of ξ from −1 (fermions) to 1 (bosons); by default all of them in steps of 0.01.
        observables: A name or a list of names. By default all that the runs hold, except "lfc".
        cut: Sweeps to drop from the start of each chain. By default the data decide.
        keep_unreliable: Whether to keep the values where `reliable(xi)` is false. They can be wrong by far more than
            their errors, and are NaN otherwise.

    Returns:
        Each observable and the sign as `name(stat, xi, ...)`, where `stat` is "value" or "error", with `reliable(xi)`
        and the effective sample size `ess(xi)`.
    """
    if not isinstance(observables, str | None):
        observables = list(observables) if isinstance(observables, Iterable) else [observables]
        if not all(isinstance(name, str) for name in observables):
            raise UserError('observables must be a name or a list of names, such as ["energy", "sign"]')
    result = reweight_ensemble(_with_warnings(runs, cut), xi, observables)
    if keep_unreliable:
        return result
    estimates = {name: array for name, array in result.items() if "stat" in array.dims}
    return result.assign({name: array.where(result["reliable"]) for name, array in estimates.items()})


def extrapolate(runs: Sources, observable: str = "energy", *, cut: int | None = None) -> xr.Dataset:
    """The recommended value for fermions, direct or extrapolated, with a verdict.

    Args:
        runs: A run, its path or its sweeps, or a list of those of one state point, which are combined.
        observable: One name, such as "energy", "potential" or "itcf".
        cut: Sweeps to drop from the start of each chain. By default the data decide.

    Returns:
        The `value`, its statistical `error` and its `systematic` one, beside the paper's `parabola` and the `direct`
        value. The attributes give the `method`, the `verdict` and its `reasons`. An "unsupported" value is NaN.
    """
    _check_name(observable, "observable")
    best = extrapolation.recommend(_with_warnings(runs, cut), observable)
    supported = best.verdict != "unsupported"
    arrays = {name: getattr(best, name).where(supported) for name in ("value", "error", "systematic")}
    attrs = {"observable": observable, "method": best.method, "verdict": best.verdict, "reasons": list(best.reasons)}
    return xr.Dataset(arrays | {"parabola": best.parabola, "direct": best.direct}, attrs=attrs).copy(deep=True)


def fit(
    runs: Sources,
    observable: str = "energy",
    *,
    method: Literal["ideal", "polynomial", "taylor", "model"] = "ideal",
    order: int = 2,
    window: tuple[float, float] = (0.0, 1.0),
    xi: ArrayLike = XI_GRID,
    cut: int | None = None,
) -> xr.Dataset:
    """One fit of your choice along ξ. Unlike `extrapolate`, it has no systematic error and no verdict.

    Args:
        runs: A run, its path or its sweeps, or a list of those of one state point, which are combined.
        observable: One name, such as "energy", "potential" or "itcf".
        method: "ideal" fits the departure from the exact ideal gas, and "model" that from a dielectric model of the
            electron gas. "polynomial" fits the curve itself, and "taylor" is its series about ξ = 0.
        order: The order of the polynomial or series. "polynomial" of order 2 is the paper's parabola.
        window: The range of ξ that is fitted.
        xi: Values of ξ from −1 (fermions) to 1 (bosons); by default all of them in steps of 0.01.
        cut: Sweeps to drop from the start of each chain. By default the data decide.

    Returns:
        The fitted `curve`, its `residuals` and its value for `fermions`, with statistical errors.
    """
    _check_name(observable, "observable")
    result = extrapolation.fit(_with_warnings(runs, cut), observable, method, order, window, xi)
    arrays = {"curve": result.curve, "residuals": result.residuals, "fermions": result.fermions}
    attrs = {"observable": observable, "method": result.label, "notes": list(result.notes)}
    return xr.Dataset(arrays, attrs=attrs).copy(deep=True)


def ideal_gas(
    system: System,
    xi: ArrayLike = XI_GRID,
    *,
    q: ArrayLike | None = None,
    tau: ArrayLike | None = None,
    distance: ArrayLike | None = None,
) -> xr.Dataset:
    """The exact results of a system without its interaction.

    Args:
        system: The system, whose interaction is ignored.
        xi: Values of ξ from −1 (fermions) to 1 (bosons); by default all of them in steps of 0.01.
        q: A run's wave numbers. In a box they add F(q,τ), S(q) and χ(q).
        tau: The imaginary times of F(q,τ).
        distance: A run's bins of distance. In a box they add g(r).

    Returns:
        The energy, the sign, the cycle probabilities and what else was asked for, against `xi`.
    """
    check_system(system)
    return ideal(system.state, checked_xi(xi).clip(-1, 1), q, tau, distance).copy(deep=True)


def plot(
    runs: Sources,
    figure: str | None = None,
    *,
    xi: float | None = None,
    units: Literal["atomic", "ev", "eV"] = "atomic",
    cut: int | None = None,
) -> Any:
    """A figure of the dashboard as a HoloViews object, which shows itself in a notebook.

    Args:
        runs: A run, its path or its sweeps, or a list of those of one state point, which are combined.
        figure: An observable, "sign", "histogram", "itcf-map", "pairs-by-spin", "zeros" or "free-energy". By default it
            is E/N against ξ.
        xi: Where a figure that is not drawn against ξ is taken; by default at the real particles'.
        units: "atomic" for the stored units, or "ev" for electronvolts and ångströms.
        cut: Sweeps to drop from the start of each chain. By default the data decide.
    """
    import holoviews as hv

    from pimcdash.export.results import named_figure

    if figure is not None:
        _check_name(figure, "figure")
    drawn = named_figure(_with_warnings(runs, cut), figure, xi, chosen(units, get_args(UnitChoice), "units"))
    if "ipykernel" in sys.modules and not hv.extension._loaded:
        hv.extension("bokeh")
    return drawn.plot("matplotlib" if hv.Store.current_backend == "matplotlib" and hv.extension._loaded else "bokeh")


def _with_warnings(runs: Sources, cut: int | None) -> Ensemble:
    """Warns, at the line of the caller's caller, of all that a report would warn of."""
    ensemble = ensemble_of(runs, cut)
    for text in ensemble.warnings:
        warnings.warn(printable(text), stacklevel=3)
    return ensemble


def _check_name(name: object, meaning: str) -> None:
    if not isinstance(name, str):
        raise UserError(
            f'{meaning} must be one name, such as "energy", not a {type(name).__name__}; make a call for each'
        )
