"""All runs with their state and health, and the forms that make new ones."""

from pathlib import Path

import panel as pn
import panel_material_ui as pmui
from panel.viewable import Viewable

from pimcdash.dashboard.cards import box, controls, grid, html_pane, plot_card, stack
from pimcdash.dashboard.components import RunTable
from pimcdash.dashboard.runs.catalogue import COLUMNS, row_of
from pimcdash.dashboard.runs.control import SWITCHED_OFF, launcher
from pimcdash.dashboard.runs.details import RunDetails
from pimcdash.dashboard.runs.form import text_field
from pimcdash.dashboard.runs.launch import LaunchForm
from pimcdash.dashboard.runs.messages import literal, refusal
from pimcdash.dashboard.runs.upload import UploadForm
from pimcdash.dashboard.state import ViewState
from pimcdash.dashboard.widgets import link, observable_choice
from pimcdash.figures.explore import observable_figure
from pimcdash.figures.figure import Figure
from pimcdash.figures.health import trace_figure
from pimcdash.figures.markup import Html, join, tag

REFRESH_MILLISECONDS = 1000
FORMS: dict[str, tuple[type[LaunchForm | UploadForm], str]] = {
    "New run": (LaunchForm, "Start a run in its own process."),
    "Upload": (UploadForm, "Import the output of another Monte Carlo code."),
}


class RunsTab:
    def __init__(self, state: ViewState) -> None:
        self._state = state
        self._watched: Path | None = None  # the run that this visitor last started, stopped or uploaded
        self._awaited: Path | None = None  # to be shown as soon as it is listed
        self.table, self.news = RunTable(columns=COLUMNS, margin=0), html_pane()
        self.details = RunDetails(state, self._follow)
        self.search = text_field("Filter", "Shows the rows that hold all these words, such as: gas running", 240)
        self.forms: dict[str, LaunchForm | UploadForm] = {}
        self.buttons = {label: self._form_button(label) for label in FORMS if state.options.allow_launch}
        self._form_views: dict[str, Viewable] = {}
        self._form_slot = box("stack", visible=False)

        link(state, "run", self.table, "selected")
        state.keep_in_url(self.table.param.sort, "sort")
        state.keep_in_url(self.table.param.filter, "filter")
        self.search.param.update(value=self.table.filter, value_input=self.table.filter)
        self.search.param.watch(lambda event: self.table.param.update(filter=event.new), "value_input")
        state.param.watch(lambda *_: self.refresh(), ["run", "listing", "tab"], precedence=1)
        self.refresh()

    def view(self) -> Viewable:
        state = self._state
        observable = observable_choice(state, width=170)

        def trace(name: str) -> Figure:
            ensemble = state.ensemble(state.run)
            return trace_figure(
                ensemble.runs[0], ensemble.diagnostics[0], name, state.unit_system(), state.colour(state.run)
            )

        def result() -> Figure:
            figure = observable_figure(state.curves(state.run), observable.current(), state.unit_system())
            return figure.printed(state.xi)  # there is no slider here

        return stack(
            controls(self.search, *self.buttons.values(), box("story", self.news)),
            self._form_slot,
            grid(
                box("card text wide", self.table),
                self.details.view(),
                plot_card(state, lambda: trace("n_pp"), title="Trace"),
                plot_card(
                    state, lambda: trace(observable.current()), "observable", title="Trace", tools=[observable.widget]
                ),
                plot_card(state, result, "observable", title="Result so far"),
            ),
        )

    def refresh(self) -> None:
        state = self._state
        if state.tab != "runs":
            return
        self.table.rows = [row_of(entry, state.colour(name)) for name, entry in state.entries.items()]
        self.details.refresh()
        self.news.object = self._news()
        if self._awaited is not None and (name := self._name_of(self._awaited)) is not None:
            self._awaited, state.run = None, name

    def _open(self, wanted: str | None) -> None:
        """Show one form, or none."""
        if wanted is not None and wanted not in self.forms:
            self.forms[wanted] = FORMS[wanted][0](self._state, self._follow)
            self._form_views[wanted] = self.forms[wanted].view()
            self._form_slot.append(self._form_views[wanted])
        for label, view in self._form_views.items():
            view.visible = label == wanted
            self.buttons[label].variant = "contained" if label == wanted else "outlined"
        self._form_slot.visible = wanted is not None

    def _form_button(self, label: str) -> pmui.Button:
        button = pmui.Button(label=label, description=FORMS[label][1], variant="outlined", margin=0)
        button.on_click(lambda _: self._open(label if button.variant == "outlined" else None))
        return button

    def _follow(self, run: Path) -> None:
        self._watched = self._awaited = run
        self._open(None)
        self._state.poll()
        self.refresh()

    def _name_of(self, run: Path) -> str | None:
        return next((name for name, entry in self._state.entries.items() if entry.path == run), None)

    def _news(self) -> Html:
        if not self._state.options.allow_launch:
            return tag("p", SWITCHED_OFF, class_="muted")
        jobs = launcher(self._state.options)
        job = jobs.job(self._watched) if self._watched else None
        if self._watched is None or job is None:
            return Html()
        name, entry = literal(self._watched.stem), self._state.entries.get(self._name_of(self._watched) or "")
        if job.failed:
            reason = jobs.log_tail(job) or f"Its process ended with status {job.exit_status}."
            return join(refusal(f"The run {self._watched.stem} has failed."), tag("pre", literal(reason)))
        if job.active and job.stop_requested:
            return tag("p", "Stopping ", name, "…", class_="muted")
        if job.active and (entry is None or not entry.sweeps):
            patience = "… The very first run compiles the sampler, which can take a minute."
            return tag("p", "Starting ", name, patience, class_="muted")
        if job.active and entry is not None and entry.status == "stopped":
            return tag("p", "Resuming ", name, "…", class_="muted")
        return Html()


def build(state: ViewState) -> Viewable:
    tab = RunsTab(state)
    if pn.state.curdoc is not None and pn.state.curdoc.session_context is not None:
        pn.state.add_periodic_callback(tab.refresh, REFRESH_MILLISECONDS)
    return tab.view()
