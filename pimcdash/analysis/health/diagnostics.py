"""The health of a run: warm-up, autocorrelation, agreement between chains, and what follows for its error bars."""

import math
from dataclasses import dataclass

import numpy as np
import xarray as xr

from pimcdash.analysis.health import series
from pimcdash.analysis.health.series import Series
from pimcdash.analysis.jackknife import Floats
from pimcdash.analysis.reweighting.sectors import SQUARED, RunSummary
from sampler.errors import UserError

N_PP_ATTRS = {"units": "1", "long_name": "number of pair permutations"}
MIN_SAMPLES = 50  # independent samples, below which the autocorrelation time itself cannot be measured
MAX_R_HAT = 1.1
MISSING_CHANGES = 20  # a sound chain lacks this many with probability e⁻²⁰
MIN_GROUPS, MAX_GROUPS = 8, 64
GROUP_LENGTH = 12  # autocorrelation times; errors come out low by about 1/(4 × this)


@dataclass(frozen=True)
class RunDiagnostics:
    sweeps: int  # all chains together
    used: int  # without the warm-up and stuck chains
    cuts: tuple[int, ...]  # sweeps dropped from the start of each chain
    stuck: tuple[int, ...]  # chains that are left out
    autocorrelation: dict[str, float]  # sweeps per independent sample, 1 + 2 Σ ρ; NaN for a constant
    r_hat: dict[str, float]
    groups: int  # into how many independent groups of sweeps the run can be cut
    warnings: tuple[str, ...]  # the flaws included
    flaws: tuple[str, ...]  # reasons to trust no error bar of this run

    @property
    def mixing_time(self) -> float:
        """Sweeps per independent value of N_pp, or of the slowest scalar if N_pp is constant."""
        time = self.autocorrelation["n_pp"]
        return time if math.isfinite(time) else _largest(self.autocorrelation)[1]


def observable_names(chain: xr.Dataset) -> list[str]:
    return [str(name) for name in chain.data_vars if name != "count" and not str(name).endswith(SQUARED)]


def traces(chain: xr.Dataset) -> xr.Dataset:
    """Block means of N_pp and of every scalar observable, against the sweep at the middle of the block."""
    scalars = _scalars(_series_of(chain))
    sizes = scalars["n_pp"].sizes
    attrs = {name: chain[name].attrs for name in observable_names(chain)}
    attrs["n_pp"] = N_PP_ATTRS
    return xr.Dataset(
        {name: ("sweep", one.sums[:, 0] / sizes, attrs[name]) for name, one in scalars.items()},
        coords={"sweep": chain["start"].values + (sizes - 1) / 2},
    )


def used_chains(run: RunSummary, diagnostics: RunDiagnostics) -> list[xr.Dataset]:
    """The blocks that enter the estimates."""
    return [
        chain.isel(block=slice(_blocks_before(chain, cut), None))
        for index, (chain, cut) in enumerate(zip(run.chains, diagnostics.cuts, strict=True))
        if index not in diagnostics.stuck and cut < _sweeps(chain)
    ]


def diagnose(run: RunSummary, cut: int | None = None) -> RunDiagnostics:
    """Judge a run. `cut` replaces the automatic warm-up cut; it is rounded up to a whole block."""
    if cut is not None and cut < 0:
        raise UserError(f"the warm-up cut is a number of sweeps and cannot be {cut}; give 0 or more")
    cuts, chains = _after_warm_up(run, cut)
    if sum(len(chain["n_pp"].sizes) for chain in chains.values()) < 2:
        remedy = f"a warm-up cut of {cut} leaves too few; lower it" if cut else "let it sample for longer"
        raise UserError(f"run {run.info.name!r} has {run.sweeps} sweeps: {remedy}")
    stuck = _stuck_chains(chains)
    kept = [chain for index, chain in chains.items() if index not in stuck]
    by_name = {name: [chain[name] for chain in kept] for name in kept[0]}
    scalars = {name: by_name[name] for name in _scalars(kept[0])}
    sizes = series.joined(by_name["n_pp"]).sizes
    used = int(sizes.sum())

    times = {name: series.autocorrelation_time(one) for name, one in scalars.items()}
    r_hat = {name: series.split_r_hat(one) for name, one in scalars.items()}
    # Memory is at least a block long and is measured on few blocks, so it is held to half the standard.
    memories = {name: series.memory(one) / 2 for name, one in by_name.items()}
    slowest, time = max(_largest(times), _largest(memories), key=lambda pair: pair[1])
    groups = min(max(int(used / (GROUP_LENGTH * time)), MIN_GROUPS), MAX_GROUPS, len(sizes))

    notes = [f"Chain {index} is stuck while the others move, and is left out." for index in stuck]
    if cut is None and any(cuts):
        notes.append(f"The start was not in equilibrium: up to {max(cuts)} sweeps of a chain are dropped as warm-up.")
    flaws = _stalls(scalars)
    if used < MIN_SAMPLES * time or groups < MIN_GROUPS:
        flaws.append(
            f"The run is too short to judge its errors: {used} sweeps hold about {used / time:.0f} independent "
            f"samples of {slowest}, and at least {MIN_SAMPLES} are needed. Sample for longer."
        )
    flaws += _disagreements(scalars, r_hat)[:1] if used >= MIN_SAMPLES else []
    flaws += [
        f"{name} holds values that are not finite. Remove those sweeps or sample again."
        for name, one in by_name.items()
        if not np.isfinite(series.joined(one).sums).all()
    ]
    return RunDiagnostics(run.sweeps, used, cuts, stuck, times, r_hat, groups, (*notes, *flaws), tuple(flaws))


