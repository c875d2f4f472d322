"""A gas of heavy bosons in kelvin and ångström: a system that shares no constant with the electrons."""

import dataclasses

from sampler.systems import ElectronGas
from sampler.units import KELVIN_ANGSTROM

MASS = 0.0825  # about helium-4's, in 1/(K Å²)


class BoseGas(ElectronGas):
    @property
    def state(self):
        state = super().state
        changes = {"units": KELVIN_ANGSTROM, "mass": MASS, "particle": "atom", "physical_xi": 1.0}
        return dataclasses.replace(state, beta=state.beta * MASS, **changes)


BOSE_GAS = BoseGas(n=4, rs=2, theta=1, polarized=True, coupling=0)
