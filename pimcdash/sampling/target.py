"""The stop callback of a run that aims at an error."""

import math
from pathlib import Path

from pimcdash.analysis.advice.advise import physical_energy_errors
from pimcdash.analysis.extrapolation import recommend
from pimcdash.analysis.reweighting.ensemble import build_ensemble
from pimcdash.formatting import value_error
from pimcdash.runs.summary import summarise_run
from sampler.runner.progress import Outlook

FEWEST_SWEEPS = 200  # of all chains together, before any error is believed


def judge_error(path: Path, target: float) -> Outlook:
    """Whether the real particles' E/N has the statistical error asked for, which falls as 1/√sweeps."""
    summary = summarise_run(path)
    if summary.sweeps < FEWEST_SWEEPS:
        return Outlook(reached=False)
    ensemble = build_ensemble([summary])
    (error, _), bosons = physical_energy_errors(ensemble), ensemble.physical_xi > 0
    if ensemble.flaws or not math.isfinite(error):
        lack = "the bosonic E/N is unreliable" if bosons else "the fermionic E/N is unsupported"
        return Outlook(reached=False, text=f"{lack} so far")
    if bosons:
        text = f"bosonic E/N to ± {error:.2g}"
    else:
        fermions = recommend(ensemble)
        text = f"fermionic E/N {value_error(float(fermions.value), error)}, {fermions.verdict}"
    return Outlook(error <= target, (target / max(error, target)) ** 2, text)
