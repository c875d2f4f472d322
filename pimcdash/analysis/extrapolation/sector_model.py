"""The ideal-referenced model: ln(c_k/c⁰_k) and O_k − O⁰_k are polynomials in k, summed over all sectors.

The ideal c⁰_k and O⁰_k carry the combinatorics of exchange, which is what makes a curve in ξ hard to extrapolate.
The interaction adds only a smooth change from one sector to the next.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyvander
from numpy.typing import NDArray

from pimcdash.analysis.ensemble import Ensemble
from pimcdash.analysis.exact import ideal_sectors
from pimcdash.analysis.extrapolation.curves import LOG_Z, Curve, Window, flat_means, log_or_nan, well_visited
from pimcdash.analysis.jackknife import Floats
from pimcdash.analysis.reference_gas import reference_sectors
from pimcdash.analysis.weights import log_powers, normalised, sector_signs
from sampler.errors import UserError

SMALLEST_SIGN = 1e-12  # below it, rounding spoils the alternating sum
WINDOW_TAIL = 1e-3  # the share of Z at the ends of a window that lies in sectors left out of the fit
NEWTON_STEPS = 50


@dataclass(frozen=True)
class SectorModel:
    order: int
    log_c: Floats  # (replica, k) for k = 0, 1, ...
    ideal_log_c: Floats
    basis: Floats  # (k, order + 1), orthonormal under the histogram
    counts: Floats  # (replica, visited k); zero outside the window

    def shares(self, xi: Floats) -> tuple[Floats, Floats, Floats]:
        """Terms of Z as signed shares (xi, k) times each replica's change (replica, k), and their sum (replica, xi)."""
        k = np.arange(self.log_c.shape[1])
        shares = normalised(self.log_c[0] + log_powers(xi, k)) * sector_signs(xi, k)
        changes = np.exp(np.minimum(self.log_c - self.log_c[0], 300))
        total = changes @ shares.T
        truncation = np.abs(shares[:, -1]) * (len(k) < len(self.ideal_log_c))
        noise = np.maximum(SMALLEST_SIGN, 1e3 * truncation)
        return shares, changes, np.where(np.abs(total) > noise, total, np.nan)


def fit_sectors(ensemble: Ensemble, order: int, window: Window) -> SectorModel:
    assert ensemble.state is not None
    order = min(order, ensemble.state.max_n_pp)  # one parameter for each sector reproduces the data
    inside = _sectors_of_window(ensemble, window)
    if (usable := np.count_nonzero(inside & well_visited(ensemble))) <= order:
        raise UserError(
            f"order {order} needs {order + 1} well-sampled values of N_pp, and the window holds {usable}; "
            "lower the order, widen the window or sample for longer"
        )
    counts = ensemble.counts.values * inside
    ideal_log_c = ideal_sectors(ensemble.state)["log_c"].values
    k, histogram = ensemble.k[inside], counts[0].sum(axis=0)[inside] / counts[0].sum()
    basis = _orthonormal_basis(len(ideal_log_c), k, histogram, order)
    excess = np.nan_to_num(ensemble.log_c.values[0, inside] - ideal_log_c[k], neginf=0)
    start = (histogram * excess) @ basis[k, 1:]  # least squares
    log_sampled = ideal_log_c[k] + np.nan_to_num(ensemble.log_weights.values[:, inside], neginf=-1e200)
    coefficients = _maximum_likelihood(counts[..., inside], log_sampled, basis[k, 1:], start)
    log_c = ideal_log_c + coefficients @ basis[:, 1:].T
    end = _end_of_descent(log_c[0], k[-1])
    return SectorModel(order, log_c[:, :end], ideal_log_c, basis, counts.sum(axis=1))


def sector_curve(ensemble: Ensemble, model: SectorModel, quantity: str) -> Curve:
    sectors = model.log_c.shape[1]
    if quantity == LOG_Z:

        def log_z(xi: Floats) -> Floats:
            unsigned = np.logaddexp.reduce(model.log_c[0] + log_powers(xi, np.arange(sectors)), axis=1)
            return (unsigned + log_or_nan(model.shares(xi)[2]))[..., None]

        return log_z

    measured = flat_means(ensemble, quantity)
    ideal_means = reference_sectors(ensemble, quantity)
    if ideal_means is None:
        ideal_means = np.zeros((len(model.basis), measured.shape[2]))
    design = model.basis[ensemble.k]
    weighted = design.T * model.counts[:, None]
    coefficients = np.linalg.solve(weighted @ design, weighted @ (measured - ideal_means[ensemble.k]))
    means = ideal_means[:sectors] + model.basis[:sectors] @ coefficients

    def mean(xi: Floats) -> Floats:
        shares, changes, total = model.shares(xi)
        return shares @ (changes[..., None] * means) / total[..., None]

    return mean


def _sectors_of_window(ensemble: Ensemble, window: Window) -> NDArray[np.bool_]:
    """The visited sectors that matter for some ξ of the window. An end at 0 or ±1 leaves none out."""
    low, high = max(window[0], -window[1], 0), max(np.abs(window))
    shares = normalised(ensemble.log_c.values[0] + log_powers([low, high], ensemble.k))
    from_low = np.cumsum(shares[0]) >= WINDOW_TAIL
    to_high = np.cumsum(shares[1, ::-1])[::-1] >= WINDOW_TAIL
    return (from_low | (low == 0)) & (to_high | (high == 1))


def _orthonormal_basis(sectors: int, k: NDArray[np.int64], histogram: Floats, order: int) -> Floats:
    powers = polyvander((np.arange(sectors) - histogram @ k) / (1 + np.ptp(k)), order)
    triangle: np.ndarray = np.linalg.qr(np.sqrt(histogram)[:, None] * powers[k], mode="r")
    return powers @ np.linalg.inv(triangle)


def _maximum_likelihood(counts: Floats, log_sampled: Floats, basis: Floats, start: Floats) -> Floats:
    """The coefficients (replica, order) under which each run's histogram is likeliest, by Newton's method."""
    coefficients = np.tile(start, (len(counts), 1))
    sizes, observed = counts.sum(axis=2, keepdims=True), counts.sum(axis=1) @ basis
    for _ in range(NEWTON_STEPS):
        predicted = normalised(log_sampled + (coefficients @ basis.T)[:, None])
        moments = predicted @ basis
        gradient = observed - (sizes * moments).sum(axis=1)
        curvature = (basis.T * (sizes * predicted).sum(axis=1)[:, None]) @ basis - moments.mT @ (sizes * moments)
        try:
            step = np.linalg.solve(curvature, gradient[..., None])[..., 0]
        except np.linalg.LinAlgError:
            break
        change = np.abs(step @ basis.T).max(axis=1, keepdims=True)
        coefficients += step / np.maximum(change, 1)  # no sector's weight changes by more than a factor e
        if change.max() < 1e-7:
            return coefficients
    raise UserError("the fit to the N_pp histogram does not converge; lower the order or sample for longer")


def _end_of_descent(log_c: Floats, last_fitted: int) -> int:
    """How many sectors to sum. A polynomial may turn upwards far beyond the data, so stop at the smallest term."""
    slopes = np.diff(log_c)
    valleys = np.flatnonzero((slopes[:-1] < 0) & (slopes[1:] > 0)) + 1
    return next((int(valley) + 1 for valley in valleys if valley > last_fitted), len(log_c))
