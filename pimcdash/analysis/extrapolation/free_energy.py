"""The free energy against ξ. Z(ξ) is known up to one factor, so ratios of it need no integration."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from pimcdash.analysis.extrapolation.curves import LOG_Z, direct_curve
from pimcdash.analysis.extrapolation.ideal_choice import best_rung
from pimcdash.analysis.extrapolation.ideal_referenced import FULL_WINDOW, ideal_referenced_curve
from pimcdash.analysis.extrapolation.quantities import LOG_SIGN, bounded_exp
from pimcdash.analysis.extrapolation.recommendation import Recommendation, recommend
from pimcdash.analysis.jackknife import STATS, standard_error
from pimcdash.analysis.records import SIGN
from pimcdash.analysis.reweighting.ensemble import Ensemble
from pimcdash.analysis.reweighting.reliability import assess
from pimcdash.analysis.reweighting.weights import checked_xi
from sampler.units import ENERGY


def free_energy(ensemble: Ensemble, xi: ArrayLike) -> xr.Dataset:
    """`log_z` = ln Z(ξ)/Z(ξ_ref) and `sign`, shaped (stat, xi). ξ_ref is the first run's, and 1 for flat weights.

    Where the direct value is unreliable, `extrapolated` is true and the values come from the recommended fit. Their
    error then includes that fit's systematic error at ξ = −1, and the attribute `verdict` is the one at ξ = −1.
    """
    xi = checked_xi(xi)
    xi_ref = ensemble.runs[0].info.xi_ref
    xi_ref = 1.0 if xi_ref is None else xi_ref
    points = np.concatenate([xi, np.abs(xi), [xi_ref]])
    extrapolated = ~assess(ensemble, xi)["reliable"].values

    def ratios(log_z: np.ndarray) -> np.ndarray:
        signed, unsigned = np.split(log_z[:, :-1, 0], 2, axis=1)
        with np.errstate(invalid="ignore"):  # Z(0) may be unknown
            return np.stack([signed - log_z[:, -1], np.where(xi < 0, signed - unsigned, 0)], axis=1)

    fitted, systematic = np.array(np.nan), np.array(0.0)
    if rung := best_rung(ensemble, LOG_SIGN):
        fitted = ratios(ideal_referenced_curve(ensemble, LOG_Z, rung.order, FULL_WINDOW)(points))
        systematic = np.where(extrapolated & np.stack([xi != xi_ref, xi < 0]), rung.systematic[0], 0)
    replicas = np.where(extrapolated, fitted, ratios(direct_curve(ensemble, LOG_Z)(points)))
    (log_z, log_sign), errors = replicas[0], np.hypot(standard_error(replicas), systematic)
    sign = bounded_exp(log_sign)
    return xr.Dataset(
        {
            "log_z": (
                ("stat", "xi"),
                [log_z, errors[0]],
                {"units": "1", "long_name": "ln Z(ξ)/Z(ξ_ref)", "xi_ref": xi_ref},
            ),
            "sign": (
                ("stat", "xi"),
                [sign, bounded_exp(log_sign + errors[1]) - sign],
                SIGN.attributes(None),
            ),
            "extrapolated": ("xi", extrapolated),
        },
        {"stat": STATS, "xi": xi},
        {"xi_ref": xi_ref, "verdict": recommend(ensemble, LOG_SIGN).verdict},
    )


def fermi_bose_difference(ensemble: Ensemble) -> Recommendation:
    """(F_Fermi − F_Bose)/N = −ln S/(βN). Without a state point it is the whole system's βΔF."""
    state = ensemble.state
    if state is None:
        scale, attrs = 1.0, {"units": "1", "long_name": "Fermi-Bose free-energy difference times β"}
    else:
        scale, units = state.beta * state.particles, state.units.stored(ENERGY)
        attrs = {"units": units, "long_name": f"Fermi-Bose free-energy difference per {state.particle}"}
    return recommend(ensemble, LOG_SIGN).mapped("free_energy", attrs, lambda log: -log / scale)
