"""Two-sided Laplace transforms over a growing integration range, and the range at which a result has settled."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

Array = NDArray[np.float64]

# Each range is also tried in variants, and what they change is the systematic error. Two are shorter by a factor. Two
# lose one instrument width at one end, since errors from the two ends can cancel and mimic a plateau.
SHRINK = np.array([1.0, 0.84, 0.7, 1.0, 1.0])
TRIM_GAIN = np.array([0, 0, 0, 1, 0])
TRIM_LOSS = np.array([0, 0, 0, 0, 1])
DRIFT_SIGMAS = 2.0  # a drift up to this many of its standard errors may be noise
# And this share of the value is tolerated on top. A cut at one end upsets the balance of gain and loss even in a range
# that is long enough, the more so the broader the instrument function, so it may change twice as much.
DRIFT_SHARE = np.array([0.05, 0.05, 0.1, 0.1])
TAIL_RISE = 3.0  # up to where a falling tail is this much higher, it holds about twice what lies beyond its end
TAIL_POINTS = 3  # whose mean is the level at an end
CONTRADICTION_SIGMAS = 4.0  # a longer range that differs by more has found further signal
MAX_RELATIVE_ERROR = 0.15  # beyond this, linear error propagation does not hold
MAX_EXPONENT = 300.0


@dataclass(frozen=True)
class Transform:
    """L(τ) = ∫ I(ω) exp(−τω) dω and the moments of its integrand, over (range, variant).

    A `noise` array has a last axis over the spectrum's points: the change from moving that point by its error.
    """

    total: Array
    mean: Array
    variance: Array
    log_total_noise: Array
    mean_noise: Array


class Windows:
    """A spectrum cut to |ω − centre| < x for each range x. A side that ends sooner is cut, and shrunk, at its end.

    An instrument function `fades`: it is often recorded only until it is faint, and then needs less shrinking to show
    how much is missing.
    """

    def __init__(
        self, spectrum: xr.Dataset, centre: float, width: float, ranges: Array, *, fades: bool = False
    ) -> None:
        self.omega = spectrum["loss"].to_numpy() - centre
        edges = np.concatenate([self.omega[:1], (self.omega[1:] + self.omega[:-1]) / 2, self.omega[-1:]])
        first, last = edges[0] * SHRINK + width * TRIM_GAIN, edges[-1] * SHRINK - width * TRIM_LOSS
        if fades:
            values = spectrum["intensity"].to_numpy()
            first = np.minimum(first, self.omega[_tail_length(values)])
            last = np.maximum(last, self.omega[-1 - _tail_length(values[::-1])])
        low = np.maximum(-ranges[:, None] * SHRINK + width * TRIM_GAIN, first)
        high = np.minimum(ranges[:, None] * SHRINK - width * TRIM_LOSS, last)
        # The trapezoid rule, with part of a cell at either end.
        widths = np.diff(np.clip(edges, low[..., None], high[..., None]))
        self._signal = widths * spectrum["intensity"].to_numpy()
        self._noise = widths * spectrum["error"].to_numpy()

    def _kernel(self, tau: Array | float) -> Array:
        return np.exp(np.minimum(-np.multiply.outer(tau, self.omega), MAX_EXPONENT))

    def means(self, taus: Array) -> Array:
        """The integrand's mean ω over (range, variant, τ); NaN where noise leaves no positive integral."""
        kernel = self._kernel(taus).T
        return (self._signal * self.omega) @ kernel / _positive(self._signal @ kernel)

    def transform(self, tau: Array | float) -> Transform:
        """At one τ, or at its own τ for each (range, variant)."""
        kernel = self._kernel(tau)
        integrand = self._signal * kernel
        total = _positive(integrand.sum(-1))
        mean = integrand @ self.omega / total
        offset = self.omega - mean[..., None]
        noise = self._noise * kernel / total[..., None]
        return Transform(total, mean, (integrand * offset**2).sum(-1) / total, noise, noise * offset)


def _tail_length(values: Array) -> int:
    """The points at the start, before the values rise for good well above the level there."""
    peak = int(values.argmax())
    low = np.flatnonzero(values[:peak] <= TAIL_RISE * np.abs(values[:TAIL_POINTS]).mean())
    return int(low[-1]) + 1 if len(low) else peak


def _positive(values: Array) -> Array:
    return np.where(values > 0, values, np.nan)


@dataclass(frozen=True)
class Plateau:
    """A positive quantity against the range, and the range chosen for it: the settled one of least total error."""

    values: Array
    noise: Array  # (range, source of noise)
    drifts: Array
    index: int
    settled: bool

    @property
    def errors(self) -> Array:
        return np.linalg.norm(self.noise, axis=-1)

    @property
    def value(self) -> float:
        return float(self.values[self.index])

    @property
    def error(self) -> float:
        return float(self.errors[self.index])

    @property
    def systematic(self) -> float:
        return float(self.drifts[self.index])


def find_plateau(values: Array, noise: Array) -> Plateau:
    """`values` is over (range, variant), `noise` over (range, variant, independent source of noise).

    Ranges share their points, so differences are judged by the error of the difference, not by the error bars.
    """
    full, full_noise = values[:, 0], noise[:, 0]
    errors = np.linalg.norm(full_noise, axis=-1)
    changes = np.abs(values[:, 1:] - values[:, :1])
    change_errors = np.linalg.norm(noise[:, 1:] - noise[:, :1], axis=-1)
    flat = (changes <= DRIFT_SIGMAS * change_errors + DRIFT_SHARE * full[:, None]).all(axis=1)
    # Noise can hide a drift of its own size, so the drift is never taken to be smaller.
    drifts = np.maximum(changes, change_errors).max(axis=1)

    covariance = full_noise @ full_noise.T
    gap_errors = np.sqrt(np.abs(errors[:, None] ** 2 + errors**2 - 2 * covariance))
    gaps = np.abs(full[:, None] - full)
    contradicted = np.triu(gaps > CONTRADICTION_SIGMAS * gap_errors + drifts[:, None], 1).any(axis=1)

    total = np.hypot(errors, drifts)
    settled = flat & ~contradicted & (total < MAX_RELATIVE_ERROR * full)
    if settled.any():
        best = settled & (total <= 1.01 * total[settled].min())  # of equally good ranges, the shortest
        return Plateau(full, full_noise, drifts, int(best.argmax()), settled=True)
    finite = np.flatnonzero(np.isfinite(full))
    return Plateau(full, full_noise, drifts, int(finite[-1]) if finite.size else -1, settled=False)
