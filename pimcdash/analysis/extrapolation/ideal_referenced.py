"""The ideal-referenced method in the form that an ensemble allows.

The sector model is the first choice. Where its sum cancels beyond double precision, or there is no ideal gas to refer
to, a polynomial in ξ is fitted to the difference from the ideal curve, or to the curve itself.
"""

from enum import Enum

import numpy as np
from scipy.interpolate import CubicSpline

from pimcdash.analysis.ensemble import Ensemble
from pimcdash.analysis.exact import ideal
from pimcdash.analysis.extrapolation.curves import LOG_Z, Curve, Window, direct_curve, polynomial_curve
from pimcdash.analysis.extrapolation.sector_model import SectorModel, fit_sectors, sector_curve
from pimcdash.analysis.jackknife import Floats
from pimcdash.analysis.memo import per_ensemble
from pimcdash.analysis.reference_gas import reference_curve, reference_state
from pimcdash.analysis.reliability import assess, sign_replicas
from sampler.errors import UserError

FULL_WINDOW = (0.0, 1.0)
FERMIONS = np.array([-1.0])
SMALLEST_SUMMED_SIGN = 1e-10
GRID = np.linspace(-1, 1, 201)
NODES = np.concatenate([GRID[:100:10], GRID[100:]])  # few at ξ < 0, where each costs extended precision


class Form(Enum):
    """Each form with the name of the method that it amounts to."""

    SECTORS = "ideal-referenced"
    DIFFERENCE = "ideal-referenced in ξ"
    UNREFERENCED = "polynomial"


@per_ensemble
def form_of(ensemble: Ensemble) -> Form:
    if reference_state(ensemble) is None:
        return Form.UNREFERENCED
    model = _first_order(ensemble)
    if model is None or abs(model.shares(FERMIONS)[2][0, 0]) > SMALLEST_SUMMED_SIGN:
        return Form.SECTORS
    return Form.DIFFERENCE


def ideal_referenced_curve(ensemble: Ensemble, quantity: str, order: int, window: Window) -> Curve:
    if form_of(ensemble) is Form.SECTORS:
        return sector_curve(ensemble, fit_sectors(ensemble, order, window), quantity)
    samples = _samples_on_grid(ensemble)
    inside = (samples > 0) & (np.abs(GRID - np.mean(window)) <= np.ptp(window) / 2 + 1e-9)
    if not inside.any():
        raise UserError("no ξ in the fit window is reliable; widen it, or sample at another ξ_ref")
    # Steeper than the usual square root: the outermost points have the most leverage and the least Gaussian noise.
    points, weights = GRID[inside], samples[inside]
    direct, spline = direct_curve(ensemble, quantity), _ideal_spline(ensemble, quantity)
    if spline is None:
        return polynomial_curve(direct, points, order, weights)
    # The first term that a parabola misses is of third order in the strength of exchange.
    amplitude = min(exchange_strength(ensemble), 1) ** 3
    rest = polynomial_curve(lambda xi: direct(xi) - amplitude * spline(xi), points, order, weights)
    return lambda xi: rest(xi) + amplitude * spline(xi)


def exchange_strength(ensemble: Ensemble) -> float:
    """The factor a in c_k ≈ a^k c⁰_k: below 1 where repulsion suppresses exchange."""
    model = _first_order(ensemble)
    if model is None or not model.order:
        return 1.0
    return float(np.exp(model.log_c[0, 1] - model.log_c[0, 0] - model.ideal_log_c[1]))


@per_ensemble
def _first_order(ensemble: Ensemble) -> SectorModel | None:
    try:
        return fit_sectors(ensemble, 1, FULL_WINDOW)
    except UserError:
        return None


@per_ensemble
def _samples_on_grid(ensemble: Ensemble) -> Floats:
    """The effective sample size, less what the sign costs; zero where a value is unreliable."""
    tests = assess(ensemble, GRID)
    samples = tests["ess"].values * sign_replicas(ensemble, GRID)[0] ** 2
    return np.where(tests["overlap_ok"].values & tests["sign_resolved"].values, samples, 0)


@per_ensemble
def _ideal_spline(ensemble: Ensemble, quantity: str) -> CubicSpline | None:
    state = reference_state(ensemble)
    if state is None:
        return None
    if quantity == LOG_Z:
        return CubicSpline(NODES, ideal(state, NODES)["log_z"].values[:, None])
    values = reference_curve(ensemble, quantity, NODES)
    return None if values is None else CubicSpline(NODES, values)
