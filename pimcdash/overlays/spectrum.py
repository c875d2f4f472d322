"""X-ray spectra and instrument functions from files."""

import re
from pathlib import Path

import xarray as xr

from pimcdash.analysis.scattering.spectrum import EnergyAxis, EnergyUnit, make_spectrum
from pimcdash.overlays.columns import read_columns
from sampler.errors import UserError

UNIT_NAME = re.compile(r"(?<![a-z])(k?ev|hartree)(?![a-z])", re.IGNORECASE)


def read_spectrum(
    source: str | Path | bytes, *, axis: EnergyAxis = "loss", unit: EnergyUnit = "eV", name: str | None = None
) -> xr.Dataset:
    """A table of energy, intensity per unit energy and, if known, its standard error. Bytes are a file's content.

    On the axis "loss" the energy is incident minus scattered photon energy; on "photon" it is the scattered photon's.
    """
    source = Path(source) if isinstance(source, str) else source
    name = name or (source.name if isinstance(source, Path) else "spectrum")
    table = read_columns(source, name, "energy")
    stated = UNIT_NAME.search(table.names[0]) if table.names else None
    if stated and stated[1].lower() != unit.lower():
        raise UserError(f"the header of {name} gives the energy in {stated[1]}, not {unit}; choose that unit")
    if "synthetic" not in name.lower() and any(re.match(r"\W*synthetic", line, re.I) for line in table.comments):
        name += " (synthetic)"
    spectrum = make_spectrum(*table.values.T, axis=axis, unit=unit, name=name)
    return spectrum.assign_attrs(warnings=[*table.warnings, *spectrum.attrs["warnings"]])
