"""The static structure factor and the static density response, from the imaginary-time correlation function."""

import numpy as np
import xarray as xr
from scipy.special import dawsn

from pimcdash.analysis.derived.record import Linear
from pimcdash.analysis.jackknife import Floats, standard_error
from pimcdash.analysis.thresholds.advice import NEGLIGIBLE_QUADRATURE
from sampler.observables.structure import Q
from sampler.systems import StatePoint
from sampler.units import LENGTH, RESPONSE


def density_response(itcf: xr.DataArray, state: StatePoint) -> xr.DataArray:
    """χ(q) = −n ∫₀^β F(q,τ) dτ, from τ = 0 ... β/2.

    At large q, F falls too steeply for the trapezoidal rule. But its slope at τ = 0 is −q²/2m in every sector (the
    f-sum rule), as is that of a free particle's g = exp(−q²τ(β−τ)/2mβ). So g is integrated exactly, and the rule is
    left with F − g, which is flat at both ends. The result stays linear in F, and so can be re-weighted.
    """
    q, tau = itcf["q"].values / np.sqrt(state.mass), itcf["tau"].values
    a = q * np.sqrt(state.beta / 8)
    free_integral = state.beta * np.divide(dawsn(a), a, out=np.ones_like(a), where=a > 0)
    rule = np.full(len(tau), 2 * tau[1])
    rule[[0, -1]] /= 2
    itcf = itcf.transpose(..., "q", "tau")
    integral = free_integral + (itcf.values - _free_itcf(q, tau, state.beta)) @ rule
    return itcf.isel(tau=0, drop=True).copy(data=-state.density * integral)


def quadrature_error(ssf: Floats, n_pp: float, q: Floats, tau: Floats, state: StatePoint) -> Floats:
    """About how far `density_response` is off: the error of its rule on a model of F − g near τ = 0.

    F − g starts flat at S − 1. A particle in a cycle of length l diffuses over lβ in place of β, which adds
    −g q²τ²(1 − 1/l)/2mβ, and the mean of 1 − 1/l is N_pp/N.
    """

    def model_integral(times: Floats) -> Floats:
        spread = times * (state.beta - times) / state.beta
        decay = q[:, None] ** 2 * spread / (2 * state.mass)
        shape = (ssf[:, None] - 1) * (1 + decay) - n_pp / state.particles * decay * spread / state.beta
        return 2 * np.asarray(np.trapezoid(shape * np.exp(-decay), times))

    return state.density * np.abs(model_integral(tau) - model_integral(np.linspace(0, tau[-1], 32 * len(tau))))


def _quadrature_doubts(means: xr.Dataset, counts: Floats, state: StatePoint) -> list[str]:
    """Say where the τ grid costs χ(q) more than its statistical error, for the sampled counts (replica, k)."""
    shares = counts / counts.sum(axis=1, keepdims=True)
    chi, ssf = (np.einsum("jk,jkq->jq", shares, means[name].values) for name in ("chi", "ssf"))
    q = means["q"].values
    error = quadrature_error(ssf[0], float(shares[0] @ means["k"].values), q, means["tau"].values, state)
    coarse = (error > standard_error(chi)) & (error > NEGLIGIBLE_QUADRATURE * np.abs(chi[0]))
    if not coarse.any():
        return []
    first = f"{q[coarse][0]:.3g}/{state.units.symbol(LENGTH)}"
    return [
        f"The τ grid is coarse for χ(q) from q = {first}: the integral may be off by up to "
        f"{100 * np.abs(error / chi[0])[coarse].max():.2g} %, which its error bar does not show. Use more slices."
    ]


def _has_response(means: xr.Dataset, state: StatePoint) -> bool:
    """Whether there is a density, and F in equal steps of τ from 0 to β/2, as the quadrature needs."""
    if state.trapped or set(means["itcf"].dims[2:]) != {"q", "tau"}:
        return False
    tau = means["tau"].values
    grid = np.linspace(0, state.beta / 2, len(tau))
    return "q" in means.coords and len(tau) > 1 and tau[0] == 0 and np.allclose(tau, grid, rtol=1e-4)


def _free_itcf(q: Floats, tau: Floats, beta: float) -> Floats:
    return np.exp(-(q[:, None] ** 2) * tau * (beta - tau) / (2 * beta))


SSF = Linear(
    "ssf",
    "S(q)",
    "Static structure factor",
    axes=(Q,),
    needs=("itcf",),
    needs_state=False,
    applies=lambda means, state: {"q", "tau"} <= set(means["itcf"].coords) and means["tau"].values[0] == 0,
    formula=lambda means, state: means["itcf"].isel(tau=0, drop=True),
)
CHI = Linear(
    "chi",
    "χ(q)",
    "Static density response",
    RESPONSE,
    axes=(Q,),
    needs=("itcf",),
    applies=_has_response,
    formula=lambda means, state: density_response(means["itcf"], state),
    doubts=_quadrature_doubts,
)
