"""Checks on the pooled sector sums: what no single time series shows."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pimcdash.analysis.jackknife import Floats, significance, standard_error
from pimcdash.analysis.reweighting.sectors import RunSummary
from pimcdash.analysis.reweighting.weights import normalised
from pimcdash.analysis.thresholds import health as limits
from sampler.errors import UserError
from sampler.systems import StatePoint


def check_sectors(
    runs: Sequence[RunSummary], counts: Floats, log_weights: Floats, k: NDArray[np.int64], state: StatePoint | None
) -> None:
    """Refuse samples (run, k) in sectors that have no weight."""
    impossible = np.argwhere((counts > 0) & (np.isneginf(log_weights) | (k > (state.max_n_pp if state else np.inf))))
    if len(impossible):
        run, sector = impossible[0]
        raise UserError(
            f"run {runs[run].info.name!r} holds N_pp = {k[sector]}, which its ξ_ref and particle numbers rule out; "
            "import it again with the right ones"
        )


def histogram_flaws(counts: Floats, k: NDArray[np.int64]) -> list[str]:
    """Signs that the sampler cannot reach every sector."""
    if len(k) == 1 and k[0] > 0:
        return [f"N_pp is constant at {k[0]}, so the run says nothing of other sectors. Check its exchange moves."]
    # ln c_k is concave, so a sector is at least as likely as the rarer of any two that enclose it.
    enclosing = np.minimum(np.maximum.accumulate(counts), np.maximum.accumulate(counts[::-1])[::-1])
    return [
        f"N_pp = {sector} never occurs, though values on both sides of it often do. The sampler seems unable to reach "
        "it, so the weights of the sectors are wrong. Check its exchange moves."
        for sector in k[(counts == 0) & (enclosing >= limits.COMMON_SECTOR)][:1]
    ]


def exchange_warnings(runs: Sequence[RunSummary], k: NDArray[np.int64], state: StatePoint | None) -> list[str]:
    if k[-1] > 0 or (state and state.max_n_pp == 0):
        return []
    if all(run.info.xi_ref == 0 for run in runs):
        return ["A run at ξ_ref = 0 has no exchanges and knows ξ = 0 only. Sample at ξ_ref > 0 for other ξ."]
    return [
        "N_pp is constant at 0. Either exchange is too rare to matter, and every ξ gives the same result, or the "
        "sampler cannot exchange. Sample for longer or at a larger ξ_ref to tell."
    ]


def winding_warnings(means: xr.Dataset, visits: float, state: StatePoint | None) -> list[str]:
    """Windings may be the only noise in the energy of sector 0, which had so many independent `visits`."""
    if state is None or state.trapped or "energy" not in means or means["k"][0] > 0:
        return []
    # A path winds in each of six directions with this probability, which lowers its energy by m (L/β)²/2.
    chance = np.exp(-state.mass * state.length**2 / (2 * state.beta))
    shift = 3 * chance * state.mass * (state.length / state.beta) ** 2
    energy = means["energy"].values[:, 0]
    rare = 6 * chance * state.particles * visits < limits.FEW_WINDINGS
    noticeable = max(limits.WINDING_ERRORS * standard_error(energy), limits.WINDING_SHARE * abs(energy[0]))
    if not (rare and shift > noticeable):
        return []
    return [
        f"Paths wind around the box too rarely for this run to measure. Near ξ = 0 that leaves E/N too high by up to "
        f"{shift:.2g} {state.units.energy.symbol}, which no error bar holds. Sample for longer."
    ]


def conflicts(
    runs: Sequence[RunSummary], counts: Floats, log_sampled: Floats, sums: Mapping[str, Floats], means: xr.Dataset
) -> list[str]:
    """Compare each run's mean N_pp with the combined c_k, and its other scalars with the combined sector means.

    `counts`, the logarithm of c_k w_k and the sums of each scalar are all shaped (replica, run, k).
    """
    sweeps = counts.sum(axis=2)
    for name, own_sums in sums.items():
        own = own_sums.sum(axis=2) / sweeps
        shares = normalised(log_sampled) if name == "n_pp" else counts / sweeps[..., None]
        excess = own - np.einsum("jrk,jk->jr", shares, means[name].values)
        # A run that has seen few exchanges or none knows its mean no better than to a few sweeps' worth.
        floor = np.ptp(means[name].values[0, counts[0].any(axis=0)]) / counts[0].sum(axis=1) + 1e-9 * np.abs(own[0])
        pulls = np.abs(excess[0]) / (standard_error(excess) + floor + 1e-300)
        if pulls.max() > significance(len(counts) - 1, limits.CONFLICT_PROBABILITY):
            return [
                f"The runs disagree on {name}: {runs[int(pulls.argmax())].info.name!r} is {pulls.max():.0f} errors "
                "from the combination, so they do not seem to sample the same system. Check their state points and "
                "ξ_ref, or leave one out."
            ]
    return []
