"""What a user may want small, and how large it would be with other weights or after more time."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pimcdash.analysis.advice.fit_forecast import fit_forecast
from pimcdash.analysis.advice.forecast import Forecast, forecast
from pimcdash.analysis.extrapolation import recommend
from pimcdash.analysis.jackknife import Floats
from pimcdash.analysis.records import record_of
from pimcdash.analysis.reweighting.ensemble import Ensemble
from pimcdash.analysis.reweighting.memo import per_ensemble
from pimcdash.analysis.reweighting.reweight import reweight

AimName = Literal["physical", "range"]
SIGN_FREE = np.linspace(0, 1, 11)


@dataclass(frozen=True)
class Aim:
    quantity: str  # as it stands in a sentence
    observable: str
    model: Forecast
    error: Callable[[Floats, float], float]  # from the distribution of N_pp, and the CPU time over the pilot's
    fitted: bool = False  # whether it is an extrapolation's


@per_ensemble
def aim_of(ensemble: Ensemble, name: AimName) -> Aim | None:
    """The aim "physical" is the total error of the real particles' energy, and "range" its largest one at ξ ≥ 0.

    None if the pilot has no value from which to start.
    """
    observable = leading_observable(ensemble)
    model, record = forecast(ensemble, observable), record_of(ensemble.means[observable])
    symbol = record.symbol if record else observable
    if name == "range":
        quantity = f"the largest error of {symbol} over 0 ≤ ξ ≤ 1"
        return Aim(quantity, observable, model, _direct(ensemble, observable, SIGN_FREE))
    if ensemble.physical_xi > 0:
        return Aim(f"the error of the bosonic {symbol}", observable, model, _direct(ensemble, observable, np.ones(1)))
    best, quantity = recommend(ensemble, observable), f"the total error of the fermionic {symbol}"
    if best.verdict == "unsupported" or not best.total_error > 0 or len(model.k) < 2:
        return None
    if best.method == "direct":
        return Aim(quantity, observable, model, _direct(ensemble, observable, -np.ones(1)))
    particles = ensemble.state.particles if ensemble.state else None
    fit = fit_forecast(model, particles, float(best.error), float(best.systematic))
    return Aim(quantity, observable, model, fit.error, fitted=True)


def leading_observable(ensemble: Ensemble) -> str:
    scalars = [name for name in ensemble.observables if ensemble.means[name].ndim == 2]
    return "energy" if "energy" in scalars else scalars[0]


def pilot_scale(ensemble: Ensemble, observable: str, xi: Floats) -> Floats:
    """The pilot's measured error over the predicted one; where it is unreliable, that of the nearest reliable ξ."""
    model, result = forecast(ensemble, observable), reweight(ensemble, xi, [observable])
    measured, predicted = result[observable].values[1], model.error(model.pilot, xi)
    known = result["reliable"].values & (measured > 0) & (predicted > 0)
    if not known.any():
        return np.ones(len(xi))
    nearest = np.abs(xi[:, None] - xi[known]).argmin(axis=1)
    return (measured[known] / predicted[known])[nearest]


def _direct(ensemble: Ensemble, observable: str, xi: Floats) -> Callable[[Floats, float], float]:
    """The largest error of the re-weighted value at these ξ."""
    model, scale = forecast(ensemble, observable), pilot_scale(ensemble, observable, xi)

    def predicted(sampled: Floats, effort: float) -> float:
        return float((scale * replace(model, sweeps=effort * model.sweeps).error(sampled, xi)).max())

    return predicted
