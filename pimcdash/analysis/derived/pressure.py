"""The pressure in a box, from the virial theorem: PΩ = (2K + V)/3 if V scales as 1/length, or is absent.

The Ewald sum with its background scales so too. K and V are per particle, and hold the nuclei's share.
"""

import xarray as xr

from pimcdash.analysis.derived.record import Linear
from sampler.systems import StatePoint
from sampler.units import ENERGY, PRESSURE

NEEDS = ("kinetic", "potential")


def _obeys_virial_theorem(means: xr.Dataset, state: StatePoint) -> bool:
    in_own_units = all(means[name].attrs.get("units") == state.units.stored(ENERGY) for name in NEEDS)
    return in_own_units and not state.trapped and (state.is_coulomb_box or not state.coupling)


VIRIAL = Linear(
    "pressure",
    "p",
    "Pressure",
    PRESSURE,
    needs=NEEDS,
    applies=_obeys_virial_theorem,
    formula=lambda means, state: state.density * (2 * means["kinetic"] + means["potential"]) / 3,
)
