"""The static local field factor G(q) of the electron gas, defined by χ = χ⁰ / (1 − v(1 − G)χ⁰).

χ⁰ is the ideal response of the same box at the same ξ, which removes most of the finite-size error.
"""

import numpy as np
import xarray as xr

from pimcdash.analysis.derived.record import Nonlinear
from pimcdash.analysis.jackknife import Floats
from sampler.observables.structure import Q
from sampler.systems import StatePoint


def _from_response(chi: Floats, ideal_chi: Floats, means: xr.Dataset, state: StatePoint) -> Floats:
    coulomb = 4 * np.pi * state.coupling / means["q"].values ** 2
    return 1 - (1 / ideal_chi - 1 / chi) / coulomb


LFC = Nonlinear(
    "lfc",
    "G(q)",
    "Static local field factor",
    axes=(Q,),
    needs=("chi",),
    applies=lambda means, state: state.is_jellium and state.coupling,
    requirement="an interacting electron gas with F(q,τ)",
    formula=_from_response,
)
