"""What the buttons of the header open: the export of all results, the overlays and the settings."""

from collections.abc import Callable
from dataclasses import dataclass

from panel.viewable import Viewable

from pimcdash.dashboard.cards import html_pane, stack
from pimcdash.dashboard.components import Downloads, File
from pimcdash.dashboard.overlays import overlay_panel, overlays_of
from pimcdash.dashboard.settings import settings_panel
from pimcdash.dashboard.state import ViewState
from pimcdash.export.provenance import Provenance
from pimcdash.figures.markup import bullets, join, tag

OF_ALL_RESULTS = [
    ["html", "HTML", "One page with a ξ slider that needs no server and no network."],
    ["pdf", "PDF", "Every figure of this run at the slider's ξ, one to a page."],
    ["nc", "NetCDF", "Every number at every ξ, in the system's own units."],
    ["csv", "CSV", "Every number at every ξ as one long table, in the system's own units."],
]
ONE_PLOT = (
    "The arrow at the top right of each plot saves it as SVG, PDF or PNG, one journal column wide, or its numbers as "
    "CSV."
)


@dataclass(frozen=True)
class Drawer:
    title: str
    help: str
    build: Callable[[ViewState], Viewable]


def _export(state: ViewState) -> Viewable:
    def make(kind: str) -> File:
        from pimcdash.export.results import Export  # Matplotlib is slow to import

        curves = state.curves()
        export = Export(curves, state.unit_system(), overlays_of(state).tables)
        name = Provenance.of([curves.ensemble]).stem or "results"
        return f"{name}.{kind}", export.content(kind, state.xi if kind in ("html", "pdf") else None)

    def name_run(*_: object) -> None:
        heading.object = join(tag("h3", "Export all results"), tag("p", f"Of the run in view: {state.run or 'none'}"))

    heading = html_pane()
    state.param.watch(name_run, "run")
    name_run()
    formats = bullets(join(tag("b", label), f": {text}") for _, label, text in OF_ALL_RESULTS)
    return stack(
        heading,
        Downloads(make, formats=OF_ALL_RESULTS, sizing_mode="stretch_width"),
        html_pane(join(formats, tag("h3", "Export one plot"), tag("p", ONE_PLOT))),
    )


def _overlays(state: ViewState) -> Viewable:
    about = tag("p", "Draw published values, or tables of your own, on the plots of the run in view.")
    return stack(html_pane(join(tag("h3", "Overlays"), about)), overlay_panel(state))


DRAWERS = {
    "export": Drawer("Export", "Save the figures and numbers of the run in view", _export),
    "overlays": Drawer("Overlays", "Draw published values or your own tables on the plots", _overlays),
    "settings": Drawer("Settings", "Units and the warm-up cut", settings_panel),
}
