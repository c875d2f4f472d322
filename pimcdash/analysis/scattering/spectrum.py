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
    """`intensity(loss)` and `error(loss)`, with the loss ascending and in hartree.

    On the axis "loss" the energy is incident minus scattered photon energy; on "photon" it is the scattered photon's.
    The zero of the axis cancels in L[I]/L[R], as long as the spectrum and the instrument function share it.
    Without `error`, the noise is estimated from the scatter between neighbouring points.
    """
    axis, unit = chosen(axis, ("loss", "photon"), "the axis"), chosen(unit, ("eV", "keV", "hartree"), "the unit")
    columns = [np.asarray(column, dtype=float) for column in (energy, intensity, error) if column is not None]
    _check(columns, name)
    per_hartree = {"eV": hartree_in_ev(), "keV": hartree_in_ev() / 1e3, "hartree": 1.0}[unit]
    loss = columns[0] / per_hartree * (1 if axis == "loss" else -1)
    order = np.argsort(loss)
    values = columns[1][order]
    scatter, warnings = _scatter(values), []
    errors = scatter if error is None else columns[2][order]
    if error is None:
        warnings.append(
            f"{name} has no errors, so they are estimated from the scatter of neighbouring points, which is too small "
            "for smoothed or interpolated data."
        )
    elif np.mean(scatter > 2 * errors, where=values > 0) > 0.5:
        warnings.append(f"{name} scatters by over twice its errors, so the errors of the results may be too small.")
    return xr.Dataset(
        {"intensity": ("loss", values), "error": ("loss", errors)},
        {"loss": ("loss", loss[order], {"units": "hartree", "long_name": "energy loss"})},
        {"name": name, "warnings": warnings},
    )


def _check(columns: list[NDArray[np.float64]], name: str) -> None:
    energy, intensity, *error = columns
    if any(column.ndim != 1 or column.shape != energy.shape for column in columns):
        raise UserError(f"{name}: energy, intensity and error must be one-dimensional and equally long")
    if not MIN_POINTS <= len(energy) <= MAX_POINTS:
        raise UserError(f"{name} has {len(energy)} points; a spectrum needs {MIN_POINTS} to {MAX_POINTS}")
    if not np.isfinite(columns).all():
        raise UserError(f"{name} holds a NaN or an infinity; remove those points")
    if len(np.unique(energy)) < len(energy):
        raise UserError(f"{name} has two points at one energy; average them, or check that the energy comes first")
    if error and (error[0] < 0).any():
        raise UserError(f"{name} has a negative error; the columns are energy, intensity and standard error")
    if intensity.sum() <= 0:
        raise UserError(f"{name} has no positive intensity in total; check the columns and the subtracted background")


def _scatter(values: NDArray[np.float64]) -> NDArray[np.float64]:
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
