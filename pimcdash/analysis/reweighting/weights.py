"""The weight of each sector k = N_pp, in logarithms because ξ^k overflows for large N."""

import numpy as np
from numpy.typing import ArrayLike

from pimcdash.analysis.jackknife import Floats
from pimcdash.analysis.reweighting.sectors import RunInfo
from sampler.errors import UserError


def checked_xi(xi: ArrayLike) -> Floats:
    """One or several values of ξ as a flat array."""
    try:
        values = np.atleast_1d(np.asarray(xi, dtype=float))
    except (TypeError, ValueError):
        raise UserError(f"ξ must be a number or a list of numbers, not {xi!r}") from None
    if values.ndim != 1 or not values.size:
        raise UserError("ξ must be one number or a flat, non-empty list of numbers")
    outside = ~(np.abs(values) <= 1 + 1e-12)
    if outside.any():
        raise UserError(f"ξ = {values[outside][0]:g} is out of range; give ξ from −1 (fermions) to 1 (bosons)")
    return values


def log_powers(xi: ArrayLike, k: ArrayLike) -> Floats:
    """ln |ξ|^k shaped (xi, k), with 0⁰ = 1."""
    k = np.asarray(k)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(k == 0, 0.0, np.log(np.abs(np.atleast_1d(xi)))[:, None] * k)


def sector_signs(xi: ArrayLike, k: ArrayLike) -> Floats:
    """The sign of ξ^k shaped (xi, k)."""
    return np.where((np.atleast_1d(xi)[:, None] < 0) & (np.asarray(k) % 2 == 1), -1.0, 1.0)


def sampled_log_weights(info: RunInfo, k: ArrayLike) -> Floats:
    """ln w(k) of the ensemble that a run sampled; −∞ where it cannot go."""
    if info.log_weights is None:
        if info.xi_ref is None:
            raise UserError(f"run {info.name!r} has no ξ_ref, so it cannot be re-weighted; import it with --xi-ref")
        return log_powers(info.xi_ref, k)[0]
    return np.append(info.log_weights, -np.inf)[np.minimum(k, len(info.log_weights))]


def normalised(log_weights: Floats) -> Floats:
    """Probabilities along the last axis; NaN where every weight is zero."""
    with np.errstate(invalid="ignore"):
        weights = np.exp(log_weights - log_weights.max(axis=-1, keepdims=True))
        return weights / weights.sum(axis=-1, keepdims=True)
