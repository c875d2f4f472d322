"""How a table is laid out, judged from its first lines: the delimiter, the header and where the rows begin."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from pimcdash.text.cells import COMMENT_MARK, NOT_A_ROW, is_numeric, split_cells, without_comment
from sampler.errors import UserError

MAX_COLUMNS = 4096
_DELIMITERS = (";", "\t", ",", "|", None)  # the first wins a tie
_LABEL = re.compile(r"^\s*(?:columns?|fields|format|header)\s*[:=]?\s", re.IGNORECASE)
_NUMBERING = re.compile(r"(?<!\S)(?:\d+[:.)](?!\d)|\(\d+\)|\[\d+\])\s*")
_NAME_WITH_UNIT = re.compile(r"\S+(?:\s+(?:\([^()]*\)|\[[^\[\]]*\])(?!\S))?")

NameTest = Callable[[str], bool]


@dataclass(frozen=True)
class Dialect:
    delimiter: str | None  # None: any white space
    columns: int
    names: tuple[str, ...] | None
    first_row: int  # index of the first line after the titles and the header
    text_columns: frozenset[int]  # named columns with no number in them


def header_readings(line: str, delimiter: str | None) -> Iterator[list[str]]:
    """The ways to read a line as column names, the plainest first. A header need not use the rows' delimiter."""
    mark = COMMENT_MARK.match(line)
    bare = ('"' * ('"' in mark[0]) + line[mark.end() :]) if mark else line
    for text in (_NUMBERING.sub("", _LABEL.sub("", without_comment(bare))), bare):
        if delimiter is not None and delimiter in text:
            yield split_cells(text, delimiter)
            continue
        if separator := next((other for other in ";,|" if other in text), None):
            yield split_cells(text, separator)
        # "energy (Ha)" is one name even if two would fit the rows: that way a missing column is noticed.
        yield split_cells(text, None) if '"' in text else _NAME_WITH_UNIT.findall(text)
        yield re.split(r"\s{2,}|\t", text.strip())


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


def _find_header(
    lines: Sequence[str], delimiter: str | None, columns: int, is_key: NameTest | None
) -> tuple[int, list[str]] | None:
    """The line that names each column: with the key column if possible, not a sentence, not a comment, and low."""
    fitting = [
        (index, names)
        for index, line in enumerate(lines)
        for names in reversed(list(header_readings(line, delimiter)))
        if len(names) == columns and any(name[:1].isalpha() for name in names)
    ]
    keyed = [(index, names) for index, names in fitting if is_key and any(map(is_key, names))]
    worded = [(index, names) for index, names in fitting if not any(map(is_numeric, names))]

    def merit(header: tuple[int, list[str]]) -> tuple[bool, bool]:
        index, names = header
        return all(len(name.split()) < 4 for name in names), not COMMENT_MARK.match(lines[index])

    return max(reversed(keyed or worded), key=merit, default=None)


def _refuse_misfit_header(lines: Sequence[str], name: str, delimiter: str | None, width: int, is_key: NameTest) -> None:
    for index in reversed(range(len(lines))):
        for names in header_readings(lines[index], delimiter):
            if len(names) != width and any(map(is_key, names)):
                hint = " (with decimal commas, separate the columns by semicolons)" if delimiter == "," else ""
                raise UserError(
                    f"{name}, line {index + 1}: the header names {len(names)} columns but the rows hold {width} "
                    f"values; remove empty columns, and give each other one name, without spaces or in quotes{hint}"
                )


def sniff(lines: Sequence[str], name: str, is_key: NameTest | None = None) -> Dialect:
    """`is_key` recognises the name of a column that the table should have, which tells the header from a title."""
    content = {index: without_comment(line) for index, line in enumerate(lines) if not NOT_A_ROW.match(line)}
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
    first = next(index for index, shape in shapes.items() if shape[0] == columns and shape[1] >= usual[1])
    header = _find_header(lines[:first], delimiter, columns, is_key)
    if is_key and not (header and any(map(is_key, header[1]))):
        _refuse_misfit_header(lines[:first], name, delimiter, columns, is_key)
    # A faulty first row must be reported, not passed over as a title.
    if header:
        faulty = (index for index in rows if header[0] < index < first and shapes[index][1])
    else:
        faulty = (index for index, cells in rows.items() if index < first and _numeric_share(cells) > 0.5)
    first = next(faulty, first)
    if not header:
        return Dialect(delimiter, columns, None, first, frozenset())
    body = [cells for index, cells in rows.items() if index >= first and len(cells) == columns]
    text = frozenset(column for column in range(columns) if not any(is_numeric(cells[column]) for cells in body))
    return Dialect(delimiter, columns, tuple(header[1]), first, text)
