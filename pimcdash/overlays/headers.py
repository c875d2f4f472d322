"""The units that an overlay's header names. Any but the run's own are refused, and so are those we do not know."""

import re
import unicodedata

from pimcdash.text.cells import quoted
from pimcdash.text.table import Table
from sampler.errors import UserError

# Units as `_plain` spells them, where H is the unit of energy and B the bohr; and how to ask for them.
_ENERGY = (r"H(/(n|particle|electron))?", "in hartree (27.211386 eV), or in ħω for a dot")
_NUMBER = (r"1|-|none|dimensionless", "as a plain number")
_UNITS = {
    "energy": _ENERGY,
    "kinetic": _ENERGY,
    "potential": _ENERGY,
    "tau": (r"[1ħ]/H|H-1", "in 1/hartree (1/eV times 27.211386)"),
    "q": (r"1/B|B-1", "in 1/bohr (1/Å times 0.529177)"),
    "chi": (r"B-3H-1|H-1B-3|1/B3/?H|1/H/?B3|B-3/H", "in 1/(bohr³ hartree)"),
}
_ALWAYS = r"|au|atomic(units)?|Hunits"
_KIND_OF_ERROR = re.compile(r"\+/-|[(\[]\s*(1\s*(σ|sigma)|stat\w*\.?|abs\w*\.?)\s*[)\]]", re.IGNORECASE)
_ARGUMENT = r"(?:[qQk]|\\?xi|ξ|\\?tau|τ)(?:\s*=[^,;()]*)?"
_ARGUMENTS = re.compile(rf"(?<=\S)\({_ARGUMENT}(?:\s*[,;]\s*{_ARGUMENT})*\)")  # as in F(q=3.2, τ)
_PER_PARTICLE = re.compile(r"\s*/\s*(N|particle|electron)(?![a-z])", re.IGNORECASE)
_UNIT_BEGINS = re.compile(r"[(\[/*·×]|\sin\s")

_ENERGY_WORDS = r"(?i:[mkμ]?ev|m(?:ha|hartree|ry)|ry|ryd|rydbergs?|kelvin|joules?|kj|kcal)|(?<=\w_)K|(?<=in )K"
_LENGTH_WORDS = r"(?i:(?:inv)?(?:å|ang|angstroe?ms?|ångströms?|[npc]m)|inva)|(?<=[_/])A"
_SCALE_WORDS = r"(?i:[qke]_?f|beta|β|fs|rel|relative|percent)"
_FOREIGN = re.compile(rf"(?<![^\W\d_])(?:{_ENERGY_WORDS}|{_LENGTH_WORDS}|{_SCALE_WORDS})(?![^\W\d_])|eV|%")
# In a title, a number before the unit makes it a parameter's, as in "T = 12 eV".
_PARAMETER = re.compile(r"(?:[=:]\s*[-+]?[\d.]+(?:[eE][-+]?\d+)?|\d\.\d+|\bat \d+)\s*(?:1?/)?[^\W\d_]+(?:/[^\W\d_]+)?")
_IN_TITLE = {
    name: re.compile(rf"(?<![^\W\d_])(?:{words})(?![^\W\d_])")
    for name, words in {
        **dict.fromkeys(("energy", "kinetic", "potential"), _ENERGY_WORDS),
        "tau": rf"{_ENERGY_WORDS}|fs|(?:tau|τ) ?/ ?(?:beta|β)",
        "q": rf"{_LENGTH_WORDS}|(?:(?<=/)|(?<=of )|(?<=in ))[qk]_?[fF]",
        "chi": rf"{_ENERGY_WORDS}|{_LENGTH_WORDS}",
    }.items()
}


def check_units(table: Table, name: str, against: str, observable: str) -> None:
    """The table's columns are argument, value and perhaps error."""
    unstated = [against, observable]
    for index, column in enumerate(table.names or ()):
        quantity = observable if index else against
        own, wanted = _UNITS.get(quantity, _NUMBER)
        bare, unit = _split(column, per_particle=index > 0 and _UNITS.get(quantity) is _ENERGY)
        if _FOREIGN.search(bare) or not re.fullmatch(f"{own}|{_ALWAYS}", _plain(unit)):
            raise UserError(
                f"{name}: column {quoted(column)} names a unit or a scale that overlays do not take; "
                f"give it {wanted}, and name no other unit in the header"
            )
        if unit and index < 2:
            unstated.remove(quantity)
    for quantity in filter(_IN_TITLE.__contains__, unstated):
        for line in table.comments:
            if found := _IN_TITLE[quantity].search(_PARAMETER.sub("", unicodedata.normalize("NFKC", line))):
                raise UserError(
                    f"{name} names the unit {found[0]} in {quoted(line)}; give {quantity} {_UNITS[quantity][1]}, "
                    "and name that unit in brackets after the column's name"
                )


def _split(column: str, *, per_particle: bool) -> tuple[str, str]:
    """A column's name and its unit: what follows a bracket, a slash, a product sign or "in"."""
    text = _ARGUMENTS.sub("", _KIND_OF_ERROR.sub("", unicodedata.normalize("NFKC", column)))
    text = _PER_PARTICLE.sub("", text) if per_particle else text
    begins = _UNIT_BEGINS.search(text)
    return (text[: begins.start()], text[begins.end() :]) if begins else (text, "")


def _plain(unit: str) -> str:
    unit = re.sub(r"\\(?:mathrm|text|rm)|[\s()\[\]{}$\\^*·_.]", "", unit).casefold().replace("\N{MINUS SIGN}", "-")
    return re.sub(r"bohrs?|a0|ab", "B", re.sub(r"hartrees?|hbaromega|ħω|hw|ha|eh", "H", unit))
