"""The model-referenced fit of one ensemble as a curve in ξ, for plots and for fits of the user's choice."""

from collections.abc import Callable

import numpy as np

from pimcdash.analysis.extrapolation.curves import Curve
from pimcdash.analysis.extrapolation.model_referenced import ModelFit
from pimcdash.analysis.extrapolation.model_verdict import judge_matter
from pimcdash.analysis.extrapolation.residuals import SHIFT, curve_of, modelled_state
from pimcdash.analysis.jackknife import Floats
from pimcdash.analysis.records import record_of
from pimcdash.analysis.reweighting.ensemble import Ensemble
from pimcdash.analysis.theory.dielectric.model import Matter
from pimcdash.analysis.theory.dielectric.observables import MODELLED
from sampler.errors import UserError

NEWTON_STEPS = 8
_STEP = 1e-4  # in ln ξ*


def parts_of(ensemble: Ensemble, quantity: str) -> dict[str, float]:
    """The modelled observables of which a quantity is a sum, with their factors. Empty if it is none."""
    state = modelled_state(ensemble)
    if state is None or not state.coupling or judge_matter(Matter.of(state)).objections:
        return {}
    sums = {"kinetic": {"energy": 1.0, "potential": -1.0}}
    if "pressure" in ensemble.means and record_of(ensemble.means["pressure"]):
        sums["pressure"] = {"energy": 2 * state.density / 3, "potential": -state.density / 3}
    parts = sums.get(quantity, {quantity: 1.0})
    return parts if all(name in MODELLED and name in ensemble.means for name in parts) else {}


def model_referenced_curve(ensemble: Ensemble, quantity: str, order: int) -> Curve:
    parts = parts_of(ensemble, quantity)
    if not parts:
        raise UserError(
            "the model serves the energies, the pressure, S(q), χ(q), G(q) and g(r) of interacting charges in a box, "
            "if they are not too cold; choose another method"
        )
    fit = ModelFit([ensemble], ensemble, order)
    if not fit.reaches_fermions or not all(map(fit.fitted, parts)):
        raise UserError("the run covers too little of ξ ≥ 0 for the model; sample for longer, or with --xi-ref flat")
    shift = _against_effective_xi(fit, ensemble, SHIFT)
    curves = [(_against_effective_xi(fit, ensemble, name), factor) for name, factor in parts.items()]

    def curve(xi: Floats) -> Floats:
        effective = _effective_xi(shift, xi, fit.matter.reach, ensemble.log_c.sizes["replica"])
        return np.sum([factor * one(effective) for one, factor in curves], axis=0)

    return curve


def _against_effective_xi(fit: ModelFit, ensemble: Ensemble, name: str) -> Callable[[Floats], Floats]:
    """From ξ* shaped (replica, xi) to values (replica, xi, element). Only so many replicas are taken as ξ* has."""
    fitted = fit.fitted(name)
    assert fitted is not None
    model, coefficients = fit.windows[ensemble].model, fitted.regression.coefficient_replicas()
    modelled = curve_of(ensemble, model, name)
    assert modelled is not None

    def values(xi: Floats) -> Floats:
        result = np.full((*xi.shape, coefficients.shape[1]), np.nan)
        exchange = np.full(xi.shape, np.nan)
        for branch, where in ((model.negative, xi < 0), (model.positive, xi >= 0)):
            result[where] = modelled(branch, xi[where])
            exchange[where] = branch("exchange", xi[where]) - branch("exchange", 0)
        return result + fit.terms(exchange, ensemble) @ coefficients[: len(xi)].mT

    return values


def _effective_xi(shift: Callable[[Floats], Floats], xi: Floats, reach: float, replicas: int) -> Floats:
    """Solves ln(ξ*/ξ) = shift(ξ*) for the full data. The replicas differ little, and need one step from there."""
    logarithm = np.full((1, len(xi)), -1.0)
    for _ in range(NEWTON_STEPS):
        effective = np.clip(xi * np.exp(logarithm), -reach, reach)
        value = shift(effective)[..., 0]
        stiffness = np.maximum(1 - (shift(effective * np.exp(_STEP))[..., 0] - value) / _STEP, 0.2)
        logarithm = np.minimum(logarithm + (value - logarithm) / stiffness, 5)
    solved = np.where((np.abs(value - logarithm) < 1e-5) & (np.abs(effective) < reach), effective, np.nan)
    return solved * np.exp((shift(solved[0] + np.zeros((replicas, 1)))[..., 0] - value) / stiffness)
