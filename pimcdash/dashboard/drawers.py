"""What the buttons of the header open: the export of all results, the overlays and the settings."""

from collections.abc import Callable
from dataclasses import dataclass

from panel.viewable import Viewable

from pimcdash.dashboard.cards import html_pane, stack
from pimcdash.dashboard.components import Downloads, File
from pimcdash.dashboard.overlays import overlay_panel, overlays_of
from pimcdash.dashboard.settings import settings_panel
from pimcdash.dashboard.state import ViewState
from pimcdash.dashboard.tabs import TABS
from pimcdash.export.provenance import Provenance
from pimcdash.figures.markup import bullets, join, tag

OF_ALL_RESULTS = [
    ["html", "HTML", "One page with a ξ slider that needs no server and no network."],
    ["pdf", "PDF", "Every figure of this run at the slider's ξ, one to a page."],
    ["nc", "NetCDF", "Every number at every ξ, in the system's own units."],
    ["csv", "CSV", "Every number at every ξ as one long table, in the system's own units."],
]
OF_BULK = [
    ["csv", "CSV", "Every quantity at the state points in these plots, with budgets and verdicts."],
    ["nc", "NetCDF", "The same as a NetCDF file."],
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

    def fit_view(*_: object) -> None:
        heading.object = join(tag("h3", "Export all results"), tag("p", f"Of the run in view: {state.run or 'none'}"))
        of_run.visible, of_bulk.visible = TABS[state.tab].run_bar or state.tab == "runs", state.tab == "bulk"

    heading = html_pane()
    of_run = stack(heading, *_buttons(make, OF_ALL_RESULTS))
    of_bulk = stack(
        html_pane(tag("h3", "Export the equation of state")),
        *_buttons(lambda kind: state.tab_exports["bulk"](kind), OF_BULK),
    )
    state.param.watch(fit_view, ["run", "tab"])
    fit_view()
    return stack(of_run, of_bulk, html_pane(join(tag("h3", "Export one plot"), tag("p", ONE_PLOT))))


def _buttons(make: Callable[[str], File], formats: list[list[str]]) -> list[Viewable]:
    explained = bullets(join(tag("b", label), f": {text}") for _, label, text in formats)
    return [Downloads(make, formats=formats, sizing_mode="stretch_width"), html_pane(explained)]


def _overlays(state: ViewState) -> Viewable:
    about = tag("p", "Draw published values, or tables of your own, on the plots of the run in view.")
    return stack(html_pane(join(tag("h3", "Overlays"), about)), overlay_panel(state))


DRAWERS = {
    "export": Drawer("Export", "Save the figures and numbers in view", _export),
    "overlays": Drawer("Overlays", "Draw published values or your own tables on the plots", _overlays),
    "settings": Drawer("Settings", "Units and the warm-up cut", settings_panel),
}
