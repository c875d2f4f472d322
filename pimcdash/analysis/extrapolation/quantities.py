"""What can be extrapolated: every measured observable, and the sign and local field factor that follow from them."""

import numpy as np
import xarray as xr

from pimcdash.analysis.derived.local_field import LFC_ATTRS, from_response, require_local_field
from pimcdash.analysis.extrapolation.curves import LOG_Z, Curve
from pimcdash.analysis.jackknife import Floats, estimate
from pimcdash.analysis.reweighting.ensemble import Ensemble

LOG_SIGN = "ln S(ξ)"  # the sign in the form whose errors stay small and Gaussian


def fitted_quantity(ensemble: Ensemble, observable: str) -> str:
    """The quantity whose curve is fitted."""
    if observable in ("sign", LOG_SIGN):
        return LOG_Z
    if observable == "lfc" and observable not in ensemble.means:
        require_local_field(ensemble)
        return "chi"
    return str(ensemble.sector_means(observable).name)


def evaluate(ensemble: Ensemble, observable: str, curve: Curve, xi: Floats) -> Floats:
    """Replicas (replica, xi, element) of an observable, from the curve of its fitted quantity."""
    if observable == "sign":
        return bounded_exp(evaluate(ensemble, LOG_SIGN, curve, xi))
    if observable == LOG_SIGN:
        return curve(xi) - curve(np.abs(xi))
    if fitted_quantity(ensemble, observable) != observable:
        return from_response(ensemble, curve(xi), xi)
    return curve(xi)


def bounded_exp(log_sign: Floats) -> Floats:
    """The sign. A logarithm far above 0 means only that a fit has failed."""
    return np.exp(np.where(log_sign < 100, log_sign, np.nan))


def labelled(ensemble: Ensemble, observable: str, values: Floats, **leading: np.ndarray | None) -> xr.DataArray:
    """Give the flat last axis of `values` the observable's dimensions, and name the axes before it."""
    quantity = fitted_quantity(ensemble, observable)
    if quantity == LOG_Z:
        template = xr.DataArray(0.0, attrs={"units": "1", "long_name": "average sign"})
    else:
        template = ensemble.means[quantity].isel(replica=0, k=0, drop=True)
    coords = {name: points for name, points in leading.items() if points is not None}
    return xr.DataArray(
        values.reshape((*values.shape[:-1], *template.shape)),
        {**coords, **template.coords},
        (*leading, *template.dims),
        observable,
        template.attrs if quantity in (observable, LOG_Z) else LFC_ATTRS,
    )


def estimated(ensemble: Ensemble, observable: str, replicas: Floats, **leading: np.ndarray) -> xr.DataArray:
    """Value and error (stat, *leading, ...) from replicas (replica, *leading, element)."""
    return estimate(labelled(ensemble, observable, replicas, replica=None, **leading))


def undefined(ensemble: Ensemble, observable: str) -> Floats:
    """Replicas (replica, element) of a value that cannot be had."""
    quantity = fitted_quantity(ensemble, observable)
    elements = 1 if quantity == LOG_Z else ensemble.means[quantity].values[0, 0].size
    return np.full((ensemble.log_c.sizes["replica"], elements), np.nan)
