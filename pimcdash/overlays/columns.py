"""Small tables of an argument, a value and perhaps an error."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from pimcdash.text.table import Table, read_table
from sampler.errors import UserError

ERROR_NAME = re.compile(r"err|sigma|std|uncert|delta|[σΔ±]", re.IGNORECASE)
# How the header of each argument's column begins.
ARGUMENT_NAMES = {"energy": "energy|e|loss|photon|omega|ω", "xi": "xi|ξ", "q": "q|k", "tau": "tau|τ"}


def read_columns(source: Path | bytes, name: str, argument: str) -> Table:
    """The columns in the order argument, value, error. A header can place them; otherwise the file's order holds."""
    table = read_table(source, name)
    count = table.values.shape[1]
    if count not in (2, 3):
        raise UserError(f"{name} has {count} column{'s' * (count != 1)}; give {argument}, value and (optional) error")
    if table.names is not None:
        order = _order(table.names, argument)
        table = replace(table, names=tuple(table.names[i] for i in order), values=table.values[:, order])
    steps = np.sign(np.diff(table.values[:, 0]))
    turns = np.flatnonzero((steps != steps[:1]) | (steps == 0))
    if turns.size:
        raise UserError(
            f"{name}, line {table.lines[turns[0] + 1]}: the {argument} column repeats or turns back. "
            "It must be the first column, in rising or falling order"
        )
    if count == 3 and (negative := np.flatnonzero(table.values[:, 2] < 0)).size:
        raise UserError(f"{name}, line {table.lines[negative[0]]}: the third column is an error and cannot be negative")
    return table


def _order(names: tuple[str, ...], argument: str) -> list[int]:
    rest = list(range(len(names)))
    errors = [i for i in rest if ERROR_NAME.search(names[i])]
    last = errors if len(names) == 3 and len(errors) == 1 else []
    start = re.compile(rf"({ARGUMENT_NAMES[argument]})(?![a-z])", re.IGNORECASE)
    arguments = [i for i in rest if i not in last and start.match(names[i])]
    first = arguments if len(arguments) == 1 else []
    return first + [i for i in rest if i not in first + last] + last
