"""Errors made larger, where the diagnostics found that the jackknife's groups miss something slow."""

from collections.abc import Sequence

import numpy as np

from pimcdash.analysis.health.diagnostics import RunDiagnostics
from pimcdash.analysis.jackknife import Floats


def widened(replicas: Floats, name: str, diagnostics: Sequence[RunDiagnostics]) -> Floats:
    """Replicas spread out by the largest factor that any run asks for. The value, replica 0, stays as it is."""
    factor = max(health.widening.get(name, 1.0) for health in diagnostics)
    if factor == 1:
        return replicas
    with np.errstate(invalid="ignore"):  # ln c_k is −∞ in an empty sector
        return np.where(np.isfinite(replicas), replicas[0] + factor * (replicas - replicas[0]), replicas)
