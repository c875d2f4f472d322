"""The one reader of headers, for imports, overlays and spectra: the names of the columns, and what unit each is in."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from pimcdash.text.cells import COMMENT_MARK, is_numeric, quoted, split_cells, without_comment
from pimcdash.text.labels import read_label, stray_unit
from pimcdash.text.titles import is_usual, title_unit
from pimcdash.text.units import PER_PARTICLE, is_familiar, same_unit, says_no_unit
from sampler.errors import UserError
from sampler.units import PURE, Dimension

_LABEL = re.compile(r"^\s*(?:columns?|fields|format|header|units)\s*[:=]?\s", re.IGNORECASE)
_NUMBERING = re.compile(r"(?<!\S)(?:\d+[:.)](?!\d)|\(\d+\)|\[\d+\])\s*")
_NAME_WITH_UNIT = re.compile(r"\S+(?:\s+(?:\([^()]*\)|\[[^\[\]]*\]|\{[^{}]*\})(?!\S))?")
# One line a column, as i-PI writes: "# column 2 --> potential{electronvolt} : ..." or "# cols. 3-5 --> ...".
_COLUMN_LINE = re.compile(
    r"\W*(?:columns?|cols?\.?)\s*(\d{1,4})(?:\s*-\s*(\d{1,4}))?\s*(?:-+>|[:=)-])\s*(.+?)(?:\s+:(?:\s(.*))?)?", re.I
)
_ASSIGNMENT = re.compile(r"(?!Unnamed:)[^(\[]*[=:]\s*[-+]?\.?\d")
_COUNTED = re.compile(r"(?i:units?|counts?|steps?|sweeps?|int(?:eger)?|#|arb\.? ?(?:u\.?|units?)?)")

NameTest = Callable[[str], bool]


@dataclass(frozen=True)
class Header:
    names: tuple[str, ...]  # a row of units is joined to them, in brackets
    lines: frozenset[int]  # the indices of the lines that it takes up


def stated_unit(label: str, titles: Sequence[str], quantity: str, dimension: Dimension, where: str) -> str:
    """The unit that a file gives to a column: in its name, or else in the lines above. "" if it gives none."""
    if unit := read_label(label).unit:
        return unit
    if (stray := stray_unit(label)) and not is_usual(stray):
        meaning = "kelvin" if stray == "K" else "its unit"
        raise UserError(
            f"{where}: the {stray} of column {quoted(label)} may or may not mean {meaning}; "
            "put the unit in brackets after the name, as in 'E (eV)' or 'E_K (Ha)'"
        )
    return title_unit(titles, quantity, dimension, where) if dimension != PURE else ""


def header_readings(line: str, delimiter: str | None, *, joining_units: bool = False) -> Iterator[list[str]]:
    """The ways to read a line as column names, the plainest first. A header need not use the rows' delimiter."""
    for text in (_NUMBERING.sub("", _LABEL.sub("", without_comment(_bare(line)))), _bare(line)):
        if delimiter is not None and delimiter in text:
            yield split_cells(text, delimiter)
            continue
        if separator := next((other for other in ";,|" if other in text), None):
            yield split_cells(text, separator)
        # "energy (Ha)" is one name even if two would fit the rows: that way a missing column is noticed.
        yield split_cells(text, None) if '"' in text else _NAME_WITH_UNIT.findall(text)
        yield re.split(r"\s{2,}|\t", text.strip())
        if joining_units:
            yield _with_units_joined(text.split())


def _with_units_joined(words: Sequence[str]) -> list[str]:
    """Of "n_pp energy in eV" or "n_pp energy / eV", two names."""
    names: list[str] = []
    for word in words:
        if names and (word in ("in", "/") or (len(word) > 1 and is_familiar(word))):
            names[-1] += f" {word}"
        else:
            names.append(word)
    return names


def _bare(line: str) -> str:
    mark = COMMENT_MARK.match(line)
    return ('"' * ('"' in mark[0]) + line[mark.end() :]) if mark else line


def column_line(line: str) -> dict[int, str]:
    """The names that a line of an i-PI header gives, by column from 0. Empty for any other line."""
    match = _COLUMN_LINE.fullmatch(line.strip()[:1000])
    if not match:
        return {}
    first, last, name = int(match[1]), int(match[2] or match[1]), match[3]
    described = read_label((match[4] or "").rstrip(". ")).unit
    if is_familiar(described) and not read_label(name).unit:
        name += f" ({described})"
    if first == last:
        return {first - 1: name}
    stem, brace, unit = name.partition("{")
    return {column - 1: f"{stem}_{column - first + 1}{brace}{unit}" for column in range(first, last + 1)}


