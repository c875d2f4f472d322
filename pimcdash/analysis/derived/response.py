"""The static structure factor and the static density response, from the imaginary-time correlation function."""

import numpy as np
import xarray as xr
from scipy.special import dawsn

from pimcdash.analysis.jackknife import Floats, standard_error
from sampler.systems import StatePoint


def derived_from_itcf(means: xr.Dataset, state: StatePoint | None) -> dict[str, xr.DataArray]:
    """S(q) = F(q,0) and χ(q), as far as the τ grid and the state point allow and they were not measured directly."""
    if "itcf" not in means or not {"q", "tau"} <= set(means["itcf"].coords):
        return {}
    derived = {}
    if means["tau"].values[0] == 0:
        ssf = means["itcf"].isel(tau=0, drop=True).drop_attrs(deep=False)
        derived["ssf"] = ssf.assign_attrs(units="1", long_name="static structure factor")
    if state and _has_response(means, state):
        derived["chi"] = density_response(means["itcf"], state)
    return {name: values for name, values in derived.items() if name not in means}


def density_response(itcf: xr.DataArray, state: StatePoint) -> xr.DataArray:
    """χ(q) = −n ∫₀^β F(q,τ) dτ, from τ = 0 ... β/2.

    At large q, F falls too steeply for the trapezoidal rule. But its slope at τ = 0 is −q²/2 in every sector (the
    f-sum rule), as is that of a free particle's g = exp(−q²τ(β−τ)/2β). So g is integrated exactly, and the rule is
    left with F − g, which is flat at both ends. The result stays linear in F, and so can be re-weighted.
    """
    q, tau = itcf["q"].values, itcf["tau"].values
    a = q * np.sqrt(state.beta / 8)
    free_integral = state.beta * np.divide(dawsn(a), a, out=np.ones_like(a), where=a > 0)
    rule = np.full(len(tau), 2 * tau[1])
    rule[[0, -1]] /= 2
    itcf = itcf.transpose(..., "q", "tau")
    integral = free_integral + (itcf.values - _free_itcf(q, tau, state.beta)) @ rule
    chi = itcf.isel(tau=0, drop=True).copy(data=-state.density * integral)
    return chi.drop_attrs(deep=False).assign_attrs(units="1/(hartree bohr^3)", long_name="static density response")


def quadrature_error(ssf: Floats, n_pp: float, q: Floats, tau: Floats, state: StatePoint) -> Floats:
    """About how far `density_response` is off: the error of its rule on a model of F − g near τ = 0.

    F − g starts flat at S − 1. A particle in a cycle of length l diffuses over lβ in place of β, which adds
    −g q²τ²(1 − 1/l)/2β, and the mean of 1 − 1/l is N_pp/N.
    """

    def model_integral(times: Floats) -> Floats:
        spread = times * (state.beta - times) / state.beta
        decay = q[:, None] ** 2 * spread / 2
        shape = (ssf[:, None] - 1) * (1 + decay) - n_pp / state.electrons * decay * spread / state.beta
        return 2 * np.asarray(np.trapezoid(shape * np.exp(-decay), times))

    return state.density * np.abs(model_integral(tau) - model_integral(np.linspace(0, tau[-1], 32 * len(tau))))


def quadrature_warnings(means: xr.Dataset, counts: Floats, state: StatePoint | None) -> list[str]:
    """Say where the τ grid costs χ(q) more than its statistical error, for the sampled counts (replica, k)."""
    if state is None or not _has_response(means, state):
        return []
    shares = counts / counts.sum(axis=1, keepdims=True)
    chi, ssf = (np.einsum("jk,jkq->jq", shares, means[name].values) for name in ("chi", "ssf"))
    q = means["q"].values
    error = quadrature_error(ssf[0], float(shares[0] @ means["k"].values), q, means["tau"].values, state)
    coarse = (error > standard_error(chi)) & (error > 1e-4 * np.abs(chi[0]))
    if not coarse.any():
        return []
    return [
        f"The τ grid is coarse for χ(q) from q = {q[coarse][0]:.3g}/bohr: the integral may be off by up to "
        f"{100 * np.abs(error / chi[0])[coarse].max():.2g} %, which its error bar does not show. Use more slices."
    ]


def _has_response(means: xr.Dataset, state: StatePoint) -> bool:
    """Whether there is a density, and F in equal steps of τ from 0 to β/2, as the quadrature needs."""
    if state.box_length is None or "itcf" not in means or set(means["itcf"].dims[2:]) != {"q", "tau"}:
        return False
    tau = means["tau"].values
    grid = np.linspace(0, state.beta / 2, len(tau))
    return "q" in means.coords and len(tau) > 1 and tau[0] == 0 and np.allclose(tau, grid, rtol=1e-4)


def _free_itcf(q: Floats, tau: Floats, beta: float) -> Floats:
    return np.exp(-(q[:, None] ** 2) * tau * (beta - tau) / (2 * beta))
