"""The stop callback of a run that aims at an error."""

import math
from pathlib import Path

from pimcdash.analysis.extrapolation import recommend
from pimcdash.analysis.reweighting.ensemble import build_ensemble
from pimcdash.formatting import value_error
from pimcdash.runs.summary import summarise_run
from sampler.runner.progress import Outlook

FEWEST_SWEEPS = 200  # of all chains together, before any error is believed


def judge_error(path: Path, target: float) -> Outlook:
    """Whether the recommended fermionic E/N has the statistical error asked for, which falls as 1/√sweeps."""
    summary = summarise_run(path)
    if summary.sweeps < FEWEST_SWEEPS:
        return Outlook(reached=False)
    ensemble = build_ensemble([summary])
    fermions = recommend(ensemble)
    value, error = float(fermions.value), float(fermions.error)
    if ensemble.flaws or fermions.verdict == "unsupported" or not math.isfinite(error):
        return Outlook(reached=False, text="the fermionic E/N is unsupported so far")
    text = f"fermionic E/N {value_error(value, error)}, {fermions.verdict}"
    return Outlook(error <= target, (target / max(error, target)) ** 2, text)
