"""A spectrum on the energy-loss axis, with an error for every point."""

import math
from typing import Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from pimcdash.text.choices import chosen
from sampler.errors import UserError
from sampler.systems import constant

EnergyAxis = Literal["loss", "photon"]
EnergyUnit = Literal["eV", "keV", "hartree"]

MIN_POINTS = 20
MAX_POINTS = 20_000
NOISE_NEIGHBOURS = 11


def hartree_in_ev() -> float:
    return constant("Hartree energy in eV")


def bohr_in_angstrom() -> float:
    return constant("Bohr radius") * 1e10


def make_spectrum(
    energy: ArrayLike,
    intensity: ArrayLike,
    error: ArrayLike | None = None,
    *,
    axis: EnergyAxis = "loss",
    unit: EnergyUnit = "eV",
    name: str = "spectrum",
) -> xr.Dataset:
    """A spectrum from arrays.

    The zero of the axis cancels in L[I]/L[R], as long as the spectrum and the instrument function share it.

    Args:
        energy: The energies, in any order. Points at one energy are averaged.
        intensity: The intensity per unit energy.
        error: Its standard error. Without it, the noise is estimated from the scatter between neighbouring points.
        axis: "loss" if the energy is incident minus scattered photon energy, or "photon" if it is the scattered
            photon's.
        unit: The unit of `energy`.
        name: What plots and messages call it.

    Returns:
        `intensity(loss)` and `error(loss)`, with the loss ascending and in hartree.
    """
    axis, unit = chosen(axis, ("loss", "photon"), "the axis"), chosen(unit, ("eV", "keV", "hartree"), "the unit")
    columns = [np.asarray(column, dtype=float) for column in (energy, intensity, error) if column is not None]
    _check(columns, name)
    loss = columns[0] / _per_hartree(axis, unit)
    warnings = _order_warnings(loss, name)
    loss, values, given = _one_point_an_energy(loss, columns[1], columns[2] if error is not None else 0 * loss)
    scatter = local_noise(values)
    errors = scatter if error is None else given
    if error is None:
        warnings.append(
            f"{name} has no errors, so they are estimated from the scatter of neighbouring points, which is too small "
            "for smoothed or interpolated data."
        )
    elif np.mean(scatter > 2 * errors, where=values > 0) > 0.5:
        warnings.append(f"{name} scatters by over twice its errors, so the errors of the results may be too small.")
    return xr.Dataset(
        {"intensity": ("loss", values), "error": ("loss", errors)},
        {"loss": ("loss", loss, {"units": "hartree", "long_name": "energy loss"})},
        {"name": name, "warnings": warnings, "axis": axis, "unit": unit, "errors_estimated": int(error is None)},
    )


def energy_text(spectrum: xr.Dataset, *losses: float) -> str:
    """An energy, or the range between two, on the axis and in the unit that the spectrum was given in."""
    axis, unit = spectrum.attrs.get("axis", "loss"), spectrum.attrs.get("unit", "eV")
    return " to ".join(f"{one:.6g}" for one in sorted(loss * _per_hartree(axis, unit) for loss in losses)) + f" {unit}"


def _per_hartree(axis: str, unit: str) -> float:
    """The user's energy for a loss of one hartree."""
    return {"eV": hartree_in_ev(), "keV": hartree_in_ev() / 1e3, "hartree": 1.0}[unit] * (1 if axis == "loss" else -1)


def _order_warnings(loss: NDArray[np.float64], name: str) -> list[str]:
    steps, repeats = np.diff(loss), len(loss) - len(np.unique(loss))
    warnings = [f"The rows of {name} are not in order of energy, and are sorted."] * bool(steps.min() < 0 < steps.max())
    if repeats:
        rows = "1 row repeats" if repeats == 1 else f"{repeats} rows repeat"
        warnings.append(f"In {name}, {rows} the energy of another. Points at one energy are averaged.")
    return warnings


