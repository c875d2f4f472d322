"""X-ray spectra and instrument functions from files."""

import re
from pathlib import Path
from typing import get_args

import xarray as xr

from pimcdash.analysis.scattering.spectrum import EnergyAxis, EnergyUnit, make_spectrum
from pimcdash.overlays.columns import read_columns
from pimcdash.text.choices import chosen
from sampler.checking import checked_path
from sampler.errors import UserError

UNIT_NAME = re.compile(
    r"(?<![a-z])([mk]?ev|m?ha|hartrees?|ry|rydbergs?|[nc]m|å|angstroms?|pixels?)(?![a-z])", re.IGNORECASE
)
UNITS = {"ev": "eV", "kev": "keV", "ha": "hartree", "hartree": "hartree", "hartrees": "hartree"}


def read_spectrum(
    source: str | Path | bytes, *, axis: EnergyAxis = "loss", unit: EnergyUnit = "eV", name: str | None = None
) -> xr.Dataset:
    """A table of energy, intensity per unit energy and, if known, its standard error. Bytes are a file's content.

    On the axis "loss" the energy is incident minus scattered photon energy; on "photon" it is the scattered photon's.
    """
    unit = chosen(unit, get_args(EnergyUnit), "the unit")
    source = source if isinstance(source, bytes) else checked_path(source, "a table, or use make_spectrum")
    name = name or (source.name if isinstance(source, Path) else "spectrum")
    table = read_columns(source, name, "energy")
    stated = UNIT_NAME.search(table.names[0]) if table.names else None
    if stated and (own := UNITS.get(stated[1].lower())) != unit:
        remedy = "choose that unit" if own else "convert it to eV, keV or hartree"
        raise UserError(f"the header of {name} gives the energy in {stated[1]}, not {unit}; {remedy}")
    if "synthetic" not in name.lower() and any(re.match(r"\W*synthetic", line, re.I) for line in table.comments):
        name += " (synthetic)"
    spectrum = make_spectrum(*table.values.T, axis=axis, unit=unit, name=name)
    return spectrum.assign_attrs(warnings=[*table.warnings, *spectrum.attrs["warnings"]])
