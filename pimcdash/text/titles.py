"""What the lines above a table say of it: units, as in "all energies in eV", and settings, as in "xi = 0.5"."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pimcdash.text.cells import quoted, to_number
from pimcdash.text.units import (
    ATOMIC,
    ENERGY_WORDS,
    LENGTH_WORDS,
    PRESSURE_WORDS,
    TIME_WORDS,
    conversion,
    same_unit,
    tidy,
)
from sampler.errors import UserError
from sampler.units import ENERGY, EV_ANGSTROM, LENGTH, PRESSURE, RESPONSE, TIME, WAVE_NUMBER, Dimension


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W\d_])(?:{pattern})(?![^\W\d_])")


_SCALES = r"(?i:ħω|hbar_omega|reduced units)|(?:(?<=/)|(?<=of )|(?<=in ))(?:[qkE]_?[fF]|k_?B? ?T|beta|β)"
_ABSOLUTE = rf"{ATOMIC}|{ENERGY_WORDS}|{LENGTH_WORDS}|{TIME_WORDS}|{PRESSURE_WORDS}|(?<=in )bar"
_WORD = rf"(?:{_ABSOLUTE}|{_SCALES})(?:\^?-?\d(?![\d.]))?"
_MENTION = _words(
    r"(?:(?:(?<=in )|(?<=of ))(?:10\^?|1[eE])-?\d\d? ?)?(?:1 ?/ ?|(?i:inverse |reciprocal |inv_?))?"
    rf"{_WORD}(?:[/*·]{_WORD}|(?<=-\d) {_WORD}|(?: ?/ ?| per )(?i:mole?|atom|particle|electron)| mol\^?-1)*"
)
# A single letter is a unit only between these.
_BEFORE_A_LETTER = re.compile(r"(?:\bin|(?i:units?)\s*(?:[:=]|of)?|[(\[{]|^\W*)\s*$")
_AFTER_A_LETTER = re.compile(r"\s*(?:\.?\s*$|[)\]},;\"]|and |\. [A-Z][a-z]+ )")
_NUMBER_BEFORE = re.compile(r"(?:\d\.?|\d\))[\s_]*(?:[^\W\d]{0,3}/)?$")  # "T = 12 eV" is a parameter
_NUMBER_AFTER = re.compile(r"[\s)\]}]*[=:]\s*[-+]?\.?\d")  # and so is "T (eV) = 12"
_STATES = re.compile(r"(?i:\b(?:in|of|to|is|are|units?|using|and|energ\w+|lengths?)|[:=(\[{/,]|^\W*)[\s\"']*$")
_SCALE_BEFORE = re.compile(r"(?i:\bunits?\s*(?:[:=]|of|is))\s*([-+.\deE]+\s*)$")  # "in units of 0.5 Ha"
_LAST_WORD = re.compile(r"(?i:energ\w+)\b[^,;]*\bin (\w{1,20})\.?\s*$")
_HEDGES = re.compile(r"(?i:\b(?:not|from|multipl\w+|divide|get|convert|was|were|if|for)\b[^,;]*$)")
_UNKNOWN_UNIT = re.compile(r"(?i:\bunits of|\bunits?\s*[:=])\s*([^\s,;]+)\s*$")
_LAMMPS_STYLE = re.compile(r"\W*(?i:units|unit style\s*:)\s+(electron|metal|real|si|cgs|lj|nano|micro)\s*(?:#.*)?")
_LAMMPS_ENERGY = {"electron": "hartree", "metal": "eV", "real": "kcal/mol", "si": "J", "cgs": "erg"}

# The words for each quantity, and for those that no column of ours holds.
_ENERGY = r"(?i:energ(?:y|ies)|omega|ω|loss)|E"
_SUBJECTS = {
    "kinetic": _words(r"(?i:kinetic|e_?kin)|K/N|K(?= in |,| and )"),
    "potential": _words(r"(?i:potential|e_?pot)|V/N|V(?= in |,| and )"),
    "energy": _words(r"(?i:total|e_?tot)|E/N|E(?= in |,| and )|(?i:energy)(?=,| and)"),
    "q": _words(r"[qQk]|(?i:wave ?(?:number|vector)s?|moment(?:um|a))"),
    "tau": _words(r"τ|(?i:tau|imaginary[ -]times?)"),
    "r": _words(r"r|(?i:radi(?:us|i)|distances?|lengths?)"),
    "distance": _words(r"r|(?i:distances?|lengths?)"),
    "pressure": _words(r"(?i:pressures?)"),
    "chi": _words(r"χ|(?i:chi|response)"),
}
_ELSE = _words(
    r"(?i:(?:fermi|cut-?off|beam|source|incident|probe|laser|free)[ _]energy|energy[ _](?:cut-?off|resolution)"
    r"|chemical[ _]potential|temperatures?|temp|cut-?off|ecut|mass|mu|beta|density|box|cell|rs|time ?step|dt"
    r"|resolution|width|fwhm|intensity|counts|signal|forces?"
    r"|host\w*|node|cluster|machine|user|author|path)|(?<!imaginary )(?i:times?)|T|L|β|μ"
)
# The units that bear on a dimension, even where they are not its own: energies in eV suggest τ in 1/eV.
_RELATED = {
    ENERGY: _words(rf"{ENERGY_WORDS}|cm\^?-1|1/cm|ħω|hbar_omega|E_?[fF]|k_?B? ?T|reduced units"),
    TIME: _words(rf"{ENERGY_WORDS}|{TIME_WORDS}|ħω|hbar_omega|beta|β"),
    WAVE_NUMBER: _words(rf"(?i:inv)?(?:{LENGTH_WORDS})|[qk]_?[fF]"),
    LENGTH: _words(LENGTH_WORDS),
    PRESSURE: _words(rf"{PRESSURE_WORDS}|bar|{ENERGY_WORDS}"),
    RESPONSE: _words(rf"{ENERGY_WORDS}|{LENGTH_WORDS}"),
}
_USUAL = re.compile(rf"{ATOMIC}|(?i:ha|hartrees?|bohrs?|ħω|hbar_omega)")  # what data without a unit are taken to be in

_SETTING = re.compile(r"(?<![\w/])([^\W\d]\w{0,30})\s*(?:\([^()]{0,20}\)|\[[^\[\]]{0,20}\])?\s*[=:]\s*([^\s;=]+)")
# The settings that make a state point, by their names without case and underscores.
_PHYSICAL = {
    **dict.fromkeys(("xi", "ξ"), "xi"),
    **dict.fromkeys(("xiref", "ξref"), "xi_ref"),
    **dict.fromkeys(("n", "particles", "nparticles", "npart", "electrons", "nelectrons"), "n"),
    **dict.fromkeys(("theta", "θ"), "theta"),
    **dict.fromkeys(("beta", "β"), "beta"),
    **dict.fromkeys(("t", "temp", "temperature"), "temperature"),
    **dict.fromkeys(("p", "slices", "nslices", "beads", "nbeads"), "slices"),
    **dict.fromkeys(("coupling", "lambda", "λ"), "coupling"),
    **dict.fromkeys(("density", "rho", "ρ"), "density"),
    "nup": "n_up",
    "ndown": "n_down",
    **{name: name for name in ("rs", "atoms", "element", "dim", "mass", "polarized", "action")},
}
_WORDED_SETTINGS = ("element", "polarized", "action")

Settings = dict[str, float | str]


@dataclass(frozen=True)
class _Mention:
    unit: str
    subject: str  # the words before it
    is_statement: bool  # "in eV", unlike "converted from eV"


def _mentions(line: str) -> Iterator[_Mention]:
    if style := _LAMMPS_STYLE.fullmatch(line):
        yield _Mention(_LAMMPS_ENERGY.get(style[1], f"reduced units ({style[1]})"), "energies", True)
        return
    line, start, subject = tidy(line[:1000]), 0, ""
    for match in _MENTION.finditer(line):
        before, after = line[start : match.start()], line[match.end() :]
        if re.fullmatch(r"[KJA]A?|au|pm|ps", match[0]) and not (
            _BEFORE_A_LETTER.search(before) and _AFTER_A_LETTER.match(after)
        ):
            continue
        start = match.end()
        subject = subject if re.fullmatch(r"\W*(?:and\s*)?", before) else before
        if scale := _SCALE_BEFORE.search(before):
            yield _Mention(scale[1] + match[0], before[: scale.start(1)], True)
        elif not (_NUMBER_BEFORE.search(before) or _NUMBER_AFTER.match(after)):
            stated = _STATES.search(before) or re.match(r"(?i:\s+units)", after) or match[0].endswith("units")
            hedged = _HEDGES.search(before) and not re.search(
                r"(?i:converted\b.*\bto|(?:are|is) (?!not)\w* ?in) $", before
            )
            yield _Mention(match[0], subject, bool(stated) and not hedged and not after.startswith("-"))
    unknown = _UNKNOWN_UNIT.search(line, start)
    if unknown and (subject := line[start : unknown.start()]) and _words(_ENERGY).search(subject):
        yield _Mention(unknown[1], subject, True)
    # A word that we do not list may be any other, as in "energies in equilibrium", unless Pint knows it for a unit.
    elif (last := _LAST_WORD.search(line, start)) and (_fits(last[1], ENERGY) or conversion(last[1], "hertz")):
        yield _Mention(last[1], line[start : last.start(1)], True)


def units_named(line: str) -> list[str]:
    """The units in a line, apart from those of parameters and of quantities that no column holds."""
    return [mention.unit for mention in _mentions(line) if _is_about(mention.subject) != {"else"}]


def is_usual(unit: str) -> bool:
    return bool(_USUAL.fullmatch(unit))


def _is_about(subject: str) -> set[str]:
    rest = _ELSE.sub("", subject)
    about = {name for name, words in _SUBJECTS.items() if words.search(rest)}
    if re.search(r"(?i:energies)", rest) and about & {"kinetic", "potential"} and re.search(r"(?i:\ball\b)", rest):
        about.add("energy")
    if _words(_ENERGY).search(rest) and not about & {"kinetic", "potential"}:
        about |= {"energy", "kinetic", "potential"}
    last_clause = re.split(r"[,;.] ", subject)[-1]
    return about or ({"else"} if _ELSE.search(last_clause) and not _SETTING.search(last_clause) else set())


def title_unit(lines: Sequence[str], quantity: str, dimension: Dimension, where: str) -> str:
    """The unit that these lines give to a quantity, or "". A unit that may or may not be meant for it is refused."""
    named, general, unclear = [], [], []
    for line in lines:
        for mention in _mentions(line):
            unit, about = mention.unit, _is_about(mention.subject)
            related = re.fullmatch(ATOMIC, unit) or (dimension in _RELATED and _RELATED[dimension].search(unit))
            if quantity in about and mention.is_statement and (related or not _MENTION.fullmatch(unit)):
                named.append((unit, line))
            elif not related or about == {"else"} or (about and quantity not in about and dimension == ENERGY):
                continue
            elif not about and mention.is_statement and (dimension == ENERGY or _fits(unit, dimension)):
                general.append((unit, line))
            elif not is_usual(unit):
                unclear.append((unit, line))
    stated = named or general
    others = [(unit, line) for unit, line in stated if not _agree(unit, stated[0][0], dimension)]
    for unit, line in others if stated else unclear:
        raise UserError(
            f"{where} names the unit {unit} in {quoted(line)}, and it is not clear whether {quantity} is in that unit; "
            f"put its unit in brackets after the column's name, or in a line of its own such as "
            f"'# {quantity} in {EV_ANGSTROM.stored(dimension)}'"
        )
    return stated[0][0] if stated else ""


def _fits(unit: str, dimension: Dimension) -> bool:
    return conversion(unit, EV_ANGSTROM.stored(dimension), dimension) is not None


def _agree(first: str, second: str, dimension: Dimension) -> bool:
    factors = (conversion(unit, EV_ANGSTROM.stored(dimension), dimension) for unit in (first, second))
    return same_unit(first, second) or next(factors) == (next(factors) or 0)


def settings_in(line: str) -> Settings:
    """The physical settings in a line such as "# N = 14, rs = 0.5", under their usual names."""
    found: Settings = {}
    for key, text in _SETTING.findall(tidy(line[:1000])):
        name = _PHYSICAL.get(key.replace("_", "").casefold())
        value = _setting_value(text.rstrip(",.)\"'"))
        if name and key not in ("t", "p") and (value is not None or name in _WORDED_SETTINGS):
            found[name] = text.rstrip(",.").casefold() if value is None else value
    return found


def _setting_value(text: str) -> float | None:
    top, slash, bottom = text.partition("/")
    if slash and (dividend := to_number(top)) is not None and (divisor := to_number(bottom)):
        return dividend / divisor
    return to_number(re.sub(r"(?<=\d)(?:[^\W\d]+|,[^\W\d].*)$", "", text))


def shown(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:g}"


def differ(first: float | str, second: float | str) -> bool:
    """Whether two values of a setting differ by more than the rounding of a printed number."""
    if isinstance(first, str) or isinstance(second, str):
        return first != second
    return abs(first - second) > 2e-3 * max(abs(first), abs(second))
