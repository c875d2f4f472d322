"""F(q,τ) = L[I]/L[R], where I = S ⊛ R is the spectrum, L has the kernel exp(−τω) and ω is the energy loss."""

import math
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pimcdash.analysis.scattering.file_units import check_units_agree
from pimcdash.analysis.scattering.pixels import Line, mended
from pimcdash.analysis.scattering.ranges import Array, Plateau, Transform, Windows, find_plateau
from pimcdash.analysis.scattering.spectrum import bohr_in_angstrom, hartree_in_ev
from sampler.errors import UserError

RANGES = 32
TAU_POINTS = 41
ASYMMETRY_SIGMAS = 4.0


@dataclass(frozen=True)
class _Quotient:
    """L[I]/L[R] and the quantities that follow from it, each with its noise from both spectra and from their offset."""

    ranges: Array
    spectrum: Windows
    instrument: Windows
    offset_error: float

    def _at(self, tau: Array | float) -> tuple[Transform, Transform]:
        return self.spectrum.transform(tau), self.instrument.transform(tau)

    def _noise(self, spectrum: Array, instrument: Array, per_offset: float) -> Array:
        offset = np.full((*spectrum.shape[:-1], 1), per_offset * self.offset_error)
        return np.concatenate([spectrum, -instrument, offset], axis=-1)

    def value(self, tau: float) -> Plateau:
        top, bottom = self._at(tau)
        values = top.total / bottom.total
        return find_plateau(values, values[..., None] * self._noise(top.log_total_noise, bottom.log_total_noise, -tau))

    def first_moment(self) -> Plateau:
        """Minus the slope at τ = 0, which the f-sum rule sets to q²/2."""
        top, bottom = self._at(0.0)
        quotient, mean = top.total / bottom.total, top.mean - bottom.mean
        noise = self._noise(top.mean_noise, bottom.mean_noise, 1)
        noise += mean[..., None] * self._noise(top.log_total_noise, bottom.log_total_noise, 0)
        return find_plateau(quotient * mean, quotient[..., None] * noise)

    def temperature(self, taus: Array) -> Plateau:
        """F(τ) = F(β − τ) puts the minimum at β/2: the first zero of −d ln F/dτ, the difference of the two means."""
        slopes = self.spectrum.means(taus) - self.instrument.means(taus)
        after = (~(slopes > 0)).argmax(axis=-1)
        found = (after > 0) & np.isfinite(np.take_along_axis(slopes, after[..., None], -1)[..., 0])
        low, high = np.where(found, taus[after - 1], np.nan), taus[after]
        tau = (low + high) / 2
        for _ in range(4):  # Newton's method, kept inside the bracket
            top, bottom = self._at(tau)
            curvature = top.variance - bottom.variance
            tau = np.clip(tau + (top.mean - bottom.mean) / curvature, low, high)
        temperature = np.where(curvature > 0, 0.5 / tau, np.nan)
        per_slope = -temperature / tau / curvature
        return find_plateau(temperature, per_slope[..., None] * self._noise(top.mean_noise, bottom.mean_noise, 1))


def analyse_scattering(
    spectrum: xr.Dataset, instrument: xr.Dataset, q_per_angstrom: float, *, offset_error_ev: float = 0.0
) -> xr.Dataset:
    """The temperature and F(q,τ) from a spectrum and its source-and-instrument function, in Hartree units.

    Args:
        spectrum: The measured spectrum, from `read_spectrum` or `make_spectrum`.
        instrument: The source-and-instrument function, likewise.
        q_per_angstrom: The wave number of the scattering, in 1/Å.
        offset_error_ev: The uncertainty of the spectrum's energy axis relative to the instrument function's.

    Returns:
        Always `temperature_by_range(stat, range)`. Only if that converges also `temperature(stat)`, `itcf(stat, tau)`
        from 0 to β, and `reliable(tau)`; otherwise the attribute `refusal` says why not. `stat` runs over the value,
        its statistical error and the systematic error from the finite range.
    """
    if not all(isinstance(given, xr.Dataset) and "loss" in given for given in (spectrum, instrument)):
        raise UserError("give the spectrum and the instrument function as read_spectrum or make_spectrum returns them")
    if not 0 < q_per_angstrom < 1e4:
        raise UserError(f"the wave number must be positive and in 1/Å, not {q_per_angstrom}")
    if not 0 <= offset_error_ev < math.inf:
        raise UserError(f"the offset error must be zero or positive, not {offset_error_ev}")
    check_units_agree(spectrum, instrument)
    rough = Line.of(instrument, robust=True)
    spectrum, instrument = pair = mended(spectrum, rough), mended(instrument, rough)
    line, q = Line.of(instrument), q_per_angstrom * bohr_in_angstrom()
    centre = line.centre
    gain, loss = centre - float(spectrum["loss"][0]), float(spectrum["loss"][-1]) - centre
    step = float(np.median(np.diff(spectrum["loss"])))
    if min(gain, loss) < 5 * step:
        raise UserError(
            f"the peak of {instrument.attrs['name']} is not well inside the energies of {spectrum.attrs['name']}; "
            "give both on the same energy axis, with data on either side of the elastic line"
        )

    def up_to(end: float) -> _Quotient:
        ranges = np.geomspace(max(3 * step, end / 40), end, RANGES)
        top = Windows(spectrum, centre, line.width, ranges)
        bottom = Windows(instrument, centre, line.width, ranges, fades=True)
        return _Quotient(ranges, top, bottom, offset_error_ev / hartree_in_ev())

    # Detailed balance pairs each loss with a gain, so the temperature needs both; F can use all of the longer side.
    two_sided = up_to(min(gain, loss))
    ranges = two_sided.ranges
    with np.errstate(all="ignore"):  # hopeless ranges give NaN, which never counts as settled
        taus = np.concatenate([[0.0], np.geomspace(1e-2 / ranges[-1], 1 / step, 200)])
        temperature = two_sided.temperature(taus)
        result = _scan(temperature, ranges, pair, q)
        result.attrs["offset_error_ev"] = offset_error_ev
        if not temperature.settled:
            return result.assign_attrs(refusal=_refusal(temperature, ranges))
        result["temperature"] = ("stat", [temperature.value, temperature.error, temperature.systematic])
        result["temperature"].attrs = {"units": "hartree", "range": ranges[temperature.index]}
        result = _with_itcf(result, up_to(max(gain, loss)), q)
    result["reliable"] &= not any(measured.attrs["line_missing"] for measured in pair)
    return result


