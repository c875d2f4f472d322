"""Autocorrelated chains with a known answer: N_pp follows the exact c_k w(k), observables their sector means."""

import itertools

import numpy as np
import xarray as xr
from scipy.signal import lfilter
from scipy.special import ndtr

from pimcdash.analysis.reweighting.sectors import RunInfo
from pimcdash.analysis.reweighting.weights import log_powers, normalised, sampled_log_weights, sector_signs
from pimcdash.analysis.theory.exact import ideal_sectors
from pimcdash.runs.summary import summarise_arrays
from sampler.layout import layout_of
from sampler.spec import RunSpec
from sampler.systems import ElectronGas

_run_numbers = itertools.count()


def correlated_noise(rng, sweeps, tau, shape=()):
    """Unit Gaussian AR(1) noise with `tau` sweeps per independent sample."""
    rho = (tau - 1) / (tau + 1)
    kicks = rng.standard_normal((sweeps, *shape))
    kicks[1:] *= np.sqrt(1 - rho**2)
    return lfilter([1.0], [1.0, -rho], kicks, axis=0)


def ideal_gas(n=14, theta=1.0):
    return ElectronGas(n=n, rs=0.5, theta=theta, coupling=0)


def sectors_of(system, q_shells=0, slices=16):
    """The ideal `log_c(k)` and sector means of what the sampler would measure, with its units and names."""
    layout = layout_of(RunSpec(system=system, xi_ref=1, slices=slices, q_shells=q_shells, warmup=0, chains=1, seed=0))
    grid = {name: layout.coordinates[name].values for name in ("q", "tau") if name in layout.coordinates}
    exact = ideal_sectors(system.state, **grid)
    sectors = exact[[name for name in ("log_c", "cycles", *layout.variables) if name in exact and name != "n_pp"]]
    sectors = sectors.copy(deep=True)
    for name, described in {**layout.variables, **layout.coordinates}.items():
        if name in sectors.variables:
            sectors[name].attrs = {"units": described.units, "long_name": described.long_name}
    return sectors


def exact_value(sectors, xi, name):
    """The answer at one ξ for any `sectors`, in double precision: good while the sign is above about 1e-10."""
    k = sectors["k"].values
    shares = (normalised(sectors["log_c"].values + log_powers(xi, k)) * sector_signs(xi, k))[0]
    if name == "sign":
        return shares.sum()
    means = k if name == "n_pp" else sectors[name].transpose("k", ...).values
    return np.tensordot(shares, means, 1) / shares.sum()


def synthetic_chain(sectors, log_weights, sweeps, rng, tau=4.0, noise=0.01):
    """Per-sweep data. `noise` is the scatter within a sector, relative to the observable's size at k = 0."""
    probabilities = normalised(sectors["log_c"].values + log_weights)
    k = np.searchsorted(np.cumsum(probabilities)[:-1], ndtr(correlated_noise(rng, sweeps, tau)))
    variables = {"n_pp": ("sweep", k.astype(np.int32))}
    for name, means in sectors.drop_vars("log_c").transpose("k", ...).items():
        values = means.values[k]
        if name != "cycles":
            values = values + noise * np.abs(means.values[0]) * correlated_noise(rng, sweeps, tau, means.shape[1:])
        variables[name] = (("sweep", *means.dims[1:]), values, means.attrs)
    if {"energy", "kinetic", "potential"} <= set(variables):
        variables["kinetic"] = ("sweep", variables["energy"][1] - variables["potential"][1], variables["kinetic"][2])
    return xr.Dataset(variables, coords=sectors.drop_dims("k").coords)


def synthetic_run(
    n=14,
    theta=1.0,
    xi_ref=0.5,
    sweeps=20_000,
    chains=2,
    seed=0,
    q_shells=0,
    *,
    system=None,
    sectors=None,
    slices=16,
    tau=4.0,
    noise=0.01,
    edit=None,
    **info,
):
    """A RunSummary of the ideal gas at rs = 0.5, or of the ideal counterpart of `system`.

    `sectors` replaces the exact values (start from `sectors_of`), `edit(chain, index)` may spoil each chain's per-sweep
    dataset in place, and other keywords replace fields of the RunInfo. Sweeps are per chain.
    """
    system = system or ideal_gas(n, theta)
    sectors = sectors_of(system, q_shells, slices) if sectors is None else sectors
    fields = {
        "name": f"synthetic-n{system.state.particles}-xi{xi_ref}-seed{seed}",
        "system": system,
        "particles": system.state.particles,
        "slices": slices,
        "action": "pair",
        "seed": seed,
        "cpu_seconds": 1e-4 * sweeps * chains,
        "run_id": f"synthetic-{next(_run_numbers)}",
    }
    run_info = RunInfo(xi_ref=xi_ref, **(fields | info))
    log_weights = sampled_log_weights(run_info, sectors["k"].values)
    rng = np.random.default_rng([seed, round(1000 * (xi_ref or 0)), slices])
    data = [synthetic_chain(sectors, log_weights, sweeps, rng, tau, noise) for _ in range(chains)]
    for index, chain in enumerate(data if edit else ()):
        edit(chain, index)
    return summarise_arrays(run_info, data)
