"""Runs of the ideal gas that are out of equilibrium in a known way and by a known amount."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import xarray as xr
from scipy.special import expit, ndtr

from pimcdash.analysis.reweighting.sectors import RunInfo
from pimcdash.analysis.reweighting.weights import log_powers, normalised
from pimcdash.runs.summary import summarise_arrays
from tests.synthetic import correlated_noise, ideal_gas, sectors_of

# Of the time in units of a decay time. Each vanishes in equilibrium.
DECAYS = {
    "exponential": lambda t: np.exp(-t),
    "ramp": lambda t: np.maximum(1 - t / 2, 0),
    "two decays": lambda t: np.exp(-t) + 3 * np.exp(-5 * t),
    "stretched": lambda t: np.exp(-((2 * t) ** 0.6)),
    "melting": lambda t: expit(6 * (1 - t)),
    "power law": lambda t: (1 + t) ** -3.0,
    "bell": lambda t: np.exp(-(t**2)),
    "ringing": lambda t: np.exp(-t) * (1 + 0.5 * np.cos(4 * t)),
}


@cache
def energy_sectors(n):
    return sectors_of(ideal_gas(n))[["log_c", "energy"]]


def decay(shape, sweeps, chains, time):
    return np.tile(DECAYS[shape](np.arange(sweeps) / time), (chains, 1))


def slow_mode(shape, sweeps, chains, time, rng):
    """Stationary with mean zero and variance one, independent in each chain, and `time` sweeps to forget."""
    if shape == "two states":
        flips = rng.random((chains, sweeps)) < 0.5 / time
        return rng.choice([-1.0, 1.0], (chains, 1)) * (-1.0) ** np.cumsum(flips, axis=1)
    times = {"diffusive": [time], "two times": [time, time / 5]}[shape]
    return sum(correlated_noise(rng, sweeps, 2 * one, (chains,)) for one in times).T / np.sqrt(len(times))


@dataclass(frozen=True)
class Gas:
    """`noise` is the scatter of E/N within a sector, relative to E/N, and `tau` the sweeps per independent sample."""

    sweeps: int
    chains: int = 1
    n: int = 14
    xi_ref: float = 1.0
    tau: float = 3.0
    noise: float = 0.03

    def run(self, rng, energy=0.0, n_pp=0.0, n_pp_variance=0.0):
        """The two shifts are shaped (chain, sweep), in errors of the mean that a sound run would have.

        A stationary Gaussian shift of N_pp keeps the right histogram if its variance is given.
        """
        sectors, shape = energy_sectors(self.n), (self.chains,)
        error = np.sqrt(self.tau / (self.sweeps * self.chains))
        shares = normalised(sectors["log_c"].values + log_powers(self.xi_ref, sectors["k"].values))[0]
        scores = correlated_noise(rng, self.sweeps, self.tau, shape).T + error * n_pp
        ranks = ndtr(scores / np.sqrt(1 + error**2 * n_pp_variance))
        k = np.searchsorted(np.cumsum(shares)[:-1], ranks)
        means = sectors["energy"].values
        scatter = correlated_noise(rng, self.sweeps, self.tau, shape).T + error * energy
        values = means[k] + self.noise * means[0] * scatter
        chains = [
            xr.Dataset({"n_pp": ("sweep", own.astype(np.int32)), "energy": ("sweep", row, sectors["energy"].attrs)})
            for own, row in zip(k, values, strict=True)
        ]
        return summarise_arrays(RunInfo("spoiled", self.xi_ref, system=ideal_gas(self.n)), chains)
