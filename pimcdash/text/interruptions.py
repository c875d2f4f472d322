"""What comes between and after the rows of a table: comments, a log's messages, and the header again."""

import re
from collections.abc import Sequence

from pimcdash.text.cells import (
    END_OF_TABLE,
    LOG_MESSAGE,
    NOT_A_ROW,
    SUMMARY_ROW,
    is_numeric,
    quoted,
    split_cells,
    without_comment,
)
from pimcdash.text.dialect import Dialect
from pimcdash.text.headers import NameTest, column_line, header_readings, units_row
from pimcdash.text.labels import plain_name, read_label
from pimcdash.text.titles import Settings, differ, is_usual, settings_in, shown, units_named
from pimcdash.text.units import same_unit
from sampler.errors import UserError

_PLAIN_BYTES = b"0123456789+-.,;|eEdD \t\n"
_RULE = re.compile(r"[-=_*+|\s]*(?:---|===)[-=_*+|\s]*")
_SPLIT_HERE = "split the file at this line, and import the parts as separate runs"


class RowFilter:
    """Picks out the rows. Rows that follow a changed header, unit or setting are other data, and are refused."""

    def __init__(self, name: str, dialect: Dialect, head: Sequence[str], is_key: NameTest | None) -> None:
        self._name, self._dialect, self._is_key = name, dialect, is_key
        self.settings: Settings = {key: value for line in dialect.titles for key, value in settings_in(line).items()}
        self._fixed = dict(self.settings)
        self._head = {" ".join(line.split()) for line in head} - {""}
        self._titles = {" ".join(line.split()) for line in dialect.titles}
        self._names = list(dialect.names or ())
        self._plain_names = [plain_name(name) for name in self._names]
        self._units = [unit for line in dialect.titles for unit in units_named(line)]
        self._units += filter(None, (read_label(name).unit for name in self._names))
        self._header_repeats = False
        self._closed = False  # a log has said that its table ends
        self._unexplained: tuple[int, str] | None = None  # the text since the last row, unless a header followed it
        self._first_text, self._text_lines = (0, ""), 0

    def select(self, lines: list[str], start: int) -> tuple[list[str], list[int]]:
        """The lines that are rows, trimmed, and their numbers."""
        interrupted = self._closed or self._unexplained
        plain = not interrupted and not "\n".join(lines).encode().translate(None, _PLAIN_BYTES)
        if plain and all(line[-1:].isdigit() for line in lines):
            return lines, list(range(start, start + len(lines)))  # the usual case: nothing to trim or pass over
        padding = " \t\x1a" + (self._dialect.delimiter or "")
        rows, numbers = [], []
        for number, line in enumerate(lines, start):
            if self._is_row(line, number):
                rows.append(without_comment(line).rstrip(padding))
                numbers.append(number)
        return rows, numbers

    def notes(self) -> list[str]:
        notes = [f"{self._name}: the header comes again further down, as after a restart"] * self._header_repeats
        if self._text_lines:
            number, text = self._first_text
            more = f", like {self._text_lines - 1} more of the log's lines" * (self._text_lines > 1)
            notes.append(f"{self._name}, line {number}: {quoted(text)} is not a row and was passed over{more}")
        return notes

    def _is_row(self, line: str, number: int) -> bool:
        text = line.strip()
        if not (self._closed or self._unexplained) and text[:1].isdigit() and text[-1].isdigit():
            return True
        if not text or _RULE.fullmatch(text) or self._is_header(line, number):
            return False
        if NOT_A_ROW.match(line):
            self._check_statements(text, number)
            return False
        if self._closed or self._is_text(line):
            self._check_statements(text, number)
            self._pass_over(text, number)
            return False
        if self._unexplained:
            number, text = self._unexplained
            raise UserError(
                f"{self._name}, line {number}: {quoted(text)} is not a row of data, and more numbers follow it; "
                "if they are further samples, remove it or put # before it"
            )
        return True

    def _is_text(self, line: str) -> bool:
        """Words, as opposed to a faulty row, which has a number in nearly every cell and must be reported."""
        cells = split_cells(without_comment(line), self._dialect.delimiter)
        if LOG_MESSAGE.match(line) or END_OF_TABLE.match(line):
            return True
        words = sum(not is_numeric(cell) for cell in cells if cell)
        if not cells or (SUMMARY_ROW.fullmatch(cells[0]) and words == 1):
            return False
        if self._unexplained or not (is_numeric(cells[0]) or cells[0][:1].isdigit()):
            spoilt_row = len(cells) == self._dialect.columns and words <= len(self._dialect.text_columns) + 1
            return words > 0 and (words == len(cells) or not spoilt_row)
        return False

    def _pass_over(self, text: str, number: int) -> None:
        self._first_text = self._first_text if self._text_lines else (number, text)
        self._text_lines += 1
        self._closed = self._closed or bool(END_OF_TABLE.match(text))
        if not (LOG_MESSAGE.match(text) or self._unexplained or " ".join(text.split()) in self._titles):
            self._unexplained = number, text

    def _is_header(self, line: str, number: int) -> bool:
        """Whether the header comes again. One that has changed is refused."""
        squeezed = " ".join(line.split())
        if not self._names or not re.search(r"[^\W\d_eEdD]|^\W*[eEdD]", line) or squeezed in self._titles:
            return False
        same = squeezed in self._head or self._repeats_header(line, number)
        if same:
            self._header_repeats, self._closed, self._unexplained = True, False, None
        return same

    def _repeats_header(self, line: str, number: int) -> bool:
        place, delimiter = f"{self._name}, line {number}", self._dialect.delimiter
        if listed := column_line(line):
            if all(self._names[column : column + 1] == [name] for column, name in listed.items()):
                return True
            raise UserError(f"{place}: the header changes here, to {quoted(min(listed.values()))}; {_SPLIT_HERE}")
        readings = list(header_readings(line, delimiter, joining_units=True))
        readings = [names for names in readings if not any(map(is_numeric, names))]
        if self._names in readings:
            return True
        for names in readings:
            if sorted(names) == sorted(self._names):
                raise UserError(f"{place}: the columns change their order here; split the file")
            shared = len(set(map(plain_name, names)).intersection(self._plain_names))
            keyed = self._is_key and any(map(self._is_key, names))
            # Half of the names tell a header from a comment that speaks of a column.
            if 2 * shared + bool(keyed) > max(len(names), len(self._names)) and (keyed or not self._closed):
                new = next((name for name in names if name not in self._names), " ".join(names))
                raise UserError(f"{place}: the header changes here, to {quoted(new)}; {_SPLIT_HERE}")
        if readings and NOT_A_ROW.match(line) is None and self._changes_units(line):
            raise UserError(f"{place}: the units of the header change here, to {quoted(line.strip())}; {_SPLIT_HERE}")
        return False

    def _changes_units(self, line: str) -> bool:
        units = units_row(line, self._dialect.delimiter, self._dialect.columns) or ()
        return not all(same_unit(unit, read_label(name).unit) for unit, name in zip(units, self._names, strict=False))

    def _check_statements(self, text: str, number: int) -> None:
        if " ".join(text.split()) in self._head:
            return
        place = f"{self._name}, line {number}"
        for key, value in settings_in(text).items():
            if differ(self._fixed.get(key, value), value):
                change = f"from {key} = {shown(self._fixed[key])} to {shown(value)}"
                raise UserError(f"{place}: the header changes here, {change}; {_SPLIT_HERE}")
            self.settings.setdefault(key, value)
            if key.startswith("xi"):  # others may be a log's running values, unless the header has them too
                self._fixed.setdefault(key, value)
        for unit in units_named(text):
            if not any(same_unit(unit, known) for known in self._units) and (self._units or not is_usual(unit)):
                raise UserError(
                    f"{place}: the header changes here, to the unit {unit}. If that holds for all rows, move the line "
                    f"above them; if not, {_SPLIT_HERE}"
                )
