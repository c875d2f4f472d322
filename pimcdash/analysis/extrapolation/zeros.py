"""The zeros of Z(ξ) in the complex plane. Every observable has a pole at each, so they limit any extrapolation."""

from typing import Literal, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.special import logsumexp

from pimcdash.analysis.extrapolation.curves import well_visited
from pimcdash.analysis.extrapolation.ideal_choice import best_rung
from pimcdash.analysis.extrapolation.ideal_referenced import FULL_WINDOW, Form, exchange_strength, form_of
from pimcdash.analysis.extrapolation.quantities import LOG_SIGN
from pimcdash.analysis.extrapolation.sector_model import fit_sectors
from pimcdash.analysis.jackknife import STATS, Floats, standard_error
from pimcdash.analysis.reweighting.ensemble import Ensemble
from pimcdash.analysis.reweighting.memo import per_ensemble
from pimcdash.analysis.theory.exact.zeros import distance_to_real_range, ideal_zeros, polynomial_zeros
from pimcdash.analysis.thresholds import fits as limits
from sampler.errors import UserError

Complex = NDArray[np.complex128]


class Zeros(NamedTuple):
    positions: Complex
    errors: Floats  # (real and imaginary, zero)
    note: str
    credible: bool = True
    source: Literal["histogram", "fit", "ideal"] = "histogram"

    @property
    def resolved(self) -> NDArray[np.bool_]:
        return (np.linalg.norm(self.errors, axis=0) < limits.RESOLVED_ZERO * np.abs(self.positions)) & self.credible


@per_ensemble
def partition_zeros(ensemble: Ensemble) -> xr.Dataset:
    """`real` and `imag` shaped (stat, zero), the resolved zeros first and then by their distance from [−1, 1].

    The errors are statistical and systematic together. A zero that is not `resolved` may be no more than noise. The
    attribute `note` says how they were found, and `source` whose they are: the histogram's, a fit's or, rescaled, the
    ideal gas's.
    """
    referenced = form_of(ensemble) is not Form.UNREFERENCED
    methods = (_fitted_zeros, _rescaled_ideal_zeros) if referenced else (_histogram_zeros,)
    candidates = [zeros for method in methods if (zeros := method(ensemble))]
    candidates.append(Zeros(np.zeros(0, complex), np.zeros((2, 0)), "The run does not determine any zero."))
    zeros = next((zeros for zeros in candidates if zeros.resolved.any()), candidates[0])
    resolved = zeros.resolved & (not ensemble.flaws)
    found = xr.Dataset(
        {
            "real": (("stat", "zero"), [zeros.positions.real, zeros.errors[0]], {"units": "1", "long_name": "Re ξ"}),
            "imag": (("stat", "zero"), [zeros.positions.imag, zeros.errors[1]], {"units": "1", "long_name": "Im ξ"}),
            "resolved": ("zero", resolved),
        },
        {"stat": STATS},
        {"note": zeros.note, "source": zeros.source},
    )
    return found.isel(zero=np.lexsort([distance_to_real_range(zeros.positions), ~resolved]))


def _fitted_zeros(ensemble: Ensemble) -> Zeros | None:
    if form_of(ensemble) is not Form.SUM or not (rung := best_rung(ensemble, LOG_SIGN)):
        return None
    model = fit_sectors(ensemble, rung.order, FULL_WINDOW)
    try:
        other = fit_sectors(ensemble, rung.order + 1, FULL_WINDOW)
    except UserError:
        other = fit_sectors(ensemble, rung.order - 1, FULL_WINDOW)
    zeros = _zeros_of(model.log_c, other.log_c[0], f"Zeros of the ideal-referenced fit of order {rung.order}.")
    return zeros._replace(source="fit") if zeros else None


def _histogram_zeros(ensemble: Ensemble) -> Zeros | None:
    sectors = int(np.cumprod(well_visited(ensemble)).sum())
    if ensemble.k[0] > 0 or not sectors:
        return None
    log_c = ensemble.log_c.values[:, :sectors]
    if (
        sectors == len(ensemble.k)
        and ensemble.counts.values[0, :, -1].sum() >= limits.ABRUPT_END * ensemble.mixing_time
    ):
        return _zeros_of(log_c, log_c[0], "Zeros of the measured N_pp histogram.")
    note = "Zeros of the measured N_pp histogram. It lacks its tail, and the cut-off alone may have caused them."
    zeros = _zeros_of(log_c, log_c[0, :-1], note)
    return zeros._replace(credible=False) if zeros else None


def _zeros_of(log_c: Floats, variant: Floats, note: str) -> Zeros | None:
    """Zeros from replicas of ln c_k and an equally plausible variant of replica 0."""
    if not 1 < log_c.shape[1] <= limits.MOST_ZEROS + 1:
        return None
    zeros = polynomial_zeros(log_c[0])
    if not (_rounding_error(zeros, log_c[0]) < limits.ROUNDED_ZERO * np.abs(zeros)).all():
        return None
    # Near a double zero, as two equal spins give, the shift is not linear in the noise. So the replicas are stretched
    # to the size of real fluctuations before their zeros are found.
    draws = log_c[0] + (log_c[1 : limits.ZERO_DRAWS + 1] - log_c[1:].mean(axis=0)) * np.sqrt(len(log_c) - 2)
    shifts = np.array([_shifts(zeros, draw) for draw in draws])
    return Zeros(zeros, np.hypot(np.sqrt((shifts**2).mean(axis=0)), _shifts(zeros, variant)), note)


def _rescaled_ideal_zeros(ensemble: Ensemble) -> Zeros | None:
    """The zeros of Z⁰(aξ), for a polynomial that is too noisy to solve, or beyond double precision.

    ln a drifts with k as the curvature of ln(c_k/c⁰_k), and at a zero |⟨k⟩| is about |ξ| c_1/c_0.
    """
    try:
        model = fit_sectors(ensemble, 2, FULL_WINDOW)
    except UserError:
        return None
    if ensemble.state is None or model.order < 2:
        return None
    zeros = ideal_zeros(ensemble.state) / exchange_strength(ensemble)
    curvature = model.excess.at_zero(2)
    reach = np.abs(zeros) * np.exp(model.log_c[0, 1] - model.log_c[0, 0]) + np.average(
        ensemble.k, weights=model.counts[0]
    )
    error = np.abs(zeros) * np.hypot(curvature[0], standard_error(curvature)) * reach
    note = "The ideal gas's zeros, rescaled by the measured strength of exchange."
    return Zeros(zeros, np.stack([error, error]) / np.sqrt(2), note, source="ideal")


def _shifts(zeros: Complex, log_c: Floats) -> Floats:
    """The real and imaginary distance (2, zero) to the nearest zero of another polynomial, or to 0 if it has none."""
    others = (
        polynomial_zeros(log_c) if len(log_c) > 1 and np.ptp(log_c) < limits.WIDEST_LOG_RANGE else np.zeros(1, complex)
    )
    gaps = others[np.abs(others - zeros[:, None]).argmin(axis=1)] - zeros
    return np.abs([gaps.real, gaps.imag])


def _rounding_error(zeros: Complex, log_c: Floats) -> Floats:
    """How far rounding can move a zero: the rounding of the sum Z over its slope c_K Π (zero − other zeros)."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        log_terms = logsumexp(log_c + np.log(np.abs(zeros))[:, None] * np.arange(len(log_c)), axis=1)
        log_slope = log_c[-1] + np.log(np.abs(zeros - zeros[:, None]) + np.eye(len(zeros))).sum(axis=1)
        return limits.COEFFICIENT_ROUNDING * len(log_c) * np.exp(log_terms - log_slope)
