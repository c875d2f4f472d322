"""Which weights to sample with, and for how long."""

import math
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from pimcdash.analysis.advice.aims import SIGN_FREE, Aim, AimName, aim_of, leading_observable, pilot_scale
from pimcdash.analysis.advice.forecast import Forecast, forecast, smooth_log_c
from pimcdash.analysis.extrapolation import recommend
from pimcdash.analysis.extrapolation.model_choice import MODEL_METHOD
from pimcdash.analysis.jackknife import Floats
from pimcdash.analysis.records import unit_of
from pimcdash.analysis.reweighting.ensemble import Ensemble
from pimcdash.analysis.reweighting.memo import per_ensemble
from pimcdash.analysis.reweighting.observables import template_of
from pimcdash.analysis.reweighting.reweight import reweight
from pimcdash.analysis.reweighting.weights import checked_xi, log_powers, normalised
from pimcdash.analysis.thresholds.advice import (
    BOSONIC_TAIL,
    DETAIL_VISITS,
    EQUAL_COST,
    FLAT_BONUS,
    HARDLY_LOWER,
    LARGEST_GAIN,
    TIED_FITS,
    WORTHWHILE,
)
from pimcdash.formatting import duration
from sampler.errors import UserError

CANDIDATES = np.round(np.linspace(0.05, 1, 20), 2)
KEEP = "Keep the present weights"
LONGER = 4  # times the CPU time, for which the advice gives the total error


@dataclass(frozen=True)
class Advice:
    xi_ref: float
    gain: float  # CPU time of the present weights over that of xi_ref, for the same error of the aim
    error: float  # statistical, of the real particles' energy; NaN if there is none
    more_cpu_seconds: float | None  # with the present weights, for the target error or else for half the error
    lines: tuple[str, ...]

    @property
    def headline(self) -> str:
        """With _{...} for a subscript."""
        return KEEP if self.lines[0].startswith(KEEP) else f"ξ_{{ref}} = {self.xi_ref:g}"


def predict_error(ensemble: Ensemble, xi_ref: ArrayLike, xi: ArrayLike, observable: str = "energy") -> xr.DataArray:
    """The direct error (xi_ref, xi) of a scalar, or of the `sign`, in runs that cost as much as this one."""
    xi, xi_ref = checked_xi(xi), checked_xi(xi_ref)
    if (xi_ref < 0).any():
        raise UserError("ξ_ref cannot be negative; give ξ_ref from 0 to 1")
    errors = _errors(forecast(ensemble, observable), xi_ref, xi) * pilot_scale(ensemble, observable, xi)
    errors[np.ix_(xi_ref == 0, xi != 0)] = np.nan
    attrs = template_of(ensemble, observable).attrs
    return xr.DataArray(errors, {"xi_ref": xi_ref, "xi": xi}, name=observable, attrs=attrs)


def recommend_xi_ref(ensemble: Ensemble) -> float:
    """The ξ_ref that loses least, anywhere in 0 ≤ ξ ≤ 1, against the best ξ_ref for that ξ.

    It serves a pilot that is too short for a fermionic error, since an extrapolation needs that whole range.
    """
    return float(CANDIDATES[_best(_losses(ensemble))])


def _with_measured_detail(ensemble: Ensemble, smooth: Floats) -> Floats:
    """Among hard cores the first exchange costs far more than later ones, which no smooth ln c_k describes."""
    counts = ensemble.counts.values[0].sum(axis=0)
    known = counts >= min(DETAIL_VISITS, counts.max())
    k = ensemble.k[known]
    return smooth + np.interp(np.arange(len(smooth)), k, ensemble.log_c.values[0, known] - smooth[k])


def flat_log_weights(ensemble: Ensemble) -> tuple[float, ...]:
    """ln w(k) for k = 0 ... max_n_pp that makes all N_pp equally likely up to the last that bosons need.

    Beyond it the weight is constant, so the histogram falls off as the bosonic one does.
    """
    log_c = smooth_log_c(ensemble)
    if ensemble.state and ensemble.state.is_neutral_fluid:
        log_c = _with_measured_detail(ensemble, log_c)
    last = int(np.searchsorted(np.cumsum(normalised(log_c)), 1 - BOSONIC_TAIL))
    last = min(max(last, 1), len(log_c) - 1)  # even the rarest exchange is what tells one ξ from another
    return tuple((log_c[0] - log_c[np.minimum(np.arange(len(log_c)), last)]).tolist())