def _after_warm_up(run: RunSummary, cut: int | None) -> tuple[tuple[int, ...], dict[int, dict[str, Series]]]:
    """The sweeps cut from each chain, and the series of the chains that keep any."""
    cuts, chains = [], {}
    for index, chain in enumerate(run.chains):
        if not _sweeps(chain):
            cuts.append(0)
            continue
        whole = _series_of(chain)
        first = _warm_up_blocks(chain, whole) if cut is None else _blocks_before(chain, cut)
        cuts.append(int(whole["n_pp"].sizes[:first].sum()))
        if first < chain.sizes["block"]:
            chains[index] = {name: one[first:] for name, one in whole.items()}
    return tuple(cuts), chains


def _warm_up_blocks(chain: xr.Dataset, whole: dict[str, Series]) -> int:
    first = max(series.warm_up_blocks(one) for one in _scalars(whole).values())
    if first > len(whole["n_pp"].sizes) // 8 and not any(one[first:].variance for one in _scalars(whole).values()):
        return 0  # a chain that has frozen is no chain that has settled
    # A few early sweeps far from the usual N_pp move no block mean, but would rule the ξ that favours them.
    visited = _counts(chain) > 0
    if len(visited) >= 8:
        rest = np.flatnonzero(visited[first + 1 :].any(axis=0))
        start = np.flatnonzero(visited[first])
        first += start[0] < rest[0] - 1 or start[-1] > rest[-1] + 2
    return int(first)


def _stuck_chains(chains: dict[int, dict[str, Series]]) -> tuple[int, ...]:
    """Chains in which a scalar is frozen, though by the other chains it should have changed many times.

    A rare event, such as an exchange in a hot gas, may well be missing from a chain that is sound.
    """
    stuck = set()
    for name in _scalars(next(iter(chains.values()))):
        frozen = {i: chain[name].sizes.sum() for i, chain in chains.items() if series.longest_freeze(chain[name]).all()}
        moving = [chain[name] for index, chain in chains.items() if index not in frozen]
        if frozen and moving:
            rate = series.change_rate(moving)
            stuck |= {index for index, sweeps in frozen.items() if rate * sweeps > MISSING_CHANGES}
    return tuple(sorted(stuck)) if len(stuck) < len(chains) else ()


def _stalls(scalars: dict[str, list[Series]]) -> list[str]:
    """Chains that stand still for a good part of their length, and move briskly otherwise."""
    for name, chains in scalars.items():
        for chain in chains:
            frozen = series.longest_freeze(chain)
            sweeps = chain.sizes[frozen].sum()
            if sweeps < chain.sizes.sum() / 10 or frozen.all():
                continue
            # A few blocks give no rate: they may be the one burst of a rare event.
            moving = chain[~frozen]
            if moving.sizes.sum() * (rate := series.change_rate([moving])) > 10 and sweeps * rate > MISSING_CHANGES:
                return [f"A chain is stuck at one value of {name} for {sweeps:.0f} sweeps. Check the sampler's moves."]
    return []


def _disagreements(scalars: dict[str, list[Series]], r_hat: dict[str, float]) -> list[str]:
    return [
        f"The chains, or their halves, disagree on {name} (R-hat {r_hat[name]:.3f}), so the run is not in "
        "equilibrium. Sample for longer, or raise the warm-up cut."
        for name, chains in scalars.items()
        if r_hat[name] > MAX_R_HAT or series.halves_agree_probability(chains) < 1e-5
    ]


def _series_of(chain: xr.Dataset) -> dict[str, Series]:
    counts, k = _counts(chain), chain["k"].values.astype(float)
    sizes = counts.sum(axis=1)
    found = {"n_pp": Series(sizes, counts @ k[:, None], counts @ k**2)}
    for name in observable_names(chain):
        sums = chain.variables[name].transpose("block", "k", ...).values.sum(axis=1, dtype=float)
        squares = chain.variables.get(name + SQUARED)
        by_block = None if squares is None else squares.transpose("block", "k").values.sum(axis=1, dtype=float)
        found[name] = Series(sizes, sums.reshape(len(sizes), -1), by_block)
    return found


def _scalars(chain: dict[str, Series]) -> dict[str, Series]:
    return {name: one for name, one in chain.items() if one.squares is not None}


def _counts(chain: xr.Dataset) -> Floats:
    return chain.variables["count"].transpose("block", "k").values.astype(float)


def _sweeps(chain: xr.Dataset) -> int:
    return int(chain.variables["count"].values.sum())


def _blocks_before(chain: xr.Dataset, sweep: int) -> int:
    sizes = _counts(chain).sum(axis=1)
    return int(np.searchsorted(np.cumsum(sizes) - sizes, sweep))


def _largest(times: dict[str, float]) -> tuple[str, float]:
    return max([("n_pp", 1.0), *(item for item in times.items() if math.isfinite(item[1]))], key=lambda item: item[1])
