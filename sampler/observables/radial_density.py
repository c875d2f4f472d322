"""The density in concentric shells about the centre of a trap."""

import math

import numpy as np
from numpy.typing import NDArray

from sampler.observables.record import Axis, Frames, Measure, Observable
from sampler.spec import RunSpec
from sampler.systems import StatePoint
from sampler.units import DENSITY, LENGTH

RADIAL_BINS = 48


def radial_reach(state: StatePoint) -> float:
    """A radius that holds the particles: the classical cloud or the Fermi sea, plus thermal and zero-point tails."""
    cloud = max((state.coupling * state.particles) ** (1 / 3) * 1.3, (2 * state.particles) ** (0.5 / state.dim))
    return cloud + 4 * math.sqrt(0.5 / math.tanh(state.beta / 2))


def _radii(spec: RunSpec) -> NDArray[np.float64]:
    return (np.arange(RADIAL_BINS) + 0.5) * radial_reach(spec.system.state) / RADIAL_BINS


def _estimator(spec: RunSpec) -> Measure:
    state = spec.system.state
    width = radial_reach(state) / RADIAL_BINS
    volumes = (math.pi if state.dim == 2 else 4 * math.pi / 3) * np.diff(
        (width * np.arange(RADIAL_BINS + 1)) ** state.dim
    )

    def measure(frames: Frames) -> dict[str, NDArray[np.float64]]:
        beads, sweeps = frames.beads[..., : spec.slices], len(frames.beads)
        shells = np.minimum(np.sqrt(np.sum(beads * beads, axis=2)) / width, RADIAL_BINS).astype(np.int32)
        cells = shells.reshape(sweeps, -1) + (RADIAL_BINS + 1) * np.arange(sweeps)[:, None]
        counts = np.bincount(cells.ravel(), minlength=sweeps * (RADIAL_BINS + 1)).reshape(sweeps, -1)
        return {"density": counts[:, :-1] / (spec.slices * volumes)}

    return measure


OBSERVABLES = (
    Observable(
        "density",
        "n(r)",
        "Radial density",
        DENSITY,
        axes=(Axis("r", "r", "Distance from the centre of the trap", LENGTH, grid=_radii),),
        applies=lambda spec: spec.system.state.trapped,
        estimator=_estimator,
    ),
)
