"""The superfluid fraction from the winding of the paths around the box (Pollock and Ceperley, 1987)."""

import numpy as np
from numpy.typing import NDArray

from sampler.observables.record import Frames, Measure, Observable
from sampler.spec import RunSpec


def _estimator(spec: RunSpec) -> Measure:
    state = spec.system.state
    per_winding = state.mass * state.length**2 / (3 * state.beta * state.particles)

    def measure(frames: Frames) -> dict[str, NDArray[np.float32]]:
        winding = np.rint(np.sum(frames.beads[..., spec.slices] - frames.beads[..., 0], axis=1))
        return {"superfluid_fraction": per_winding * np.sum(winding**2, axis=1)}

    return measure


SUPERFLUID_FRACTION = Observable(
    "superfluid_fraction",
    "ρ_{s}/ρ",
    "Superfluid fraction",
    applies=lambda spec: spec.system.state.physical_xi == 1 and not spec.system.state.trapped,
    estimator=_estimator,
)
