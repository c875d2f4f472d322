"""The one fermionic value to quote, with both its errors and a verdict in plain words."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from pimcdash.analysis.extrapolation.choice import Choice, has_firm_sign, quoted
from pimcdash.analysis.extrapolation.curves import direct_curve
from pimcdash.analysis.extrapolation.fitting import fermionic_replicas
from pimcdash.analysis.extrapolation.ideal_choice import best_rung, ideal_choice
from pimcdash.analysis.extrapolation.ideal_referenced import FERMIONS
from pimcdash.analysis.extrapolation.ladder import Rung, is_significant
from pimcdash.analysis.extrapolation.model_choice import MODEL_METHOD, model_choice
from pimcdash.analysis.extrapolation.quantities import (
    LOG_SIGN,
    bounded_exp,
    estimated,
    evaluate,
    fitted_quantity,
    labelled,
    undefined,
)
from pimcdash.analysis.extrapolation.residual_terms import HIGHEST_POWER
from pimcdash.analysis.extrapolation.verdict import Judgement, Verdict, doubt, support
from pimcdash.analysis.jackknife import Floats, standard_error
from pimcdash.analysis.reweighting.ensemble import Ensemble
from pimcdash.analysis.reweighting.memo import per_ensemble
from pimcdash.analysis.reweighting.reliability import sign_replicas, why_unreliable
from pimcdash.analysis.reweighting.sectors import SQUARED
from pimcdash.analysis.thresholds import verdicts as limits
from pimcdash.formatting import value_error

RANKS = {"trusted": 0, "doubtful": 1, "unsupported": 2}


@dataclass(frozen=True)
class Recommendation:
    """The value at ξ = −1. The arrays have the observable's own dimensions, so those of a scalar have none."""

    value: xr.DataArray
    error: xr.DataArray  # statistical
    systematic: xr.DataArray  # of the extrapolation; the time step and the finite size are no part of it
    method: str
    verdict: Verdict
    reasons: tuple[str, ...]
    parabola: xr.DataArray  # (stat, ...)
    direct: xr.DataArray  # (stat, ...); NaN where unreliable
    order: int | None  # of the best ideal-referenced fit, also when the direct value is recommended

    @property
    def best_fit(self) -> tuple[str, int] | None:
        """The method and order, as `fit` takes them, whose curve leads to this value or is the nearest to doing so."""
        if self.method == MODEL_METHOD:
            return "model", HIGHEST_POWER
        return None if self.order is None else ("ideal", self.order)

    @property
    def total_error(self) -> xr.DataArray:
        return self.error.copy(data=np.hypot(self.error.values, self.systematic.values))

    def mapped(self, name: str, attrs: dict[str, str], function: Callable[[Floats], Floats]) -> "Recommendation":
        """The recommendation for a function of this quantity. An error is carried along on its larger side."""

        def like(array: xr.DataArray, data: Floats) -> xr.DataArray:
            return xr.DataArray(data, array.coords, array.dims, name, attrs)

        def spread(value: Floats, error: Floats) -> Floats:
            return np.abs(function(np.array([value - error, value + error])) - function(value)).max(axis=0)

        def carried(estimate: xr.DataArray) -> xr.DataArray:
            return like(estimate, np.array([function(estimate.values[0]), spread(*estimate.values)]))

        return replace(
            self,
            value=like(self.value, function(self.value.values)),
            error=like(self.error, spread(self.value.values, self.error.values)),
            systematic=like(self.systematic, spread(self.value.values, self.systematic.values)),
            parabola=carried(self.parabola),
            direct=carried(self.direct),
        )


@per_ensemble
def recommend(
    ensemble: Ensemble, observable: str = "energy", *, use_direct: bool = True, use_model: bool = True
) -> Recommendation:
    """The direct value or one of the fits, whichever is best. The validation withholds some of them."""
    if observable == "sign":
        return _sign_from(recommend(ensemble, LOG_SIGN, use_direct=use_direct))
    rung, choice = best_rung(ensemble, observable), (_better_fit if use_model else ideal_choice)(ensemble, observable)
    direct = undefined(ensemble, observable)
    if why_unreliable(ensemble, -1):
        remark = support("There is no reliable direct value at ξ = −1, so this is an extrapolation.")
        choice = replace(choice, judgement=remark + choice.judgement)
    else:
        curve = direct_curve(ensemble, fitted_quantity(ensemble, observable))
        direct = evaluate(ensemble, observable, curve, FERMIONS)[:, 0]
        if use_direct:
            choice = _direct_if_better(ensemble, observable, direct, rung, choice)
    judgement = choice.judgement + _judge_size_of_error(ensemble, observable, choice)
    if ensemble.flaws:
        judgement = Judgement(ensemble.flaws)
    # What is implausible in the data comes first, since it may be the cause of all else.
    judgement = Judgement(ensemble.doubts if judgement.objections else (), ensemble.doubts) + judgement
    parabola = fermionic_replicas(ensemble, observable, "polynomial", 2)
    remarks = _parabola_remarks(ensemble, observable, parabola, replace(choice, judgement=judgement))
    return Recommendation(
        labelled(ensemble, observable, choice.replicas[0]),
        labelled(ensemble, observable, standard_error(choice.replicas)),
        labelled(ensemble, observable, choice.systematic),
        choice.method,
        judgement.verdict,
        (*judgement.reasons, *remarks),
        estimated(ensemble, observable, parabola),
        estimated(ensemble, observable, direct),
        None if rung is None else rung.order,
    )