def advise(
    ensemble: Ensemble,
    target_error: float | None = None,
    unit: tuple[str, float] | None = None,
    aim: AimName = "physical",
) -> Advice:
    """The weights that serve the aim best. `target_error` is for the statistical error of the real particles' energy.

    It and all errors in the advice are in `unit`: a symbol, and the factor from the stored unit, which is the default.
    """
    if target_error is not None and not 0 < target_error < math.inf:
        raise UserError(f"the target error must be a positive number, not {target_error:g}")
    xi_ref, gain = recommend_xi_ref(ensemble), 1.0
    if ensemble.max_n_pp == 0:
        lines = ["No two particles can exchange, so ξ_ref makes no difference."]
    elif goal := aim_of(ensemble, aim):
        errors = aimed_errors(goal)
        # Among those that the forecast cannot tell apart, the one that serves the rest of the slider best.
        tied = errors <= (TIED_FITS if goal.fitted else math.sqrt(EQUAL_COST)) * errors.min()
        best = _best(np.where(tied, _losses(ensemble), np.inf))
        xi_ref, gain = float(CANDIDATES[best]), _gain(goal, CANDIDATES[best])
        lines = _weights_in_words(ensemble, goal, xi_ref, errors[best], unit)
    else:
        lines = [
            "There is no fermionic value yet whose error could be lowered. Every fit rests on the whole range "
            f"0 ≤ ξ ≤ 1, and ξ_ref = {xi_ref:g} covers that most evenly."
        ]
    error, seconds, outlook = _outlook(ensemble, target_error, unit)
    return Advice(xi_ref, gain, error, seconds, (*lines, *outlook))


def aimed_errors(aim: Aim) -> Floats:
    """The aim's error for each of CANDIDATES, in runs that cost as much as this one."""
    return np.array([aim.error(sampled, 1) for sampled in _sampled(aim.model, CANDIDATES)])


def flat_error(ensemble: Ensemble, aim: Aim) -> float:
    return aim.error(normalised(aim.model.log_c + flat_log_weights(ensemble)), 1)


def _gain(aim: Aim, xi_ref: float) -> float:
    """The pilot's CPU time over that in which a run at `xi_ref` reaches the pilot's error."""
    sampled, present = _sampled(aim.model, [xi_ref])[0], aim.error(aim.model.pilot, 1)

    def excess(log_gain: float) -> float:
        return aim.error(sampled, math.exp(-log_gain)) - present

    reach = math.log(LARGEST_GAIN)
    if excess(-reach) > 0:
        return 1 / LARGEST_GAIN
    if excess(reach) <= 0:
        return LARGEST_GAIN if present > 0 else 1.0
    return math.exp(brentq(excess, -reach, reach, xtol=1e-3))


def _weights_in_words(
    ensemble: Ensemble, aim: Aim, xi_ref: float, error: float, unit: tuple[str, float] | None
) -> list[str]:
    symbol, factor = (aim.observable == "energy" and unit) or unit_of(ensemble.means[aim.observable])
    present, flat = aim.error(aim.model.pilot, 1), flat_error(ensemble, aim)

    def size(value: float) -> str:
        return f"{value * factor:.2g} {symbol}".strip()

    if present > (TIED_FITS if aim.fitted else math.sqrt(WORTHWHILE)) * error:
        gain = _gain(aim, xi_ref)
        doubt = ", give or take a factor of two" * (aim.fitted and gain < LARGEST_GAIN)
        times = f"about {gain:.2g} times" if gain < LARGEST_GAIN else f"over {LARGEST_GAIN:g} times"
        lines = [
            f"In the same CPU time, ξ_ref = {xi_ref:g} would lower {aim.quantity} from {size(present)} to about "
            f"{size(error)}. It would reach the present error {times} as fast{doubt}."
        ]
    else:
        lines = [f"{KEEP}: no ξ_ref would clearly lower {aim.quantity}, now {size(present)}."]
    if FLAT_BONUS * flat**2 < min(present, error) ** 2 and ensemble.state:
        lines.append(f"Flat weights (--xi-ref flat) would do better than any one ξ_ref: about {size(flat)}.")
    if aim.fitted:
        lines.append(
            f"With the present weights, {LONGER} times the CPU time would bring it to about "
            f"{size(aim.error(aim.model.pilot, LONGER))}. The error of an extrapolation falls more slowly than 1/√time."
        )
    return lines


