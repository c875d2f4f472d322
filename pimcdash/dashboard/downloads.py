"""Buttons that download one plot, or all results."""

import base64
import re
from collections.abc import Callable
from typing import Any, ClassVar

import param
from panel.custom import JSComponent
from panel.viewable import Viewable

from pimcdash.dashboard.background import Task
from pimcdash.dashboard.cards import html_pane, stack
from pimcdash.dashboard.components import asset
from pimcdash.dashboard.overlays import overlay_panel, overlays_of
from pimcdash.dashboard.state import ViewState
from pimcdash.export.figure import figure_bytes
from pimcdash.export.provenance import Provenance
from pimcdash.export.results import Export
from pimcdash.figures.figure import Figure
from pimcdash.figures.markup import tag

File = tuple[str, bytes]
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


class Downloads(JSComponent):
    """Unlike Panel's own button, it makes the file in a worker thread, and says so when that fails."""

    formats = param.List(doc="File ending, label and one line of help for each button.")

    _esm = asset("downloads.js")
    _stylesheets: ClassVar[list[str]] = [asset("downloads.css")]

    def __init__(self, make: Callable[[str], File], **params: Any) -> None:
        super().__init__(margin=0, **params)
        self._kind = ""
        self._task = Task(lambda: make(self._kind), self._send, lambda text: self._send_msg({"message": text}))

    def _handle_msg(self, data: object) -> None:
        if data in [kind for kind, *_ in self.formats]:
            self._kind = str(data)
            self._task.start()

    def _send(self, file: File) -> None:
        self._send_msg({"name": file[0], "content": base64.b64encode(file[1]).decode()})


def download_menu(state: ViewState, current: Callable[[], Figure]) -> Viewable:
    def make(kind: str) -> File:
        figure = current()
        return f"{figure.slug}.{kind}", figure_bytes(
            figure, kind, Provenance.of(figure.sources, view=state.address.query)
        )

    return Downloads(make, formats=OF_A_FIGURE)


def export_panel(state: ViewState) -> Viewable:
    def make(kind: str) -> File:
        curves = state.curves()
        export = Export(curves, state.unit_system(), overlays_of(state).tables)
        name = re.sub(r"[^\w.-]+", "-", curves.label.removesuffix(".zarr")).strip(".-")[:80] or "results"
        return f"{name}.{kind}", export.content(kind, state.xi if kind in ("html", "pdf") else None)

    return stack(
        html_pane(tag("h3", "Export all results")),
        Downloads(make, formats=OF_ALL_RESULTS, sizing_mode="stretch_width"),
        html_pane(tag("h3", "Overlays")),
        overlay_panel(state),
    )
