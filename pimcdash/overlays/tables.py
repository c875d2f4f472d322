"""A user's table of values and errors, such as a `.res` file of the ISHTAR code."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pimcdash.overlays.columns import read_columns
from pimcdash.overlays.headers import check_units
from sampler.errors import UserError

MAX_ROWS = 10_000

# What each observable is tabulated against. A file does not say which it holds, so the user does.
ARGUMENTS = {
    "itcf": "tau",
    "ssf": "q",
    "chi": "q",
    "lfc": "q",
    "ssf_ei": "q",
    "ssf_ii": "q",
    "energy": "xi",
    "kinetic": "xi",
    "potential": "xi",
    "sign": "xi",
    "n_pp": "xi",
}


@dataclass(frozen=True, eq=False)
class OverlayTable:
    """In Hartree units, with energies per electron."""

    name: str
    observable: str
    x: NDArray[np.float64]
    value: NDArray[np.float64]
    error: NDArray[np.float64] | None
    warnings: tuple[str, ...] = ()

    @property
    def against(self) -> str:
        return ARGUMENTS[self.observable]


def read_overlay(source: Path | bytes, observable: str, name: str) -> OverlayTable:
    if observable not in ARGUMENTS:
        raise UserError(f"there is no plot of {observable!r} to lay a table over; choose from {', '.join(ARGUMENTS)}")
    against = ARGUMENTS[observable]
    table = read_columns(source, name, against)
    check_units(table, name, against, observable)
    if len(table.values) > MAX_ROWS:
        raise UserError(f"{name} has {len(table.values)} rows; an overlay takes at most {MAX_ROWS}")
    x, value, *error = table.values[np.argsort(table.values[:, 0])].T
    allowed = {"xi": np.abs(x) <= 1, "tau": x >= 0, "q": x > 0}[against]
    if not allowed.all():
        raise UserError(
            f"{name} cannot be {observable} against {against}, since its first column holds {x[~allowed][0]:g}; "
            "choose the observable that the file holds"
        )
    return OverlayTable(name, observable, x, value, error[0] if error else None, table.warnings)
