"""The statistical error that a run with other weights would have, predicted from a pilot run."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray
from scipy.linalg import eigh_tridiagonal
from scipy.optimize import brentq
from scipy.special import gammaln

from pimcdash.analysis.jackknife import Floats, standard_error
from pimcdash.analysis.reweighting.ensemble import Ensemble
from pimcdash.analysis.reweighting.memo import per_ensemble
from pimcdash.analysis.reweighting.weights import log_powers, normalised, sampled_log_weights, sector_signs
from pimcdash.analysis.theory.exact import ideal_sectors
from pimcdash.analysis.theory.reference_gas import reference_sectors, reference_state
from pimcdash.analysis.thresholds.advice import CLEAR_BEND, ENOUGH_VISITS, LAST_SECTOR_VISITS, SHARPEST
from sampler.errors import UserError

# Our sampler evaluates the interaction for every exchange that passes the free-particle test, so a sweep's cost rises
# as 1 + EXCHANGE_COST × N_pp/N. This was timed on the electron gas and on beryllium, which reach N_pp/N = 0.3.
EXCHANGE_COST, TIMED_SHARE = 3.7, 0.3
SMALLEST_SIGN = 1e-13  # the alternating sum is rounding below it


@dataclass(frozen=True)
class Forecast:
    """A smooth model of all sectors, visited or not, and of how fast the pilot moved between them."""

    log_c: Floats  # for k = 0, 1, ...
    means: Floats | None  # of the observable; None for the sign
    noise: Floats  # sweeps × variance of each sector's mean
    common_noise: float  # the same for slow noise that all sectors share
    rate: float  # at which one exchange is undone, per sweep
    sweeps: float
    pilot: Floats  # the distribution of k that the pilot sampled
    cost: Floats  # of a sweep in each sector, in any unit
    sharpening: float = 1.0  # the pilot's measured variance of ⟨N_pp⟩, over what counting its sweeps would give

    @property
    def k(self) -> NDArray[np.int64]:
        return np.arange(len(self.log_c))

    def sweeps_for(self, sampled: Floats) -> float:
        """Of a run with this distribution of k that costs as much as the pilot."""
        return float(self.sweeps * (self.pilot @ self.cost) / (sampled @ self.cost))

    def steps(self, sampled: Floats) -> Floats:
        """The independent steps per sweep from each k + 1 down to k."""
        return 2 * np.tanh(self.rate / 2) * (self.k * sampled)[1:] / self.sharpening

    def error(self, sampled: Floats, xi: Floats) -> Floats:
        """The error over ξ of a run that costs as much as the pilot and is distributed over k as `sampled`.

        To first order the estimate is the mean over sweeps of an influence function of k. A sector that the run is
        unlikely to reach adds its share as a bias, in place of a variance that would never be seen.
        """
        shares, signs = normalised(self.log_c + log_powers(xi, self.k)), sector_signs(xi, self.k)
        sign = (shares * signs).sum(axis=1, keepdims=True)
        if self.means is None:
            influence, shares = shares * (signs - sign), np.zeros_like(shares)
        else:
            shares = shares * signs / np.where(np.abs(sign) > SMALLEST_SIGN, sign, SMALLEST_SIGN)
            influence = shares * (self.means - shares @ self.means[:, None])
        sweeps = self.sweeps_for(sampled)
        visits = sweeps * sampled
        between = self.sharpening * _variance_of_mean(influence / np.sqrt(1 + visits), sampled, self.rate)
        within = shares**2 @ (self.noise / (1 + visits)) + self.common_noise / sweeps
        bias = np.maximum(np.abs(influence @ np.exp(-visits)), self._gap(visits, xi))
        return np.sqrt(between + within + bias**2)

    def _gap(self, visits: Floats, xi: Floats) -> Floats | float:
        """The bias at |ξ| beyond first order: with no overlap at all, a run reports the nearest sector it has seen."""
        if self.means is None:
            return 0.0
        log_shares = self.log_c + log_powers(np.maximum(np.abs(xi), 1e-12), self.k)
        reached = visits >= min(0.1, visits.max())
        seen = normalised(log_shares[:, reached] + np.log(-np.expm1(-visits[reached])))
        return np.abs(seen @ self.means[reached] - normalised(log_shares) @ self.means)


@per_ensemble
def forecast(ensemble: Ensemble, observable: str) -> Forecast:
    log_c = smooth_log_c(ensemble)
    k, counts = np.arange(len(log_c)), ensemble.counts.values[0]
    sampled = np.stack([normalised(log_c + sampled_log_weights(run.info, k)) for run in ensemble.runs])
    sweeps = counts.sum(axis=1)
    quickest = sampled[np.argmin([health.mixing_time for health in ensemble.diagnostics])]
    rate, pilot = _rate(quickest, ensemble.mixing_time), sweeps @ sampled / sweeps.sum()
    of_sign = Forecast(log_c, None, np.zeros(len(k)), 0.0, rate, sweeps.sum(), pilot, _cost(ensemble, k))
    of_sign = replace(of_sign, sharpening=_sharpening(ensemble, sampled, rate))
    if observable == "sign":
        return of_sign

    replicas = ensemble.sector_means(observable).values
    if replicas.ndim != 2:
        raise UserError(f"{observable!r} is an array; errors are predicted for single numbers, such as the energy")
    pooled, used = counts.sum(axis=0), _used_sectors(ensemble)
    ideal = reference_sectors(ensemble, observable)
    reference = np.zeros(len(k)) if ideal is None else ideal[:, 0]
    means = reference + _trend(ensemble, replicas - reference[ensemble.k], k)
    noise = pooled * standard_error(replicas) ** 2
    total = pooled.sum() * float(standard_error(replicas @ pooled / pooled.sum())) ** 2
    common = max(0.0, total - noise @ pooled / pooled.sum())
    line = Polynomial.fit(ensemble.k[used], noise[used], min(1, used.sum() - 1), w=np.sqrt(pooled[used]), domain=[0, 1])
    return replace(of_sign, means=means, noise=np.maximum(line(k), noise[used].min()), common_noise=common)


def _sharpening(ensemble: Ensemble, sampled: Floats, rate: float) -> float:
    """The balance of swap rates makes a histogram more precise than its counts, by a factor that only the run shows."""
    counts, k = ensemble.counts.values, np.arange(sampled.shape[1])
    sweeps = counts[0].sum(axis=1)
    measured = float(standard_error(counts.sum(axis=1) @ ensemble.k / counts.sum(axis=(1, 2)))) ** 2
    counted = (
        sum(
            own * _variance_of_mean((np.sqrt(shares) * (k - shares @ k))[None], shares, rate)[0]
            for own, shares in zip(sweeps, sampled, strict=True)
        )
        / sweeps.sum() ** 2
    )
    return float(np.clip(measured / counted, SHARPEST, 1)) if measured > 0 and counted > 0 else 1.0


def smooth_log_c(ensemble: Ensemble) -> Floats:
    """ln c_k for every k from 0: that of the ideal gas, or of independent exchanges, plus the measured trend."""
    if state := reference_state(ensemble):
        reference = ideal_sectors(state)["log_c"].values
    elif ensemble.state:
        reference = -gammaln(np.arange(ensemble.state.max_n_pp + 1) + 1)
    else:
        top = ensemble.k[-1]
        if ensemble.counts.values[0, :, -1].sum() < LAST_SECTOR_VISITS * ensemble.mixing_time or not top:
            top = 4 * top + 20 if ensemble.max_n_pp is None else max(top, ensemble.max_n_pp)
        reference = -gammaln(np.arange(top + 1) + 1)
    k = np.arange(len(reference))
    if len(ensemble.k) == 1 and ensemble.k[0] == 0 and len(k) > 1:
        # No exchange was seen, so they are at most as common as would have given half of one.
        weight = max(np.exp(sampled_log_weights(run.info, [0, 1]) @ [-1, 1]) for run in ensemble.runs)
        expected = float(ensemble.counts[0].sum()) * weight * np.exp(reference[1] - reference[0])
        return reference - k * np.log(max(1.0, 2 * expected))
    return reference + _trend(ensemble, ensemble.log_c.values - reference[ensemble.k], k)


def _cost(ensemble: Ensemble, k: NDArray[np.int64]) -> Floats:
    state = ensemble.state
    if state is None or not state.coupling or not all(run.info.action for run in ensemble.runs):
        return np.ones(len(k))
    return 1 + EXCHANGE_COST * np.minimum(k / state.particles, TIMED_SHARE)


def _used_sectors(ensemble: Ensemble) -> NDArray[np.bool_]:
    counts = ensemble.counts.values[0].sum(axis=0)
    second = np.sort(counts)[-min(2, int(np.count_nonzero(counts)))]
    return counts >= min(ENOUGH_VISITS * ensemble.mixing_time, second)


def _trend(ensemble: Ensemble, replicas: Floats, k: NDArray[np.int64]) -> Floats:
    """A line through the visited sectors, or a parabola if they clearly bend, which then goes on along its tangents."""
    used = _used_sectors(ensemble)
    visited, weights = ensemble.k[used], np.sqrt(ensemble.counts.values[0].sum(axis=0)[used])
    values = np.where(np.isfinite(replicas), replicas, replicas[0])[:, used].T
    order = min(2, len(visited) - 1)
    coefficients = np.polyfit(visited - visited[0], values, order, w=weights)
    if order == 2 and abs(coefficients[0, 0]) < CLEAR_BEND * standard_error(coefficients[0]):
        coefficients = np.polyfit(visited - visited[0], values, 1, w=weights)
    curve = Polynomial(coefficients[::-1, 0])
    inside = np.clip(k, visited[0], visited[-1])
    return curve(inside - visited[0]) + curve.deriv()(inside - visited[0]) * (k - inside)


def _variance_of_mean(scaled: Floats, sampled: Floats, rate: float) -> Floats:
    """Σ τ_n a_n² for functions f of k, given as rows f √π, with a_n their parts along the modes of the chain.

    The chain is taken to undo each of its k exchanges at one rate, and to make new ones as detailed balance demands.
    Quickly varying functions of k, such as the sign or a rare sector, then decorrelate faster than k itself.
    """
    decays, modes, reached = _modes(sampled)
    parts = scaled[:, reached] @ modes
    return parts**2 @ (1 / np.tanh(rate * decays / 2))


def _modes(sampled: Floats) -> tuple[Floats, Floats, slice]:
    """Decay rates and symmetrised eigenvectors of that birth-and-death chain, without the stationary one."""
    first, last = np.flatnonzero(sampled > 1e-14)[[0, -1]]
    reached = slice(first, last + 1)
    shares = np.maximum(sampled[reached], 1e-30)
    deaths = np.arange(first + 1.0, last + 1)
    births = deaths * shares[1:] / shares[:-1]
    decays, modes = eigh_tridiagonal(np.append(births, 0) + np.append(0, deaths), -np.sqrt(births * deaths))
    return np.maximum(decays[1:], 1e-9), modes[:, 1:], reached


def _rate(sampled: Floats, mixing_time: float) -> float:
    """The rate at which that chain has the pilot's autocorrelation time of N_pp."""
    k = np.arange(len(sampled))
    decays, modes, reached = _modes(sampled)
    parts = ((np.sqrt(sampled) * (k - sampled @ k))[reached] @ modes) ** 2
    if not parts.sum():
        return 2 / mixing_time

    def excess(log_rate: float) -> float:
        return parts @ (1 / np.tanh(np.exp(log_rate) * decays / 2)) / parts.sum() - max(mixing_time, 1.001)

    return float(np.exp(brentq(excess, -40, 40, xtol=1e-3)))