def units_row(line: str, delimiter: str | None, columns: int) -> list[str] | None:
    """The unit of each column, "" for none, if the line is a row of units such as ",,eV" or "# [-] [-] [Ha]"."""
    text = _LABEL.sub("", _bare(line))
    if delimiter is not None and delimiter in text:
        cells = split_cells(text, delimiter)
        cells += [""] * (columns - len(cells))
    else:
        cells = re.findall(r"\([^()]*\)|\[[^\[\]]*\]|[^\s,;]+", text)
    units = [re.sub(r"^[(\[{](.*)[)\]}]$", r"\1", cell).strip() for cell in cells]
    blank = [says_no_unit(unit) or bool(_COUNTED.fullmatch(unit)) for unit in units]
    if len(cells) != columns or any(is_numeric(unit) and not none for unit, none in zip(units, blank, strict=True)):
        return None
    familiar = [is_familiar(unit) and unit not in ("k", "A") for unit in units]
    marked = [unit != cell or says_no_unit(cell) for unit, cell in zip(units, cells, strict=True)]
    unexplained = sum(not any(signs) for signs in zip(blank, familiar, marked, strict=True))
    if unexplained > (columns / 2 if sum(marked) > cells.count("1") or any(familiar) else 0) or all(blank):
        return None
    return ["" if none else unit for unit, none in zip(units, blank, strict=True)]


def find_header(
    lines: Sequence[str], name: str, delimiter: str | None, columns: int, is_key: NameTest | None
) -> Header | None:
    """The header among the lines above the rows. `is_key` knows a column that tells the header from a title."""
    listed = {index: named for index, line in enumerate(lines) if (named := column_line(line))}
    by_column = {column: text for named in listed.values() for column, text in named.items()}
    if by_column.keys() == set(range(columns)):
        return Header(tuple(by_column[column] for column in range(columns)), frozenset(listed))
    if any("-->" in lines[index] for index in listed):
        raise UserError(
            f"{name}: the header lists {len(by_column)} columns but the rows hold {columns} values; "
            "give it one line for each column"
        )
    units = {index: row for index, line in enumerate(lines) if (row := units_row(line, delimiter, columns))}
    found = _names_line(lines, delimiter, columns, is_key, frozenset(units))
    if found is None:
        return None
    index, names = found
    below = [other for other in units if other > index]
    for other in below:
        where = f"{name}, line {other + 1}"
        names = [_with_unit(text, unit, where) for text, unit in zip(names, units[other], strict=True)]
    return Header(tuple(names), frozenset([index, *below]))


def _names_line(
    lines: Sequence[str], delimiter: str | None, columns: int, is_key: NameTest | None, unit_rows: frozenset[int]
) -> tuple[int, list[str]] | None:
    """The line that names each column: with the key column if possible, not a sentence, not a comment, and low."""

    def fitting(*, joining_units: bool) -> list[tuple[int, list[str]]]:
        return [
            (index, names)
            for index, line in enumerate(lines)
            for names in reversed(list(header_readings(line, delimiter, joining_units=joining_units)))
            if len(names) == columns and any(name[:1].isalpha() for name in names)
        ]

    # Only the key column tells "n_pp energy in eV" from a title such as "all energies in eV".
    keyed = [(index, names) for index, names in fitting(joining_units=True) if is_key and any(map(is_key, names))]
    worded = [
        (index, names)
        for index, names in fitting(joining_units=False)
        if not any(map(is_numeric, names)) and not _is_title(names) and (index not in unit_rows or is_key)
    ]

    def merit(header: tuple[int, list[str]]) -> tuple[bool, bool, bool]:
        index, names = header
        short = all(len(name.split()) < 4 for name in names)
        return index not in unit_rows, short, not COMMENT_MARK.match(lines[index])

    return max(reversed(keyed or worded), key=merit, default=None)


def _is_title(words: Sequence[str]) -> bool:
    """Whether a line that happens to have a word for each column is a title, such as "energies in eV" or "T = 5 eV"."""
    if any(_ASSIGNMENT.match(word) for word in words):
        return True
    return "in" in words[:-1] or any(is_familiar(word) and len(word) > 1 and word != "au" for word in words[1:])


def _with_unit(name: str, unit: str, where: str) -> str:
    own = read_label(name).unit
    if own and unit and not same_unit(own, PER_PARTICLE.sub("", unit)):
        raise UserError(f"{where}: column {quoted(name)} is said to be in {quoted(unit)} here; state one unit")
    return f"{name} ({unit})" if unit and not own else name
