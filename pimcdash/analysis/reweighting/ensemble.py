"""From the sector sums of one or several runs to all that is known of a state point, with jackknife replicas."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pimcdash.analysis.derived import add_derived
from pimcdash.analysis.health import consistency, wording
from pimcdash.analysis.health.diagnostics import N_PP_ATTRS, RunDiagnostics, diagnose, used_chains
from pimcdash.analysis.health.plausibility import judge_imports
from pimcdash.analysis.health.widening import widened
from pimcdash.analysis.jackknife import Floats, leave_one_out
from pimcdash.analysis.reweighting import combine
from pimcdash.analysis.reweighting.balance import balancing_factors
from pimcdash.analysis.reweighting.grouping import common_observables, group_sums, visited_sectors
from pimcdash.analysis.reweighting.sectors import RunSummary
from pimcdash.analysis.reweighting.weights import sampled_log_weights
from sampler.errors import UserError
from sampler.systems import StatePoint


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble:
    """The coefficients of Z(ξ) = Σ_k c_k ξ^k and the mean of every observable in each sector k = N_pp.

    Replica 0 uses all data, and each of the others leaves out one group of sweeps of every run. k runs from the lowest
    to the highest visited sector. One without samples has ln c_k = −∞ and a finite mean of no meaning.
    """

    runs: tuple[RunSummary, ...]  # without flawed runs, if there are sound ones
    diagnostics: tuple[RunDiagnostics, ...]  # of each run
    state: StatePoint | None
    counts: xr.DataArray  # (replica, run, k) sweeps, scaled down in a run that mixes more slowly than the best
    log_weights: xr.DataArray  # (run, k)
    log_c: xr.DataArray  # (replica, k), such that Z of the first run's ensemble is 1
    means: xr.Dataset  # <observable>(replica, k, ...)
    warnings: tuple[str, ...]  # the flaws included
    flaws: tuple[str, ...]  # reasons to rely on no estimate at all
    doubts: tuple[str, ...] = ()  # signs that imported data are not what they are said to be: nothing is "trusted"

    def __repr__(self) -> str:
        names = ", ".join(repr(run.info.name) for run in self.runs)
        return f"<Ensemble of {names}: {self.sweeps} sweeps of {', '.join(self.observables)}>"

    @cached_property
    def k(self) -> NDArray[np.int64]:
        return self.log_c["k"].values

    @property
    def observables(self) -> list[str]:
        return [str(name) for name in self.means.data_vars]

    @property
    def max_n_pp(self) -> int | None:
        """The highest sector that exists, or a bound on it; None if the runs do not say."""
        if self.state is not None:
            return self.state.max_n_pp
        return next((run.info.particles - 1 for run in self.runs if run.info.particles), None)

    @property
    def physical_xi(self) -> float:
        """The ξ of the real particles, with which results lead. Those of an unknown system count as fermions."""
        return -1.0 if self.state is None else self.state.physical_xi

    @property
    def sweeps(self) -> int:
        return sum(health.sweeps for health in self.diagnostics)

    @property
    def cpu_seconds(self) -> float | None:
        seconds = [run.info.cpu_seconds for run in self.runs if run.info.cpu_seconds is not None]
        return sum(seconds) if len(seconds) == len(self.runs) else None

    @property
    def mixing_time(self) -> float:
        """How many of `counts` make one independent sample."""
        return min(health.mixing_time for health in self.diagnostics)

    def sector_means(self, observable: str) -> xr.DataArray:
        if any(observable in health.odd_columns for health in self.diagnostics):
            raise UserError(wording.odd_column(observable))
        if observable not in self.means.data_vars:
            raise UserError(f"{observable!r} was not measured; choose from {', '.join(self.observables)}")
        return self.means[observable]


def build_ensemble(runs: Sequence[RunSummary], cut: int | None = None) -> Ensemble:
    """Analyse one run, or combine several. `cut` replaces the automatic warm-up cut, in sweeps of each chain."""
    warnings = combine.check_combinable(runs)
    runs, diagnostics, rejections = _sound_runs(runs, cut)
    chains = [used_chains(run, health) for run, health in zip(runs, diagnostics, strict=True)]
    state = next((run.info.state for run in runs if run.info.system), None)
    k = visited_sectors([chain for one in chains for chain in one])
    templates, left_out = common_observables([one[0] for one in chains])
    groups = [health.groups for health in diagnostics]
    weights = combine.run_weights([health.mixing_time for health in diagnostics])
    factors = np.stack(
        [balancing_factors(*run, k, max(groups) + 1) for run in zip(chains, groups, strict=True)], axis=1
    )

    def replicas_of(name: str, template: xr.DataArray | None = None) -> Floats:
        """Sums (replica, run, k, ...). A run with fewer groups than the others is whole in the last replicas."""
        sums = np.zeros((max(groups), len(runs), len(k), *(() if template is None else template.shape)))
        for run, own in enumerate(groups):
            sums[:own, run] = weights[run] * group_sums(chains[run], name, template, k, own)
        return leave_one_out(sums) * factors.reshape(factors.shape + (1,) * (sums.ndim - 3))

    counts = replicas_of("count")
    log_weights = np.stack([sampled_log_weights(run.info, k) for run in runs])
    consistency.check_sectors(runs, counts[0], log_weights, k, state)
    combine.check_connected(counts[0], [run.info.name for run in runs])
    log_c = widened(combine.solve_multi_histogram(counts, log_weights), "n_pp", diagnostics)

    means, scalar_sums = xr.Dataset(coords={"k": k}), {"n_pp": counts * k}
    for name, template in templates.items():
        sums = replicas_of(name, template)
        values = widened(_sector_means(sums.sum(axis=1), counts.sum(axis=1)), name, diagnostics)
        means[name] = xr.DataArray(values, template.coords, ("replica", "k", *template.dims), attrs=template.attrs)
        if not template.dims:
            scalar_sums[name] = sums
    means["n_pp"] = (("replica", "k"), np.tile(k.astype(float), (len(counts), 1)), N_PP_ATTRS)
    doubts = add_derived(means, counts.sum(axis=1), state)

    flaws = consistency.histogram_flaws(counts[0].sum(axis=0), k)
    if len(runs) > 1:
        flaws += consistency.conflicts(runs, counts, log_c[:, None] + log_weights, scalar_sums, means)
    implausible, impossible = judge_imports(runs, diagnostics, counts, means, state)
    flaws[:0] = impossible
    warnings += [*implausible, *rejections, *left_out, *flaws, *consistency.exchange_warnings(runs, k, state)]
    mixing_time = min(health.mixing_time for health in diagnostics)
    warnings += consistency.winding_warnings(means, counts[0, :, 0].sum() / mixing_time, state)
    warnings += doubts
    for run, health in zip(runs, diagnostics, strict=True):
        prefix = f"Run {run.info.name!r}: " if len(runs) > 1 else ""
        warnings += [prefix + text for text in (*run.info.notes, *health.warnings)]
        flaws += [prefix + text for text in health.flaws]
    return Ensemble(
        tuple(runs),
        tuple(diagnostics),
        state,
        xr.DataArray(counts, {"k": k}, ("replica", "run", "k")),
        xr.DataArray(log_weights, {"k": k}, ("run", "k")),
        xr.DataArray(log_c, {"k": k}, ("replica", "k")),
        means,
        tuple(warnings),
        tuple(flaws),
        (*impossible, *implausible),
    )


def _sound_runs(
    runs: Sequence[RunSummary], cut: int | None
) -> tuple[list[RunSummary], list[RunDiagnostics], list[str]]:
    """The runs to use, their diagnostics, and warnings. A flawed run must not spoil a combination with sound ones."""
    judged = [(run, diagnose(run, cut)) for run in runs]
    sound = [(run, health) for run, health in judged if not health.flaws]
    if not sound:
        return list(runs), [health for _, health in judged], []
    warnings = [f"Run {run.info.name!r} is left out. {health.flaws[0]}" for run, health in judged if health.flaws]
    return [run for run, _ in sound], [health for _, health in sound], warnings


def _sector_means(sums: Floats, counts: Floats) -> Floats:
    counts = counts.reshape(counts.shape + (1,) * (sums.ndim - 2))
    means = np.divide(sums, counts, out=np.zeros_like(sums), where=counts > 0)
    return np.where(counts > 0, means, means[0])
