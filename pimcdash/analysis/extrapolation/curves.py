"""Curves in ξ that need no reference: the re-weighted one, polynomials through it, and its Taylor series."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.polynomial import polyvander
from scipy.special import logsumexp

from pimcdash.analysis.jackknife import Floats
from pimcdash.analysis.reweighting.ensemble import Ensemble
from pimcdash.analysis.reweighting.reliability import WELL_VISITED, sign_replicas
from pimcdash.analysis.reweighting.reweight import reweight_replicas
from pimcdash.analysis.reweighting.weights import log_powers
from sampler.errors import UserError

Curve = Callable[[Floats], Floats]  # ξ -> (replica, xi, element); an array observable is flattened
Window = tuple[float, float]

LOG_Z = "ln Z(ξ)"  # stands in for an observable's name; known up to a constant in each replica
FIT_POINTS = 11


def direct_curve(ensemble: Ensemble, quantity: str) -> Curve:
    def curve(xi: Floats) -> Floats:
        if quantity != LOG_Z:
            values = reweight_replicas(ensemble, xi, quantity).values
            return values.reshape(*values.shape[:2], -1)
        unsigned = logsumexp(ensemble.log_c.values[:, None] + log_powers(xi, ensemble.k), axis=2)
        return (unsigned + log_or_nan(sign_replicas(ensemble, xi)))[..., None]

    return curve


def polynomial_curve(data: Curve, points: Floats, order: int, weights: Floats | float = 1.0) -> Curve:
    """The least-squares polynomial through a curve at those points where it is defined. Weights scale the residuals."""
    values = data(points)
    defined = np.isfinite(values).all(axis=(0, 2))
    if np.count_nonzero(defined) <= max(order, 1):
        raise UserError("the run covers too little of the fit window; widen it, or sample at another ξ_ref")
    points, weights = points[defined], np.broadcast_to(weights, points.shape)[defined]
    centre, reach = np.average(points, weights=weights), np.ptp(points) / 2
    design = polyvander((points - centre) / reach, order) * weights[:, None]
    coefficients = (np.linalg.pinv(design) * weights) @ values[:, defined]
    return lambda xi: polyvander((xi - centre) / reach, order) @ coefficients


def taylor_curve(ensemble: Ensemble, quantity: str, order: int) -> Curve:
    """The series of Σ c_k O_k ξ^k / Σ c_k ξ^k, whose first terms need the lowest sectors only."""
    needed = order + 1 if ensemble.max_n_pp is None else min(order, ensemble.max_n_pp) + 1
    if not np.isin(np.arange(needed), ensemble.k[well_visited(ensemble)]).all():
        raise UserError(
            f"a Taylor series of order {order} needs samples of every N_pp from 0 to {needed - 1}; "
            "lower the order, or add a run at another ξ_ref"
        )
    log_c = ensemble.log_c.values[:, :needed, None]
    ratios = np.exp(log_c - log_c[:, :1])
    powers = np.arange(order + 1)[:, None]
    means = powers[:needed] if quantity == LOG_Z else flat_means(ensemble, quantity)[:, :needed]
    series = np.pad(ratios * means, ((0, 0), (0, order + 1 - needed), (0, 0)))
    for power in range(1, order + 1):  # long division by Z
        for step in range(1, min(power + 1, needed)):
            series[:, power] -= ratios[:, step] * series[:, power - step]
    if quantity == LOG_Z:  # so far the series of ⟨N_pp⟩ = ξ ∂ln Z/∂ξ
        series /= np.maximum(powers, 1)
    return lambda xi: polyvander(xi, order) @ series


def well_visited(ensemble: Ensemble) -> np.ndarray:
    """Which sectors have enough samples, in every replica, to fix a parameter of a fit."""
    counts = ensemble.counts.values.sum(axis=1)
    return (counts[0] >= WELL_VISITED * ensemble.mixing_time) & (counts > 0).all(axis=0)


def flat_means(ensemble: Ensemble, observable: str) -> Floats:
    """Sector means shaped (replica, k, element)."""
    means = ensemble.sector_means(observable).values
    return means.reshape(*means.shape[:2], -1)


def log_or_nan(values: Floats) -> Floats:
    return np.log(np.where(values > 0, values, np.nan))
