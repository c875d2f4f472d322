import codecs
import gzip

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pimcdash.text import decode
from pimcdash.text.decode import TextStream, read_text
from pimcdash.text.table import TableReader, read_table
from sampler.errors import UserError

QUICK = settings(max_examples=150)
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
NUMBERS = st.floats(allow_nan=False, allow_infinity=False) | st.integers(0, 99).map(float)
TABLES = st.integers(2, 4).flatmap(
    lambda n: st.lists(st.lists(NUMBERS, min_size=n, max_size=n), min_size=1, max_size=8)
)
NAMES = ("n_pp", "Energy", "größe", "V/N")
ROWS = "0 1.25\n1 2.50\n2 3.75\n"


def saved(draw, rows):
    """The bytes of a table in one of the ways that people save it, and the line of each row."""
    delimiter = draw(st.sampled_from([",", ", ", ";", "\t", " ", "    ", " | "]))
    comma = delimiter in (";", "\t", " ") and draw(st.booleans())
    exponent = draw(st.sampled_from("eEdD"))
    quote = draw(st.sampled_from(["", '"']))
    trailing = draw(st.sampled_from(["", " ", delimiter, "  # note"]))
    filler = st.lists(st.sampled_from(["", "   ", "# 1 2 3", "#a,b", "% note"]), max_size=2)
    lines = draw(st.lists(st.sampled_from(["Results of run 7, second try", "N = 14", "# made in µs", ""]), max_size=2))
    lines.append(draw(st.sampled_from(["", "#", "# "])) + delimiter.join(NAMES[: len(rows[0])]))
    numbers = []
    for row in rows:
        lines += draw(filler) if numbers else []
        cells = [f"{value:.17e}".replace("e", exponent).replace(".", "," if comma else ".") for value in row]
        lines.append(delimiter.join(quote + cell + quote for cell in cells) + trailing)
        numbers.append(len(lines))
    ending = draw(st.sampled_from(["\n", "\r\n", "\r"]))
    data = (ending.join(lines) + ending).encode(draw(st.sampled_from(ENCODINGS)))
    return gzip.compress(data) if draw(st.booleans()) else data, numbers


@QUICK
@given(TABLES, st.data())
def test_every_way_of_saving_gives_the_same_numbers(rows, data):
    content, lines = saved(data.draw, rows)
    table = read_table(content)
    assert table.names == NAMES[: len(rows[0])]
    assert table.values.tolist() == rows
    assert table.lines.tolist() == lines
    assert not table.warnings


@QUICK
@given(st.binary(max_size=60) | st.text('0123456789.,;-+eD*#"\t\n n_p', max_size=60).map(str.encode))
def test_any_bytes_give_finite_numbers_or_a_message(content):
    try:
        assert np.isfinite(read_table(content, "x.csv").values).all()
    except UserError as error:
        assert "x.csv" in str(error)


@QUICK
@given(st.text('0123456789.,-+eED_" \t', min_size=1, max_size=7), st.sampled_from([";", ",", " ", "\t"]))
def test_the_quick_parser_agrees_with_the_careful_one(cell, delimiter):
    content = f"a b\n{ROWS}3 ".replace(" ", delimiter).encode() + cell.encode() + b"\n"

    def outcome():
        try:
            return read_table(content).values.tolist()
        except UserError as error:
            return str(error)

    quick = outcome()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(TableReader, "_parse_quickly", lambda *_: None)
        assert outcome() == quick


@pytest.mark.parametrize("style", ["{:.6f}", "{:14.6E}", "{!r}"])
def test_a_file_cut_anywhere_in_its_last_line_gives_no_wrong_number(style):
    values = np.random.default_rng(1).uniform(10, 20, 30).tolist()
    text = "n_pp energy\n" + "".join(f"12 {style.format(value)}\n" for value in values)
    for end in range(text.rindex("\n12") + 2, len(text) - 1):
        table = read_table(text[:end].encode())
        assert table.values[:, 1] == pytest.approx(values[: len(table.values)], abs=1e-5)
        if len(table.values) == 29:
            assert "line 31: the last line is cut off" in table.warnings[0]
    whole = read_table(text[:-1].encode())
    assert (len(whole.values), whole.warnings) == (30, ())


