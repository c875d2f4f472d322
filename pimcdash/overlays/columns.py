"""Small tables of an argument, a value and perhaps an error."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from pimcdash.text.labels import plain_name
from pimcdash.text.table import Table, read_table
from sampler.errors import UserError

ERROR_NAME = re.compile(r"err|sigma|std|uncert|delta|[σΔ±]", re.IGNORECASE)
# How the header of each argument's column begins, where that is more than its name.
ARGUMENT_NAMES = {"energy": "energy|e|loss|photon|omega|ω", "xi": "xi|ξ", "q": "q|k", "tau": "tau|τ", "distance": "r"}
_INDEX_NAME = re.compile(r"|#|i|id|idx|index|row|nr|no|number|point|pixel|channel|unnamed:\d+|level0|column1|x?1")
_SURELY_ORDERED = 20  # no spectrum only rises, or only falls, over so many points


def read_columns(source: Path | bytes, name: str, argument: str) -> Table:
    """The columns in the order argument, value, error. A header can place them; otherwise the file's order holds."""
    table = _without_index(read_table(source, name), name, argument)
    count = table.values.shape[1]
    if count not in (2, 3):
        raise UserError(f"{name} has {count} column{'s' * (count != 1)}; give {argument}, value and (optional) error")
    if table.names is not None:
        table = _with_columns(table, _order(table.names, argument))
    if count == 3 and (negative := np.flatnonzero(table.values[:, 2] < 0)).size:
        raise UserError(f"{name}, line {table.lines[negative[0]]}: the third column is an error and cannot be negative")
    return table


def _with_columns(table: Table, columns: list[int]) -> Table:
    return replace(table, names=table.names and tuple(table.names[i] for i in columns), values=table.values[:, columns])


def _without_index(table: Table, name: str, argument: str) -> Table:
    """pandas, R and spreadsheets put row numbers first. After sorting or filtering they need not be consecutive."""
    count, first = table.values.shape[1], table.values[:, 0]
    rest = _with_columns(table, list(range(1, count))) if count > 1 else table
    if table.names is not None:
        is_index = count > 2 and _INDEX_NAME.fullmatch(plain_name(table.names[0])) and (first % 1 == 0).all()
        # A frame that is indexed by its argument leaves that column without a name too.
        if is_index and (count > 3 or table.names[0] or not ERROR_NAME.search(table.names[2])):
            return _without_index(rest, name, argument)
        return table
    if count < 3 or len(first) < 3 or first[0] not in (0, 1) or (np.diff(first) != 1).any():
        return table
    steps = np.diff(table.values[:, 1])
    if not ((steps > 0).all() or (steps < 0).all()):
        return table
    if count > 3 or (argument == "energy" and len(first) >= _SURELY_ORDERED):
        return replace(rest, warnings=(*table.warnings, f"{name}: the first column numbers the rows and was left out"))
    doubt = f"{name}: the first column was taken as {argument}; if it only numbers the rows, add a header or remove it"
    large_errors = np.median(np.abs(table.values[:, 2])) > np.median(np.abs(steps)) / 4
    return replace(table, warnings=(*table.warnings, doubt)) if large_errors else table


def _order(names: tuple[str, ...], argument: str) -> list[int]:
    rest = list(range(len(names)))
    errors = [i for i in rest if ERROR_NAME.search(names[i])]
    last = errors if len(names) == 3 and len(errors) == 1 else []
    start = re.compile(rf"({argument}|{ARGUMENT_NAMES.get(argument, argument)})(?![a-z])", re.IGNORECASE)
    arguments = [i for i in rest if i not in last and start.match(names[i])]
    first = arguments if len(arguments) == 1 else []
    return first + [i for i in rest if i not in first + last] + last
