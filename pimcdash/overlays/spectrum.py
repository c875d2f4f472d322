"""X-ray spectra and instrument functions from files."""

import math
import re
from pathlib import Path
from typing import get_args

import xarray as xr

from pimcdash.analysis.scattering.spectrum import EnergyAxis, EnergyUnit, make_spectrum
from pimcdash.overlays.columns import read_columns
from pimcdash.text.choices import chosen
from pimcdash.text.headers import stated_unit
from pimcdash.text.table import Table
from pimcdash.text.units import conversion
from sampler.checking import checked_path
from sampler.errors import UserError
from sampler.units import ENERGY

_NO_ENERGY = re.compile(r"(?<![a-z])(pixels?|channels?|wavelengths?)(?![a-z])", re.IGNORECASE)


def read_spectrum(
    source: str | Path | bytes, *, axis: EnergyAxis = "loss", unit: EnergyUnit = "eV", name: str | None = None
) -> xr.Dataset:
    """Read a table of energy, intensity per unit energy and, if known, its standard error.

    Args:
        source: The file, or its content as bytes.
        axis: "loss" if the energy is incident minus scattered photon energy, or "photon" if it is the scattered
            photon's.
        unit: The unit of energy of a file that states none.
        name: What plots and messages call it; by default the file's name.

    Returns:
        The same as `make_spectrum`.
    """
    unit = chosen(unit, get_args(EnergyUnit), "the unit")
    source = source if isinstance(source, bytes) else checked_path(source, "a table, or use make_spectrum")
    name = name or (source.name if isinstance(source, Path) else "spectrum")
    table = read_columns(source, name, "energy")
    stated, factor = _energy_unit(table, name, unit)
    if "synthetic" not in name.lower() and any(re.match(r"\W*synthetic", line, re.I) for line in table.comments):
        name += " (synthetic)"
    energy, *measured = table.values.T
    spectrum = make_spectrum(energy * factor, *measured, axis=axis, unit=unit, name=name)
    # The analysis refuses a pair of files of which one overrules `unit` and the other relies on it.
    told = {"overruling_unit": stated} if not math.isclose(factor, 1) else {} if stated else {"assumed_unit": unit}
    return spectrum.assign_attrs(told, warnings=[*table.warnings, *spectrum.attrs["warnings"]])


def _energy_unit(table: Table, name: str, unit: str) -> tuple[str, float]:
    """The unit that the file states, and the factor from it to `unit`."""
    label = table.names[0] if table.names else ""
    stated = stated_unit(label, table.comments, "energy", ENERGY, name)
    factor = conversion(stated, unit, ENERGY) if stated else 1.0
    if factor is None or (not stated and (found := _NO_ENERGY.search(label)) and (stated := found[1])):
        raise UserError(f"the header of {name} gives the energy in {stated}; convert it to eV, keV or hartree")
    return stated, factor
