"""From the sector sums of one or several runs to all that is known of a state point, with jackknife replicas."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pimcdash.analysis import combine, response
from pimcdash.analysis.diagnostics import RunDiagnostics, diagnose, used_chains
from pimcdash.analysis.grouping import common_observables, group_sums, visited_sectors
from pimcdash.analysis.jackknife import Floats, leave_one_out, significance, standard_error
from pimcdash.analysis.sectors import RunSummary
from pimcdash.analysis.weights import normalised, sampled_log_weights
from sampler.errors import UserError
from sampler.systems import StatePoint


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble:
    """The coefficients of Z(ξ) = Σ_k c_k ξ^k and the mean of every observable in each sector k = N_pp.

    Replica 0 uses all data, and each of the others leaves out one group of sweeps of every run. k runs from the lowest
    to the highest visited sector. One without samples has ln c_k = −∞ and a finite mean of no meaning.
    """

    runs: tuple[RunSummary, ...]
    diagnostics: tuple[RunDiagnostics, ...]  # of each run
    state: StatePoint | None
    counts: xr.DataArray  # (replica, run, k) sweeps, scaled down in a run that mixes more slowly than the best
    log_weights: xr.DataArray  # (run, k)
    log_c: xr.DataArray  # (replica, k), such that Z of the first run's ensemble is 1
    means: xr.Dataset  # <observable>(replica, k, ...)
    warnings: tuple[str, ...]  # the flaws included
    flaws: tuple[str, ...]  # reasons to rely on no estimate at all

    def __repr__(self) -> str:
        names = ", ".join(repr(run.info.name) for run in self.runs)
        return f"<Ensemble of {names}: {self.sweeps} sweeps of {', '.join(self.observables)}>"

    @property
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
        if observable not in self.means.data_vars:
            raise UserError(f"{observable!r} was not measured; choose from {', '.join(self.observables)}")
        return self.means[observable]


def build_ensemble(runs: Sequence[RunSummary], cut: int | None = None) -> Ensemble:
    """Analyse one run, or combine several. `cut` replaces the automatic warm-up cut, in sweeps of each chain."""
    warnings = combine.check_combinable(runs)
    diagnostics = [diagnose(run, cut) for run in runs]
    chains = [used_chains(run, health) for run, health in zip(runs, diagnostics, strict=True)]
    state = next((run.info.state for run in runs if run.info.system), None)
    k = visited_sectors([chain for one in chains for chain in one])
    templates, left_out = common_observables([one[0] for one in chains])
    groups = min(health.groups for health in diagnostics)
    weights = combine.run_weights([health.mixing_time for health in diagnostics])

    def replicas_of(name: str, template: xr.DataArray | None) -> list[Floats]:
        return [
            leave_one_out(weight * group_sums(one, name, template, k, groups))
            for one, weight in zip(chains, weights, strict=True)
        ]

    counts = np.stack(replicas_of("count", None), axis=1)
    counts[counts < 1e-6 * weights[:, None]] = 0  # what rounding leaves of a sector's only group
    log_weights = np.stack([sampled_log_weights(run.info, k) for run in runs])
    _check_sectors(runs, counts[0], log_weights, k, state)
    combine.check_connected(counts[0], [run.info.name for run in runs])
    log_c = combine.solve_multi_histogram(counts, log_weights)

    n_pp = np.tile(k.astype(float), (groups + 1, 1))
    means = xr.Dataset(coords={"k": k})
    own_sums = {"n_pp": (counts * k).transpose(1, 0, 2)}
    for name, template in templates.items():
        sums = replicas_of(name, template)
        values = _sector_means(sum(sums[1:], sums[0]), counts.sum(axis=1))
        means[name] = xr.DataArray(values, template.coords, ("replica", "k", *template.dims), attrs=template.attrs)
        if not template.dims:
            own_sums[name] = np.stack(sums)
    means["n_pp"] = (("replica", "k"), n_pp, {"units": "1", "long_name": "number of pair permutations"})
    _add_structure(means, state)

    flaws = _histogram_flaws(counts[0].sum(axis=0), k)
    if len(runs) > 1:
        flaws += _conflicts(runs, counts, log_c[:, None] + log_weights, own_sums, means)
    warnings += left_out + flaws + _exchange_warnings(k, runs, state)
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
    )


def _sector_means(sums: Floats, counts: Floats) -> Floats:
    counts = counts.reshape(counts.shape + (1,) * (sums.ndim - 2))
    means = np.divide(sums, counts, out=np.zeros_like(sums), where=counts > 0)
    return np.where(counts > 0, means, means[0])


def _add_structure(means: xr.Dataset, state: StatePoint | None) -> None:
    """Add S(q) and χ(q). Both are linear in F, so from here on they are observables like any other."""
    if "itcf" not in means or not {"q", "tau"} <= set(means["itcf"].coords):
        return
    tau = means["tau"].values
    if tau[0] == 0 and "ssf" not in means:
        means["ssf"] = response.structure_factor(means["itcf"])
    if state and state.box_length and response.spans_half_period(tau, state.beta) and "chi" not in means:
        means["chi"] = response.density_response(means["itcf"], state)


def _check_sectors(
    runs: Sequence[RunSummary], counts: Floats, log_weights: Floats, k: NDArray[np.int64], state: StatePoint | None
) -> None:
    impossible = (counts > 0) & (np.isneginf(log_weights) | (k > (state.max_n_pp if state else np.inf)))
    for run, sector in np.argwhere(impossible):
        raise UserError(
            f"run {runs[run].info.name!r} holds N_pp = {k[sector]}, which its ξ_ref and particle numbers rule out; "
            "import it again with the right ones"
        )


def _histogram_flaws(counts: Floats, k: NDArray[np.int64]) -> list[str]:
    """Signs that the sampler cannot reach every sector."""
    if len(k) == 1 and k[0] > 0:
        return [f"N_pp is stuck at {k[0]}, so the run says nothing of other sectors. Check its exchange moves."]
    holes = (counts[1:-1] == 0) & (np.minimum(counts[:-2], counts[2:]) >= 100)
    return [
        f"N_pp = {sector} never occurs though its neighbours often do. Check the exchange moves of the sampler."
        for sector in k[1:-1][holes][:1]
    ]


def _exchange_warnings(k: NDArray[np.int64], runs: Sequence[RunSummary], state: StatePoint | None) -> list[str]:
    if k[-1] > 0 or (state and state.max_n_pp == 0):
        return []
    if all(run.info.xi_ref == 0 for run in runs):
        return ["A run at ξ_ref = 0 has no exchanges and knows ξ = 0 only. Sample at ξ_ref > 0 for other ξ."]
    return [
        "N_pp is always 0. Either exchange is too rare to matter, and every ξ gives the same result, or the sampler "
        "cannot exchange. Sample for longer or at a larger ξ_ref to tell."
    ]


def _conflicts(
    runs: Sequence[RunSummary], counts: Floats, log_sampled: Floats, own_sums: dict[str, Floats], means: xr.Dataset
) -> list[str]:
    """Compare each run's plain averages with what the combination predicts for its ensemble."""
    sampled = normalised(log_sampled)
    for name, sums in own_sums.items():
        own = sums.sum(axis=2).T / counts.sum(axis=2)
        excess = own - np.einsum("jrk,jk->jr", sampled, means[name].values)
        pulls = np.abs(excess[0]) / (standard_error(excess) + 1e-9 * np.abs(own[0]) + 1e-300)
        if pulls.max() > significance(len(counts) - 1, 1e-6):
            return [
                f"Run {runs[int(pulls.argmax())].info.name!r} disagrees with the others on {name} by "
                f"{pulls.max():.0f} errors. Check its state point and ξ_ref, or leave it out."
            ]
    return []
