"""The records of all observables and axes by name, for whatever labels or converts a result."""

from collections import ChainMap
from collections.abc import Mapping
from typing import Any

import xarray as xr

from pimcdash.analysis.derived import DERIVED
from pimcdash.analysis.derived.record import Derived
from sampler.observables import MEASURED
from sampler.observables.permutations import CYCLE_LENGTH
from sampler.observables.record import Observable
from sampler.units import EV_ANGSTROM, PURE, shown_as

# These two come from the sector sums themselves.
SIGN = Derived("sign", "S", "Average sign", needs=())
CYCLES = Derived("cycles", "P(ℓ)", "Cycle probability", needs=(), axes=(CYCLE_LENGTH,))

_REGISTRIES: list[Any] = [MEASURED, DERIVED, {"sign": SIGN, "cycles": CYCLES}]
RECORDS: Mapping[str, Observable | Derived] = ChainMap(*_REGISTRIES)
AXES = {axis.name: axis for record in RECORDS.values() for axis in record.axes}


def record_of(data: xr.DataArray) -> Observable | Derived | None:
    """None for a user's own column, which may share a record's name but has other axes, or units that we do not store.

    The energies are ours in any unit, since an import gives their names to nothing else.
    """
    record, units = RECORDS.get(str(data.name)), str(data.attrs.get("units", ""))
    if record is None or not {axis.name for axis in record.axes} <= set(data.dims):
        return None
    trusted = record.per_particle or (not units and record.dimension == PURE)
    return record if trusted or shown_as(units, record.dimension) else None


def shown_unit(name: str, units: str, *, in_ev: bool = False) -> tuple[str, float]:
    """The symbol with which to show an observable or an axis that is stored in `units`, and the factor to it."""
    record = RECORDS.get(name) or AXES.get(name)
    known = record and shown_as(units, record.dimension, EV_ANGSTROM if in_ev else None)
    return known or ("" if units == "1" else units, 1.0)


def unit_of(data: xr.DataArray) -> tuple[str, float]:
    return shown_unit(str(data.name), str(data.attrs.get("units", "")))
