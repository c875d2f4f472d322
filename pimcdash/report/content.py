"""What a report holds, in plain dictionaries, lists and finite numbers. `None` stands for what is undefined."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from pimcdash.analysis.advice.advise import advise
from pimcdash.analysis.extrapolation import Recommendation, recommend
from pimcdash.analysis.extrapolation.free_energy import fermi_bose_difference, free_energy
from pimcdash.analysis.health.diagnostics import RunDiagnostics
from pimcdash.analysis.limits.bulk import BOX_QUANTITIES, size_corrected
from pimcdash.analysis.limits.timestep import (
    TimeStepLimit,
    fermionic_limit,
    leading_power,
    time_step_limit,
    time_step_series,
)
from pimcdash.analysis.records import AXES
from pimcdash.analysis.reweighting.ensemble import Ensemble
from pimcdash.analysis.reweighting.observables import all_observables
from pimcdash.analysis.reweighting.reliability import assess, why_unreliable
from pimcdash.analysis.reweighting.reweight import reweight
from pimcdash.analysis.reweighting.sectors import RunSummary
from pimcdash.analysis.reweighting.weights import checked_xi
from pimcdash.runs.ensembles import ensemble_of
from sampler.errors import UserError
from sampler.version import program_version

Report = dict[str, Any]

DEFAULT_XI = (-1.0, 0.0, 1.0)
FIRST = ("sign", "energy", "kinetic", "potential", "n_pp")


def build_report(
    runs: Sequence[RunSummary], xi: ArrayLike = DEFAULT_XI, cut: int | None = None, target_error: float | None = None
) -> Report:
    """The report of one run, or of several combined."""
    return report_of(ensemble_of(runs, cut), xi, target_error)


def report_of(ensemble: Ensemble, xi: ArrayLike = DEFAULT_XI, target_error: float | None = None) -> Report:
    xi = checked_xi(xi)
    advice = advise(ensemble, target_error)
    names = _names(ensemble)
    results = reweight(ensemble, xi, names)
    log_z = free_energy(ensemble, xi)
    # The sign is no ratio of small numbers: its own error bar holds even where it is not resolved from zero.
    sign_reliable = (xi >= 0) | (assess(ensemble, xi)["overlap_ok"].values & (not ensemble.flaws))
    at = [
        {
            "xi": value,
            "reliable": bool(results["reliable"][index]),
            **{name: _estimate(results[name].isel(xi=index)) for name in names},
            "ess": _plain(results["ess"][index]),
            "sign_reliable": bool(sign_reliable[index]),
            "why_unreliable": why_unreliable(ensemble, value),
        }
        for index, value in enumerate(xi.tolist())
    ]
    return {
        **_grids(results),
        **_common([ensemble]),
        "units": {name: str(results[name].attrs.get("units", "")) for name in names},
        "axis_units": {name: str(results[name].attrs.get("units", "")) for name in _grids(results)},
        "at": at,
        "extrapolated": {name: _recommendation(recommend(ensemble, name)) for name in names if name != "cycles"},
        **_size_corrected(ensemble),
        "free_energy": {
            "xi_ref": log_z.attrs["xi_ref"],
            "log_z": _estimate(log_z["log_z"]),
            "log_z_extrapolated": log_z["extrapolated"].values.tolist(),
            "fermi_minus_bose": _recommendation(difference := fermi_bose_difference(ensemble)),
            "units": difference.value.attrs["units"],
        },
        "advice": {
            "xi_ref": advice.xi_ref,
            "gain": _plain(advice.gain),
            "more_cpu_seconds": advice.more_cpu_seconds,
            "text": list(advice.lines),
        },
    }


def build_time_step_report(runs: Sequence[RunSummary], xi: ArrayLike = DEFAULT_XI, cut: int | None = None) -> Report:
    """The limit of infinitely many slices, from runs that differ only in their slices."""
    xi = checked_xi(xi)
    ensembles = time_step_series(runs, cut)
    names = [name for name in _names(ensembles[0]) if all(name in _names(other) for other in ensembles)]
    limits: dict[str, TimeStepLimit] = {}
    notes: list[str] = []

    def section(value: float | None) -> Report:
        """All limits at one ξ, or those of the recommended fermionic values."""
        found = {}
        for name in names if value is not None else [name for name in names if name != "cycles"]:
            try:
                limit = fermionic_limit(ensembles, name) if value is None else time_step_limit(ensembles, name, value)
            except UserError:  # fewer than two reliable runs
                continue
            limits[name], found[name] = limit, _limit(limit)
            where = "the recommended fermionic values" if value is None else f"ξ = {value:g}"
            notes.extend(f"For {where}: {note}" for note in limit.notes if name == "energy")
        return found

    sections = [section(value) for value in xi.tolist()]
    extrapolated, common = section(None), _common(ensembles)
    return {
        **{name: points for limit in limits.values() for name, points in _grids(limit.limit).items()},
        **common,
        "warnings": common["warnings"] + notes,
        "units": {name: str(limit.limit.attrs.get("units", "")) for name, limit in limits.items()},
        "slices": [ensemble.runs[0].info.slices for ensemble in ensembles],
        "power": leading_power(ensembles[0]),
        "at": [{"xi": value, "reliable": bool(one), **one} for value, one in zip(xi.tolist(), sections, strict=True)],
        "extrapolated": extrapolated,
    }


def _size_corrected(ensemble: Ensemble) -> Report:
    limits = {name: limit.as_json() for name, limit in size_corrected(ensemble).items() if name in BOX_QUANTITIES}
    return {"size_corrected": limits} if limits else {}


def _names(ensemble: Ensemble) -> list[str]:
    names = ["sign", *all_observables(ensemble)]
    return sorted(names, key=lambda name: FIRST.index(name) if name in FIRST else len(FIRST))


def _grids(results: xr.Dataset | xr.DataArray) -> Report:
    return {name: _plain(results[name]) for name in AXES if name in results.coords and results[name].dtype.kind in "fi"}


def _common(ensembles: Sequence[Ensemble]) -> Report:
    seconds = [ensemble.cpu_seconds for ensemble in ensembles if ensemble.cpu_seconds is not None]
    runs = [pair for ensemble in ensembles for pair in zip(ensemble.runs, ensemble.diagnostics, strict=True)]
    system = next((run.info.system for run, _ in runs if run.info.system), None)
    return {
        "version": program_version(),
        "system": system and system.label,
        "parameters": system and system.model_dump(mode="json", exclude_none=True),
        "physical_xi": ensembles[0].physical_xi,
        "sweeps": sum(ensemble.sweeps for ensemble in ensembles),
        **({"cpu_seconds": sum(seconds)} if len(seconds) == len(ensembles) else {}),
        "warnings": [
            f"P = {ensemble.runs[0].info.slices}: {text}" if len(ensembles) > 1 else text
            for ensemble in ensembles
            for text in ensemble.warnings
        ],
        "runs": [_health(run, health) for run, health in runs],
    }


def _health(run: RunSummary, health: RunDiagnostics) -> Report:
    return {
        "name": run.info.name,
        "xi_ref": run.info.xi_ref,
        "slices": run.info.slices,
        "seed": run.info.seed,
        "chains": len(run.chains),
        "sweeps": health.sweeps,
        "sweeps_used": health.used,
        "cuts": list(health.cuts),
        "stuck_chains": list(health.stuck),
        "autocorrelation": {name: _plain(time) for name, time in health.autocorrelation.items()},
        "r_hat": {name: _plain(value) for name, value in health.r_hat.items()},
        "acceptance": {move: _plain(share) for move, share in run.acceptance.items()},
    }


def _recommendation(choice: Recommendation) -> Report:
    return {
        "parabola": _estimate(choice.parabola),
        "recommended": {
            "value": _plain(choice.value),
            "error": _plain(choice.error),
            "systematic": _plain(choice.systematic),
            "method": choice.method,
        },
        "verdict": choice.verdict,
        "reasons": list(choice.reasons),
    }


def _limit(limit: TimeStepLimit) -> Report:
    return {
        **_estimate(limit.limit),
        "systematic": _plain(limit.systematic),
        "by_slices": _estimate(limit.points.where(limit.reliable)),
        "fitted": limit.fitted.values.tolist(),
        "p_value": _plain(limit.p_value),
    }


def _estimate(estimate: xr.DataArray) -> Report:
    value, error = estimate.transpose("stat", ...).values
    return {"value": _plain(value), "error": _plain(error)}


def _plain(numbers: ArrayLike) -> Any:
    array = np.asarray(numbers, dtype=float)
    plain = array.astype(object)
    plain[~np.isfinite(array)] = None
    return plain.tolist()
