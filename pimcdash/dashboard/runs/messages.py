"""Words of the Runs tab that must reach the page exactly as they are."""

import html

from pimcdash.figures.markup import Html, tag


def literal(text: str) -> Html:
    """A name, a command or a log, in which not even N_pp becomes a subscript."""
    return Html(html.escape(text))


def refusal(message: str) -> Html:
    return tag("p", literal(message), class_="bad", role="alert")
