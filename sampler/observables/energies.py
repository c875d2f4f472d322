"""The energies. The kernel measures them as it renews the action of each pair (`kernel/energy.py`)."""

from sampler.observables.record import Observable
from sampler.units import ENERGY

OBSERVABLES = (
    Observable("energy", "E/N", "Total energy", ENERGY, estimator=None, dtype="float64"),
    Observable("kinetic", "K/N", "Kinetic energy", ENERGY, estimator=None, dtype="float64"),
    Observable("potential", "V/N", "Potential energy", ENERGY, estimator=None, dtype="float64"),
)

# Of zero mean in every sector, and so free to be subtracted: see `kernel/control.py` and `kernel/windings.py`.
CONTROLS = (
    Observable(
        "potential_control",
        "δV/N",
        "Control variate of the potential energy",
        ENERGY,
        applies=lambda spec: spec.control,
        estimator=None,
    ),
    Observable(
        "kinetic_control",
        "δK/N",
        "Control variate of the kinetic energy",
        ENERGY,
        applies=lambda spec: spec.rehearsals,
        estimator=None,
    ),
)
CONTROLLED = {"potential_control": ("energy", "potential"), "kinetic_control": ("energy", "kinetic")}