def _one_point_an_energy(*columns: NDArray[np.float64]) -> tuple[NDArray[np.float64], ...]:
    """Sorted loss, intensity and error. A row written twice is one measurement, and does not lower the error."""
    loss, values, errors = np.unique(np.stack(columns, axis=1), axis=0).T
    energies, place, counts = np.unique(loss, return_inverse=True, return_counts=True)
    return energies, np.bincount(place, values) / counts, np.sqrt(np.bincount(place, errors**2)) / counts


def _check(columns: list[NDArray[np.float64]], name: str) -> None:
    energy, intensity, *error = columns
    if any(column.ndim != 1 or column.shape != energy.shape for column in columns):
        raise UserError(f"{name}: energy, intensity and error must be one-dimensional and equally long")
    if not MIN_POINTS <= len(energy) <= MAX_POINTS:
        raise UserError(f"{name} has {len(energy)} points; a spectrum needs {MIN_POINTS} to {MAX_POINTS}")
    if not np.isfinite(columns).all():
        raise UserError(f"{name} holds a NaN or an infinity; remove those points")
    if not _strictly_ordered(energy) and _strictly_ordered(intensity):
        raise UserError(f"{name} is in order of its intensity and not of its energy; check that the energy comes first")
    if (distinct := len(np.unique(energy))) < MIN_POINTS:
        raise UserError(
            f"{name} has only {distinct} different energies, and a spectrum needs {MIN_POINTS}; "
            "check that the energy comes first, and has enough digits"
        )
    if error and (error[0] < 0).any():
        raise UserError(f"{name} has a negative error; the columns are energy, intensity and standard error")
    if intensity.sum() <= 0:
        raise UserError(f"{name} has no positive intensity in total; check the columns and the subtracted background")


def _strictly_ordered(values: NDArray[np.float64]) -> bool:
    return bool((np.diff(values) > 0).all() or (np.diff(values) < 0).all())


def local_noise(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Local noise from fourth differences, which remove a smooth signal and have 70 times the variance of a point."""
    squares = np.pad(np.diff(values, 4) ** 2 / 70, 2 + NOISE_NEIGHBOURS // 2, mode="reflect")
    return np.sqrt(np.convolve(squares, np.ones(NOISE_NEIGHBOURS) / NOISE_NEIGHBOURS, mode="valid"))


def synthetic_measurement(
    temperature_ev: float, q_per_angstrom: float, *, elastic: float = 0.0, photons: float = 1e6, seed: int = 0
) -> tuple[xr.Dataset, xr.Dataset]:
    """A made-up spectrum of known temperature, and its instrument function, both with counting noise.

    The scatterer is a Maxwell gas plus an elastic peak, so F(q,τ) = exp(−q² τ (β − τ)/2β) + elastic.
    The instrument function is a Gaussian with a shoulder on the loss side.
    """
    q, temperature = q_per_angstrom * bohr_in_angstrom(), temperature_ev / hartree_in_ev()
    recoil, doppler = q**2 / 2, q * math.sqrt(temperature)
    width = min(doppler / 8, temperature / 2)
    loss = np.linspace(-1, 1, 801) * (recoil + 8 * doppler)

    def blurred(centre: float, spread: float) -> NDArray[np.float64]:
        total = np.zeros_like(loss)
        for share, offset, blur in ((0.8, 0.0, width), (0.2, 1.5 * width, 1.5 * width)):
            sigma = math.hypot(spread, blur)
            total += share * np.exp(-0.5 * ((loss - centre - offset) / sigma) ** 2) / sigma
        return total

    generator = np.random.default_rng(seed)

    def counted(shape: NDArray[np.float64], name: str) -> xr.Dataset:
        counts = generator.poisson(photons * shape / shape.sum())
        return make_spectrum(loss, counts, np.sqrt(counts), unit="hartree", name=name)

    line = blurred(0, 0)
    spectrum = counted(blurred(recoil, doppler) + elastic * line, f"synthetic spectrum at {temperature_ev:.4g} eV")
    return spectrum, counted(line, "synthetic instrument function")
