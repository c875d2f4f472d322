"""HTML in which text stays text: whatever is not already `Html` is escaped."""

import html
from collections.abc import Iterable, Sequence
from typing import Literal

from pimcdash.figures.figure import Figure
from pimcdash.figures.marks import Bars, HeatMap, Line, Mark, Points, Rule
from pimcdash.figures.text import as_html

Tone = Literal["good", "warn", "bad", "plain"]
VERDICT_TONES: dict[str, Tone] = {"trusted": "good", "doubtful": "warn", "unsupported": "bad"}


class Html(str):
    """Markup that is safe to show."""


def join(*children: object) -> Html:
    return Html("".join(child if isinstance(child, Html) else as_html(str(child)) for child in children))


def tag(name: str, *children: object, **attributes: str) -> Html:
    """An element. Write `class_` for the attribute class."""
    pairs = "".join(f' {key.rstrip("_")}="{html.escape(value)}"' for key, value in attributes.items())
    return Html(f"<{name}{pairs}>{join(*children)}</{name}>")


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> Html:
    body = (tag("tr", *(tag("td", cell) for cell in row)) for row in rows)
    return tag("table", tag("thead", tag("tr", *(tag("th", cell) for cell in header))), tag("tbody", *body))


def bullets(items: Iterable[object]) -> Html:
    return tag("ul", *(tag("li", item) for item in items))


def badge(text: str, tone: Tone = "plain") -> Html:
    return tag("span", text, class_=f"badge {tone}")


def dot(colour: str) -> Html:
    """The swatch that stands before a run's name."""
    return tag("i", class_="key circle", style=f"color:{colour}")


def legend(figure: Figure) -> Html:
    first: dict[str, Mark] = {}
    for mark in figure.marks:
        if mark.legend and not isinstance(mark, HeatMap):
            first.setdefault(mark.label, mark)
    entries = [
        tag("span", tag("i", class_=f"key {_key_shape(mark)}", style=f"color:{mark.color}"), label)
        for label, mark in first.items()
    ]
    return tag("div", *entries, class_="legend") if entries else Html()


def _key_shape(mark: Mark) -> str:
    if isinstance(mark, Line | Rule):
        return f"line {mark.dash}"
    if isinstance(mark, Points | Bars):
        return (mark.marker if isinstance(mark, Points) else "square") + " hollow" * mark.hollow
    return "shade"
