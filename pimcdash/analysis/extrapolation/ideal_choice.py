"""The ideal-referenced fit as a candidate: its order, and what speaks for and against it."""

import numpy as np

from pimcdash.analysis.extrapolation.choice import Choice, quoted
from pimcdash.analysis.extrapolation.fitting import fermionic_replicas
from pimcdash.analysis.extrapolation.ideal_referenced import Form, expected_zeros, form_of, zero_distance
from pimcdash.analysis.extrapolation.ladder import Rung, climb
from pimcdash.analysis.extrapolation.quantities import LOG_SIGN, undefined
from pimcdash.analysis.extrapolation.verdict import Judgement, doubt, objection, support
from pimcdash.analysis.jackknife import standard_error
from pimcdash.analysis.reweighting.ensemble import Ensemble
from pimcdash.analysis.reweighting.memo import per_ensemble
from pimcdash.analysis.reweighting.reliability import assess, why_unreliable
from pimcdash.analysis.thresholds import verdicts as limits


@per_ensemble
def best_rung(ensemble: Ensemble, observable: str) -> Rung | None:
    """The ideal-referenced fit of the order that the data call for."""
    zeros = expected_zeros(ensemble)
    ratio = limits.UNREFERENCED_RATIO
    if zeros is not None:  # the terms of a series in ξ shrink by the modulus of the nearest zero of Z
        ratio = float(np.clip(limits.RATIO_MARGIN / np.abs(zeros).min(initial=np.inf), limits.SMALLEST_RATIO, 1))
    complete_at = ensemble.max_n_pp if form_of(ensemble) is Form.SUM else None
    return climb(lambda order: fermionic_replicas(ensemble, observable, "ideal", order), ratio, complete_at)


def ideal_choice(ensemble: Ensemble, observable: str) -> Choice:
    rung, unreliable = best_rung(ensemble, observable), why_unreliable(ensemble, -1)
    if rung is None:
        nothing = undefined(ensemble, observable)
        reasons = ("The run has seen too few different numbers of exchanges for a fit.", *filter(None, [unreliable]))
        return Choice(nothing, nothing[0], "none", Judgement(reasons))
    if rung.complete and unreliable:
        reasons = ("A fit with a parameter for every N_pp is the direct value, and as unreliable.", unreliable)
        return Choice(rung.replicas, rung.systematic, "direct", Judgement(reasons))
    judgement = _judge_form(ensemble, rung) + _judge_order(ensemble, observable, rung)
    if not rung.complete:
        judgement = _with_zeros(ensemble, judgement)
    method = "polynomial" if form_of(ensemble) is Form.UNREFERENCED else "ideal-referenced"
    return Choice(rung.replicas, rung.systematic, f"{method}, order {rung.order}", judgement)


def _judge_form(ensemble: Ensemble, rung: Rung) -> Judgement:
    form, judgement = form_of(ensemble), Judgement()
    if form is Form.UNREFERENCED:
        judgement += doubt(
            "Without the ideal gas of the same state point, nothing tells whether a polynomial holds as far as ξ = −1. "
            "Import the run with its state point."
        )
    xi = np.linspace(0, 1, 21)
    covered = xi[assess(ensemble, xi)["overlap_ok"].values]
    if form is Form.UNREFERENCED and len(covered) and covered[0] > limits.FARTHEST_POLYNOMIAL:
        judgement += objection(
            f"The run is reliable only from ξ = {covered[0]:.2g} upwards, which is too far from fermions for a plain "
            "polynomial. Import it with its state point, or add a run at a smaller ξ_ref."
        )
    if not len(covered):
        judgement += doubt("The run is too short for a reliable value at any ξ. Sample for longer.")
    elif form is Form.SUM and not np.isfinite(fermionic_replicas(ensemble, LOG_SIGN, "ideal", rung.order)).all():
        judgement += doubt(
            "Within its noise, the fit's partition function for fermions reaches zero, where all values diverge. "
            "Sample for longer."
        )
    return judgement


def _judge_order(ensemble: Ensemble, observable: str, rung: Rung) -> Judgement:
    higher = rung.order + 1
    if rung.complete:
        return support("Every value of N_pp is well sampled, so the fit assumes nothing.")
    if rung.order < limits.FIRST_ORDER:
        return doubt("The data support only order 1, which is biased. Sample for longer, or at a larger ξ_ref.")
    if rung.next_step is None and np.mean(rung.systematic <= standard_error(rung.replicas)) >= limits.MOST_ELEMENTS:
        return support(f"Order {higher} cannot be fitted, but the lower ones suggest a change within the noise.")
    if rung.next_step is None:
        return doubt(f"Order {higher} cannot be fitted as a check. Sample for longer, or at a larger ξ_ref.")
    if not rung.settled:
        return doubt(f"The value still changes from order {rung.order} to {higher}, so the orders have not settled.")
    step = quoted(ensemble, observable, rung.next_step)
    return support(f"The change to order {higher}{step} may be noise; the error allows for it.")


def _with_zeros(ensemble: Ensemble, judgement: Judgement) -> Judgement:
    distance = zero_distance(ensemble)
    if np.isinf(distance):
        return judgement
    if distance >= limits.SAFE_ZERO_DISTANCE:
        return judgement + support(
            "A fit fails near a zero of the partition function Z(ξ). The zeros of the ideal Z(ξ) keep a distance of "
            f"{distance:.2g} or more from the way to ξ = −1, which is safe."
        )
    reason = (
        "The system is so degenerate that its partition function Z(ξ) has zeros on or near the way to ξ = −1. "
        "Observables have poles there, so successive orders can agree and still be wrong."
    )
    if judgement.doubts or distance < limits.HOPELESS_ZERO_DISTANCE:
        return Judgement(judgement.doubts) + objection(reason)
    return judgement + doubt(reason)
