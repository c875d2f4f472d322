"""Merging runs of one state point: which may be merged, and the multi-histogram equations."""

import dataclasses
import itertools
import math
from collections.abc import Sequence

import numpy as np
from scipy.special import logsumexp

from pimcdash.analysis.jackknife import Floats
from pimcdash.analysis.reweighting.sectors import RunInfo, RunSummary
from pimcdash.analysis.thresholds.advice import EQUAL_MIXING, TELLING_SWEEPS
from sampler.errors import UserError
from sampler.systems import StatePoint

CHAIN_SETTINGS = ("seed", "xi_ref", "log_weights", "slices", "action")


def same_state(first: StatePoint, second: StatePoint) -> bool:
    """Equal but for rounding, as when one run was given rs and the other the density."""
    return all(
        math.isclose(a, b, rel_tol=1e-7) if isinstance(a, float) and isinstance(b, float) else a == b
        for a, b in zip(dataclasses.astuple(first), dataclasses.astuple(second), strict=True)
    )


def physics_difference(first: RunInfo, second: RunInfo) -> str | None:
    """How the physical systems of two runs differ, as far as both runs say."""
    if first.system and second.system and not same_state(first.system.state, second.system.state):
        return f"their physics differs ({first.system.label}; {second.system.label})"
    if first.particles and second.particles and first.particles != second.particles:
        return f"they have {first.particles} and {second.particles} particles"
    return None


def obstacle(first: RunSummary, second: RunSummary) -> str | None:
    """Why two runs may not be combined, with the remedy; None if they may."""
    a, b = first.info, second.info
    if difference := physics_difference(a, b):
        return f"{difference}. Choose runs of one state point"
    if a.slices and b.slices and a.slices != b.slices:
        return (
            f"they have {a.slices} and {b.slices} slices, and so different time-step errors. Choose equal slices, or "
            "get the limit of many slices from pimcdash report --time-step"
        )
    if a.action and b.action and a.action != b.action:
        return f"they use the {a.action} and the {b.action} action. Choose runs with one action"
    return shared_samples(first, second)


def shared_samples(first: RunSummary, second: RunSummary) -> str | None:
    """Why two runs of one state point are not independent. Under other weights or slices a seed gives other samples."""
    a, b = first.info, second.info
    if a.seed is not None and all(getattr(a, key) == getattr(b, key) for key in CHAIN_SETTINGS):
        return f"they have the same seed ({a.seed}) and so the same samples. Leave one out, or sample with a new seed"
    if (a.run_id and a.run_id == b.run_id) or set(_fingerprints(first)) & set(_fingerprints(second)):
        return "they hold the same samples, as a copy does. Leave one out"
    return None


def check_combinable(runs: Sequence[RunSummary]) -> list[str]:
    """Refuse runs that may not be combined, and return warnings about what could not be checked."""
    if not runs:
        raise UserError("there is no run to analyse; give at least one")
    for run in runs:
        marks = _fingerprints(run)
        if len(set(marks)) < len(marks):
            raise UserError(f"two chains of run {run.info.name!r} hold the same samples; keep only one of them")
    for first, second in itertools.combinations(runs, 2):
        if reason := obstacle(first, second):
            raise UserError(f"cannot combine {first.info.name!r} and {second.info.name!r}: {reason}.")
    return [
        f"Run {run.info.name!r} does not record its {'slices' if run.info.system else 'state point'}, "
        "so it is taken on trust that it matches the others."
        for run in runs
        if len(runs) > 1 and not (run.info.system and run.info.slices)
    ]


def check_connected(counts: Floats, names: Sequence[str]) -> None:
    """The histograms (run, k) must link up through shared sectors, or their relative weight is unknown."""
    shared = (counts > 0) @ (counts > 0).T
    linked = np.linalg.matrix_power(shared, len(names))[0]
    if not linked.all():
        raise UserError(
            f"cannot combine {names[0]!r} and {names[int(np.argmin(linked))]!r}: they have no value of N_pp in "
            "common. Add a run with a ξ_ref between theirs."
        )


def run_weights(mixing_times: Sequence[float]) -> Floats:
    """What a sweep of each run counts: less in a run that mixes slowly (Chodera et al. 2007)."""
    slowness = np.array(mixing_times) / min(mixing_times)
    return np.where(slowness < EQUAL_MIXING, 1.0, 1 / slowness)


def solve_multi_histogram(counts: Floats, log_weights: Floats) -> Floats:
    """ln c_k (replica, k) from counts H (replica, run, k) that were sampled with the weights w (run, k).

    c_k = Σ_r H_rk / Σ_r n_r w_rk / Z_r with Z_r = Σ_k c_k w_rk (Ferrenberg and Swendsen 1989). The offset makes
    Z of the first run 1.
    """
    pooled, sweeps = counts.sum(axis=1), counts.sum(axis=2)
    with np.errstate(divide="ignore"):
        log_pooled, log_sweeps = np.log(pooled), np.log(sweeps)
    log_weights = np.where(np.isfinite(log_weights).any(axis=0), log_weights, 0.0)  # no run has been there
    log_z = np.tile(_first_guess(counts[0], log_weights), (len(counts), 1))
    for _ in range(200):
        exposure = (log_sweeps - log_z)[:, :, None] + log_weights
        total = logsumexp(exposure, axis=1)
        shares = np.exp(exposure - total[:, None])
        expected = shares * pooled[:, None]
        excess = expected.sum(axis=2) - sweeps
        if (np.abs(excess) <= 1e-11 * sweeps).all():
            break
        # Newton's method on the convex likelihood. The ridge serves a replica that has lost the only shared sector.
        diagonal = expected.sum(axis=2) + 1e-13 * sweeps
        hessian = diagonal[:, :, None] * np.eye(len(log_weights)) - expected @ shares.transpose(0, 2, 1)
        step = np.linalg.solve(hessian[:, 1:, 1:], excess[:, 1:, None])[..., 0]
        log_z[:, 1:] += step / np.maximum(1, np.abs(step).max(axis=1, keepdims=True))
    return log_pooled - total


def _first_guess(counts: Floats, log_weights: Floats) -> Floats:
    """ln Z of each run from the sectors that pairs of runs share, since Newton's method needs a close start."""
    runs = len(counts)
    with np.errstate(divide="ignore", invalid="ignore"):
        own = np.log(counts / counts.sum(axis=1, keepdims=True)) - log_weights  # ln c_k − ln Z_r
    rows, differences = [np.eye(runs)[0]], [0.0]
    for a, b in itertools.combinations(range(runs), 2):
        shared = np.minimum(counts[a], counts[b])
        if shared.any():
            best = np.argmax(shared)
            rows.append(np.sqrt(shared[best]) * (np.eye(runs)[b] - np.eye(runs)[a]))
            differences.append(np.sqrt(shared[best]) * (own[a, best] - own[b, best]))
    log_z = np.linalg.lstsq(np.array(rows), np.array(differences))[0]
    return log_z - log_z[0]


def _fingerprints(run: RunSummary) -> list[str]:
    long_chains = [chain for chain in run.chains if chain["count"].values.sum() >= TELLING_SWEEPS]
    return [chain.attrs["fingerprint"] for chain in long_chains if chain.attrs.get("fingerprint")]
