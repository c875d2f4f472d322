"""The form that starts a run."""

import itertools
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Any

import panel_material_ui as pmui
from panel.viewable import Viewable

from pimcdash.dashboard.background import Task, explain
from pimcdash.dashboard.cards import controls, fold, html_pane
from pimcdash.dashboard.runs.control import launcher
from pimcdash.dashboard.runs.form import SchemaFields, form_card, text_field
from pimcdash.dashboard.runs.messages import literal, refusal
from pimcdash.dashboard.state import ViewState
from pimcdash.dashboard.widgets import select
from pimcdash.figures.markup import tag
from pimcdash.sampling.request import Request, Settings, parse_request
from sampler.errors import UserError
from sampler.systems import SYSTEMS

EVERYDAY_SETTINGS = ("xi_ref", "time", "sweeps")
# The run's name, and the keys of a run file.
PRESETS: dict[str, tuple[str, dict[str, Any]]] = {
    preset.title: (preset.run_name, {"system": kind, **preset.values})
    for kind, model in SYSTEMS.items()
    for preset in model.presets
}


class LaunchForm:
    """`started` is told the path of each run that the form has started."""

    def __init__(self, state: ViewState, started: Callable[[Path], None]) -> None:
        self._options, self._started, self._filling = state.options, started, False
        self.preset = select("Preset", "Fills in the form; then change what you like.", {p: p for p in PRESETS})
        kinds = {model.title: kind for kind, model in SYSTEMS.items()}
        self.kind = select("System", "What to simulate.", kinds, width=140)
        self.systems = {kind: SchemaFields(schema, self._check) for kind, schema in SYSTEMS.items()}
        self.settings = SchemaFields(Settings, self._check)
        self.name = text_field("Name", "The run's folder, inside the server's runs folder.", 200)
        self.start = pmui.Button(label="Start", margin=0, on_click=lambda _: self._start())
        self.command = html_pane()
        self._system_row = controls()
        self._task = Task(self._launch, self._launched, self._refuse)
        self.preset.param.watch(lambda _: self._apply_preset(), "value")
        self.kind.param.watch(lambda _: self._change_system(), "value")
        self.name.param.watch(lambda _: self._check(), "value_input")
        self._apply_preset()

    def view(self) -> Viewable:
        return form_card(
            self._system_row,
            controls(*self.settings.widgets(EVERYDAY_SETTINGS), self.name, self.start),
            fold("More settings", lambda: controls(*self.settings.widgets(without=EVERYDAY_SETTINGS))),
            self.command,
        )

    def request(self) -> Request:
        fields = self.systems[self.kind.value]
        return parse_request({"system": self.kind.value, **fields.values(), **self.settings.values()}, fields.label_of)

    def _apply_preset(self) -> None:
        name, values = PRESETS[self.preset.value]
        self._filling = True
        self.kind.value = values["system"]
        self.systems[values["system"]].fill(values)
        self.settings.fill(values)
        self._suggest(name)
        self._filling = False
        self._change_system()

    def _change_system(self) -> None:
        kind, fields = self.kind.value, self.systems[self.kind.value]
        if fields.is_blank():
            fields.fill(next(values for _, values in PRESETS.values() if values["system"] == kind))
        self._system_row.objects = [self.preset, self.kind, *fields.widgets()]
        self._check()

    def _suggest(self, stem: str) -> None:
        names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
        name = next(name for name in names if not launcher(self._options).is_taken(name))
        self.name.param.update(value=name, value_input=name)

    def _check(self) -> None:
        if self._filling:
            return
        try:
            out = _nearby(launcher(self._options).path_for(self.name.value_input or ""))
            words = ["pimcdash", "sample", *self.request().arguments(), f"--out={out}"]
        except UserError as error:
            self._refuse(explain(error))
            self.start.disabled = True
        else:
            self.command.object = tag("pre", literal(shlex.join(words)), title="The same run from a terminal")
            self.start.disabled = False

    def _start(self) -> None:
        if not self.start.loading:
            self.start.loading = True
            self._task.start()

    def _launch(self) -> Path:
        return launcher(self._options).start(self.name.value_input or "", self.request().arguments())

    def _launched(self, run: Path) -> None:
        self.start.loading = False
        self._suggest(PRESETS[self.preset.value][0])
        self._started(run)

    def _refuse(self, message: str) -> None:
        self.start.loading = False
        self.command.object = refusal(message)


def _nearby(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
