"""The model-referenced fit as a candidate for the fermionic value in a run's own box."""

import numpy as np

from pimcdash.analysis.extrapolation.choice import Choice, has_firm_sign
from pimcdash.analysis.extrapolation.curves import direct_curve
from pimcdash.analysis.extrapolation.ideal_referenced import FERMIONS
from pimcdash.analysis.extrapolation.ladder import is_significant
from pimcdash.analysis.extrapolation.model_curve import parts_of
from pimcdash.analysis.extrapolation.model_referenced import ModelFit
from pimcdash.analysis.extrapolation.model_verdict import judge_model_fit
from pimcdash.analysis.extrapolation.quantities import evaluate, fitted_quantity
from pimcdash.analysis.extrapolation.verdict import doubt
from pimcdash.analysis.jackknife import Floats
from pimcdash.analysis.reweighting.ensemble import Ensemble
from pimcdash.analysis.reweighting.memo import per_ensemble
from pimcdash.analysis.reweighting.reliability import why_unreliable
from pimcdash.analysis.thresholds import model as limits
from pimcdash.analysis.uncertain import Uncertain

MODEL_METHOD = "model-referenced"


@per_ensemble
def model_choice(ensemble: Ensemble, observable: str) -> Choice | None:
    """None where the model does not apply, or gives nothing."""
    parts = parts_of(ensemble, fitted_quantity(ensemble, observable))
    if not parts or ensemble.state is None:
        return None
    fit = ModelFit([ensemble], box=ensemble)
    judgement, total = judge_model_fit(fit, [ensemble], list(parts)), Uncertain(np.zeros(1))
    for name, factor in parts.items():
        if judgement.objections or (value := fit.fermions(name)) is None:
            return None
        total += value * factor
    if ensemble.state.particles < limits.FEWEST_TRUSTED_ELECTRONS:
        judgement += doubt("So small a box has shell effects that the model may not follow.")

    def derived(values: Floats) -> Floats:
        return evaluate(ensemble, observable, lambda _: values[:, None], FERMIONS)[:, 0]

    systematic = total.error("extrapolation", "size", "time_step")
    low, middle, high = derived(total.value + np.array([[-1], [0], [1]]) * systematic)
    systematic = np.maximum(np.abs(low - middle), np.abs(high - middle))
    return Choice(derived(replicas_of(total, ensemble)), systematic, MODEL_METHOD, judgement)


def replicas_of(estimate: Uncertain, ensemble: Ensemble) -> Floats:
    """Replicas (replica, ...) in step with the ensemble's own, so that differences get their right errors."""
    moves = np.moveaxis(estimate.sources["statistical", id(ensemble)], -1, 0)
    return estimate.value + np.concatenate([0 * moves[:1], moves / np.sqrt(1 - 1 / len(moves))])


def contradicts_direct(ensemble: Ensemble, observable: str) -> bool | None:
    """Whether the fit disagrees with the direct value; None if either is missing, or the sign is not firm."""
    comparable = not why_unreliable(ensemble, -1) and has_firm_sign(ensemble)
    choice = model_choice(ensemble, observable) if comparable else None
    if choice is None:
        return None
    return is_significant(direct_curve(ensemble, observable)(FERMIONS)[:, 0] - choice.replicas, choice.systematic)
