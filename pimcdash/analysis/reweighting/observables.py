"""What an ensemble can give: the observables with sector means, and those that are functions of one of them."""

import xarray as xr

from pimcdash.analysis.derived import DERIVED
from pimcdash.analysis.derived.record import Nonlinear
from pimcdash.analysis.jackknife import Floats
from pimcdash.analysis.records import SIGN
from pimcdash.analysis.reweighting.ensemble import Ensemble
from pimcdash.analysis.theory.reference_gas import reference_curve, reference_sectors
from sampler.errors import UserError


def all_observables(ensemble: Ensemble) -> list[str]:
    return ensemble.observables + [name for name in DERIVED if _applies(ensemble, _nonlinear(ensemble, name))]


def source_of(ensemble: Ensemble, name: str) -> str:
    """The observable whose sector means give this one: itself, unless it is nonlinear."""
    record = _nonlinear(ensemble, name)
    if record and not _applies(ensemble, record):
        raise UserError(f"the {record.description.lower()} needs {record.requirement}; choose such a run")
    return record.needs[0] if record else str(ensemble.sector_means(name).name)


def from_source(ensemble: Ensemble, name: str, replicas: Floats, xi: Floats) -> Floats:
    """Replicas (replica, xi, element) of an observable, from those of its source."""
    if (record := _nonlinear(ensemble, name)) is None:
        return replicas
    ideal = reference_curve(ensemble, record.needs[0], xi)
    if ideal is None or ensemble.state is None:
        return replicas * float("nan")
    return record.formula(replicas, ideal, ensemble.means, ensemble.state)


def template_of(ensemble: Ensemble, name: str) -> xr.DataArray:
    """An array with the dimensions, coordinates and attributes of one value of an observable or of the sign."""
    if name == SIGN.name:
        return xr.DataArray(0.0, name=name, attrs=SIGN.attributes(None))
    template = ensemble.means[source_of(ensemble, name)].isel(replica=0, k=0, drop=True).rename(name)
    record = _nonlinear(ensemble, name)
    return template.assign_attrs(record.attributes(ensemble.state)) if record else template


def _nonlinear(ensemble: Ensemble, name: str) -> Nonlinear | None:
    record = DERIVED.get(name)
    return record if isinstance(record, Nonlinear) and name not in ensemble.means else None


def _applies(ensemble: Ensemble, record: Nonlinear | None) -> bool:
    if record is None or not record.follows_from(ensemble.means, ensemble.state):
        return False
    return reference_sectors(ensemble, record.needs[0]) is not None
