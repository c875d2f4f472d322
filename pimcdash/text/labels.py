"""What a column's name says: the name itself, a unit, and whether the numbers are per particle."""

import re
from dataclasses import dataclass
from functools import lru_cache

from pimcdash.text.units import ENERGY_WORDS, LENGTH_WORDS, PER_PARTICLE, TIME_WORDS, is_familiar, says_no_unit, tidy

_BRACKETS = re.compile(r"\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\]|\{([^{}]*)\}")
_ARGUMENT = r"\s*(?:[qQkr]|xi|ξ|tau|τ|omega|ω)\s*(?:=[^,;]*)?"
# In brackets, yet no unit: arguments as in F(q=3.2, τ), an index, the kind of an error or of an estimator.
_NOT_A_UNIT = re.compile(
    rf"{_ARGUMENT}(?:[,;]{_ARGUMENT})*|\w+=.*|(?!1$)\d{{1,4}}"
    r"|(?i:1\s*(?:σ|sigma)|stat\w*\.?|abs\w*\.?|virial|thermo\w*|primitive)"
)
_BEFORE_A_UNIT = re.compile(r"[\s_]in[\s_]|\s*[/,:]\s*|[\s_.-]|(?<=[a-z]{4})(?=eV$|Ry$|Ha$)")
_KELVIN_AFTER = re.compile(r"(?i:.*energy|kinetic|potential|[ekv]/n)")  # elsewhere a last K may be an index
_UNIT_WORD = re.compile(
    rf"(?<![^\W\d_])(?=[^\W\d_]{{2}}|Å)(?!(?i:eh)\b)(?i:inv)?(?:{ENERGY_WORDS}|{LENGTH_WORDS}|{TIME_WORDS})(?![^\W\d_])"
    r"|eV|Å|(?<=[_/ ])[KA]$"
)
_LONGEST = 200  # characters; a longer name is a sentence


@dataclass(frozen=True)
class Label:
    name: str
    unit: str = ""
    per: str = ""  # "particle", "electron", "atom" or "n", if the name or the unit says so


@lru_cache(maxsize=8192)
def read_label(text: str) -> Label:
    """From "energy (eV)", "energy [eV]", "energy{electronvolt}", "energy_eV", "E/N / eV" or "energy in eV"."""
    text = tidy(text).strip()
    if len(text) > _LONGEST:
        return Label(text)
    per = PER_PARTICLE.search(text)
    name, unit = _bracketed(text) or _appended(text) or (text, "")
    unit = PER_PARTICLE.sub("", unit).strip()
    return Label(name.strip(), "" if says_no_unit(unit) else unit, per[1].lower() if per else "")


def _bracketed(text: str) -> tuple[str, str] | None:
    """A bracket at the end holds a unit, known or not. One further left does if we know it."""
    for match in reversed(list(_BRACKETS.finditer(text))):
        inside = re.sub(r"^(?:in )?(?:units of )?", "", (match[1] or match[2] or match[3] or "").strip())
        before, after = text[: match.start()], text[match.end() :]
        if before.rstrip().endswith("/") and _appended(text):  # as in chi / (eV Å³)
            return None
        if before and not _NOT_A_UNIT.fullmatch(inside) and (not after or is_familiar(inside)):
            return before.rstrip(" _/") + after, inside
    return None


def _appended(text: str) -> tuple[str, str] | None:
    """Without brackets, only a unit that we know can be told from the rest of the name."""
    for mark in _BEFORE_A_UNIT.finditer(text):
        name, unit = text[: mark.start()], text[mark.end() :]
        if not name or not is_familiar(unit) or unit in ("k", "A", "J", "kB"):
            continue
        if unit != "K" or "in" in mark[0] or _KELVIN_AFTER.fullmatch(name):
            return name, unit
    return None


def stray_unit(text: str) -> str:
    """What looks like a unit in a name that has none in a place we know, as in "eV_energy" or "E_K"."""
    label = read_label(text)
    found = None if label.unit else _UNIT_WORD.search(label.name)
    return found[0] if found else ""


def plain_name(text: str) -> str:
    """A name without its unit, case, spaces and ornaments: "npp" from "N_pp", "$N_{pp}$" or "<N-PP>"."""
    return re.sub(r"[\s_\-.{}<>⟨⟩]", "", read_label(text).name).casefold()
