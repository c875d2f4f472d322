"""The ideal-referenced model: ln(c_k/c⁰_k) and O_k − O⁰_k are polynomials in k, summed over all sectors.

The ideal c⁰_k and O⁰_k carry the combinatorics of exchange, which is what makes a curve in ξ hard to extrapolate.
The interaction adds only a smooth change from one sector to the next.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyder, polyvander
from numpy.typing import ArrayLike, NDArray

from pimcdash.analysis.extrapolation.curves import Window, flat_means, log_or_nan, well_visited
from pimcdash.analysis.jackknife import Floats
from pimcdash.analysis.reweighting.ensemble import Ensemble
from pimcdash.analysis.reweighting.weights import log_powers, normalised, sampled_log_weights, sector_signs
from pimcdash.analysis.theory.exact import ideal_sectors
from pimcdash.analysis.theory.reference_gas import reference_sectors
from pimcdash.analysis.thresholds import fits as limits
from sampler.errors import UserError

NEWTON_STEPS = 50


@dataclass(frozen=True)
class Basis:
    """Polynomials in k that are orthonormal under the histogram, which keeps every fit well conditioned."""

    centre: float
    scale: float
    powers: Floats  # (power, polynomial)

    def __call__(self, k: ArrayLike, derivative: int = 0) -> Floats:
        powers = polyder(self.powers, derivative, 1 / self.scale)
        return polyvander((np.asarray(k) - self.centre) / self.scale, len(powers) - 1) @ powers


@dataclass(frozen=True)
class Excess:
    """A fitted difference from the ideal gas, for each replica."""

    basis: Basis
    coefficients: np.ndarray  # (replica, polynomial, element)

    def __call__(self, k: ArrayLike, derivative: int = 0) -> Floats:
        """Values (replica, k, element) at k shaped (k,) or (replica, k)."""
        return self.basis(k, derivative) @ self.coefficients

    def at_zero(self, derivative: int) -> Floats:
        return self([0], derivative)[:, 0, 0]


class SectorMeans(NamedTuple):
    values: Floats  # (replica, k, element)
    excess: Excess


@dataclass(frozen=True)
class SectorModel:
    order: int
    excess: Excess  # ln(c_k/c⁰_k)
    log_c: Floats  # (replica, k) for k = 0, 1, ...
    truncated: bool  # whether that stops short of the highest sector
    counts: Floats  # (replica, visited k); zero outside the window

    def log_z(self, xi: Floats) -> Floats:
        unsigned = np.logaddexp.reduce(self.log_c[0] + log_powers(xi, np.arange(self.log_c.shape[1])), axis=1)
        return (unsigned + log_or_nan(self.shares(xi)[2]))[..., None]

    def average(self, means: Floats, xi: Floats) -> Floats:
        shares, changes, total = self.shares(xi)
        return shares @ (changes[..., None] * means) / total[..., None]

    def shares(self, xi: Floats) -> tuple[Floats, Floats, Floats]:
        """Terms of Z as signed shares (xi, k) times each replica's change (replica, k), and their sum (replica, xi)."""
        k = np.arange(self.log_c.shape[1])
        shares = normalised(self.log_c[0] + log_powers(xi, k)) * sector_signs(xi, k)
        changes = np.exp(np.minimum(self.log_c - self.log_c[0], 300))
        total = changes @ shares.T
        truncation = np.abs(shares[:, -1]) * self.truncated
        noise = np.maximum(limits.SMALLEST_SIGN, limits.TRUNCATION_MARGIN * truncation)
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
    basis = _orthonormal_basis(k, histogram, order)
    excess = np.nan_to_num(ensemble.log_c.values[0, inside] - ideal_log_c[k], neginf=0)
    start = (histogram * excess) @ basis(k)  # least squares
    # That the next sectors stayed empty is data too. Without it a short run's histogram would seem too wide.
    margin = 1 + len(k) // limits.EMPTY_MARGIN
    below, above = min(margin, k[0]) * inside[0], min(margin, len(ideal_log_c) - 1 - k[-1]) * inside[-1]
    support = np.arange(k[0] - below, k[-1] + above + 1)
    log_weights = np.stack([sampled_log_weights(run.info, support) for run in ensemble.runs])
    coefficients = _maximum_likelihood(
        np.pad(counts[..., inside], ((0, 0), (0, 0), (below, above))),
        ideal_log_c[support] + np.nan_to_num(log_weights, neginf=-1e200),
        basis(support)[:, 1:],  # the likelihood does not depend on a constant
        start[1:],
    )
    fitted = Excess(basis, np.pad(coefficients, ((0, 0), (1, 0)))[..., None])
    log_c = ideal_log_c + fitted(np.arange(len(ideal_log_c)))[..., 0]
    end = _end_of_descent(log_c[0], k[-1])
    return SectorModel(order, fitted, log_c[:, :end], end < len(ideal_log_c), counts.sum(axis=1))


def fit_means(ensemble: Ensemble, model: SectorModel, observable: str) -> SectorMeans:
    """Least squares on O_k − O⁰_k, weighted by the counts. Without ideal values O_k itself is fitted."""
    measured, sectors = flat_means(ensemble, observable), np.arange(model.log_c.shape[1])
    ideal_means = reference_sectors(ensemble, observable)
    if ideal_means is None:
        ideal_means = np.zeros((max(sectors[-1], ensemble.k[-1]) + 1, 1))
    design = model.excess.basis(ensemble.k)
    weighted = design.T * model.counts[:, None]
    coefficients = np.linalg.solve(weighted @ design, weighted @ (measured - ideal_means[ensemble.k]))
    excess = Excess(model.excess.basis, coefficients)
    return SectorMeans(ideal_means[sectors] + excess(sectors), excess)


def _sectors_of_window(ensemble: Ensemble, window: Window) -> NDArray[np.bool_]:
    """The visited sectors that matter for some ξ of the window. An end at 0 or ±1 leaves none out."""
    low, high = max(window[0], -window[1], 0), max(np.abs(window))
    shares = normalised(ensemble.log_c.values[0] + log_powers([low, high], ensemble.k))
    from_low = np.cumsum(shares[0]) >= limits.WINDOW_TAIL
    to_high = np.cumsum(shares[1, ::-1])[::-1] >= limits.WINDOW_TAIL
    return (from_low | (low == 0)) & (to_high | (high == 1))


def _orthonormal_basis(k: NDArray[np.int64], histogram: Floats, order: int) -> Basis:
    centre, scale = float(histogram @ k), 1.0 + np.ptp(k)
    _, triangle = np.linalg.qr(np.sqrt(histogram)[:, None] * polyvander((k - centre) / scale, order))
    return Basis(centre, scale, np.linalg.inv(triangle))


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
        if change.max() < limits.SETTLED_LOG_WEIGHT:
            return coefficients
    raise UserError("the fit to the N_pp histogram does not converge; lower the order or sample for longer")


def _end_of_descent(log_c: Floats, last_fitted: int) -> int:
    """How many sectors to sum. A polynomial may turn upwards far beyond the data, so stop at the smallest term."""
    slopes = np.diff(log_c)
    valleys = np.flatnonzero((slopes[:-1] < 0) & (slopes[1:] > 0)) + 1
    return next((int(valley) + 1 for valley in valleys if valley > last_fitted), len(log_c))
