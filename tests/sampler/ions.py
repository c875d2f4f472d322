"""One electron on one nucleus, cold enough to stay in the 1s state."""

import math
from dataclasses import replace

from sampler.action.ewald import MADELUNG
from sampler.defaults import default_slices
from sampler.systems import ELEMENTS, Plasma, constant
from tests.sampler.chains import mean_and_error, sample


class Ion(Plasma):
    """An atom stripped to one electron. The Ewald background makes up for the missing charge."""

    @property
    def state(self):
        return replace(super().state, populations=(1,))


def bound_energy(element, sweeps):
    """The internal energy, scaled from the reduced mass to an infinitely heavy nucleus, and its error."""
    charge = ELEMENTS[element][0]
    temperature = charge**2 / 50  # the continuum holds 1e-8 of the weight
    ion = Ion(element=element, atoms=1, rs=16 / charge, temperature_ev=temperature * constant("Hartree energy in eV"))
    state = ion.state
    energy, error = mean_and_error(sample(ion, sweeps, slices=default_slices(state), warmup=20_000)["energy"])
    # The images see a point charge Z − 1, and the background adds −Z (2π/3) ⟨r²⟩/L³ with ⟨r²⟩ = 3/Z².
    lattice = (charge - 1) ** 2 * MADELUNG / (2 * state.box_length) - 2 * math.pi / (charge * state.box_length**3)
    return (energy - 1.5 * temperature - lattice) * (1 + 1 / state.nuclear_mass), error