def _better_fit(ensemble: Ensemble, observable: str) -> Choice:
    """The model serves the electron gas alone: in a plasma's own box it has had too few checks."""
    ideal, rung = ideal_choice(ensemble, observable), best_rung(ensemble, observable)
    if (
        ensemble.state is None
        or not ensemble.state.is_jellium
        or (rung and rung.complete and not ideal.judgement.objections)
    ):
        return ideal
    model = model_choice(ensemble, observable)
    if model is None:
        return ideal
    ranks = [RANKS[one.judgement.verdict] for one in (model, ideal)]
    sharper = ranks[0] == ranks[1] and model.is_sharper(ideal, limits.MODEL_PENALTY)
    best = model if ranks[0] < ranks[1] or sharper else ideal
    if ranks == [0, 0] and is_significant(
        model.replicas - ideal.replicas, np.hypot(model.systematic, ideal.systematic)
    ):
        reason = "The model-referenced and the ideal-referenced fit disagree by more than their errors."
        return replace(best, judgement=best.judgement + doubt(reason))
    return best


def _sign_from(logarithm: Recommendation) -> Recommendation:
    sign, width = logarithm.mapped("sign", logarithm.value.attrs, bounded_exp), float(logarithm.total_error)
    if sign.verdict == "unsupported" or width < limits.WIDE_LOGARITHM:
        return sign
    reason = f"Only the size of the sign is known: ln S = {value_error(float(logarithm.value), width)}."
    return replace(sign, verdict="doubtful", reasons=(reason, *sign.reasons))


def _direct_if_better(ensemble: Ensemble, observable: str, replicas: Floats, rung: Rung | None, fit: Choice) -> Choice:
    signs = sign_replicas(ensemble, FERMIONS)[:, 0]
    judgement = support("The sign is resolved at ξ = −1, so no extrapolation is needed.")
    if not has_firm_sign(ensemble):
        judgement = doubt(
            f"The sign, {value_error(signs[0], float(standard_error(signs)))}, is barely resolved, so the truth can "
            "lie further off than the error bar suggests. Sample for longer."
        )
    direct = Choice(replicas, np.zeros_like(replicas[0]), "direct", judgement)
    if _is_contradicted(direct, rung, fit):
        reason = (
            f"The best fit{quoted(ensemble, observable, fit.replicas)} disagrees with the direct value, and is the "
            "more precise. Either the fit is wrong, or the direct value is a rare stroke of noise. Sample for longer."
        )
        return replace(direct, judgement=judgement + doubt(reason))
    if advantage := _advantage_of_direct(direct, rung, fit):
        return replace(direct, judgement=judgement + support(advantage))
    remark = support(f"The direct value{quoted(ensemble, observable, replicas)} agrees, and is less precise.")
    return replace(fit, judgement=remark + fit.judgement)


def _is_contradicted(direct: Choice, rung: Rung | None, fit: Choice) -> bool:
    """To trust a noisy direct value just when a good fit disagrees with it would single out its worst cases."""
    if rung is None or rung.complete or fit.judgement.verdict != "trusted":
        return False
    noisier = not direct.is_sharper(fit, 1 / limits.DIRECT_BONUS)
    return noisier and is_significant(direct.replicas - fit.replicas, fit.systematic)


def _advantage_of_direct(direct: Choice, rung: Rung | None, fit: Choice) -> str | None:
    if rung is None:
        return "Too few values of N_pp occur for a fit to improve on it."
    if rung.complete:
        return "Every value of N_pp is well sampled, so a fit has nothing to add."
    if is_significant(direct.replicas - fit.replicas, fit.systematic):
        return "The best fit disagrees with the direct value, and is set aside."
    if fit.judgement.verdict != "trusted":
        return "A fit would rest on assumptions that this run cannot check."
    if direct.judgement.verdict == "trusted" and direct.is_sharper(fit, 1 / limits.DIRECT_BONUS):
        return "The best fit agrees with it, and is hardly more precise, if at all."
    return None


def _judge_size_of_error(ensemble: Ensemble, observable: str, choice: Choice) -> Judgement:
    """A value near zero may have an error larger than itself, so the yardstick is the size of single measurements."""
    if observable == LOG_SIGN:
        return Judgement()
    if observable in ensemble.means:
        chain = ensemble.runs[0].chains[0]
        weights = ensemble.counts.values[0].sum(axis=0)
        typical = np.abs(np.average(ensemble.means[observable].values[0], axis=0, weights=weights)).max()
        if observable + SQUARED in chain:
            typical = np.sqrt(chain[observable + SQUARED].values.sum() / chain["count"].values.sum())
    else:
        typical = 1.0  # the local field factor
    empty = choice.total_error > limits.EMPTY_ERROR * max(typical, 1.0 * (observable == "n_pp"))
    if np.mean(empty) <= limits.MOST_ELEMENTS:
        return Judgement()
    return doubt("The error is about as large as the quantity itself, so the value says next to nothing.")


def _parabola_remarks(ensemble: Ensemble, observable: str, parabola: Floats, choice: Choice) -> list[str]:
    if not np.isfinite(parabola).all():
        return []
    aside = quoted(ensemble, observable, parabola)
    if choice.judgement.objections:
        return ["Nothing supports the parabola either, however small its error bar."]
    if is_significant(parabola - choice.replicas, choice.systematic):
        if choice.judgement.doubts:
            return [f"The parabola{aside} differs from this value by more than its error bar shows."]
        return [f"The parabola{aside} fails here: it is off by more than its error bar shows."]
    return [f"The parabola{aside} is consistent with this value."]
