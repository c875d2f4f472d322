"""The ideal counterpart of an ensemble: exact values on the grids that its runs measured."""

import numpy as np
import xarray as xr

from pimcdash.analysis.derived.response import density_response
from pimcdash.analysis.jackknife import Floats
from pimcdash.analysis.reweighting.ensemble import Ensemble
from pimcdash.analysis.reweighting.memo import per_ensemble
from pimcdash.analysis.theory.exact import ideal, ideal_sectors
from sampler.errors import UserError
from sampler.systems import StatePoint

MOST_PER_SPIN = 1000  # the sector recursion grows as the cube of this
STRUCTURE = ("itcf", "ssf", "chi")
ENERGIES = ("energy", "kinetic", "potential")


def reference_state(ensemble: Ensemble) -> StatePoint | None:
    """The state point, if its ideal gas can be had."""
    state = ensemble.state
    return state if state and max(state.populations) <= MOST_PER_SPIN else None


def reference_sectors(ensemble: Ensemble, observable: str) -> Floats | None:
    """An observable's ideal sector values (k, element) for every k, or None if there are none."""
    return _matching(ensemble, _sector_values(ensemble, observable in STRUCTURE), observable)


def reference_curve(ensemble: Ensemble, observable: str, xi: Floats) -> Floats | None:
    """An observable's ideal values (xi, element), or None if there are none."""
    return _matching(ensemble, _exact(ensemble, observable in STRUCTURE, xi), observable)


@per_ensemble
def _sector_values(ensemble: Ensemble, with_structure: bool) -> xr.Dataset:
    return _exact(ensemble, with_structure, None)


def _exact(ensemble: Ensemble, with_structure: bool, xi: Floats | None) -> xr.Dataset:
    state, means = reference_state(ensemble), ensemble.means
    if state is None:
        return xr.Dataset()
    q, tau = (means[name].values if with_structure and name in means.coords else None for name in ("q", "tau"))
    try:
        exact = ideal_sectors(state, q, tau) if xi is None else ideal(state, xi, q, tau)
    except UserError:  # imported wave numbers or times that do not fit the box
        return xr.Dataset()
    if "chi" in exact and "chi" in means and "itcf" in means:
        exact["chi"] = density_response(exact["itcf"], state)  # the runs' quadrature, so that its error cancels
    return exact


def _matching(ensemble: Ensemble, exact: xr.Dataset, observable: str) -> Floats | None:
    measured = ensemble.sector_means(observable)
    if observable not in exact.data_vars or observable.startswith("log_"):
        return None
    values = exact[observable]
    if observable in ENERGIES and measured.attrs.get("units", "").lower() not in ("", "hartree", "ha", "hbar omega"):
        return None
    if (values.dims[1:], values.shape[1:]) != (measured.dims[2:], measured.shape[2:]):
        return None
    if not all(np.allclose(values[dim].values, measured[dim].values) for dim in values.dims[1:]):
        return None
    return values.values.reshape(len(values), -1)
