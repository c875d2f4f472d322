"""At which ξ a re-weighted value and its error bar can be believed.

The jackknife sees neither sectors that were never visited nor that a ratio of two noisy zeros is meaningless.
"""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray
from scipy.special import logsumexp

from pimcdash.analysis.jackknife import Floats, significance, standard_error
from pimcdash.analysis.reweighting.ensemble import Ensemble
from pimcdash.analysis.reweighting.weights import checked_xi, log_powers, normalised, sampled_log_weights, sector_signs
from pimcdash.analysis.thresholds.health import (
    FALSE_SIGN_PROBABILITY,
    LEAST_N_PP_SCATTER,
    MAX_UNSEEN_SHIFT,
    MIN_ESS,
    REACH,
    WELL_VISITED,
)


def assess(ensemble: Ensemble, xi: ArrayLike) -> xr.Dataset:
    """Over ξ: `reliable`, the two tests behind it (`overlap_ok`, `sign_resolved`), and the effective sample size."""
    xi = checked_xi(xi)
    k, counts = ensemble.k, ensemble.counts.values[0].sum(axis=0)
    shares = normalised(ensemble.log_c.values[0] + log_powers(xi, k))
    noise = np.divide(shares**2, counts, out=shares * 0, where=counts > 0)  # Poisson variance of each share
    ess = np.nan_to_num(1 / (noise.sum(axis=1) * ensemble.mixing_time))  # Kish's, in independent samples
    overlap_ok = (ess >= MIN_ESS) & _tails_covered(ensemble, xi, shares, noise)
    sign_resolved = _sign_resolved(ensemble, xi, noise)
    return xr.Dataset(
        {
            "reliable": ("xi", overlap_ok & sign_resolved & (not ensemble.flaws)),
            "overlap_ok": ("xi", overlap_ok),
            "sign_resolved": ("xi", sign_resolved),
            "ess": ("xi", ess, {"units": "1", "long_name": "effective sample size"}),
        },
        coords={"xi": xi},
    )


def why_unreliable(ensemble: Ensemble, xi: float) -> str | None:
    """The reason in plain words, with the remedy; None at a reliable ξ."""
    verdict = assess(ensemble, xi).isel(xi=0)
    if verdict["reliable"]:
        return None
    if ensemble.flaws:
        return ensemble.flaws[0]
    if ensemble.k[-1] == 0 and ensemble.max_n_pp != 0 and xi != 0:
        return "The run holds no exchange, so it cannot tell this ξ from ξ = 0. Sample at a larger ξ_ref."
    if not verdict["sign_resolved"]:
        return (
            "The sign is not resolved from zero, so a direct value means nothing here. Extrapolate, or sample longer."
        )
    return (
        f"The run has seen too little of the values of N_pp that matter at ξ = {xi:g}. "
        f"Sample for longer, or at a ξ_ref nearer to {abs(xi):g}."
    )


def sign_replicas(ensemble: Ensemble, xi: Floats) -> Floats:
    """S = Z(ξ)/Z(|ξ|) shaped (replica, xi)."""
    shares, changes = factorised_shares(ensemble, xi)
    with np.errstate(invalid="ignore", divide="ignore"):
        signs = changes @ (shares * sector_signs(xi, ensemble.k)).T / (changes @ shares.T)
    return np.where(xi >= 0, 1.0, signs)


def factorised_shares(ensemble: Ensemble, xi: Floats) -> tuple[Floats, Floats]:
    """c_k |ξ|^k as a product of the full data's shares (xi, k) and each replica's change of c_k (replica, k).

    This spares an exponential for every replica, ξ and k.
    """
    log_c = ensemble.log_c.values
    changes = np.exp(log_c - np.where(np.isfinite(log_c[0]), log_c[0], 0))
    shares = normalised(log_c[0] + log_powers(xi, ensemble.k))
    if all(run.info.xi_ref == 0 for run in ensemble.runs) and ensemble.max_n_pp != 0:
        shares[xi != 0] = np.nan
    return shares, changes


