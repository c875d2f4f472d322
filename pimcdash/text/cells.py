"""The lines and cells of a table: what is a comment, what is a number, and whether a number was cut short."""

import csv
import re
import statistics
from collections.abc import Sequence

_SPREADSHEET_FAULT = r"#(?:N/A|VALUE!|DIV/0!|NUM!|REF!|NAME\?|NULL!|#{2,}(?=[,;\t][-+]?\d))"
SUMMARY_ROW = re.compile(r"\s*(?:totals?|sum|mean|average)\s*:?\s*", re.IGNORECASE)
COMMENT_MARK = re.compile(rf'\s*"?(?!{_SPREADSHEET_FAULT})(?:[#%!@]+|//)')
NOT_A_ROW = re.compile(rf'[\s,;|"\x1a]*$|{COMMENT_MARK.pattern}')
END_OF_TABLE = re.compile(r"Loop time of ")  # LAMMPS; timings follow, some of them lines of numbers
# After such a line the rows go on. After any other text they may be averages, or another table.
LOG_MESSAGE = re.compile(
    r"\W*(?:warning|info|note|restart(?:ing|ed)?|resum(?:ing|ed)|checkpoint|writing|wrote|saving|saved)"
    r"\b[:\]!]? +[^\d\s]",
    re.IGNORECASE,
)
# The space matters: "1.#QNAN" is a fault and not the number 1.
_TRAILING_COMMENT = re.compile(rf"\s(?!{_SPREADSHEET_FAULT})#.*")
# Fortran writes D for E, and drops the letter before an exponent of three digits.
_NUMBER = re.compile(
    r"([-+−]?(?:\d+\.?\d*|\.\d+|\d*,\d+))(?:[eEdDqQ]([-+−]?\d+)|(?:(?<=\d{3})|(?<=\.\d)|(?<=\.\d\d))([-+]\d{3}))?",
    re.ASCII,
)
# In a Fortran format that is too narrow, a number's sign touches the number before it. An exponent has no point.
TOUCHING = re.compile(r"(?<=[\d.*])(?=[-+]\d*\.\d)")
_FAULT = re.compile(rf"[-+]?(?:nan|inf|infinity|n/?a|null|none|\*{{3,}}|1\.#\w+)|{_SPREADSHEET_FAULT}", re.IGNORECASE)
_TO_PYTHON = str.maketrans("−,", "-.")


def without_comment(line: str) -> str:
    return _TRAILING_COMMENT.sub("", line) if "#" in line else line


def split_cells(line: str, delimiter: str | None) -> list[str]:
    """The cells of a line, without quotes, padding or empty cells at the end. None stands for any white space."""
    if '"' not in line:
        cells = line.split(delimiter)
        if delimiter is None and TOUCHING.search(line):
            cells = [number for cell in cells for number in _parted(cell)]
    elif delimiter is None:
        cells = [cell.strip('"') for cell in re.findall(r'"[^"]*"(?!\S)|\S+', line)]
    else:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = line.split(delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _parted(cell: str) -> list[str]:
    parts = TOUCHING.split(cell)
    return parts if all(map(is_numeric, parts)) else [cell]


def to_number(cell: str) -> float | None:
    """The value of a cell, with a point or a comma as its decimal mark."""
    match = _NUMBER.fullmatch(cell)
    return match and float(f"{match[1]}e{match[2] or match[3] or 0}".translate(_TO_PYTHON))


def is_numeric(cell: str) -> bool:
    """Whether a cell is a number, or what a program prints when it has none."""
    return bool(_NUMBER.fullmatch(cell) or _FAULT.fullmatch(cell))


def quoted(text: str) -> str:
    """A user's text for a message: short, and with control characters spelled out."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def fault_of(cell: str) -> str:
    """Why a cell is not a finite number."""
    if not cell:
        return "is empty"
    if "***" in cell:
        return f"is {quoted(cell)}, a number too wide for its Fortran format"
    if is_numeric(cell):
        return f"is {quoted(cell)}, not a finite number"
    if re.fullmatch(r"[-+]?\d{1,3}([.,' \xa0\u202f’]\d{3})+([.,]\d+)?", cell):
        return f"is {quoted(cell)}, with a thousands separator"
    return f"is {quoted(cell)}, not a number"


def _digits(cell: str) -> tuple[int, int]:
    """Digits after the decimal mark, and in the exponent."""
    match = re.fullmatch(r"[^.,eEdD]*[.,]?(\d*)(?:[eEdD]?[-+−]?(\d+))?", cell)
    return (len(match[1]), len(match[2] or "")) if match else (0, 0)


def is_cut_short(cell: str, above: Sequence[str]) -> bool | None:
    """Whether the last number of a file lost its end, judging by those above it. None: it may have."""
    if len(above) < 3:
        return False
    decimals, exponent = _digits(cell)
    decimals_above, exponents_above = zip(*map(_digits, above), strict=True)
    if exponent < min(exponents_above) or 0 < exponent < min(filter(None, exponents_above), default=0):
        return True
    if exponent:
        return False
    if min(decimals_above) == max(decimals_above) > 0:
        return decimals < decimals_above[0]
    if max(decimals_above) == 0:
        return None if len(cell) < statistics.median_high(map(len, above)) else False
    # In a free format such as %g, chance seldom gives three zeros at the end; and eight decimals are enough anyway.
    if decimals >= min(statistics.median(decimals_above) - 2, 8):
        return False
    return True if decimals < min(decimals_above) else None
