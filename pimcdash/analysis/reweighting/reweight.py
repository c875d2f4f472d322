"""Observables at any ξ: ⟨O⟩ = Σ_k c_k ξ^k O_k / Σ_k c_k ξ^k."""

from collections.abc import Iterable

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from pimcdash.analysis.jackknife import Floats, estimate
from pimcdash.analysis.records import SIGN
from pimcdash.analysis.reweighting.ensemble import Ensemble
from pimcdash.analysis.reweighting.observables import from_source, source_of, template_of
from pimcdash.analysis.reweighting.reliability import assess, factorised_shares, sign_replicas
from pimcdash.analysis.reweighting.weights import checked_xi, sector_signs

XI_ATTRS = {"units": "1", "long_name": "quantum statistics variable"}


def reweight(ensemble: Ensemble, xi: ArrayLike, observables: Iterable[str] | None = None) -> xr.Dataset:
    """Values and errors `<observable>(stat, xi, ...)` and `sign(stat, xi)`, with `reliable(xi)` and `ess(xi)`.

    Where `reliable` is false, the value can be wrong by far more than its error.
    """
    xi = checked_xi(xi)
    if isinstance(observables, str):
        observables = [observables]
    names = [name for name in (ensemble.observables if observables is None else observables) if name != "sign"]
    shares = _signed_shares(ensemble, xi)
    results = {name: estimate(_average(ensemble, name, shares, xi)) for name in names}
    results["sign"] = estimate(reweight_replicas(ensemble, xi, "sign"))
    verdict = assess(ensemble, xi)
    variables = {name: result.variable for name, result in results.items()}
    coords = {name: coord.variable for result in results.values() for name, coord in result.coords.items()}
    return xr.Dataset({**variables, "reliable": verdict["reliable"].variable, "ess": verdict["ess"].variable}, coords)


def reweight_replicas(ensemble: Ensemble, xi: ArrayLike, observable: str) -> xr.DataArray:
    """Replicas (replica, xi, ...) of an observable or of the `sign`."""
    xi = checked_xi(xi)
    if observable == "sign":
        attrs = SIGN.attributes(None)
        return xr.DataArray(sign_replicas(ensemble, xi), _xi_coordinate(xi), ("replica", "xi"), "sign", attrs)
    return _average(ensemble, observable, _signed_shares(ensemble, xi), xi)


def sector_distribution(ensemble: Ensemble, xi: ArrayLike) -> xr.DataArray:
    """The share c_k ξ^k / Z(ξ) of each N_pp, shaped (stat, xi, k). For ξ < 0 the shares alternate in sign."""
    xi = checked_xi(xi)
    coords = {**_xi_coordinate(xi), "k": ensemble.k}
    attrs = {"units": "1", "long_name": "share of the partition function"}
    return estimate(xr.DataArray(_signed_shares(ensemble, xi), coords, ("replica", "xi", "k"), "share", attrs))


def _signed_shares(ensemble: Ensemble, xi: Floats) -> Floats:
    """c_k ξ^k / Z(ξ) shaped (replica, xi, k); NaN where Z vanishes."""
    shares, changes = factorised_shares(ensemble, xi)
    terms = changes[:, None, :] * (shares * sector_signs(xi, ensemble.k))
    z = terms.sum(axis=2, keepdims=True)
    terms /= np.where(np.abs(z) > 1e-13, z, np.nan)
    return terms


def _average(ensemble: Ensemble, name: str, shares: Floats, xi: Floats) -> xr.DataArray:
    means, template = ensemble.means[source_of(ensemble, name)].values, template_of(ensemble, name)
    values = from_source(ensemble, name, shares @ means.reshape(*means.shape[:2], -1), xi)
    coords = _xi_coordinate(xi) | {str(key): coord.variable for key, coord in template.coords.items()}
    shaped = values.reshape(*shares.shape[:2], *template.shape)
    return xr.DataArray(shaped, coords, ("replica", "xi", *template.dims), name, template.attrs)


def _xi_coordinate(xi: Floats) -> dict[str, xr.Variable]:
    return {"xi": xr.Variable("xi", xi, XI_ATTRS)}
