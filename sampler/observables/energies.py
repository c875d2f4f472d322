"""The energies. The kernel measures them as it renews the action of each pair (`kernel/energy.py`)."""

from sampler.observables.record import Observable
from sampler.units import ENERGY

OBSERVABLES = (
    Observable("energy", "E/N", "Total energy", ENERGY, estimator=None, dtype="float64"),
    Observable("kinetic", "K/N", "Kinetic energy", ENERGY, estimator=None, dtype="float64"),
    Observable("potential", "V/N", "Potential energy", ENERGY, estimator=None, dtype="float64"),
)

# Of zero mean in every sector. The analysis subtracts it from the energy and the potential; see `kernel/control.py`.
CONTROL = Observable(
    "potential_control",
    "δV/N",
    "Control variate of the potential energy",
    ENERGY,
    applies=lambda spec: spec.control,
    estimator=None,
)
CONTROLLED = ("energy", "potential")
