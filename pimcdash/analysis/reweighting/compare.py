"""Runs of one state point side by side: which is more precise where, and whether they agree."""

import itertools
from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.special import fdtrc

from pimcdash.analysis.jackknife import Floats, covariance, estimate, standard_error
from pimcdash.analysis.reweighting.combine import physics_difference, shared_samples
from pimcdash.analysis.reweighting.ensemble import Ensemble
from pimcdash.analysis.reweighting.reliability import assess
from pimcdash.analysis.reweighting.reweight import reweight_replicas
from pimcdash.analysis.reweighting.weights import checked_xi
from pimcdash.analysis.thresholds.advice import DISAGREEMENT, MOST_MODES, SMALLEST_MODE
from sampler.errors import UserError


def compare_runs(ensembles: Sequence[Ensemble], xi: ArrayLike, observable: str = "energy") -> xr.Dataset:
    """Compare a scalar observable, or the `sign`, between ensembles of one run each.

    - `curve(stat, run, xi)`, `reliable(run, xi)` and `ess(run, xi)`, as from `reweight`;
    - `error_at_equal_cost(run, xi)`, at the cost in its attribute `basis`;
    - `pull(run, other, xi)`: the difference in errors, where both are reliable;
    - `p_value(run, other)`: of the two curves as a whole, with `verdict`, an attribute, in plain words;
    - `histogram(run, k)` of the sampled N_pp, and `overlap(run, other)`, the area that two histograms share.
    """
    _check_comparable(ensembles)
    xi = checked_xi(xi)
    replicas = [reweight_replicas(ensemble, xi, observable) for ensemble in ensembles]
    if replicas[0].ndim != 2:
        raise UserError(f"{observable!r} is an array; compare a single number, such as the energy or the sign")
    curves = xr.concat([estimate(one) for one in replicas], "run").transpose("stat", "run", "xi")
    tests = xr.concat([assess(ensemble, xi) for ensemble in ensembles], "run")
    pulls = np.full((len(ensembles), len(ensembles), len(xi)), np.nan)
    p_values = np.full(pulls.shape[:2], np.nan)
    for a, b in itertools.combinations(range(len(ensembles)), 2):
        values, errors = curves.values[:, [a, b]]
        spread = np.hypot(*errors)
        both = tests["reliable"].values[[a, b]].all(axis=0) & (spread > 1e-12 * np.abs(values).max(axis=0))
        if both.any() and not shared_samples(ensembles[a].runs[0], ensembles[b].runs[0]):
            pulls[a, b, both] = (values[0] - values[1])[both] / spread[both]
            pulls[b, a] = -pulls[a, b]
            p_values[a, b] = p_values[b, a] = agreement(replicas[a].values[:, both], replicas[b].values[:, both])

    names = [ensemble.runs[0].info.name for ensemble in ensembles]
    histograms = _histograms(ensembles)
    costs, basis = _costs(ensembles)
    scaled = curves.values[1] * np.sqrt(costs)[:, None]
    return xr.Dataset(
        {
            "curve": curves.variable,
            "reliable": tests["reliable"].variable,
            "ess": tests["ess"].variable,
            "error_at_equal_cost": (("run", "xi"), scaled, {**replicas[0].attrs, "basis": basis}),
            "pull": (("run", "other", "xi"), pulls),
            "p_value": (("run", "other"), p_values),
            "histogram": (("run", "k"), histograms),
            "overlap": (("run", "other"), np.minimum(histograms[:, None], histograms).sum(axis=2)),
        },
        {**curves.coords, "run": names, "other": names, "k": np.arange(histograms.shape[1])},
        {"verdict": _verdict(p_values, names, ensembles)},
    )


def agreement(first: Floats, second: Floats) -> float:
    """The p-value that two independent curves, as replicas (replica, xi), have one truth.

    A curve's points share their samples, so a sum of squared pulls means nothing. The difference has only a few
    independent modes: the leading eigenvectors of its correlation matrix, to which Hotelling's T² test is applied.
    """
    scale = np.hypot(standard_error(first), standard_error(second))
    parts = [covariance(curve / scale) for curve in (first, second)]
    freedoms = np.array([len(first), len(second)]) - 2
    variances, modes = np.linalg.eigh(parts[0] + parts[1])
    count = min(np.count_nonzero(variances > SMALLEST_MODE * variances[-1]), MOST_MODES, max(1, freedoms.min() // 3))
    whitening = modes[:, -count:] / np.sqrt(variances[-count:])
    t_squared = (((first[0] - second[0]) / scale @ whitening) ** 2).sum()
    shares = np.array([np.trace(whitening.T @ part @ whitening) / count for part in parts])
    freedom = 1 / (shares**2 / freedoms).sum()  # Welch and Satterthwaite
    return float(fdtrc(count, freedom - count + 1, t_squared * (freedom - count + 1) / (freedom * count)))


def _check_comparable(ensembles: Sequence[Ensemble]) -> None:
    if not ensembles:
        raise UserError("there is no run to compare; choose two or more of one state point")
    for first, second in itertools.combinations([ensemble.runs[0].info for ensemble in ensembles], 2):
        if difference := physics_difference(first, second):
            raise UserError(
                f"cannot compare {first.name!r} and {second.name!r}: {difference}. Choose runs of one state point."
            )


def _histograms(ensembles: Sequence[Ensemble]) -> Floats:
    histograms = np.zeros((len(ensembles), max(ensemble.k[-1] for ensemble in ensembles) + 1))
    for histogram, ensemble in zip(histograms, ensembles, strict=True):
        histogram[ensemble.k] = ensemble.counts.values[0].sum(axis=0)
    return histograms / histograms.sum(axis=1, keepdims=True)


def _costs(ensembles: Sequence[Ensemble]) -> tuple[Floats, str]:
    if all(ensemble.cpu_seconds for ensemble in ensembles):
        return np.array([ensemble.cpu_seconds for ensemble in ensembles]) / 3600, "1 CPU hour"
    return np.array([ensemble.sweeps for ensemble in ensembles]) / 1e6, "10⁶ sweeps"


def _verdict(p_values: Floats, names: Sequence[str], ensembles: Sequence[Ensemble]) -> str:
    if len(names) < 2:
        return "Choose a second run of this state point to compare with."
    tested = int(np.isfinite(p_values).sum()) // 2
    if not tested:
        return "Agreement cannot be tested: the runs hold the same samples, or there is no ξ at which two are reliable."
    a, b = divmod(int(np.nanargmin(p_values)), len(names))
    p_value = min(1.0, p_values[a, b] * tested)  # Bonferroni: the worst of many pairs is poor by chance
    if p_value >= DISAGREEMENT:
        untested = " Some pairs could not be tested." * (tested < len(names) * (len(names) - 1) // 2)
        return f"The runs agree wherever they are reliable (p = {p_value:.2g}).{untested}"
    same_step = len({(one.runs[0].info.slices, one.runs[0].info.action) for one in (ensembles[a], ensembles[b])}) == 1
    cause = "One may be out of equilibrium, or mislabelled." if same_step else "Their time-step errors differ."
    return f"{names[a]!r} and {names[b]!r} disagree (p = {p_value:.1g}). {cause}"
