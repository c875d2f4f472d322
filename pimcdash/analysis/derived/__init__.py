"""Observables that follow from the measured ones by a formula."""

import xarray as xr

from pimcdash.analysis.derived import local_field, pressure, response
from pimcdash.analysis.derived.record import Derived, Linear
from pimcdash.analysis.jackknife import Floats
from sampler.systems import StatePoint

_ALL = (pressure.VIRIAL, response.SSF, response.CHI, local_field.LFC)
DERIVED: dict[str, Derived] = {record.name: record for record in _ALL}


def add_derived(means: xr.Dataset, counts: Floats, state: StatePoint | None) -> list[str]:
    """Add to the sector means what follows from them and was not itself measured. Returns warnings."""
    warnings = []
    for name, record in DERIVED.items():
        if isinstance(record, Linear) and name not in means and record.follows_from(means, state):
            means[name] = record.formula(means, state)  # type: ignore[arg-type]
            means[name].attrs = record.attributes(state)
            warnings += record.doubts(means, counts, state) if state else []
    return warnings
