"""Units as people spell them, and the factors between them. Pint does the physics; it is loaded on first need."""

import re
import unicodedata
from functools import cache
from typing import Any

from sampler import units
from sampler.units import ENERGY, PURE, TIME, Dimension

# Pint's name for each spelling. Left to itself, it reads Ha as hectares, A as amperes and au as astronomical units.
_ENERGIES = {
    r"(?i:ha|hartrees?|e_?h)": "hartree",
    r"m(?i:ha?|hartrees?|e_?h)|(?i:millihartrees?)": "millihartree",
    r"[μu](?i:ha|hartrees?)": "microhartree",
    r"(?i:ry|ryd|rydbergs?)": "rydberg",
    r"m(?i:ryd?)": "millirydberg",
    r"(?i:ev|electron_?volts?)": "eV",
    r"m(?i:ev)|(?i:millielectron_?volts?)": "meV",
    r"(?i:kev|kiloelectron_?volts?)": "keV",
    r"[μu](?i:ev)": "microelectron_volt",
    r"M(?i:ev)": "?",  # far more often a slip for meV than meant
    r"K|(?i:kelvins?)": "kelvin",
    r"mK|(?i:millikelvins?)": "millikelvin",
    r"J|(?i:joules?)": "joule",
    r"(?i:kj|kilojoules?)": "kilojoule",
    r"(?i:kcal|kilocalories?)": "kilocalorie",
    r"(?i:ergs?)": "erg",
}
_LENGTHS = {
    r"(?i:bohrs?|a_?0|a_b)|aB": "bohr",
    r"AA?|(?i:å|ang|angstroe?ms?|ångströms?)": "angstrom",
    r"nm|(?i:nanomet(?:er|re)s?)": "nanometer",
    r"pm": "picometer",
    r"cm": "centimeter",
}
_TIMES = {r"fs|(?i:femtoseconds?)": "femtosecond", r"(?i:attoseconds?)": "attosecond", r"ps": "picosecond"}
_PRESSURES = {"(?i:gpa)": "gigapascal", "Mbar": "megabar", "kbar": "kilobar"}
_OTHERS = {
    r"(?i:hbar_?omega|ħω|hw)": "hbar_omega",
    r"l_?0": "trap_length",
    r"ħ": "hbar",
    r"(?i:mole?)": "mole",
    r"k_?B": "boltzmann_constant",
    r"k": "kelvin",
    r"%": "percent",
}
_SPELLINGS = _ENERGIES | _LENGTHS | _TIMES | _PRESSURES | _OTHERS

ENERGY_WORDS, LENGTH_WORDS, TIME_WORDS, PRESSURE_WORDS = map("|".join, (_ENERGIES, _LENGTHS, _TIMES, _PRESSURES))
ATOMIC = r"(?i:a\.u\.?|au|(?:hartree[ _])?atomic(?:[ _]?units?)?|hartree units)"
PER_PARTICLE = re.compile(r"[\s_]*(?:/|(?<![a-z])per)[\s_]*(particle|electron|atom|N)(?![a-z])", re.IGNORECASE)
_NO_UNIT = re.compile(r"1?|[-–—]+|(?i:none|n/a|dimensionless|unitless|no units?)")
_FACTOR = re.compile(
    r"\s*(?:(?P<mark>[/()*])|(?P<ten>10\^?(?=[-+])|10\^|1[eE])(?P<decades>[-+]?\d\d?)|1(?!\d)"
    r"|(?P<word>(?:[al]_?0|[^\W\d]+|%))(?:\^?(?P<power>[-+]?\d))?)"
)

Powers = dict[str, int]  # by Pint's name; "10" counts the decades of a scale


def tidy(text: str) -> str:
    """Without TeX, and with superscripts, the Ångström sign and the minus sign in their plain forms."""
    text = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")
    text = re.sub(r"\\(?:mathrm|text|rm)\s*|\$|\\[,;]", "", text).replace("\\AA", "Å")
    text = re.sub(r"([_^])\{([^{}]*)\}|(\^)\((-?\d)\)", r"\1\2\3\4", text).replace("\\", "")
    return re.sub(r"(?i)\b(electron|hbar|rydberg atomic)[ *-](volt|omega|units)", _joined, text)


