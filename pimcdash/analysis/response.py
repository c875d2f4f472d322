"""The static structure factor and the static density response, from the imaginary-time correlation function."""

import numpy as np
import xarray as xr
from scipy.special import dawsn

from pimcdash.analysis.jackknife import Floats
from sampler.systems import StatePoint


def structure_factor(itcf: xr.DataArray) -> xr.DataArray:
    """S(q) = F(q, 0)."""
    return (
        itcf.isel(tau=0, drop=True).drop_attrs(deep=False).assign_attrs(units="1", long_name="static structure factor")
    )


def spans_half_period(tau: Floats, beta: float) -> bool:
    """Whether τ runs in equal steps from 0 to β/2, as the quadrature needs."""
    return len(tau) > 1 and np.allclose(tau, np.linspace(0, beta / 2, len(tau)), rtol=0, atol=1e-5 * beta)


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


def _free_itcf(q: Floats, tau: Floats, beta: float) -> Floats:
    return np.exp(-(q[:, None] ** 2) * tau * (beta - tau) / (2 * beta))
