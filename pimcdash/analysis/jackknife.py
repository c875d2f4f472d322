"""Errors from replicas. Replica 0 uses all data; each of the others leaves out one group of sweeps.

Any function of replicas is again a set of replicas, so ratios, fits and differences get their errors the same way.
"""

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.special import stdtrit

Floats = NDArray[np.float64]

STATS = ["value", "error"]


def leave_one_out(groups: Floats) -> Floats:
    """Replicas of a sum, from its terms along the first axis."""
    total = groups.sum(axis=0, keepdims=True)
    return np.concatenate([total, total - groups])


def standard_error(replicas: Floats) -> Floats:
    """The jackknife error, for replicas along the first axis. It is NaN where a replica is undefined."""
    deviations = deviations_of(replicas)
    return np.sqrt(np.einsum("i...,i...->...", deviations, deviations) * (1 - 1 / len(deviations)))


def covariance(replicas: Floats) -> Floats:
    """The jackknife covariance matrix of replicas shaped (replica, quantity)."""
    deviations = deviations_of(replicas)
    return deviations.T @ deviations * (1 - 1 / len(deviations))


def estimate(replicas: xr.DataArray) -> xr.DataArray:
    """Replace the dimension `replica` by a leading dimension `stat`, which holds the value and its error."""
    replicas = replicas.transpose("replica", ...)
    coords = {name: coord.variable for name, coord in replicas.coords.items() if "replica" not in coord.dims}
    return xr.DataArray(
        np.stack([replicas.values[0], standard_error(replicas.values)]),
        dims=("stat", *replicas.dims[1:]),
        coords={"stat": STATS, **coords},
        name=replicas.name,
        attrs=replicas.attrs,
    )


def significance(groups: int, probability: float) -> float:
    """The number of jackknife errors that noise exceeds with this one-sided probability (Student's t)."""
    return -float(stdtrit(groups - 1, probability))


def deviations_of(replicas: Floats) -> Floats:
    """How far each replica that leaves out a group lies from the mean of those."""
    with np.errstate(invalid="ignore"):
        return replicas[1:] - replicas[1:].mean(axis=0)
