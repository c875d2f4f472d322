"""Small tables of an argument, a value and perhaps an error."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pimcdash.text.labels import plain_name
from pimcdash.text.table import Table, read_table
from sampler.errors import UserError

ERROR_NAME = re.compile(r"err|sigma|std|uncert|delta|[σΔ±]", re.IGNORECASE)
# How the header of each argument's column begins, where that is more than its name.
ARGUMENT_NAMES = {"energy": "energy|e|loss|photon|omega|ω", "xi": "xi|ξ", "q": "q|k", "tau": "tau|τ", "distance": "r"}
_INDEX_NAME = re.compile(r"|#|id|idx|index|row|nr|no|number|point|pixel|channel|unnamed:\d+|level0|column1|x?1")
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


def _is_index(table: Table, column: int, argument: str) -> bool:
    """After sorting or filtering, row numbers need not be consecutive; but then only their name tells them."""
    names, values = table.names or (), table.values[:, column]
    others = [name for index, name in enumerate(names) if index != column]
    argument_elsewhere = any(_names_argument(name, argument) for name in others)
    if (values % 1 != 0).any() or _names_argument(names[column], argument):
        return False
    if _INDEX_NAME.fullmatch(plain_name(names[column])):
        # A frame that is indexed by its argument leaves that column without a name too.
        return bool(names[column] or argument_elsewhere or len(others) > 2 or not ERROR_NAME.search(others[-1]))
    return argument_elsewhere and _counts_rows(values) and (len(others) > 2 or not ERROR_NAME.search(others[-1]))


def _counts_rows(values: NDArray[np.float64]) -> bool:
    return len(values) >= 3 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _names_argument(name: str, argument: str) -> bool:
    return bool(re.match(rf"({argument}|{ARGUMENT_NAMES.get(argument, argument)})(?![a-z])", name, re.IGNORECASE))


def _without_index(table: Table, name: str, argument: str) -> Table:
    """pandas, R and spreadsheets add a column of row numbers."""
    count = table.values.shape[1]
    if count < 3:
        return table
    if table.names is not None:
        index = next((column for column in range(count) if _is_index(table, column, argument)), None)
        kept = [column for column in range(count) if column != index]
        return table if index is None else _without_index(_with_columns(table, kept), name, argument)
    first, rest = table.values[:, 0], _with_columns(table, list(range(1, count)))
    if not _counts_rows(first):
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
    arguments = [i for i in rest if i not in last and _names_argument(names[i], argument)]
    first = arguments if len(arguments) == 1 else []
    return first + [i for i in rest if i not in first + last] + last
