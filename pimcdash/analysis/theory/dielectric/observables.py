"""The dielectric model's counterpart of what a run measured, on that run's grid."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from pimcdash.analysis.jackknife import Floats
from pimcdash.analysis.theory.dielectric.model import BoxModel, Curves
from sampler.systems import StatePoint

ModelCurve = Callable[[Curves, Floats], Floats]  # (a branch of the model, ξ*) -> (*ξ*.shape, element)

SHELL_TOLERANCE = 1e-3  # of n², for wave numbers that an import has rounded
# How much of the ideal exchange hole a kind of pair has beyond the average of all, with two spins.
_EXCHANGE_SHARES = {"pair_correlation": 0, "pair_correlation_same": 1, "pair_correlation_opposite": -1}
MODELLED = ("energy", "potential", "ssf", "chi", *_EXCHANGE_SHARES)


def model_curve(state: StatePoint, model: BoxModel, means: xr.DataArray) -> ModelCurve | None:
    """For an observable's sector means (replica, k, ...). None if the model has nothing of that name, unit and grid."""
    name, dims = str(means.name), means.dims[2:]
    if name in ("energy", "potential") and not dims:
        in_hartree = means.attrs.get("units", "").lower() in ("", "hartree", "ha")
        return (lambda curves, xi: curves(name, xi)[..., None]) if in_hartree else None
    if name in ("ssf", "chi") and dims == ("q",) and "q" in means.coords:
        norms = (means["q"].values * state.length / (2 * np.pi)) ** 2
        shells = np.abs(norms[:, None] - model.shells).argmin(axis=1)
        on_shells = np.allclose(norms, model.shells[shells], rtol=SHELL_TOLERANCE)
        return (lambda curves, xi: curves(name, xi)[..., shells]) if on_shells else None
    if name in _EXCHANGE_SHARES and dims == ("distance",) and "distance" in means.coords:
        return _pair_correlation(state, model, means["distance"].values, name)
    return None


def _pair_correlation(state: StatePoint, model: BoxModel, distances: Floats, name: str) -> ModelCurve:
    """The Fourier sum of S − 1. It lacks the cusp, which is left to the residual."""
    x, weights = model.grid.x, model.grid.weights
    resolved = x * state.fermi_wave_number * distances.min(initial=np.inf) < np.pi
    waves = (weights * resolved)[:, None] * np.sinc(np.outer(x * state.fermi_wave_number, distances) / np.pi)
    share = _EXCHANGE_SHARES[name] * (len(state.populations) - 1)
    return lambda curves, xi: 1 + (curves("ssf", xi) - 1 + share * (curves("ideal_ssf", xi) - 1)) @ waves
