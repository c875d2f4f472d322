"""The static local field factor G(q) of the electron gas, defined by χ = χ⁰ / (1 − v(1 − G)χ⁰).

χ⁰ is the ideal response of the same box at the same ξ, which removes most of the finite-size error.
"""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from pimcdash.analysis.jackknife import Floats, estimate
from pimcdash.analysis.reweighting.ensemble import Ensemble
from pimcdash.analysis.reweighting.reweight import reweight_replicas
from pimcdash.analysis.theory.reference_gas import reference_curve, reference_sectors
from sampler.errors import UserError

LFC_ATTRS = {"units": "1", "long_name": "static local field factor"}


def has_local_field(ensemble: Ensemble) -> bool:
    state = ensemble.state
    if state is None or state.kind != "ueg" or not state.coupling or "chi" not in ensemble.means:
        return False
    return reference_sectors(ensemble, "chi") is not None


def local_field_factor(ensemble: Ensemble, xi: ArrayLike) -> xr.DataArray:
    """The re-weighted G shaped (stat, xi, q). It is reliable where χ is."""
    require_local_field(ensemble)
    chi = reweight_replicas(ensemble, xi, "chi")
    factor = chi.copy(data=from_response(ensemble, chi.values, chi["xi"].values))
    return estimate(factor.rename("lfc").assign_attrs(LFC_ATTRS))


def require_local_field(ensemble: Ensemble) -> None:
    if not has_local_field(ensemble):
        raise UserError("the local field factor needs an interacting electron gas with F(q,τ); choose such a run")


def from_response(ensemble: Ensemble, chi: Floats, xi: Floats) -> Floats:
    """G from χ, both shaped (replica, xi, q)."""
    ideal_chi = reference_curve(ensemble, "chi", xi)
    if ensemble.state is None or ideal_chi is None:
        return np.full_like(chi, np.nan)
    coulomb = 4 * np.pi * ensemble.state.coupling / ensemble.means["q"].values ** 2
    return 1 - (1 / ideal_chi - 1 / chi) / coulomb
