"""What is left of an ensemble's curves at ξ ≥ 0 once the dielectric model of its box is taken away.

Repulsion suppresses exchange, so the model is taken at the ξ* at which the ideal gas has the measured N_pp.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyvander

from pimcdash.analysis.extrapolation.curves import direct_curve, well_visited
from pimcdash.analysis.jackknife import Floats
from pimcdash.analysis.reweighting.ensemble import Ensemble
from pimcdash.analysis.reweighting.memo import per_ensemble
from pimcdash.analysis.reweighting.reliability import assess
from pimcdash.analysis.theory.dielectric.infinite import condensation_xi
from pimcdash.analysis.theory.dielectric.model import BoxModel, Matter, Theory, box_model
from pimcdash.analysis.theory.dielectric.observables import ModelCurve, model_curve
from pimcdash.analysis.theory.reference_gas import reference_state
from pimcdash.analysis.thresholds import model as limits
from sampler.systems import StatePoint

SHIFT = "ln(ξ*/ξ)"  # stands in for an observable's name
NODES = np.linspace(0, 1, 41)
MOST_MEASUREMENTS = 4  # a curve is reduced to its mean, slope, curvature and cubic term


@dataclass(frozen=True)
class Window:
    """The values of ξ at which an ensemble is compared with the model."""

    model: BoxModel
    xi: Floats
    effective: Floats  # ξ* (replica, xi)
    samples: Floats  # effective sample sizes
    measurements: int  # how many numbers the data can give of each curve


@dataclass(frozen=True)
class Residual:
    replicas: Floats  # (replica, measurement, element)
    projection: Floats  # (measurement, xi): how they follow from the curve
    exchange: Floats  # (xi,) the model's exchange energy, less that at ξ = 0


def modelled_state(ensemble: Ensemble) -> StatePoint | None:
    """The state point, if it is one of charges in a box."""
    state = reference_state(ensemble)
    return state if state and state.is_coulomb_box else None


@per_ensemble
def window_of(ensemble: Ensemble, theory: Theory) -> Window | None:
    """None where the model does not apply, or the ensemble is reliable at no ξ that the model reaches."""
    state = modelled_state(ensemble)
    model = box_model(Matter.of(state), state.populations, theory) if state else None
    if state is None or model is None:
        return None
    tests = assess(ensemble, NODES)
    xi, samples = NODES[tests["reliable"].values], tests["ess"].values[tests["reliable"].values]
    if not len(xi):
        return None
    effective = model.positive.xi_with(direct_curve(ensemble, "n_pp")(xi)[..., 0] / state.particles)
    usable = np.isfinite(effective).all(axis=0) & ((xi == 0) | (effective > 0).all(axis=0))
    usable &= effective[0] <= limits.CONDENSED * condensation_xi(state.theta)
    if not usable.any():
        return None
    supported = (len(effective) - 1) // limits.GROUPS_PER_MEASUREMENT, np.count_nonzero(well_visited(ensemble))
    measurements = min(MOST_MEASUREMENTS, (np.count_nonzero(usable) + 1) // 2, *(max(one, 1) for one in supported))
    return Window(model, xi[usable], effective[:, usable], samples[usable], int(measurements))


def curve_of(ensemble: Ensemble, model: BoxModel, observable: str) -> ModelCurve | None:
    """The model's counterpart of an observable, if it has one."""
    if observable == SHIFT:
        return lambda curves, xi: curves("shift", xi)[..., None]
    assert ensemble.state is not None
    return model_curve(ensemble.state, model, ensemble.means[observable]) if observable in ensemble.means else None


@per_ensemble
def residual_of(ensemble: Ensemble, theory: Theory, observable: str) -> Residual | None:
    window = window_of(ensemble, theory)
    curve = curve_of(ensemble, window.model, observable) if window else None
    if window is None or curve is None:
        return None
    xi, effective, weights, measurements = window.xi, window.effective, window.samples, window.measurements
    if observable == SHIFT:  # it needs exchanges, which grow with ξ, and one sector more than an observable does
        xi, effective, weights = xi[xi > 0], effective[:, xi > 0], (weights * xi)[xi > 0]
        measurements = min(max(measurements - 1, 1), len(xi))
        if not measurements:
            return None
        measured = np.log(effective / xi)[..., None]
    else:
        measured = direct_curve(ensemble, observable)(xi)
    positive = window.model.positive
    exchange = positive("exchange", effective[0]) - positive("exchange", 0)
    projection = _projection(exchange, weights / weights.sum(), measurements)
    return Residual(projection @ (measured - curve(positive, effective)), projection, exchange)


def _projection(points: Floats, weights: Floats, polynomials: int) -> Floats:
    """Onto the first polynomials that are orthonormal under the weights."""
    scaled = (points - points @ weights) / (np.ptp(points) or 1)
    orthonormal, _ = np.linalg.qr(np.sqrt(weights)[:, None] * polyvander(scaled, polynomials - 1))
    return orthonormal.T * np.sqrt(weights)
