"""Numbers as physicists write them, and text that is safe to print."""

import math


def value_error(value: float, error: float) -> str:
    """`11.236(25)`: the error to two digits, in units of the value's last digit."""
    value, error = float(value), float(error)
    if not math.isfinite(value):
        return "undefined"
    if not math.isfinite(error):
        return f"{value:.4g}(?)"
    if error <= 1e-13 * abs(value):  # exact, but for rounding
        return f"{value + 0.0:.8g}"
    last_digit = _exponent(error, digits=2) - 1
    magnitude = _exponent(max(abs(value), error), digits=6)
    power = magnitude if magnitude < -4 or magnitude > 5 or last_digit > 0 else 0
    decimals = max(power - last_digit, 0)
    mantissa = round(value / 10.0**power, decimals) + 0.0  # adding zero turns −0.0 into 0.0
    # An error that straddles the decimal point keeps it: 12.3(1.5).
    spread = f"{error / 10.0**power:.1f}" if decimals == 1 else f"{error / 10.0**last_digit:.0f}"
    return f"{mantissa:.{decimals}f}({spread})" + (f"e{power}" if power else "")


def error_decimals(error: float, otherwise: int = 4) -> int:
    """The decimals that show two digits of an error, if it has any."""
    return max(0, 1 - math.floor(math.log10(error))) if 0 < error < math.inf else otherwise


def _exponent(number: float, digits: int) -> int:
    """The power of ten of a number's first digit, after rounding."""
    return int(f"{number:.{digits - 1}e}".partition("e")[2])


def duration(seconds: float) -> str:
    """`45 s`, `12 min`, `3.5 h`, to about two digits."""
    for unit, length, limit in (("s", 1, 99.5), ("min", 60, 99.5), ("h", 3600, 72), ("days", 86400, 99.5)):
        if seconds / length < limit:
            return f"{seconds / length:.2g} {unit}"
    days = seconds / 86400
    return f"{days:.0f} days" if days < 730 else f"{days / 365.25:.3g} years"


def printable(text: str) -> str:
    """Users' text without control characters, which a terminal would obey."""
    return "".join(character if character.isprintable() else "?" for character in text)