def _scan(temperature: Plateau, ranges: Array, pair: tuple[xr.Dataset, xr.Dataset], q: float) -> xr.Dataset:
    scan = [temperature.values, temperature.errors, temperature.drifts]
    warnings = [text for measured in pair for text in measured.attrs["warnings"]]
    return xr.Dataset(
        {"temperature_by_range": (("stat", "range"), scan, {"units": "hartree"})},
        {
            "stat": ["value", "error", "systematic"],
            "range": ("range", ranges, {"units": "hartree", "long_name": "half width of the integration range"}),
            "q": ((), q, {"units": "1/bohr", "long_name": "wave number"}),
        },
        {"spectrum": pair[0].attrs["name"], "instrument": pair[1].attrs["name"], "warnings": warnings},
    )


def _refusal(temperature: Plateau, ranges: Array) -> str:
    if np.isnan(temperature.values[len(ranges) // 2 :]).mean() > 0.75:
        return (
            "L[I]/L[R] has no minimum at positive τ, so there is no temperature. Check the direction of the energy "
            "axis (loss or photon energy), that the two files are not swapped, and that energy gains were recorded."
        )
    return (
        f"The temperature has not converged within the ±{ranges[-1] * hartree_in_ev():.4g} eV that the spectrum covers "
        "on both sides. It needs a wider range, more signal on the gain side, an instrument function that is "
        "recorded until it vanishes, or the background subtracted."
    )


def _with_itcf(result: xr.Dataset, quotient: _Quotient, q: float) -> xr.Dataset:
    taus = np.linspace(0, 1 / float(result["temperature"][0]), TAU_POINTS)
    moment = quotient.first_moment()
    scale = q**2 / 2 / moment.value
    rows, settled = [], []
    for tau in taus:
        point = quotient.value(tau)
        share = point.value / moment.value
        error = np.linalg.norm(point.noise[point.index] - share * moment.noise[moment.index])
        rows.append([point.value, error, math.hypot(point.systematic, share * moment.systematic)])
        settled.append(point.settled)
    itcf = np.array(rows).T * scale
    reliable = np.array(settled) & moment.settled
    warnings = list(result.attrs["warnings"])
    if not moment.settled:
        warnings.append("The f-sum rule has not converged, so the scale of F(q,τ) is unknown. Record larger losses.")
    elif _asymmetric(itcf, reliable, taus, result["temperature"].to_numpy()):
        warnings.append(
            "F(q,τ) is not symmetric about its minimum, so do not trust the temperature. The sample may be "
            "inhomogeneous or out of equilibrium, or the instrument function or the background wrong."
        )
    result = result.assign_coords(tau=("tau", taus, {"units": "1/hartree", "long_name": "imaginary time"}))
    result["itcf"] = (("stat", "tau"), itcf, {"units": "1", "long_name": "imaginary-time density correlation function"})
    result["reliable"] = ("tau", reliable)
    if moment.settled:
        relative = np.array([moment.value, moment.error, moment.systematic]) / moment.value
        result["normalisation"] = ("stat", scale * relative, {"long_name": "factor from L[I]/L[R] to F"})
    return result.assign_attrs(warnings=warnings)


def _asymmetric(itcf: Array, reliable: NDArray[np.bool_], taus: Array, temperature: Array) -> bool:
    value, error = itcf[0], np.hypot(itcf[1], itcf[2])
    beta_error = taus[-1] * np.hypot(*temperature[1:]) / temperature[0]
    allowed = np.sqrt(error**2 + error[::-1] ** 2 + (np.gradient(value, taus) * beta_error) ** 2)
    return bool((reliable & reliable[::-1] & (np.abs(value - value[::-1]) > ASYMMETRY_SIGMAS * allowed)).any())
