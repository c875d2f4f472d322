"""The stop callback of a run that aims at an error."""

import math
from pathlib import Path

from pimcdash.analysis.advice.advise import physical_energy_errors
from pimcdash.analysis.extrapolation import recommend
from pimcdash.analysis.reweighting.ensemble import Ensemble, build_ensemble
from pimcdash.formatting import value_error
from pimcdash.runs.summary import summarise_run
from sampler.runner.progress import Outlook

FEWEST_SWEEPS = 200  # of all chains together, before any error is believed


def _outlook(error: float, target: float, text: str) -> Outlook:
    return Outlook(error <= target, (target / max(error, target)) ** 2, text)


def _judge_bosons(ensemble: Ensemble, target: float) -> Outlook:
    error, _ = physical_energy_errors(ensemble)
    if ensemble.flaws or not math.isfinite(error):
        return Outlook(reached=False, text="the bosonic E/N is unreliable so far")
    return _outlook(error, target, f"bosonic E/N to ± {error:.2g}")


def judge_error(path: Path, target: float) -> Outlook:
    """Whether the real particles' E/N has the statistical error asked for, which falls as 1/√sweeps."""
    summary = summarise_run(path)
    if summary.sweeps < FEWEST_SWEEPS:
        return Outlook(reached=False)
    ensemble = build_ensemble([summary])
    if ensemble.physical_xi > 0:
        return _judge_bosons(ensemble, target)
    fermions = recommend(ensemble)
    value, error = float(fermions.value), float(fermions.error)
    if ensemble.flaws or fermions.verdict == "unsupported" or not math.isfinite(error):
        return Outlook(reached=False, text="the fermionic E/N is unsupported so far")
    return _outlook(error, target, f"fermionic E/N {value_error(value, error)}, {fermions.verdict}")
