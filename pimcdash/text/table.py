"""Read a table of numbers piece by piece. Whatever is not plainly a finite number is reported with its line."""

import itertools
import math
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from pimcdash.text.cells import (
    SUMMARY_ROW,
    TOUCHING,
    fault_of,
    is_cut_short,
    is_numeric,
    quoted,
    split_cells,
    to_number,
)
from pimcdash.text.decode import Source, TextStream
from pimcdash.text.dialect import SAMPLE_ROWS, sniff
from pimcdash.text.headers import NameTest
from pimcdash.text.interruptions import RowFilter
from sampler.errors import UserError

MAX_LINE_LENGTH = 10**6
SMALL_TABLE_BYTES = 50 * 10**6
_HEAD_CHARACTERS = 4 * 10**6

DecimalMark = Literal[".", ","]


@dataclass(frozen=True)
class Table:
    names: tuple[str, ...] | None
    values: NDArray[np.float64]  # (row, column)
    lines: NDArray[np.int64]  # of each row in the file, from 1
    comments: tuple[str, ...]  # the lines above the rows, but for the header
    warnings: tuple[str, ...]


def _pass_over(cell: str) -> float:
    if SUMMARY_ROW.fullmatch(cell):
        raise ValueError(cell)
    return 0.0


class TableReader:
    """Reads the head of a table at once and its rows on demand, a single time. `warnings` is complete after that."""

    def __init__(self, stream: TextStream, is_key: NameTest | None = None) -> None:
        self.name = stream.name
        self.warnings: list[str] = []
        self.row_count = 0
        self._stream = stream
        self._unended = ""  # a last line with no line ending
        self._pieces = self._whole_lines()
        self._head: list[str] = []
        for lines in self._pieces:
            self._head += lines
            if len(self._head) > 10 * SAMPLE_ROWS or sum(map(len, self._head)) > _HEAD_CHARACTERS:
                break
        self.dialect = sniff([*self._head, self._unended], self.name, is_key)
        self.comments = self.dialect.titles
        self._filter = RowFilter(self.name, self.dialect, self._head[: self.dialect.first_row], is_key)
        self.settings = self._filter.settings  # complete after reading, too
        self._decimal: DecimalMark | None = None
        self._optional: Collection[int] = ()

    def rows(
        self, columns: Sequence[int], optional: Collection[int] = ()
    ) -> Iterator[tuple[NDArray[np.float64], NDArray[np.int64]]]:
        """Pieces of values (row, column) in these columns, each with the line numbers of its rows.

        In the `optional` ones among them, what is not a number becomes NaN.
        """
        self._optional = optional
        start, last_rows = self.dialect.first_row + 1, list[str]()
        for lines in itertools.chain([self._head[self.dialect.first_row :]], self._pieces):
            rows, numbers = self._filter.select(lines, start)
            start += len(lines)
            if rows:
                last_rows = (last_rows + rows[-100:])[-100:]
                yield self._parse(rows, numbers, columns), np.array(numbers, dtype=np.int64)
        yield from self._unended_row(start, last_rows, columns)
        self.warnings += self._filter.notes()

    def _whole_lines(self) -> Iterator[list[str]]:
        rest, count = "", 0
        for text in self._stream:
            *lines, rest = (rest + text).split("\n")
            count += len(lines)
            if len(rest) > MAX_LINE_LENGTH:
                raise UserError(f"{self.name}, line {count + 1}: over a million characters; write one row a line")
            yield lines
        self._unended = rest

    def _parse(self, rows: list[str], numbers: list[int], columns: Sequence[int]) -> NDArray[np.float64]:
        required = [column for column in columns if column not in self._optional]
        self._decimal = self._decimal or self._find_decimal_mark(rows, numbers, required)
        self.row_count += len(rows)
        values = self._parse_quickly(rows, columns)
        if values is None and self.dialect.delimiter is None and len(columns) == self.dialect.columns:
            values = self._parse_quickly(TOUCHING.sub(" ", "\n".join(rows)).split("\n"), columns)
        if values is None:
            values = np.array([self._parse_row(*row, columns) for row in zip(rows, numbers, strict=True)])
        return values

    def _find_decimal_mark(self, rows: list[str], numbers: list[int], columns: Sequence[int]) -> DecimalMark | None:
        delimiter = self.dialect.delimiter
        text = "".join(rows)
        if "," not in text or (delimiter == "," and '"' not in text):
            return "." if "." in text else None
        doubtful = None
        for row, number in zip(rows, numbers, strict=True):
            cells = split_cells(row, delimiter)
            for cell in (cells[column] for column in columns if column < len(cells)):
                if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", cell):
                    doubtful = doubtful or (number, cell)
                elif to_number(cell) is not None and "," in cell:
                    return ","
                elif to_number(cell) is not None and "." in cell and not re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell):
                    return "."
        if doubtful and delimiter != ";":
            raise UserError(
                f"{self.name}, line {doubtful[0]}: the comma in {quoted(doubtful[1])} may mark decimals or thousands; "
                "write decimal points, or separate the columns by semicolons"
            )
        return "," if doubtful else None

    def _parse_quickly(self, rows: list[str], columns: Sequence[int]) -> NDArray[np.float64] | None:
        """NumPy's parser, or None where it cannot vouch for giving what `_parse_row` would."""
        text = "\n".join(rows).replace("D", "E").replace("d", "e")
        if self._decimal == ",":
            if self.dialect.delimiter == ",":
                return None
            text = text.replace(".", "?").replace(",", ".")
        every: set[int | str] = set(range(self.dialect.columns))
        try:
            values = np.loadtxt(
                text.split("\n"),
                delimiter=self.dialect.delimiter,
                comments=None,
                quotechar='"',
                converters=dict.fromkeys(every.difference(columns), _pass_over),
                ndmin=2,
            )
        except ValueError:
            return None
        if values.shape != (len(rows), self.dialect.columns) or not np.isfinite(values).all():
            return None
        return values[:, columns]

    def _cells(self, row: str) -> list[str]:
        """Numbers that fill their Fortran format touch, and are parted where the columns of the other rows end."""
        cells, edges = split_cells(row, self.dialect.delimiter), self.dialect.edges
        if len(cells) < len(edges) and len(row) == edges[-1]:
            parted = [row[start:end].strip() for start, end in itertools.pairwise((0, *edges))]
            return parted if all(map(is_numeric, parted)) else cells
        return cells

    def _parse_row(self, row: str, number: int, columns: Sequence[int]) -> list[float]:
        place = f"{self.name}, line {number}"
        cells = self._cells(row)
        if any(map(SUMMARY_ROW.fullmatch, cells)) or all(to_number(cell) is None for cell in cells):
            raise UserError(f"{place}: {quoted(row.strip())} is not a row of data; remove it, or put # before it")
        if len(cells) != self.dialect.columns:
            raise UserError(
                f"{place}: {len(cells)} value{'s' * (len(cells) != 1)} in a table of {self.dialect.columns} columns; "
                "mend or remove the line"
            )
        values = []
        for column in columns:
            cell, value = cells[column], to_number(cells[column])
            label = quoted(self.dialect.names[column]) if self.dialect.names else column + 1
            if column in self._optional and (value is None or "," in cell):
                values.append(math.nan)
                continue
            if value is None or not math.isfinite(value):
                raise UserError(f"{place}: column {label} {fault_of(cell)}; mend or remove the line")
            if ("." if self._decimal == "," else ",") in cell:
                raise UserError(
                    f"{place}: column {label} is {quoted(cell)}, but the table's decimal mark is "
                    f"{quoted(self._decimal or '.')}; use one mark throughout, and no thousands separators"
                )
            values.append(value)
        return values

    def _unended_row(
        self, number: int, above: list[str], columns: Sequence[int]
    ) -> Iterator[tuple[NDArray[np.float64], NDArray[np.int64]]]:
        """A last line without a line ending is whole if an editor saved it, and cut off if a job was killed."""
        rows, numbers = self._filter.select([self._unended], number)
        cut: bool | None = self._stream.cut_off
        if rows and above and not cut:
            cells = self._cells(rows[0])
            last = self.dialect.columns - 1
            if len(cells) <= last:
                cut = True
            elif last in columns and len(cells) == last + 1:
                if to_number(cells[last]) is None:
                    cut = to_number(cells[last].rstrip("\0\ufffd") + "0") is not None
                elif self._unended.endswith(cells[last]):
                    cut = is_cut_short(cells[last], [self._cells(row)[-1] for row in above])
        if cut:
            self.warnings.append(f"{self.name}, line {number}: the last line is cut off and was dropped")
        elif rows:
            if cut is None:
                self.warnings.append(
                    f"{self.name}, line {number}: the last line has no line ending and a short last number; "
                    "it was kept, so remove it if the job was killed"
                )
            yield self._parse(rows, numbers, columns), np.array(numbers, dtype=np.int64)


def read_table(source: Source, name: str | None = None) -> Table:
    """A small table, with or without a header. Named columns of text are left out with a warning."""
    reader = TableReader(TextStream(source, name, SMALL_TABLE_BYTES))
    dialect = reader.dialect
    columns = [column for column in range(dialect.columns) if column not in dialect.text_columns]
    pieces = list(reader.rows(columns))
    if not pieces:
        raise UserError(f"{reader.name} holds no whole row of numbers; check that it is the right file")
    names = None
    if dialect.names:
        names = tuple(dialect.names[column] for column in columns)
        for text in filter(None, (dialect.names[column] for column in sorted(dialect.text_columns))):
            reader.warnings.append(f"{reader.name}: column {quoted(text)} holds no numbers and was left out")
    values, lines = map(np.concatenate, zip(*pieces, strict=True))
    return Table(names, values, lines, reader.comments, tuple(reader.warnings))
