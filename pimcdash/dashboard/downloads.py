"""Buttons that download one plot, or all results."""

from collections.abc import Callable

from panel.viewable import Viewable

from pimcdash.dashboard.cards import html_pane, stack
from pimcdash.dashboard.components import Downloads, File
from pimcdash.dashboard.overlays import overlay_panel, overlays_of
from pimcdash.dashboard.state import ViewState
from pimcdash.export.figure import figure_bytes
from pimcdash.export.provenance import Provenance
from pimcdash.export.results import Export
from pimcdash.figures.figure import Figure
from pimcdash.figures.markup import tag

OF_A_FIGURE = [
    ["svg", "SVG", "This plot as a vector drawing, one journal column wide."],
    ["pdf", "PDF", "This plot as a vector drawing with embedded fonts, for LaTeX."],
    ["png", "PNG", "This plot at 600 dpi."],
    ["csv", "CSV", "The numbers in this plot."],
]
OF_ALL_RESULTS = [
    ["html", "HTML", "One page with a ξ slider that needs no server and no network."],
    ["pdf", "PDF", "Every figure of this run at the slider's ξ, one to a page."],
    ["nc", "NetCDF", "Every number at every ξ, in atomic units."],
    ["csv", "CSV", "Every number at every ξ as one long table, in atomic units."],
]


def download_menu(state: ViewState, current: Callable[[], Figure]) -> Viewable:
    def make(kind: str) -> File:
        figure = current()
        provenance = Provenance.of(figure.sources, view=state.address.query)
        return f"{provenance.stem}-{figure.slug}.{kind}".lstrip("-"), figure_bytes(figure, kind, provenance)

    return Downloads(make, formats=OF_A_FIGURE)


def export_panel(state: ViewState) -> Viewable:
    def make(kind: str) -> File:
        curves = state.curves()
        export = Export(curves, state.unit_system(), overlays_of(state).tables)
        name = Provenance.of([curves.ensemble]).stem or "results"
        return f"{name}.{kind}", export.content(kind, state.xi if kind in ("html", "pdf") else None)

    return stack(
        html_pane(tag("h3", "Export all results")),
        Downloads(make, formats=OF_ALL_RESULTS, sizing_mode="stretch_width"),
        html_pane(tag("h3", "Overlays")),
        overlay_panel(state),
    )
