"""The limit of infinitely many slices, from runs that differ only in P: O(P) = O(∞) + a / P^power."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.special import chdtrc

from pimcdash.analysis.extrapolation import recommend
from pimcdash.analysis.jackknife import STATS, Floats
from pimcdash.analysis.reweighting.combine import physics_difference
from pimcdash.analysis.reweighting.ensemble import Ensemble, build_ensemble
from pimcdash.analysis.reweighting.reweight import reweight
from pimcdash.analysis.reweighting.sectors import RunSummary
from sampler.errors import UserError

POWER_DOUBT = 0.5  # higher terms make the effective power differ from the leading one by about this
POOR_FIT = 0.01
CURVE_POINTS = 51


@dataclass(frozen=True)
class TimeStepLimit:
    points: xr.DataArray  # (stat, slices, ...)
    reliable: xr.DataArray  # (slices,)
    fitted: xr.DataArray  # (slices,) reliable, and not too coarse for the law
    limit: xr.DataArray  # (stat, ...)
    systematic: xr.DataArray  # (...) from the choice of power
    power: float
    curve: xr.DataArray  # (stat, step, ...) against step = 1/P
    p_value: float  # of the fit; NaN with two points
    notes: tuple[str, ...]


def time_step_series(runs: Sequence[RunSummary], cut: int | None = None) -> list[Ensemble]:
    """An ensemble for each number of slices, the coarsest first. Runs with equal slices are combined."""
    for run in runs:
        if not run.info.slices:
            raise UserError(f"run {run.info.name!r} does not record its slices; import it again with --slices")
    for first, second in itertools.combinations([run.info for run in runs], 2):
        difference = physics_difference(first, second)
        if first.action and second.action and first.action != second.action:
            difference = f"they use the {first.action} and the {second.action} action"
        if difference:
            raise UserError(
                f"{first.name!r} and {second.name!r} are no time-step series: {difference}. "
                "Choose runs that differ only in their slices."
            )
    slices = sorted({run.info.slices or 0 for run in runs})
    if len(slices) < 2:
        raise UserError("the limit of many slices needs runs with at least two different --slices; sample another")
    return [build_ensemble([run for run in runs if run.info.slices == count], cut) for count in slices]


def leading_power(ensemble: Ensemble) -> float:
    """2, but for the primitive action on the Coulomb potential: it fails for the pairs within √τ, a share τ^(d/2)."""
    if ensemble.runs[0].info.action == "primitive" and ensemble.state:
        return ensemble.state.dim / 2
    return 2.0


def time_step_limit(ensembles: Sequence[Ensemble], observable: str = "energy", xi: float = 1.0) -> TimeStepLimit:
    """The limit of an observable, or of the `sign`, re-weighted to one ξ."""
    results = [reweight(ensemble, xi, [observable]).isel(xi=0, drop=True) for ensemble in ensembles]
    reliable = np.array([result["reliable"] for result in results])
    return _limit(ensembles, [result[observable] for result in results], reliable)


def fermionic_limit(ensembles: Sequence[Ensemble], observable: str = "energy") -> TimeStepLimit:
    """The limit of the recommended values at ξ = −1, of which only the trusted ones count as reliable.

    The error of an extrapolation in ξ is much the same at every P, so it does not average out: the largest is added.
    """
    choices = [recommend(ensemble, observable) for ensemble in ensembles]
    points = [xr.concat([one.value, one.error], "stat").assign_coords(stat=STATS) for one in choices]
    reliable = np.array([one.verdict == "trusted" for one in choices])
    return _limit(ensembles, points, reliable, _on_common_grid([one.systematic for one in choices]).values)


def _limit(
    ensembles: Sequence[Ensemble],
    estimates: list[xr.DataArray],
    reliable: NDArray[np.bool_],
    bias: Floats | None = None,
) -> TimeStepLimit:
    slices = np.array([ensemble.runs[0].info.slices for ensemble in ensembles])
    points = _on_common_grid(estimates).assign_coords(slices=slices).transpose("stat", "slices", ...)
    if np.count_nonzero(reliable) < 2:
        raise UserError("fewer than two of the runs are reliable at this ξ; sample for longer, or choose another ξ")
    power, steps = leading_power(ensembles[0]), 1 / slices
    values, errors = points.values.reshape(2, len(slices), -1)
    notes = [f"P = {count} is not reliable at this ξ and is left out." for count in slices[~reliable]]
    fitted = reliable.copy()
    while (p_value := _goodness(steps[fitted] ** power, values[fitted], errors[fitted])) < POOR_FIT:
        coarsest = np.argmax(fitted * steps)
        fitted[coarsest] = False
        notes.append(f"P = {slices[coarsest]} is too coarse for a 1/P^{power:g} law and is left out.")
    if np.count_nonzero(fitted) == 2:
        notes.append(f"Two values of P cannot test the 1/P^{power:g} law. Add a run with more slices.")
    if not ensembles[0].runs[0].info.action:
        notes.append("The runs do not record their action, so the power is a guess.")

    def line(exponent: float, at: Floats) -> Floats:
        return _fit_line(steps[fitted] ** exponent, values[fitted], errors[fitted], at**exponent)

    grid = np.linspace(0, steps.max(), CURVE_POINTS)
    curve = line(power, grid)
    # A law that is untested, or that the coarser runs broke, is doubted more.
    doubt = POWER_DOUBT if np.isfinite(p_value) or power < 2 else 2 * POWER_DOUBT
    others = np.array([line(power + change, np.zeros(1))[0, 0] for change in (-doubt, doubt)])
    systematic = np.abs(others - curve[0, 0]).max(axis=0)
    systematic[systematic < 1e-13 * np.abs(curve[0, 0])] = 0  # rounding
    if bias is not None:
        systematic = np.hypot(systematic, bias.reshape(len(slices), -1)[fitted].max(axis=0))

    template = points.isel(slices=0, drop=True)
    curves = template.expand_dims(step=grid, axis=1)
    return TimeStepLimit(
        points,
        xr.DataArray(reliable, {"slices": slices}),
        xr.DataArray(fitted, {"slices": slices}),
        template.copy(data=curve[:, 0].reshape(template.shape)),
        template.isel(stat=0, drop=True).copy(data=systematic.reshape(template.shape[1:])),
        power,
        curves.copy(data=curve.reshape(curves.shape)),
        p_value,
        tuple(notes),
    )


def _on_common_grid(arrays: Sequence[xr.DataArray]) -> xr.DataArray:
    """Stack along `slices`, keeping the values of τ, q and the like that all have."""
    grid = {}
    for dim in set(arrays[0].dims) - {"stat"}:
        points = arrays[0][dim].values
        for array in arrays[1:]:
            points = points[np.isclose(points[:, None], array[dim].values, rtol=1e-6, atol=0).any(axis=1)]
        grid[dim] = points
    return xr.concat([array.sel(grid, method="nearest") for array in arrays], "slices", join="override")


def _fit_line(x: Floats, values: Floats, errors: Floats, at: Floats) -> Floats:
    """Weighted least squares for each column of independent points; value and error shaped (stat, at, column)."""
    weights = _weights(values, errors)
    weights /= weights.sum(axis=0)
    offsets = x[:, None] - x @ weights
    influence = weights * (1 + offsets * (at[:, None, None] - x @ weights) / (weights * offsets**2).sum(axis=0))
    return np.stack([(influence * values).sum(axis=1), np.linalg.norm(influence * errors, axis=1)])


def _goodness(x: Floats, values: Floats, errors: Floats) -> float:
    """The χ² p-value of the worst column, allowing for their number."""
    if len(x) == 2:
        return np.nan
    squares = (_weights(values, errors) * (values - _fit_line(x, values, errors, x)[0]) ** 2).sum(axis=0)
    return min(1.0, float(chdtrc(len(x) - 2, np.nan_to_num(squares).max())) * len(squares))


def _weights(values: Floats, errors: Floats) -> Floats:
    """1/error², where a value without scatter counts as no more precise than the least precise one."""
    fallback = np.maximum(errors.max(axis=0), 1e-9 * np.abs(values).max(axis=0) + 1e-100)
    return np.where(errors > 1e-6 * fallback, errors, fallback) ** -2.0
