"""Buttons that download one plot."""

from collections.abc import Callable

from panel.viewable import Viewable

from pimcdash.dashboard.components import Downloads, File
from pimcdash.dashboard.state import ViewState
from pimcdash.export.figure import figure_bytes
from pimcdash.export.provenance import Provenance
from pimcdash.figures.figure import Figure, slug_of

OF_A_FIGURE = [
    ["svg", "SVG", "This plot as a vector drawing, one journal column wide."],
    ["pdf", "PDF", "This plot as a vector drawing with embedded fonts, for LaTeX."],
    ["png", "PNG", "This plot at 600 dpi."],
    ["csv", "CSV", "The numbers in this plot."],
]


def download_menu(state: ViewState, current: Callable[[], Figure]) -> Viewable:
    def make(kind: str) -> File:
        figure = current()
        provenance = Provenance.of(figure.sources, view=state.address.query)
        content = figure_bytes(figure, kind, provenance, titled=menu.ticked)
        return f"{slug_of(figure.state_point) or provenance.stem}-{figure.slug}.{kind}".lstrip("-"), content

    menu = Downloads(make, formats=OF_A_FIGURE, option="With title and remarks")
    return menu
