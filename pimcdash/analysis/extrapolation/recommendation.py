"""The one fermionic value to quote, with both its errors and a verdict in plain words."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np
import xarray as xr

from pimcdash.analysis.extrapolation.curves import direct_curve
from pimcdash.analysis.extrapolation.fitting import fermionic_replicas
from pimcdash.analysis.extrapolation.ideal_referenced import FERMIONS, Form, exchange_strength, form_of
from pimcdash.analysis.extrapolation.ladder import FIRST_ORDER, Rung, climb, is_significant
from pimcdash.analysis.extrapolation.quantities import (
    LOG_SIGN,
    bounded_exp,
    estimated,
    evaluate,
    fitted_quantity,
    labelled,
    undefined,
)
from pimcdash.analysis.jackknife import Floats, standard_error
from pimcdash.analysis.reweighting.ensemble import Ensemble
from pimcdash.analysis.reweighting.memo import per_ensemble
from pimcdash.analysis.reweighting.reliability import assess, sign_replicas, why_unreliable
from pimcdash.analysis.theory.exact.zeros import distance_to_real_range, ideal_zeros
from pimcdash.analysis.theory.reference_gas import reference_state
from pimcdash.formatting import value_error

Verdict = Literal["trusted", "doubtful", "unsupported"]

SAFE_ZERO_DISTANCE = 1.0  # from −1 ≤ ξ ≤ 1; the ideal gas reaches it near Θ = 0.6
HOPELESS_ZERO_DISTANCE = 0.25  # nearer, a fit's Z(−1) is noise, and it returns the bosonic value with a tiny error
RATIO_MARGIN = 1.3
SMALLEST_RATIO = 0.2
UNREFERENCED_RATIO = 0.5
WIDE_LOGARITHM = 0.5  # an error of ln S beyond which that of S is far from Gaussian
FIRM_SIGN = 10  # errors; dividing by a sign known less well gives a skewed error
DIRECT_BONUS = 1.25  # the direct value assumes nothing, which is worth this much more error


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


@dataclass(frozen=True)
class Choice:
    replicas: Floats
    systematic: Floats
    method: str
    verdict: Verdict
    reasons: list[str]


@per_ensemble
def recommend(ensemble: Ensemble, observable: str = "energy", *, use_direct: bool = True) -> Recommendation:
    """The direct value or an ideal-referenced fit, whichever is better. `use_direct=False` insists on the fit."""
    if observable == "sign":
        return _sign_from(recommend(ensemble, LOG_SIGN, use_direct=use_direct))
    objection = why_unreliable(ensemble, -1)
    direct = undefined(ensemble, observable)
    if objection is None:
        curve = direct_curve(ensemble, fitted_quantity(ensemble, observable))
        direct = evaluate(ensemble, observable, curve, FERMIONS)[:, 0]
    rung = best_rung(ensemble, observable)
    check = direct if use_direct and objection is None else None
    if rung is None:
        reasons = ["The run has seen too few values of N_pp for a fit.", *filter(None, [objection])]
        nothing = undefined(ensemble, observable)
        choice = Choice(nothing, nothing[0], "none", "unsupported", reasons)
    elif rung.complete and objection:
        reasons = ["A fit with a parameter for every N_pp is the direct value, and as unreliable.", objection]
        choice = Choice(rung.replicas, rung.systematic, "direct", "unsupported", reasons)
    else:
        choice = _judge_fit(ensemble, observable, rung, check)
    if check is not None:
        choice = _direct_if_better(ensemble, direct, rung, choice)
    if ensemble.flaws:
        choice = replace(choice, verdict="unsupported", reasons=list(ensemble.flaws))
    parabola = fermionic_replicas(ensemble, observable, "polynomial", 2)
    remarks = _parabola_remarks(ensemble, observable, parabola, choice)
    return Recommendation(
        labelled(ensemble, observable, choice.replicas[0]),
        labelled(ensemble, observable, standard_error(choice.replicas)),
        labelled(ensemble, observable, choice.systematic),
        choice.method,
        choice.verdict,
        (*choice.reasons, *remarks),
        estimated(ensemble, observable, parabola),
        estimated(ensemble, observable, direct),
        None if rung is None else rung.order,
    )


@per_ensemble
def best_rung(ensemble: Ensemble, observable: str) -> Rung | None:
    """The ideal-referenced fit of the order that the data call for."""
    zeros = _expected_zeros(ensemble)
    ratio = UNREFERENCED_RATIO
    if zeros is not None:  # the terms of a series in ξ shrink by the modulus of the nearest zero of Z
        ratio = float(np.clip(RATIO_MARGIN / np.abs(zeros).min(initial=np.inf), SMALLEST_RATIO, 1))
    complete_at = ensemble.max_n_pp if form_of(ensemble) is Form.SUM else None
    return climb(lambda order: fermionic_replicas(ensemble, observable, "ideal", order), ratio, complete_at)


def _sign_from(logarithm: Recommendation) -> Recommendation:
    sign, width = logarithm.mapped("sign", logarithm.value.attrs, bounded_exp), float(logarithm.total_error)
    if sign.verdict == "unsupported" or width < WIDE_LOGARITHM:
        return sign
    reason = f"Only the size of the sign is known: ln S = {value_error(float(logarithm.value), width)}."
    return replace(sign, verdict="doubtful", reasons=(reason, *sign.reasons))


def _expected_zeros(ensemble: Ensemble) -> np.ndarray | None:
    """The ideal gas's zeros, which unlike the measured ones are known however short the run.

    Enhanced exchange draws them in. Suppressed exchange gets no credit: fits to cold, strongly coupled gases converge
    no faster than those to weakly coupled ones.
    """
    state = reference_state(ensemble)
    return None if state is None else ideal_zeros(state) / max(exchange_strength(ensemble), 1)


def _direct_if_better(ensemble: Ensemble, direct: Floats, rung: Rung | None, fit: Choice) -> Choice:
    signs = sign_replicas(ensemble, FERMIONS)[:, 0]
    firm = bool(signs[0] >= FIRM_SIGN * standard_error(signs))
    advantage = _advantage_of_direct(direct, rung, fit.verdict, firm)
    if advantage is None:
        return fit
    reason = "The sign is resolved at ξ = −1, so no extrapolation is needed."
    if not firm:
        reason = (
            f"The sign, {value_error(signs[0], float(standard_error(signs)))}, is barely resolved, so the truth can "
            "lie further off than the error bar suggests. Sample for longer."
        )
    return Choice(direct, np.zeros_like(direct[0]), "direct", "trusted" if firm else "doubtful", [reason, advantage])


def _advantage_of_direct(direct: Floats, rung: Rung | None, verdict: Verdict, firm: bool) -> str | None:
    if rung is None:
        return "Too few values of N_pp occur for a fit to improve on it."
    if rung.complete:
        return "Every value of N_pp is well sampled, so a fit has nothing to add."
    if is_significant(direct - rung.replicas, rung.systematic):
        return "The best fit disagrees with the direct value, and is set aside."
    if verdict != "trusted":
        return "A fit would rest on assumptions that this run cannot check."
    total = np.hypot(standard_error(rung.replicas), rung.systematic)
    if firm and np.mean(standard_error(direct) <= DIRECT_BONUS * total) >= 0.5:
        return "The best fit agrees with it, and is hardly more precise, if at all."
    return None


def _judge_fit(ensemble: Ensemble, observable: str, rung: Rung, direct: Floats | None) -> Choice:
    form, quote = form_of(ensemble), partial(_quote, ensemble, observable)
    doubts, support = [], []
    if direct is not None:
        support.append(f"The direct value{quote(direct)} agrees, and is less precise.")
    elif why_unreliable(ensemble, -1):
        support.append("There is no reliable direct value at ξ = −1, so this is an extrapolation.")
    if form is Form.UNREFERENCED:
        doubts.append(
            "Without the ideal gas of the same state point, nothing tells whether a polynomial holds as far as ξ = −1. "
            "Import the run with its state point."
        )
    if not assess(ensemble, np.linspace(0, 1, 21))["overlap_ok"].any():
        doubts.append("The run is too short for a reliable value at any ξ. Sample for longer.")
    elif form is Form.SUM and not np.isfinite(fermionic_replicas(ensemble, LOG_SIGN, "ideal", rung.order)).all():
        doubts.append("Within its noise the fit's Z(−1) reaches zero, where all values diverge. Sample for longer.")

    if rung.complete:
        support.append("Every value of N_pp is well sampled, so the fit assumes nothing.")
    elif rung.order < FIRST_ORDER:
        doubts.append("The data support only order 1, which is biased. Sample for longer, or at a larger ξ_ref.")
    elif rung.next_step is None and np.mean(rung.systematic <= standard_error(rung.replicas)) >= 0.5:
        support.append(
            f"Order {rung.order + 1} cannot be fitted, but the lower ones suggest a change within the noise."
        )
    elif rung.next_step is None:
        doubts.append(f"Order {rung.order + 1} cannot be fitted as a check. Sample for longer, or at a larger ξ_ref.")
    elif not rung.settled:
        doubts.append(
            f"The value still changes from order {rung.order} to {rung.order + 1}, so the orders have not settled."
        )
    else:
        support.append(
            f"The change to order {rung.order + 1}{quote(rung.next_step)} may be noise; the error allows for it."
        )

    zeros, hopeless = _expected_zeros(ensemble), False
    if zeros is not None and len(zeros) and not rung.complete:
        distance = distance_to_real_range(zeros).min()
        if distance >= SAFE_ZERO_DISTANCE:
            support.append(
                f"The zeros of the ideal Z(ξ) keep a distance of {distance:.2g} or more from the way to ξ = −1."
            )
        else:
            hopeless = bool(doubts) or distance < HOPELESS_ZERO_DISTANCE
            doubts.append(
                "The system is so degenerate that Z(ξ) has zeros on or near the way to ξ = −1. Observables have poles "
                "there, so successive orders can agree and still be wrong."
            )
    verdict: Verdict = "unsupported" if hopeless else "doubtful" if doubts else "trusted"
    method = "polynomial" if form is Form.UNREFERENCED else "ideal-referenced"
    return Choice(rung.replicas, rung.systematic, f"{method}, order {rung.order}", verdict, doubts + support)


def _parabola_remarks(ensemble: Ensemble, observable: str, parabola: Floats, choice: Choice) -> list[str]:
    if not np.isfinite(parabola).all():
        return []
    quoted = _quote(ensemble, observable, parabola)
    if choice.verdict == "unsupported":
        return ["Nothing supports the parabola either, however small its error bar."]
    if is_significant(parabola - choice.replicas, choice.systematic):
        return [f"The parabola{quoted} fails here: it is off by more than its error bar shows."]
    return [f"The parabola{quoted} is consistent with this value."]


def _quote(ensemble: Ensemble, observable: str, replicas: Floats) -> str:
    """A measured scalar's value as an aside in a sentence."""
    if observable not in ensemble.means or replicas.shape[1] > 1:
        return ""
    unit = " Ha" if ensemble.means[observable].attrs.get("units") == "hartree" else ""
    return f", {value_error(replicas[0, 0], standard_error(replicas)[0])}{unit},"
