"""Our own prose with LaTeX in it, as HTML. The equations become MathML, which a browser typesets by itself."""

import re

from latex2mathml.converter import convert

from pimcdash.figures.markup import Html, join, tag

INLINE = re.compile(r"\$(.+?)\$")


def typeset(text: str) -> Html:
    """What stands between dollar signs is LaTeX. Never pass a user's text: the converter does not escape it."""
    parts = INLINE.split(text)
    return join(*(Html(convert(part)) if index % 2 else part for index, part in enumerate(parts)))


def paragraph(text: str) -> Html:
    """One that is wrapped in $$ is an equation on a line of its own."""
    if text.startswith("$$"):
        return tag("div", Html(convert(text.strip("$"), display="block")), class_="equation")
    return tag("p", typeset(text))
