"""The words of a printed figure: symbols in italics, the state point, and the caveats that must not be lost."""

import re
import textwrap
from collections.abc import Sequence
from dataclasses import replace

from pimcdash.figures.figure import Figure
from pimcdash.figures.marks import Mark, Points
from pimcdash.figures.text import FAMILIAR, SUBSCRIPT, as_mathtext, number
from pimcdash.formatting import printable

LINE_CHARACTERS = 56
CAUTIONS = ("doubtful", "unreliable", "unsupported", "not converged", "no reliable", "support no", "supports no")
_LETTER = r"A-Za-zα-ωΑ-Ω"
# A symbol is a small Greek letter, or a Latin one that stands alone. Units, elements and English words stay upright.
_SYMBOL = re.compile(
    rf"""
    _\{{[^}}]*\}}                            # a subscript
    | (?<![\w.])[\d.]+\ [A-Za-z]\b           # a number and its unit
    | \((?:s|h|g/cm³)\)                      # a unit alone
    | \b[A-Z],\ \d+\ atom                    # an element
    | (?P<symbol>
        [α-ωħ](?![A-Za-z]{{2}})
        | (?<![{_LETTER}\d_.'’-])(?![aAIK]\b)[A-Za-z](?![{_LETTER}\d'’-]|_(?!\{{)|\.\w)
    )""",
    re.VERBOSE,
)


def worded(text: str, width: int = LINE_CHARACTERS) -> str:
    return "\n".join(_typeset(line) for line in textwrap.wrap(printable(text), width, max_lines=8, placeholder="…"))


def _typeset(line: str) -> str:
    if "$" in line or "\\" in line:  # a user's name, whose marks must not pair up with our dollar signs
        return as_mathtext(line)
    line = re.sub(r"\brs\b(?= [=≈<>]|$)", "r_{s}", FAMILIAR.sub(r"\1_{\2}", line))
    line = _SYMBOL.sub(lambda match: f"${match[0]}$" if match["symbol"] else match[0], line)
    return SUBSCRIPT.sub(r"$_\\mathrm{\1}$", line).replace("$$", "")


def conditions(figure: Figure, state_points: Sequence[str]) -> str:
    """The state point and the ξ of a figure. Of several state points, it is what they have in common."""
    labels = [label.split(", ") for label in state_points]
    shared = [part for part in labels[0] if all(part in label for label in labels)] if labels else []
    parts = [figure.state_point] if figure.state_point else shared
    return ", ".join(parts if figure.xi is None else [*parts, f"ξ = {number(figure.xi)}"])


def caveat(figure: Figure) -> str:
    """The figure's note, if it warns of something that the legend does not, or explains why nothing is drawn."""
    legend = " ".join(mark.legend for mark in figure.marks).lower()
    unsaid = any(word in figure.note.lower() and word not in legend for word in CAUTIONS)
    return figure.note if unsaid or figure.table.empty else ""


def with_full_legend(figure: Figure) -> Figure:
    """On the screen the pointer names the points that the legend leaves out. In print each kind needs an entry."""
    kinds = {(mark.marker, mark.hollow) for mark in figure.marks if isinstance(mark, Points) and mark.legend}

    def listed(mark: Mark) -> Mark:
        unexplained = isinstance(mark, Points) and (mark.marker, mark.hollow) not in kinds
        return replace(mark, listed=True) if unexplained else mark

    return replace(figure, marks=[listed(mark) for mark in figure.marks])
