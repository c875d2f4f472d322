"""The total error that an extrapolation to fermions would have with other weights, or after more time.

What a fit adds to its reference is taken as two series in N_pp: one for the mean of each sector, and one for the ratio
of neighbouring sectors' weights. The constant is free. Each further term is expected to be smaller than the one before
by the degeneracy. Their common size is set so that the pilot's own total error comes out as measured. A share of the
systematic error is taken to stay whatever is sampled, since real fits gain less from time than such a series does.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from pimcdash.analysis.advice.forecast import Forecast
from pimcdash.analysis.jackknife import Floats
from pimcdash.analysis.thresholds.advice import CURVATURE_RANGE, FORECAST_POWERS, LASTING_SHARE, USUAL_DEGENERACY

FREE = 1e3  # times the largest curvature that is tried: a size that leaves a term to the data alone


@dataclass(frozen=True)
class FitForecast:
    model: Forecast
    terms: Floats  # (k, power), each of which averages to (−1)^power for fermions
    leverage: float  # the change of the fermionic value with ln ξ
    degeneracy: float
    yardstick: float  # the pilot's measured error, without the floor
    floor: float  # the error that no sampling removes
    curvature: float = 1.0  # in units of that
    scale: float = 1.0  # what the curvature could not mend of the pilot's error

    def error(self, sampled: Floats, effort: float = 1.0) -> float:
        """For a run distributed over k as `sampled`, which costs `effort` times the pilot."""
        model = self.model
        sweeps = effort * model.sweeps_for(sampled)
        of_means = sweeps * sampled / (model.noise + (1e-6 * self.yardstick) ** 2)
        # Each ratio of neighbouring weights is known from the number of steps between the two sectors.
        of_ratios = sweeps * model.steps(sampled) / (2 * max(self.leverage, 1e-6 * self.yardstick) ** 2)
        variance = self._variance(of_means) + self._variance(np.append(of_ratios, 0)) + model.common_noise / sweeps
        return float(np.sqrt(self.scale**2 * variance + self.floor**2))

    def _variance(self, precisions: Floats) -> float:
        """Of a series at ξ = −1, by least squares in which the expected sizes are further data."""
        powers = np.arange(self.terms.shape[1])
        sizes = np.where(powers == 0, FREE * CURVATURE_RANGE[1], self.curvature * self.degeneracy ** (powers - 2.0))
        sizes = sizes * self.yardstick
        design = np.vstack([np.sqrt(precisions)[:, None] * self.terms * sizes, np.eye(len(powers))])
        left_open = np.linalg.qr(design)[0][-len(powers) :]
        return float((((-1.0) ** powers * sizes @ left_open) ** 2).sum())


def fit_forecast(model: Forecast, particles: int | None, error: float, systematic: float) -> FitForecast:
    """From the statistical and the systematic error of the pilot's extrapolation."""
    assert model.means is not None
    # For independent exchanges the factorial moments of N_pp are the powers of its mean, which is −c₁/c₀ for fermions.
    exchanges = min(float(np.exp(model.log_c[1] - model.log_c[0])), float(model.k[-1]))
    factors = (model.k[:, None] - np.arange(FORECAST_POWERS)) / exchanges
    terms = np.cumprod(np.column_stack([np.ones(len(model.k)), factors]), axis=1)
    leverage = float(abs(model.means[1] - model.means[0]) * exchanges)
    degeneracy = min(exchanges / particles, 1.0) if particles else USUAL_DEGENERACY
    measured = float(np.sqrt(error**2 + (1 - LASTING_SHARE) * systematic**2))
    first = FitForecast(model, terms, leverage, degeneracy, measured, floor=0.0)

    def excess(log_curvature: float) -> float:
        return float(np.log(replace(first, curvature=np.exp(log_curvature)).error(model.pilot) / measured))

    low, high = np.log(CURVATURE_RANGE)
    found = low if excess(low) >= 0 else high if excess(high) <= 0 else brentq(excess, low, high, xtol=1e-3)
    floor = float(np.sqrt(LASTING_SHARE)) * systematic
    return replace(first, curvature=float(np.exp(found)), scale=float(np.exp(-excess(found))), floor=floor)
