"""How a table is laid out, judged from its first lines: the delimiter, the header and where the rows begin."""

import itertools
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pimcdash.text.cells import END_OF_TABLE, LOG_MESSAGE, NOT_A_ROW, is_numeric, split_cells, without_comment
from pimcdash.text.headers import Header, NameTest, find_header, header_readings
from pimcdash.text.units import is_familiar
from sampler.errors import UserError

MAX_COLUMNS = 4096
SAMPLE_ROWS = 300
_ROWS_OF_A_TABLE = 5  # fewer lines of numbers above a header may be a cell or other parameters
_DELIMITERS = (";", "\t", ",", "|", None)  # the first wins a tie


@dataclass(frozen=True)
class Dialect:
    delimiter: str | None  # None: any white space
    columns: int
    names: tuple[str, ...] | None
    first_row: int  # index of the first line after the titles and the header
    text_columns: frozenset[int]  # named columns with no number in them
    titles: tuple[str, ...]  # the lines above the rows, but for the header
    edges: tuple[int, ...]  # where each column ends, if the rows have a fixed format


def _numeric_share(cells: Sequence[str]) -> float:
    return sum(map(is_numeric, cells)) / max(1, sum(map(bool, cells)))


def _choose_delimiter(lines: Sequence[str]) -> str | None:
    def merit(delimiter: str | None) -> tuple[float, int]:
        rows = [split_cells(line, delimiter) for line in lines]
        shares = [_numeric_share(cells) if len(cells) > 1 else 0.0 for cells in rows]
        widths = {len(cells) for cells, share in zip(rows, shares, strict=True) if share > 0.5}
        return round(sum(share**2 for share in shares), 6), -len(widths)

    best = max(_DELIMITERS, key=merit)
    return best if merit(best)[0] else None


def _refuse_misfit_header(lines: Sequence[str], name: str, delimiter: str | None, width: int, is_key: NameTest) -> None:
    for index in reversed(range(len(lines))):
        for names in header_readings(lines[index], delimiter):
            if len(names) != width and any(map(is_key, names)):
                hint = " (with decimal commas, separate the columns by semicolons)" if delimiter == "," else ""
                raise UserError(
                    f"{name}, line {index + 1}: the header names {len(names)} columns but the rows hold {width} "
                    f"values; remove empty columns, and give each other one name, without spaces or in quotes{hint}"
                )


def _sample(lines: Sequence[str], is_key: NameTest | None) -> dict[int, str]:
    """The first lines that may be rows, by index. In a log they begin under the header that has the key column."""
    start = 0
    if is_key and any(line.startswith(("LAMMPS (", "Per MPI rank", "Loop time of")) for line in lines):
        headers = (index for index, line in enumerate(lines[:-1]) if lines[index + 1].lstrip()[:1].isdigit())
        start = next((index for index in headers if any(map(is_key, lines[index].split()))), 0)
    table = itertools.takewhile(lambda entry: not END_OF_TABLE.match(entry[1]), enumerate(lines[start:], start))
    content = ((index, line) for index, line in table if not (NOT_A_ROW.match(line) or LOG_MESSAGE.match(line)))
    return {index: without_comment(line) for index, line in itertools.islice(content, SAMPLE_ROWS)}


def _header_without_index(above: Sequence[str], name: str, delimiter: str | None, body: Sequence[str]) -> Header | None:
    """R and pandas can write row numbers under a header that has no name for them."""
    rows = [split_cells(line, delimiter) for line in body]
    if (
        len(rows) < 3
        or len(rows[0]) < 3
        or not above
        or NOT_A_ROW.match(above[-1])
        or (delimiter == "," and body[0][:1] != '"')
    ):
        return None
    numbers = [cells[0] for cells in rows]
    if not any(numbers == [str(first + row) for row in range(len(rows))] for first in (0, 1)):
        return None
    header = find_header([""] * (len(above) - 1) + [above[-1]], name, delimiter, len(rows[0]) - 1, None)
    return header and Header(("", *header.names), header.lines)


def _edges(body: Sequence[str], columns: int) -> tuple[int, ...]:
    ends = {tuple(cell.end() for cell in re.finditer(r"\S+", line)) for line in body if len(line.split()) == columns}
    return ends.pop() if len(ends) == 1 and len(body) >= 3 else ()


def _text_columns(rows: Mapping[int, list[str]], columns: int) -> dict[int, set[str]]:
    body = [cells for cells in rows.values() if len(cells) == columns and any(map(is_numeric, cells))]
    cells = {column: {row[column] for row in body} for column in range(columns)}
    return {column: found for column, found in cells.items() if not any(map(is_numeric, found))}


def sniff(lines: Sequence[str], name: str, is_key: NameTest | None = None) -> Dialect:
    """`is_key` recognises the name of a column that the table should have, which tells the header from a title."""
    content = _sample(lines, is_key)
    delimiter = _choose_delimiter(list(content.values())[-30:])
    rows = {index: split_cells(line, delimiter) for index, line in content.items()}
    shapes = {index: (len(cells), sum(map(is_numeric, cells))) for index, cells in rows.items()}
    tally = Counter(shape for shape in shapes.values() if shape[1])
    if not tally:
        raise UserError(f"{name} holds no rows of numbers; check that it is the right file")
    usual = max(tally, key=lambda shape: (tally[shape] * shape[1] / shape[0], shape[1]))
    columns = usual[0]
    if columns > MAX_COLUMNS:
        raise UserError(f"{name} has {columns} columns, more than the limit of {MAX_COLUMNS}; keep those you need")
    whole = [index for index, shape in shapes.items() if shape[0] == columns and shape[1] >= usual[1]]
    first, body = whole[0], [content[index] for index in whole]
    header = find_header(lines[:first], name, delimiter, columns, is_key)
    if not (header and (is_key is None or any(map(is_key, header.names)))):
        header = _header_without_index(lines[:first], name, delimiter, body) or header
    if is_key and not (header and any(map(is_key, header.names))):
        _refuse_misfit_header(lines[:first], name, delimiter, columns, is_key)
    # A faulty first row must be reported, not passed over as a title.
    if header:
        _refuse_rows_above(rows, header, name)
        faulty = (index for index in rows if max(header.lines) < index < first and shapes[index][1])
    else:
        faulty = (index for index, cells in rows.items() if index < first and _numeric_share(cells) > 0.5)
    first = next(faulty, first)
    text = _text_columns({index: rows[index] for index in rows if index >= first}, columns) if header else {}
    titles = [line.strip() for index, line in enumerate(lines[:first]) if not (header and index in header.lines)]
    titles += [f"unit: {cell}" for cells in text.values() if all(map(is_familiar, cells)) for cell in sorted(cells)]
    names, edges = header.names if header else None, () if delimiter else _edges(body, columns)
    return Dialect(delimiter, columns, names, first, frozenset(text), tuple(filter(None, titles)), edges)


def _refuse_rows_above(rows: Mapping[int, list[str]], header: Header, name: str) -> None:
    """Rows of another shape, under an earlier header, must not pass for titles."""
    above = [index for index, cells in rows.items() if index < min(header.lines) and len(cells) > 1]
    if sum(_numeric_share(rows[index]) == 1 for index in above) >= _ROWS_OF_A_TABLE:
        raise UserError(f"{name}, line {min(header.lines) + 1}: the header changes here; split the file at this line")
