"""The ideal-referenced method: the sector model summed in the way that an ensemble allows."""

from enum import Enum, auto

import numpy as np

from pimcdash.analysis.extrapolation.curves import LOG_Z, Curve, Window, direct_curve, flat_means, polynomial_curve
from pimcdash.analysis.extrapolation.saddle import NODES, IdealSeries, Saddle
from pimcdash.analysis.extrapolation.sector_model import SectorModel, fit_means, fit_sectors
from pimcdash.analysis.jackknife import Floats
from pimcdash.analysis.reweighting.ensemble import Ensemble
from pimcdash.analysis.reweighting.memo import per_ensemble
from pimcdash.analysis.reweighting.reliability import assess, sign_replicas
from pimcdash.analysis.theory.exact import ideal
from pimcdash.analysis.theory.exact.zeros import distance_to_real_range, ideal_zeros
from pimcdash.analysis.theory.reference_gas import reference_curve, reference_state
from pimcdash.analysis.thresholds.fits import SMALLEST_SUMMED_SIGN
from sampler.errors import UserError

FULL_WINDOW = (0.0, 1.0)
FERMIONS = np.array([-1.0])
GRID = np.linspace(-1, 1, 201)


class Form(Enum):
    SUM = auto()  # over the sectors, term by term
    SADDLE = auto()  # the same sum at its saddle point, for ξ < 0
    UNREFERENCED = auto()  # no ideal gas is at hand: a polynomial in ξ


@per_ensemble
def form_of(ensemble: Ensemble) -> Form:
    if reference_state(ensemble) is None:
        return Form.UNREFERENCED
    model = _first_order(ensemble)
    if model is None or abs(model.shares(FERMIONS)[2][0, 0]) > SMALLEST_SUMMED_SIGN:
        return Form.SUM
    return Form.SADDLE


def ideal_referenced_curve(ensemble: Ensemble, quantity: str, order: int, window: Window) -> Curve:
    form = form_of(ensemble)
    if form is Form.UNREFERENCED:
        return _weighted_polynomial(ensemble, quantity, order, window)
    model = fit_sectors(ensemble, order, window)
    means = None if quantity == LOG_Z else fit_means(ensemble, model, quantity)

    def summed(xi: Floats) -> Floats:
        return model.log_z(xi) if means is None else model.average(means.values, xi)

    def at_saddle(xi: Floats) -> Floats:
        values, negative = summed(xi), xi < 0
        if negative.any():
            saddle = Saddle(_ideal_series(ensemble, LOG_Z), model.excess, xi[negative], len(values))
            values[:, negative] = (
                saddle.log_z() if means is None else saddle.mean(_ideal_series(ensemble, quantity), means.excess)
            )
        return values

    return summed if form is Form.SUM else at_saddle


def exchange_strength(ensemble: Ensemble) -> float:
    """The factor a in c_k ≈ a^k c⁰_k: below 1 where repulsion suppresses exchange."""
    model = _first_order(ensemble)
    return 1.0 if model is None else float(np.exp(model.excess.at_zero(1)[0]))


def expected_zeros(ensemble: Ensemble) -> np.ndarray | None:
    """The ideal gas's zeros, which unlike the measured ones are known however short the run.

    Enhanced exchange draws them in. Suppressed exchange gets no credit: fits to cold, strongly coupled gases converge
    no faster than those to weakly coupled ones.
    """
    state = reference_state(ensemble)
    return None if state is None else ideal_zeros(state) / max(exchange_strength(ensemble), 1)


def zero_distance(ensemble: Ensemble) -> float:
    """Of the expected zeros from −1 ≤ ξ ≤ 1; infinite if there are none."""
    zeros = expected_zeros(ensemble)
    return np.inf if zeros is None else float(distance_to_real_range(zeros).min(initial=np.inf))


@per_ensemble
def _first_order(ensemble: Ensemble) -> SectorModel | None:
    try:
        return fit_sectors(ensemble, 1, FULL_WINDOW)
    except UserError:
        return None


@per_ensemble
def _ideal_series(ensemble: Ensemble, quantity: str) -> IdealSeries:
    assert ensemble.state is not None
    if quantity == LOG_Z:
        return IdealSeries.through(ideal(ensemble.state, NODES)["log_z"].values[:, None])
    values = reference_curve(ensemble, quantity, NODES)
    elements = flat_means(ensemble, quantity).shape[2]
    return IdealSeries.through(np.zeros((len(NODES), elements)) if values is None else values)


def _weighted_polynomial(ensemble: Ensemble, quantity: str, order: int, window: Window) -> Curve:
    samples = _samples_on_grid(ensemble)
    inside = (samples > 0) & (np.abs(GRID - np.mean(window)) <= np.ptp(window) / 2 + 1e-9)
    if not inside.any():
        raise UserError("no ξ in the fit window is reliable; widen it, or sample at another ξ_ref")
    # Steeper than the usual square root: the outermost points have the most leverage and the least Gaussian noise.
    return polynomial_curve(direct_curve(ensemble, quantity), GRID[inside], order, weights=samples[inside])


@per_ensemble
def _samples_on_grid(ensemble: Ensemble) -> Floats:
    """The effective sample size, less what the sign costs; zero where a value is unreliable."""
    tests = assess(ensemble, GRID)
    samples = tests["ess"].values * sign_replicas(ensemble, GRID)[0] ** 2
    return np.where(tests["overlap_ok"].values & tests["sign_resolved"].values, samples, 0)