def _sign_resolved(ensemble: Ensemble, xi: Floats, noise: Floats) -> NDArray[np.bool_]:
    replicas = sign_replicas(ensemble, xi)
    sign = replicas[0]
    # The error of independent sweeps is a floor under a jackknife error that came out small by chance.
    floor = np.sqrt((noise * (sector_signs(xi, ensemble.k) - sign[:, None]) ** 2).sum(axis=1))
    needed = significance(len(replicas) - 1, FALSE_SIGN_PROBABILITY) * np.maximum(standard_error(replicas), floor)
    # Z can be negative between the physical points, but not for fermions.
    return (xi >= 0) | (np.where(xi <= -1, sign, np.abs(sign)) > needed)


def _tails_covered(ensemble: Ensemble, xi: Floats, shares: Floats, noise: Floats) -> NDArray[np.bool_]:
    """Whether the sectors that the runs are likely to have missed would shift ⟨N_pp⟩ by much less than its error."""
    if ensemble.k[-1] == 0:
        reach = max(1.0 if run.info.xi_ref is None else abs(run.info.xi_ref) for run in ensemble.runs)
        return ((xi >= 0) & (xi <= reach)) | (ensemble.max_n_pp == 0)
    k = ensemble.k
    all_k, log_c, log_visits = extended_coefficients(ensemble)
    mean = shares @ k
    error = np.sqrt((noise * (k - mean[:, None]) ** 2).sum(axis=1) * ensemble.mixing_time)
    visits = np.exp(np.minimum(log_visits, 10))
    pulls = normalised(log_c + log_powers(xi, all_k)) * np.abs(all_k - mean[:, None])
    # A sector is out of sight with the Poisson probability that neither it nor any beyond it is visited.
    shift = np.maximum(pulls @ np.exp(-np.cumsum(visits)), pulls @ np.exp(-np.cumsum(visits[::-1])[::-1]))
    scale = np.maximum(error, LEAST_N_PP_SCATTER * np.sqrt(noise.sum(axis=1) * ensemble.mixing_time))
    return shift <= MAX_UNSEEN_SHIFT * scale


def extended_coefficients(ensemble: Ensemble) -> tuple[NDArray[np.int64], Floats, Floats]:
    """k, ln c_k and the logarithm of the expected independent visits, with both tails continued geometrically.

    The tails start from the well-visited sectors, so they do not depend on the luck of the last few visits, which is
    what makes a poor estimate look precise. As ln c_k is concave, they err on the heavy side.
    """
    k, counts, log_c = ensemble.k, ensemble.counts.values[0], ensemble.log_c.values[0]
    top = k[-1] + REACH if ensemble.max_n_pp is None else max(k[-1], min(ensemble.max_n_pp, k[-1] + REACH))
    all_k = np.arange(max(0, k[0] - REACH), top + 1)
    log_z = logsumexp(log_c + ensemble.log_weights.values, axis=1)
    log_weights = np.stack([sampled_log_weights(run.info, all_k) for run in ensemble.runs])
    log_samples = np.log(counts.sum(axis=1) / ensemble.mixing_time)
    exposure = logsumexp((log_samples - log_z)[:, None] + log_weights, axis=0)  # visits = c_k × exposure
    visits, extended = np.zeros(len(all_k)), np.full(len(all_k), -np.inf)
    visits[k - all_k[0]], extended[k - all_k[0]] = counts.sum(axis=0) / ensemble.mixing_time, log_c
    good = np.flatnonzero(visits >= WELL_VISITED)
    if len(good) < 2:
        good = np.sort(np.argsort(visits)[-min(2, int(np.count_nonzero(visits))) :])
    span = max(1, len(good) // 4) if len(good) > 1 else 0
    for edge, inner, step in ((good[-1], good[-1 - span], 1), (good[0], good[span], -1)):
        beyond = np.arange(edge + step, len(all_k) if step > 0 else -1, step)
        if not len(beyond):
            continue
        slope = (extended[edge] - extended[inner]) / abs(edge - inner) if span else np.inf
        # A histogram that ends abruptly, as at the highest sector there is, bounds the slope by itself.
        seen = visits[beyond].sum()
        bound = np.log(seen + 1 + 2 * np.sqrt(seen)) - exposure[beyond[0]] - extended[edge]
        extended[beyond] = extended[edge] + min(slope, bound, 50) * np.abs(beyond - edge)
    return all_k, extended, extended + exposure
