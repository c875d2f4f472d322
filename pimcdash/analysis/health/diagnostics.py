"""The health of a run: warm-up, autocorrelation, agreement between chains, and what follows for its error bars."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import xarray as xr

from pimcdash.analysis.health import series, stalls, wording
from pimcdash.analysis.health.blocks import Blocks, within_sectors
from pimcdash.analysis.health.relaxation import Relaxation, find_relaxation
from pimcdash.analysis.health.series import Series
from pimcdash.analysis.health.slow_modes import slow_widening
from pimcdash.analysis.health.warm_up import warm_up_blocks
from pimcdash.analysis.reweighting.sectors import SQUARED, RunSummary
from pimcdash.analysis.thresholds import health as limits
from pimcdash.analysis.thresholds.health import MAX_R_HAT
from sampler.errors import UserError

N_PP_ATTRS = {"units": "1", "long_name": "number of pair permutations"}
MAIN_SCALARS = ("n_pp", "energy", "kinetic", "potential")  # any other may be a table's counter, clock or setting

Observables = Mapping[str, Sequence[Series]]  # the chains of each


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
    widening: dict[str, float] = field(default_factory=dict)  # factors on the errors of what may drift or wander
    odd_columns: tuple[str, ...] = ()  # scalars that are left out

    @property
    def mixing_time(self) -> float:
        """Sweeps per independent value of N_pp, or of the slowest scalar if N_pp is constant."""
        time = self.autocorrelation["n_pp"]
        return time if math.isfinite(time) else _largest(self.autocorrelation)[1]


def traces(chains: Sequence[xr.Dataset], name: str) -> list[xr.DataArray]:
    """Block means of a scalar within its sectors, as the tests see it, against the sweep at the middle of the block."""
    attrs = N_PP_ATTRS if name == "n_pp" else chains[0][name].attrs
    found = []
    for chain, one in zip(chains, within_sectors([Blocks.of(chain) for chain in chains], name), strict=True):
        sweeps = chain["start"].values + (one.sizes - 1) / 2
        found.append(xr.DataArray(one.sums[:, 0] / one.sizes, {"sweep": sweeps}, "sweep", name, attrs))
    return found


def used_chains(run: RunSummary, diagnostics: RunDiagnostics) -> list[xr.Dataset]:
    """The blocks and observables that enter the estimates."""
    odd = [name + ending for name in diagnostics.odd_columns for ending in ("", SQUARED)]
    used = []
    for index, (chain, cut) in enumerate(zip(run.chains, diagnostics.cuts, strict=True)):
        blocks = Blocks.of(chain[["count"]])
        if index not in diagnostics.stuck and cut < blocks.sizes.sum():
            used.append(chain.drop_vars(odd).isel(block=slice(blocks.before(cut), None)))
    return used


def diagnose(run: RunSummary, cut: int | None = None) -> RunDiagnostics:
    """Judge a run. `cut` replaces the automatic warm-up cut; it is rounded up to a whole block."""
    if cut is not None and cut < 0:
        raise UserError(f"the warm-up cut is a number of sweeps and cannot be {cut}; give 0 or more")
    chains = [Blocks.of(chain) for chain in run.chains]
    if sum(len(chain) - chain.before(cut or 0) for chain in chains if chain.sizes.any()) < 2:
        remedy = f"a warm-up cut of {cut} leaves too few; lower it" if cut else "let it sample for longer"
        raise UserError(f"run {run.info.name!r} has {run.sweeps} sweeps: {remedy}")
    with np.errstate(invalid="ignore", over="ignore"):  # values that are not finite are named as a flaw
        odd = _odd_columns(chains, cut)
        health = _judge(chains, [name for name in chains[0].sums if name not in odd], cut)
    return replace(health, odd_columns=odd, warnings=(*map(wording.odd_column, odd), *health.warnings))


def _odd_columns(chains: Sequence[Blocks], cut: int | None) -> tuple[str, ...]:
    """Further scalars that would condemn a run, or a chain, whose main observables are sound."""
    further = [name for name in chains[0].squares if name not in MAIN_SCALARS]
    if not further:
        return ()
    names = [name for name in chains[0].sums if name not in further]
    main = _judge(chains, names, cut)
    if main.flaws:
        return ()
    alone = {name: _judge(chains, ["n_pp", name], cut) for name in further}
    odd = tuple(name for name, own in alone.items() if own.flaws or set(own.stuck) - set(main.stuck))
    # Where nothing else was measured, nothing speaks for the run.
    return () if names == ["n_pp"] and len(odd) == len(further) else odd


def _judge(whole: Sequence[Blocks], names: Sequence[str], cut: int | None) -> RunDiagnostics:
    firsts, leftovers = _warm_up([chain.only(names) for chain in whole], cut)
    cuts = tuple(int(chain.sizes[:first].sum()) for chain, first in zip(whole, firsts, strict=True))
    rest = {index: chain.only(names).after(firsts[index]) for index, chain in enumerate(whole)}
    rest = {index: chain for index, chain in rest.items() if chain.sizes.any()}
    stuck = stalls.stuck_chains(rest)
    chains = [chain for index, chain in rest.items() if index not in stuck]
    sampled = {name: [chain.series(name) for chain in chains] for name in names}
    within = {name: within_sectors(chains, name) for name in names}
    scalars = {name: sampled[name] for name in chains[0].squares}
    used, blocks = int(sum(chain.sizes.sum() for chain in chains)), sum(len(chain) for chain in chains)

    times = {name: series.autocorrelation_time(one) for name, one in scalars.items()}
    slowest, time = max(
        _slowest(sampled, limits.MEMORY_SIGMAS), _slowest(within, limits.WITHIN_MEMORY_SIGMAS), key=lambda pair: pair[1]
    )
    groups = min(max(int(used / (limits.GROUP_LENGTH * time)), limits.MIN_GROUPS), limits.MAX_GROUPS, blocks)
    widening = _widening(within, leftovers, time, groups)

    flaws = [wording.stalled(name, n) for name, one in scalars.items() if (n := stalls.stalled_sweeps(one))][:1]
    drifting = [name for name, (bias, certain) in leftovers.items() if certain and bias > limits.MAX_LEFTOVER]
    flaws += [wording.drift(name, cut_given=cut is not None) for name in drifting[:1]]
    if used < limits.MIN_SAMPLES or groups < limits.MIN_GROUPS:
        flaws.append(wording.too_few_sweeps(used))
    elif not drifting:  # a drift fails these tests too, and is the better name for it
        flaws += [wording.too_short(slowest, used, time)] * (used < limits.MIN_SAMPLES * time)
        disputed = [name for name in scalars if _disagree(sampled[name]) or _disagree(within[name])]
        flaws += [wording.disagreement(name, len(chains)) for name in disputed[:1]]
    flaws = flaws or [wording.wandering(name) for name, factor in widening.items() if factor > limits.MAX_WIDENING][:1]
    flaws += [wording.not_finite(name) for name in names if not np.isfinite(series.joined(sampled[name]).sums).all()]

    widening = {} if flaws else widening
    notes = [wording.stuck(index) for index in stuck] + [wording.warm_up(max(cuts))] * (cut is None and any(cuts))
    notes += [wording.widened(name, factor) for name, factor in widening.items()]
    r_hat = {name: series.split_r_hat(one) for name, one in scalars.items()}
    sweeps = int(sum(chain.sizes.sum() for chain in whole))
    return RunDiagnostics(sweeps, used, cuts, stuck, times, r_hat, groups, (*notes, *flaws), tuple(flaws), widening)


def _warm_up(chains: Sequence[Blocks], cut: int | None) -> tuple[list[int], dict[str, tuple[float, bool]]]:
    """The blocks to cut from each chain; and for each scalar that relaxes, the bias left and whether it is certain."""
    given = [chain.before(cut or 0) for chain in chains]
    rest = [chain.after(first) for chain, first in zip(chains, given, strict=True)]
    found: dict[str, Relaxation] = {}
    for name in chains[0].squares:
        false_alarms = limits.FALSE_RELAXATION_PROBABILITY * _share(name, len(chains[0].squares))
        if relaxation := find_relaxation(rest, name, false_alarms, may_cut=cut is None):
            found[name] = relaxation
    shared = max((one.blocks for one in found.values()), default=0)
    leftovers = {name: (one.leftover(shared), one.certain) for name, one in found.items()}
    if cut is not None:
        return given, leftovers
    return [max(shared, own) for own in warm_up_blocks(chains)], leftovers


def _slowest(observables: Observables, sigmas: float) -> tuple[str, float]:
    """The observable that takes longest to forget, and its sweeps per independent sample."""
    times = {name: series.memory(chains, sigmas) / limits.MEMORY_DISCOUNT for name, chains in observables.items()}
    for name, chains in observables.items():
        if chains[0].squares is not None:
            times[name] = float(np.fmax(times[name], series.autocorrelation_time(chains)))
    return _largest(times)


def _widening(
    within: Observables, leftovers: Mapping[str, tuple[float, bool]], time: float, groups: int
) -> dict[str, float]:
    scalars = [name for name, chains in within.items() if chains[0].squares is not None]
    factors = {}
    for name, chains in within.items():
        if name == "n_pp":
            false_alarms = limits.FALSE_SLOW_N_PP_PROBABILITY
        elif name in scalars:
            false_alarms = limits.FALSE_SLOW_PROBABILITY * _share(name, len(scalars))
        else:
            false_alarms = limits.FALSE_SLOW_ARRAY_PROBABILITY / (len(within) - len(scalars))
        bias = leftovers[name][0] if name in leftovers else 0.0
        relaxing = min(math.hypot(1, bias), limits.MAX_WIDENING)  # a certain drift is a flaw of its own
        factors[name] = max(relaxing, slow_widening(chains, time, groups, false_alarms))
    return {name: factor for name, factor in factors.items() if factor >= limits.MIN_WIDENING}


def _share(name: str, scalars: int) -> float:
    """This scalar's part of the false alarms that a run may have."""
    other = min(limits.LARGEST_SHARE, limits.OTHER_SCALARS_SHARE / max(scalars - 1, 1))
    return 1 - other * (scalars - 1) if name == "energy" else other


def _disagree(chains: Sequence[Series]) -> bool:
    return (
        series.split_r_hat(chains) > MAX_R_HAT
        or series.halves_agree_probability(chains) < limits.DISAGREEMENT_PROBABILITY
    )


def _largest(times: Mapping[str, float]) -> tuple[str, float]:
    return max([("n_pp", 1.0), *(item for item in times.items() if math.isfinite(item[1]))], key=lambda item: item[1])
