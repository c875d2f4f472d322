"""The form that starts `pimcdash solve`, and its progress."""

import shlex
import time
from collections.abc import Callable
from typing import Any

import panel as pn
import panel_material_ui as pmui
from panel.viewable import Viewable

from pimcdash.bulk.points import BulkPoint, matter_label
from pimcdash.bulk.request import DEFAULT_FOLDER, SOLVABLE, Effort, Problem, matter_fields, parse_problem
from pimcdash.dashboard.background import Task, explain
from pimcdash.dashboard.cards import controls, html_pane
from pimcdash.dashboard.control_names import label_of
from pimcdash.dashboard.runs.control import SWITCHED_OFF, launcher
from pimcdash.dashboard.runs.form import SchemaFields, form_card
from pimcdash.dashboard.runs.messages import literal, refusal
from pimcdash.dashboard.state import ViewState
from pimcdash.dashboard.widgets import select
from pimcdash.figures.markup import Html, join, tag
from pimcdash.formatting import duration
from sampler.checking import flag
from sampler.errors import UserError

EFFORT_FIELDS = ("time", "precision")
EXAMPLES: dict[str, dict[str, Any]] = {
    "ueg": {"rs": 3, "theta": 1},
    "plasma": {"element": "H", "rs": 2, "theta": 2},
}
PROGRESS_MILLISECONDS = 2000


def solve_form(state: ViewState, started: Callable[[BulkPoint], None]) -> Viewable:
    if not state.options.allow_launch:
        return html_pane(tag("p", SWITCHED_OFF, class_="note"))
    form = SolveForm(state, started)
    if pn.state.curdoc is not None and pn.state.curdoc.session_context is not None:
        pn.state.add_periodic_callback(form.show_progress, PROGRESS_MILLISECONDS)
    return form.view()


class SolveForm:
    """`started` is told the state point, which has no runs yet."""

    def __init__(self, state: ViewState, started: Callable[[BulkPoint], None]) -> None:
        self._launcher, self._started = launcher(state.options), started
        self._folder = self._launcher.folder / DEFAULT_FOLDER.name
        kinds = {model.title: kind for kind, (model, _) in SOLVABLE.items()}
        self.kind = select("System", "The matter to solve.", kinds, width=140)
        self.start = pmui.Button(label="Solve", margin=0, on_click=lambda _: self._task.start())
        self.stop = pmui.Button(label="Stop", variant="outlined", margin=0, on_click=lambda _: self._stop())
        self.command, self.progress, self._row = html_pane(), html_pane(), controls()
        self._task: Task[Problem] = Task(self._launch, self._launched, self._refuse)
        self._ready = False
        self.systems = {kind: SchemaFields(model, self._check) for kind, (model, _) in SOLVABLE.items()}
        self.effort = SchemaFields(Effort, self._check)
        for kind, fields in self.systems.items():
            fields.fill(EXAMPLES[kind])
        self.effort.fill({"time": "2m"})
        self._ready = True
        self.kind.param.watch(lambda _: self._change_system(), "value")
        self._change_system()
        self.show_progress()

    def view(self) -> Viewable:
        return form_card(self._row, self.command, self.progress)

    def arguments(self) -> list[str]:
        """Those of `pimcdash solve`, without the folder."""
        self.problem()
        words = (flag(name) if value is True else f"{flag(name)}={value}" for name, value in self._values().items())
        return [self.kind.value, *words]

    def problem(self) -> Problem:
        return parse_problem({"system": self.kind.value, **self._values()}, label_of)

    def show_progress(self) -> None:
        job = self._launcher.job(self._folder)
        self.stop.visible = active = job is not None and job.active
        self.start.visible = not active
        if job is None:
            text = Html()
        elif active:
            spent = duration(max(round(time.time() - job.started), 1))
            text = tag("p", f"Solving for {spent} so far. The values on this page follow as the runs grow.")
        elif job.failed:
            text = join(refusal("The last solve failed."), tag("pre", literal(self._launcher.log_tail(job))))
        else:
            text = tag("p", "The last solve has ended. Solve the same point with a longer time to sharpen it.")
        self.progress.object = text

    def _values(self) -> dict[str, Any]:
        wanted = (*matter_fields(self.kind.value), *EFFORT_FIELDS)
        typed = self.systems[self.kind.value].values() | self.effort.values()
        return {name: value for name, value in typed.items() if name in wanted}

    def _change_system(self) -> None:
        matter = self.systems[self.kind.value].widgets(matter_fields(self.kind.value))
        self._row.objects = [self.kind, *matter, *self.effort.widgets(EFFORT_FIELDS), self.start, self.stop]
        self._check()

    def _check(self) -> None:
        if not self._ready:
            return
        try:
            words = ["pimcdash", "solve", *self.arguments(), f"--out={self._folder}"]
            _require_reach(self.problem())
        except UserError as error:
            self._refuse(explain(error))
            self.start.disabled = True
        else:
            self.command.object = tag("pre", literal(shlex.join(words)), title="The same from a terminal")
            self.start.disabled = False

    def _launch(self) -> Problem:
        problem = self.problem()
        self._launcher.solve(self._folder, self.arguments())
        return problem

    def _launched(self, problem: Problem) -> None:
        self.show_progress()
        self._started(BulkPoint(problem.systems[0], ()))

    def _stop(self) -> None:
        Task(lambda: self._launcher.stop(self._folder), lambda _: self.show_progress(), self._refuse).start()

    def _refuse(self, message: str) -> None:
        self.command.object = refusal(message)


def _require_reach(problem: Problem) -> None:
    """`solve` would end at once without a run, and so leave nothing on the page to say why."""
    system = problem.systems[0]
    for result in BulkPoint(system, ()).results.values():
        raise UserError(f"{matter_label(system)} is out of reach. {' '.join(result.reasons)}")
