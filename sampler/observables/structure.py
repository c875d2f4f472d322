"""F(q,τ), and the structure factors with the nuclei, on the first shells of wave vectors."""

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from sampler.observables.record import Axis, Frames, Measure, Observable
from sampler.spec import RunSpec
from sampler.units import TIME, WAVE_NUMBER


def shell_norms(shells: int) -> list[int]:
    """n² of the first shells of wave vectors 2πn/L."""
    reach = range(math.isqrt(2 * shells) + 2)
    return sorted({x * x + y * y + z * z for x, y, z in itertools.product(reach, repeat=3)})[1 : shells + 1]


def _wave_numbers(spec: RunSpec) -> NDArray[np.float64]:
    return 2 * np.pi / spec.system.state.length * np.sqrt(shell_norms(spec.q_shells))


def _times(spec: RunSpec) -> NDArray[np.float64]:
    return np.linspace(0, spec.system.state.beta / 2, spec.slices // 2 + 1)


def _estimator(spec: RunSpec) -> Measure:
    from sampler.kernel.structure import make_waves, measure_waves  # numba is loaded in the workers only

    state = spec.system.state
    waves = make_waves(shell_norms(spec.q_shells), state.particles, state.nuclei, spec.slices)

    def measure(frames: Frames) -> dict[str, NDArray[np.float32]]:
        itcf = np.zeros((len(frames.beads), spec.q_shells, spec.slices // 2 + 1), np.float32)
        ssf_ei, ssf_ii = np.zeros((2, *itcf.shape[:2]), np.float32)
        measure_waves(waves, frames.beads, itcf, ssf_ei, ssf_ii)
        return {"itcf": itcf, "ssf_ei": ssf_ei, "ssf_ii": ssf_ii}

    return measure


def _with_nuclei(spec: RunSpec) -> bool:
    return bool(spec.q_shells and spec.system.state.nuclei)


Q = Axis("q", "q", "Wave number", WAVE_NUMBER, grid=_wave_numbers)
TAU = Axis("tau", "τ", "Imaginary time", TIME, grid=_times)

OBSERVABLES = (
    Observable(
        "itcf",
        "F(q, τ)",
        "Imaginary-time density correlation function",
        axes=(Q, TAU),
        applies=lambda spec: spec.q_shells,
        estimator=_estimator,
    ),
    Observable(
        "ssf_ei",
        "S_{eI}(q)",
        "Electron-nucleus static structure factor",
        axes=(Q,),
        applies=_with_nuclei,
        estimator=_estimator,
    ),
    Observable(
        "ssf_ii",
        "S_{II}(q)",
        "Nucleus-nucleus static structure factor",
        axes=(Q,),
        applies=_with_nuclei,
        estimator=_estimator,
    ),
)
