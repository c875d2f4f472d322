"""Whether a model-referenced fit may be relied on."""

from collections.abc import Sequence

import numpy as np

from pimcdash.analysis.extrapolation.ideal_referenced import zero_distance
from pimcdash.analysis.extrapolation.model_referenced import ModelFit
from pimcdash.analysis.extrapolation.residuals import SHIFT
from pimcdash.analysis.extrapolation.verdict import Judgement, doubt, objection, support
from pimcdash.analysis.reweighting.ensemble import Ensemble
from pimcdash.analysis.theory.dielectric.model import Matter
from pimcdash.analysis.thresholds import model as limits
from pimcdash.analysis.thresholds.verdicts import HOPELESS_ZERO_DISTANCE, SAFE_ZERO_DISTANCE

ROUNDED_THETA = 1.001  # a Θ that was given as a temperature may fall just short of a limit


def judge_matter(matter: Matter) -> Judgement:
    """What can be said before any sampling."""
    if matter.theta * ROUNDED_THETA < limits.COLDEST_THETA:
        return objection(
            f"At Θ = {matter.theta:.3g} the electrons are too degenerate: below Θ = {limits.COLDEST_THETA:g}, runs at "
            "ξ ≥ 0 no longer tell how fermions behave.",
            final=True,
        )
    judgement = Judgement()
    if matter.theta * ROUNDED_THETA < limits.TRUSTED_THETA:
        judgement += doubt(
            f"Below Θ = {limits.TRUSTED_THETA:g} the error of the extrapolation is an estimate that has had few checks."
        )
    if matter.rs * matter.coupling > limits.LARGEST_TRUSTED_RS * ROUNDED_THETA:
        judgement += doubt(
            f"The coupling is stronger than at rs = {limits.LARGEST_TRUSTED_RS:g}, where the checks of the model end."
        )
    return judgement


def judge_model_fit(fit: ModelFit, ensembles: Sequence[Ensemble], observables: Sequence[str]) -> Judgement:
    """For a value that rests on the fits of these observables. `ensembles` are all that were offered to the fit."""
    judgement = judge_matter(fit.matter)
    if fit.matter.nuclear_charge:
        judgement += _judge_plasma(ensembles)
    if judgement.objections:
        return judgement
    if not fit.reaches_fermions:
        return objection(
            "The runs do not show how the system changes with ξ over a range that the model covers. Sample for longer, "
            "with --xi-ref flat or a ξ_ref from 0.3 to 1."
        )
    for name in (SHIFT, *observables):
        judgement += _judge_residual(fit, name)
    return judgement + support(
        f"The value is extrapolated from ξ ≥ 0 to fermions along {fit.theory}, an approximate theory that is known at "
        "every ξ. The error allows for what that theory may miss on the way."
    )


def _judge_residual(fit: ModelFit, name: str) -> Judgement:
    fitted = fit.fitted(name)
    if fitted is None:
        return Judgement()
    meaning = "the number of exchanges" if name == SHIFT else f"the {name.replace('_', ' ')}"
    offset = np.abs(fitted.regression.coefficients[0, 0])
    if name in ("energy", "potential") and offset > limits.LARGEST_OFFSET * _plausible_offset(fit):
        return objection(
            f"Even at ξ = 0, {meaning} lies too far from the {fit.theory} model for the model to be of use. If a run "
            "was imported, check its state point, its units and that its energies are per electron.",
            final=True,
        )
    if not fitted.consistent:
        return objection(
            f"No smooth departure from the model fits {meaning}. Either the runs contradict each other, or they are "
            "too short for their error bars to hold."
        )
    if fitted.widening == limits.WIDENINGS[-1]:
        return doubt(f"The model is much further off for {meaning} than anywhere that it was checked.")
    return Judgement()


def _plausible_offset(fit: ModelFit) -> float:
    """A weakly coupled gas has so little interaction energy that the noise of its kinetic energy can exceed it."""
    return fit.scale * (limits.PLASMA_FACTOR if fit.matter.nuclear_charge else 1) + fit.matter.temperature / 10


def _judge_plasma(ensembles: Sequence[Ensemble]) -> Judgement:
    """Electrons that do not repel by statistics can collapse onto the nuclei, and then no smooth way leads back."""
    distance = min(map(zero_distance, ensembles))
    if distance < HOPELESS_ZERO_DISTANCE:
        return objection(
            "This plasma is too cold: its electrons exchange so much at ξ ≥ 0 that they can gather in clusters which "
            "fermions cannot form. Nothing can be extrapolated from there.",
            final=True,
        )
    if distance < SAFE_ZERO_DISTANCE:
        return doubt(
            "The electrons exchange so much at ξ ≥ 0 that they may begin to gather in clusters which fermions cannot "
            "form, and the model knows nothing of those."
        )
    return Judgement()
