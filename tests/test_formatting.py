import math
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pimcdash.formatting import duration, value_error


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (11.2361, 0.0253, "11.236(25)"),
        (0.034731, 0.00013, "0.03473(13)"),
        (-12.34, 1.5, "-12.3(1.5)"),
        (1234, 25, "1234(25)"),
        (12360, 250, "1.236(25)e4"),
        (1e-7, 2.5e-8, "1.00(25)e-7"),
        (-0.0001, 0.0999, "0.00(10)"),
        (1, 0, "1"),
        (9.7, math.nan, "9.7(?)"),
        (math.nan, 1, "undefined"),
    ],
)
def test_value_error(value, error, text):
    assert value_error(value, error) == text


@settings(derandomize=True, deadline=None)
@given(st.floats(-1e4, 1e4), st.floats(1e-6, 1e3), st.integers(-30, 30))
def test_value_error_reads_back(value, error, power):
    value, error = value * 10.0**power, error * 10.0**power
    digits, spread, exponent = re.fullmatch(r"(-?[\d.]+)\(([\d.]+)\)(?:e(-?\d+))?", value_error(value, error)).groups()
    scale = 10.0 ** int(exponent or 0)
    unit = scale if "." in spread else scale / 10 ** len(digits.partition(".")[2])
    assert float(spread) * unit == pytest.approx(error, rel=0.051, abs=0)
    assert abs(float(digits) * scale - value) <= 0.051 * error


def test_duration():
    assert [duration(s) for s in (45.2, 99.9, 720, 12600, 1e6, 2e7, 1e9)] == [
        "45 s",
        "1.7 min",
        "12 min",
        "3.5 h",
        "12 days",
        "231 days",
        "31.7 years",
    ]
