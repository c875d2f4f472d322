"""The pressure of atoms in a box. For charges it follows from the energies, and needs no estimator.

The free links depend on β/L² alone. So with U for the pairs' action, and derivatives at fixed beads in box units,

    3βpΩ = −∂S/∂ln L = 2βE − 2 ∂U/∂ln β − ∂U/∂ln L

and the virial estimator of E spares the pressure the noise of the springs.
"""

import math

import numpy as np
from numpy.typing import NDArray

from sampler.observables.record import Frames, Measure, Observable
from sampler.spec import RunSpec
from sampler.units import PRESSURE

STRETCH = 1e-4  # of the box, for the derivative of the tail


def _estimator(spec: RunSpec) -> Measure:
    from sampler.action.central import tail_energy
    from sampler.kernel.virial import pair_virials  # numba is loaded in the workers only
    from sampler.model import build_model

    state, model = spec.system.state, build_model(spec)
    wider, narrower = (tail_energy(state, state.length * math.exp(step)) for step in (STRETCH, -STRETCH))
    tail = model.constant_energy + (wider - narrower) / (4 * STRETCH)

    def measure(frames: Frames) -> dict[str, NDArray[np.float64]]:
        virials = np.zeros(len(frames.beads))
        pair_virials(model, frames.beads, virials)
        return {"pressure": 2 / 3 * state.density * (frames.energy - (virials / state.beta + tail) / state.particles)}

    return measure


PRESSURE_OF_ATOMS = Observable(
    "pressure", "p", "Pressure", PRESSURE, applies=lambda spec: spec.system.state.is_neutral_fluid, estimator=_estimator
)
