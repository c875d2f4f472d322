"""CSV with the provenance in `#` lines, in which no text can become a spreadsheet formula."""

import csv
import re
from collections.abc import Iterable

import pandas as pd

from pimcdash.formatting import printable

# A spreadsheet runs a cell that starts with one of = + - @, and may start a cell after any comma or semicolon.
# A number in a list between commas is harmless.
FORMULA_START = re.compile(r"""(^|;|,(?![\s"]*[+-][\d.]+\]?(?:,|$)))(?=[\s"]*[=@+-])""")
SIGN_START = re.compile(r"""(^|[,;])(?=[\s"]*[+-])""")


def inert(text: str) -> str:
    return FORMULA_START.sub(r"\1'", printable(text))


def _inert_cell(text: str) -> str:
    """Read with another delimiter, a signed number runs on into the next cells and is a number no longer."""
    return SIGN_START.sub(r"\1'", inert(text))


def csv_bytes(table: pd.DataFrame, comments: Iterable[str]) -> bytes:
    table = table.rename(columns=lambda name: _inert_cell(str(name)))
    for position, dtype in enumerate(table.dtypes):
        if pd.api.types.is_string_dtype(dtype):
            column = table.iloc[:, position]
            table.isetitem(position, column.map({text: _inert_cell(text) for text in column.dropna().unique()}))
    # Text is quoted so that a # in a name does not start a comment.
    rows = table.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    header = "".join(f"# {inert(line)}\n" for line in comments)
    return (header + rows).encode()
