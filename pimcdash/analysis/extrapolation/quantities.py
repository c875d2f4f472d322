"""What can be extrapolated: every observable, measured or derived, and the sign."""

import numpy as np
import xarray as xr

from pimcdash.analysis.extrapolation.curves import LOG_Z, Curve
from pimcdash.analysis.jackknife import Floats, estimate
from pimcdash.analysis.reweighting.ensemble import Ensemble
from pimcdash.analysis.reweighting.observables import from_source, source_of, template_of

LOG_SIGN = "ln S(ξ)"  # the sign in the form whose errors stay small and Gaussian


def fitted_quantity(ensemble: Ensemble, observable: str) -> str:
    """The quantity whose curve is fitted."""
    return LOG_Z if observable in ("sign", LOG_SIGN) else source_of(ensemble, observable)


def evaluate(ensemble: Ensemble, observable: str, curve: Curve, xi: Floats) -> Floats:
    """Replicas (replica, xi, element) of an observable, from the curve of its fitted quantity."""
    if observable == "sign":
        return bounded_exp(evaluate(ensemble, LOG_SIGN, curve, xi))
    if observable == LOG_SIGN:
        return curve(xi) - curve(np.abs(xi))
    return from_source(ensemble, observable, curve(xi), xi)


def bounded_exp(log_sign: Floats) -> Floats:
    """The sign. A logarithm far above 0 means only that a fit has failed."""
    return np.exp(np.where(log_sign < 100, log_sign, np.nan))


def labelled(ensemble: Ensemble, observable: str, values: Floats, **leading: np.ndarray | None) -> xr.DataArray:
    """Give the flat last axis of `values` the observable's dimensions, and name the axes before it."""
    template = template_of(ensemble, "sign" if observable == LOG_SIGN else observable)
    coords = {name: points for name, points in leading.items() if points is not None}
    return xr.DataArray(
        values.reshape((*values.shape[:-1], *template.shape)),
        {**coords, **template.coords},
        (*leading, *template.dims),
        observable,
        template.attrs,
    )


def estimated(ensemble: Ensemble, observable: str, replicas: Floats, **leading: np.ndarray) -> xr.DataArray:
    """Value and error (stat, *leading, ...) from replicas (replica, *leading, element)."""
    return estimate(labelled(ensemble, observable, replicas, replica=None, **leading))


def undefined(ensemble: Ensemble, observable: str) -> Floats:
    """Replicas (replica, element) of a value that cannot be had."""
    quantity = fitted_quantity(ensemble, observable)
    elements = 1 if quantity == LOG_Z else ensemble.means[quantity].values[0, 0].size
    return np.full((ensemble.log_c.sizes["replica"], elements), np.nan)