def physical_energy_errors(ensemble: Ensemble) -> tuple[float, float]:
    """The statistical and the systematic error of the real particles' E/N; NaN if the data support no value."""
    if ensemble.physical_xi > 0:
        bosons = reweight(ensemble, ensemble.physical_xi, "energy")
        return bosons["energy"].where(bosons["reliable"]).sel(stat="error").item(), 0.0
    fermions = recommend(ensemble)
    return math.nan if fermions.verdict == "unsupported" else float(fermions.error), float(fermions.systematic)


def _outlook(
    ensemble: Ensemble, target: float | None, unit: tuple[str, float] | None
) -> tuple[float, float | None, list[str]]:
    """The present error, the further CPU seconds, and the same in words. The error falls as 1/√time at best."""
    if "energy" not in ensemble.means:
        return math.nan, None, []
    symbol, factor = unit or unit_of(ensemble.means["energy"])
    error, systematic = (part * factor for part in physical_energy_errors(ensemble))
    kind = "bosonic" if ensemble.physical_xi > 0 else "fermionic"

    def size(energy: float) -> str:
        return f"{energy:.2g} {symbol}".strip()

    if not math.isfinite(error):
        return math.nan, None, [f"There is no {kind} energy yet from which to tell how long a run must be."]
    target = target or error / 2
    if error <= target:
        lines = [f"The {kind} E/N has a statistical error of {size(error)}, which meets the target."]
        if (total := math.hypot(error, systematic)) > target:
            lines.append(f"With the systematic error the total is {size(total)}, which does not.")
        return error, 0.0, lines
    more = (error / target) ** 2 - 1
    seconds = None if ensemble.cpu_seconds is None else more * ensemble.cpu_seconds
    sweeps = float(f"{more * ensemble.sweeps:.2g}")
    effort = f"{sweeps:,.0f} more sweeps" if seconds is None else f"{duration(seconds)} more CPU time"
    if ensemble.physical_xi < 0 and recommend(ensemble).method == MODEL_METHOD:
        effort = f"at least {effort}"  # that fit spends some of each gain on its higher terms
    lines = [f"Lowering the statistical error of the {kind} E/N from {size(error)} to {size(target)} takes {effort}."]
    if systematic > error and math.hypot(target, systematic) > HARDLY_LOWER * math.hypot(error, systematic):
        lines.insert(
            0,
            f"A smaller statistical error would hardly change the total error, which is mostly systematic: "
            f"{size(systematic)}. That falls only as higher orders become resolved.",
        )
    elif systematic > target:
        lines.append(f"Its systematic error, {size(systematic)}, falls more slowly, as higher orders become resolved.")
    return error, seconds, lines


@per_ensemble
def _losses(ensemble: Ensemble) -> Floats:
    """For each candidate, its CPU time over that of the best ξ_ref, at the ξ in [0, 1] where that ratio is largest."""
    errors = _errors(forecast(ensemble, leading_observable(ensemble)), CANDIDATES, SIGN_FREE)
    errors += 1e-3 * errors.min(axis=0).max() + 1e-100  # an observable without scatter at ξ = 0 must not decide
    return ((errors / errors.min(axis=0)) ** 2).max(axis=1)


def _best(costs: Floats) -> int:
    """Among equals, the largest ξ_ref, which sees most exchanges."""
    return int(np.flatnonzero(costs <= EQUAL_COST * costs.min())[-1])


def _errors(model: Forecast, xi_ref: Floats, xi: Floats) -> Floats:
    return np.array([model.error(sampled, xi) for sampled in _sampled(model, xi_ref)])


def _sampled(model: Forecast, xi_ref: ArrayLike) -> Floats:
    return normalised(model.log_c + log_powers(xi_ref, model.k))
