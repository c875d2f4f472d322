"""How i-PI writes things: units, lists, the names of files and of outputs, and steps across restarts."""

import os
import re
from functools import cache
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from pimcdash.text.cells import quoted
from pimcdash.text.units import conversion
from sampler.errors import UserError

Quantity = Literal["energy", "temperature", "length", "mass"]

_ATOMIC = {"energy": "hartree", "temperature": "hartree", "length": "bohr", "mass": "electron_mass"}
_OF_ASE = {"energy": "eV", "temperature": "kelvin", "length": "angstrom", "mass": "dalton"}
# Pint's names for those of i-PI that differ. Its calorie is not the thermochemical one.
_PINT = {
    "electronvolt": "electron_volt",
    "electronmass": "electron_mass",
    "j/mol": "joule/mol",
    "cal/mol": "international_calorie/mol",
}


@cache
def atomic_units_in(unit: str, quantity: Quantity, where: str) -> float:
    """The factor from a unit of i-PI, which may have a prefix such as milli, to atomic units."""
    name, atomic = unit.strip().lower(), _ATOMIC[quantity]
    if name in ("", "automatic", "atomic_unit"):
        return 1.0
    for theirs, ours in {**_PINT, "atomic_unit": atomic}.items():
        name = name.replace(theirs, ours)
    factor = conversion(_OF_ASE[quantity] if name == "ase" else name, atomic)
    if factor is None:
        raise UserError(f"{where}: {quoted(unit)} is no unit of {quantity} that i-PI knows; check the file")
    return factor


def name_and_unit(output: str) -> tuple[str, str]:
    """Of "potential{electronvolt}". Arguments stay in the name, since "potential(0)" is another quantity."""
    unit = re.search(r"\{([^{}]*)\}", output)
    return "".join((output.replace(unit[0], "") if unit else output).split()), unit[1] if unit else ""


def listed(text: str | None) -> list[str]:
    """The entries of "[ a, b ]"."""
    entries = (entry.strip(" \n\t'") for entry in (text or "").partition("[")[2].partition("]")[0].split(","))
    return [entry for entry in entries if entry]


def file_in(folder: Path, name: str) -> Path | None:
    """The file of this name, or its gzipped copy. No input.xml makes us read outside its own folder."""
    if Path(name).is_absolute() or ".." in Path(name).parts:
        return None
    return next((file for file in (folder / name, folder / f"{name}.gz") if os.path.isfile(file)), None)  # noqa: PTH113


def surviving(steps: NDArray[np.int64]) -> NDArray[np.int64]:
    """The rows that no restart has written again. i-PI appends to its files, also from an older checkpoint."""
    later = np.minimum.accumulate(steps[::-1])[::-1]
    return np.flatnonzero(np.append(steps[:-1] < later[1:], True)[: len(steps)])