def _joined(match: re.Match[str]) -> str:
    return "Ry units" if match[2].lower() == "units" else f"{match[1]}_{match[2]}"


def says_no_unit(text: str) -> bool:
    return bool(_NO_UNIT.fullmatch(text.strip()))


def _powers(text: str) -> Powers | None:
    """The factors of a unit. The text is never evaluated, so no header can make us compute."""
    text = PER_PARTICLE.sub("", tidy(text)).strip()
    if says_no_unit(text):
        return {}
    text = re.sub(r"(?i)\b(?:inverse|reciprocal|inv|per)[ _]?", "/", text).replace("**", "^")
    text = re.sub(r"[·×⋅]|(?<=[^\W\d])\.(?=[^\W\d])", "*", re.sub(r"[{}]|\s+units?$", "", text)).rstrip()
    powers: Powers = {}
    signs, sign, position = [1], 1, 0  # the sign of each open bracket, and of the next factor
    while position < len(text):
        if not (factor := _FACTOR.match(text, position)) or (factor["mark"] == ")" and len(signs) == 1):
            return None
        position = factor.end()
        if factor["mark"] == "(":
            signs.append(sign)
        elif factor["mark"] == ")":
            signs.pop()
        elif word := factor["word"]:
            name = next((name for spelling, name in _SPELLINGS.items() if re.fullmatch(spelling, word)), word)
            powers[name] = powers.get(name, 0) + sign * int(factor["power"] or 1)
        elif factor["ten"]:
            powers["10"] = powers.get("10", 0) + sign * int(factor["decades"])
        sign = -signs[-1] if factor["mark"] == "/" else signs[-1]
    return powers


def is_familiar(text: str) -> bool:
    """Whether this is surely a unit: one made of the words that we list. Pint knows nearly any short word."""
    powers = None if text.strip() == "K/N" else _powers(text)  # the kinetic energy
    return bool(re.fullmatch(ATOMIC, text.strip()) or (powers and powers.keys() - {"10"} and _is_listed(powers)))


def _is_listed(powers: Powers) -> bool:
    return powers.keys() <= {*_SPELLINGS.values(), "10"}


def same_unit(first: str, second: str) -> bool:
    return first == second or (_powers(first) is not None and _powers(first) == _powers(second))


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    # A trap has no absolute scale, so nothing converts to or from its units.
    registry.define("hbar_omega = [trap_energy]")
    registry.define("trap_length = [trap_size]")
    return registry


def conversion(stated: str, wanted: str, dimension: Dimension = PURE) -> float | None:
    """The factor that takes numbers from one unit to another; None if there is none.

    Kelvin count as k_B K, and an amount per mole as one per particle. An energy may also be a wave number in 1/cm, and
    an imaginary time a real one. "Atomic units" are those of the `dimension`.
    """
    if re.fullmatch(ATOMIC, PER_PARTICLE.sub("", tidy(stated)).strip()):
        stated = units.ATOMIC.stored(dimension)
    have, want = _powers(stated), _powers(wanted)
    if have is None or want is None or "?" in have:
        return None
    if have == want:
        return 1.0
    registry = _registry()
    try:
        ratio = _quantity(have) / _quantity(want)
        bridges = [registry.Quantity(1.0)]
        if dimension == TIME:
            bridges.append(1 / registry.hbar)
        if dimension == ENERGY and have == {"centimeter": -1}:
            bridges.append(registry.planck_constant * registry.speed_of_light)
        factors = [float((ratio * bridge).m_as("")) for bridge in bridges if (ratio * bridge).dimensionless]
    except (ArithmeticError, AttributeError, TypeError, ValueError):  # Pint's errors derive from these
        return None
    return next((factor for factor in factors if 0 < factor < float("inf")), None)


def _quantity(powers: Powers) -> Any:
    registry = _registry()
    quantity = registry.Quantity(10.0 ** powers.get("10", 0))
    for name in powers.keys() - {"10"}:
        quantity = quantity * registry.Quantity(1.0, registry.get_name(name)) ** powers[name]
    dimensions = quantity.dimensionality
    per_kelvin, per_mole = registry.boltzmann_constant, registry.avogadro_constant
    return quantity * per_kelvin ** dimensions["[temperature]"] * per_mole ** dimensions["[substance]"]
