"""The ideal counterpart of an ensemble: exact values on the grids that its runs measured."""

import numpy as np
import xarray as xr

from pimcdash.analysis.derived import DERIVED
from pimcdash.analysis.derived.record import Linear
from pimcdash.analysis.jackknife import Floats
from pimcdash.analysis.records import record_of
from pimcdash.analysis.reweighting.ensemble import Ensemble
from pimcdash.analysis.reweighting.memo import per_ensemble
from pimcdash.analysis.theory.exact import ideal, ideal_sectors
from pimcdash.analysis.theory.exact.ideal_gas import DIMS, FREE_AXES
from sampler.errors import UserError
from sampler.systems import StatePoint

MOST_PER_SPIN = 1000  # the sector recursion grows as the cube of this


def reference_state(ensemble: Ensemble) -> StatePoint | None:
    """The state point, if its ideal gas can be had."""
    state = ensemble.state
    return state if state and max(state.populations) <= MOST_PER_SPIN else None


def reference_sectors(ensemble: Ensemble, observable: str) -> Floats | None:
    """An observable's ideal sector values (k, element) for every k, or None if there are none."""
    return _matching(ensemble, _sector_values(ensemble, _axes(ensemble, observable)), observable)


def reference_curve(ensemble: Ensemble, observable: str, xi: Floats) -> Floats | None:
    """An observable's ideal values (xi, element), or None if there are none."""
    return _matching(ensemble, _exact(ensemble, _axes(ensemble, observable), xi), observable)


def is_comparable(measured: xr.DataArray, state: StatePoint) -> bool:
    """Whether it is one of our observables in the system's units, and no column of the user's with the same name."""
    record = record_of(measured)
    return record is not None and measured.attrs.get("units") in (None, "", record.attributes(state)["units"])


def _axes(ensemble: Ensemble, observable: str) -> tuple[str, ...]:
    """The grids that an observable's ideal value depends on. Others would only cost time."""
    names = (observable, *(DERIVED[observable].needs if observable in DERIVED else ()))
    needed = {axis for name in names for axis in DIMS.get(name, ())}
    return tuple(axis for axis in FREE_AXES if axis in needed and axis in ensemble.means.coords)


@per_ensemble
def _sector_values(ensemble: Ensemble, axes: tuple[str, ...]) -> xr.Dataset:
    return _exact(ensemble, axes, None)


def _exact(ensemble: Ensemble, axes: tuple[str, ...], xi: Floats | None) -> xr.Dataset:
    state, means = reference_state(ensemble), ensemble.means
    if state is None:
        return xr.Dataset()
    grids = {axis: means[axis].values for axis in axes}
    try:
        exact = ideal_sectors(state, **grids) if xi is None else ideal(state, xi, **grids)
    except UserError:  # imported wave numbers or times that do not fit the box
        return xr.Dataset()
    for name, record in DERIVED.items():  # the runs' own formulas, so that the error of a quadrature cancels
        if isinstance(record, Linear) and record.follows_from(means, state) and set(record.needs) <= set(exact):
            exact[name] = record.formula(exact, state)
    return exact


def _matching(ensemble: Ensemble, exact: xr.Dataset, observable: str) -> Floats | None:
    measured = ensemble.sector_means(observable)
    if observable not in exact.data_vars or ensemble.state is None or not is_comparable(measured, ensemble.state):
        return None
    values = exact[observable]
    if (values.dims[1:], values.shape[1:]) != (measured.dims[2:], measured.shape[2:]):
        return None
    if not all(np.allclose(values[dim].values, measured[dim].values) for dim in values.dims[1:]):
        return None
    return values.values.reshape(len(values), -1)