def test_a_cut_off_gzip_file_keeps_its_whole_lines():
    values = np.random.default_rng(2).integers(1000, 9999, (5000, 2))
    content = gzip.compress("".join(f"{a} {b}\n" for a, b in values).encode())[:-3000]
    table = read_table(content)
    assert len(table.values) > 3000
    assert (table.values == values[: len(table.values)]).all()
    assert "cut off" in table.warnings[0]
    with pytest.raises(UserError, match="stops short"):
        read_text(content)


@pytest.mark.parametrize("line", [2, 3, 5])
@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("1 NaN", "column 'energy' is 'NaN', not a finite number"),
        ("1 1e999", "not a finite number"),
        ("1 *****", "too wide for its Fortran format"),
        ("1 -1.#IND", "not a finite number"),
        ("#N/A 1.5", "column 'n_pp' is '#N/A'"),
        ("1 1_000", "not a number"),
        ("1 oops", "not a number"),
        ("1", "1 value in a table of 2 columns"),
        ("1 2.5 3", "3 values in a table of 2 columns"),
        ("Total 7.5", "not a row of data"),
    ],
)
def test_a_fault_is_named_with_its_line(line, row, cause):
    lines = ["n_pp energy", *ROWS.splitlines()]
    lines.insert(line - 1, row)
    with pytest.raises(UserError, match=f"x.dat, line {line}: .*{cause}"):
        read_table("\n".join([*lines, ""]).encode(), "x.dat")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a;b\n1;2,5\n2;3.5\n", "line 3: .* one mark throughout"),
        ("a\tb\n1\t1,234\n2\t2,345\n", "line 2: .* decimals or thousands"),
        ("a;b\n1;2,5\n2;1.234,5\n", "line 3: .* thousands separator"),
        ("a,b,c\n1,2,3\n1,,3\n4,5,6\n", "line 3: column 'b' is empty"),
        ("# aa b\n1 2\n# b aa\n2 1\n", "line 3: the columns change their order"),
        ("", "no rows of numbers"),
        ("a,b\n", "no rows of numbers"),
        ("PK\x03\x04...", "spreadsheet"),
        ("\x7fELF\x02\x01\x01\x00abcdefgh", "not a text file"),
    ],
)
def test_what_is_ambiguous_is_refused(text, message):
    with pytest.raises(UserError, match=message):
        read_table(text.encode())


@pytest.mark.parametrize(
    ("head", "names"),
    [
        ("", None),
        ("A title of five words\n", None),
        ("# columns: k energy\n", ("k", "energy")),
        ("# 1:k 2:energy\n", ("k", "energy")),
        ("k energy (Ha)\n--- ---\n", ("k", "energy (Ha)")),
        ("k   total energy\n", ("k", "total energy")),
        ('"k" "total energy"\n# by hand\n', ("k", "total energy")),
        ("# k, energy\n", ("k", "energy")),
    ],
)
def test_headers(head, names):
    table = read_table((head + ROWS).encode())
    assert (table.names, table.values.tolist()) == (names, [[0, 1.25], [1, 2.5], [2, 3.75]])


def test_fortran_exponents_text_columns_and_repeated_headers():
    table = read_table("when,x\n2024-01-01 10:00,1.000-100\nwhen,x\nlater,−2.5D+01\n".encode())
    assert (table.names, table.values.tolist()) == (("x",), [[1e-100], [-25.0]])
    assert len(table.warnings) == 2


def test_pieces_may_end_anywhere(monkeypatch):
    monkeypatch.setattr(decode, "_PIECE_BYTES", 101)
    text = "a;b\r\n" + "".join(f"{row};{row}{',5' * (row > 3500)}\r\n" for row in range(4000))
    table = read_table(codecs.BOM_UTF16_BE + text.encode("utf-16-be"))
    assert table.values[:, 1].tolist() == [row + 0.5 * (row > 3500) for row in range(4000)]
    assert table.lines.tolist() == list(range(2, 4002))


def test_size_limits_hold_after_unpacking(tmp_path):
    with pytest.raises(UserError, match="limit of 1 MB"):
        read_text(gzip.compress(b"0" * 2 * 10**6))
    with pytest.raises(UserError, match="line 1: over a million characters"):
        TableReader(TextStream(b"1 " * 10**6, None, 10**7))
    with pytest.raises(UserError, match="does not exist"):
        read_text(tmp_path / "none.toml")
