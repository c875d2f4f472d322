"""The card of the run in view: its health, and the buttons that stop, resume and extend it."""

from collections.abc import Callable
from pathlib import Path

import panel_material_ui as pmui
from panel.viewable import Viewable

from pimcdash.dashboard.background import Task, explain
from pimcdash.dashboard.cards import Live, box, controls, html_pane
from pimcdash.dashboard.runs.control import launcher
from pimcdash.dashboard.runs.health import health_report
from pimcdash.dashboard.runs.messages import literal, refusal
from pimcdash.dashboard.runs.progress import RunProgress
from pimcdash.dashboard.state import ViewState
from pimcdash.figures.markup import Html, dot, join, tag
from pimcdash.figures.text import count
from sampler.errors import UserError


class RunDetails:
    """`acted` is told the path of a run whose process has just been started or stopped."""

    def __init__(self, state: ViewState, acted: Callable[[Path], None]) -> None:
        self._state, self._acted = state, acted
        self.heading, self.report, self.outcome = html_pane(), html_pane(), html_pane()
        self.progress = html_pane()
        self._meter: RunProgress | None = None
        self._measuring = Task(self._measure, self._show_progress, lambda _: self._show_progress(Html()))
        self.explore = _button("Explore", "Open this run in the first tab.", self._explore)
        self.stop = _button("Stop", "End the run's process. Nothing sampled is lost.", self._stop)
        self.resume = _button("Resume", "Go on to the length that was asked for.", self._resume)
        self.extend = _button(
            "Run twice as long", "Sample as many sweeps again, for errors smaller by √2.", self._extend
        )
        Live(state, self._report, self._show_report, lambda message: self._show_report(_message(message)))
        state.param.watch(lambda _: self.outcome.param.update(object=""), "run")

    def view(self) -> Viewable:
        buttons = controls(self.explore, self.stop, self.resume, self.extend)
        parts = self.heading, self.progress, self.report, buttons, self.outcome
        return box("card text", *parts, styles={"gap": "4px"})

    def refresh(self) -> None:
        state = self._state
        entry = state.entries.get(state.run)
        facts = [f"{count(entry.sweeps)} sweeps in {entry.chains} chain{'s' * (entry.chains != 1)}"] if entry else []
        if entry and entry.info and entry.info.seed is not None:
            facts.append(f"seed {entry.info.seed}")
        self.heading.object = join(
            tag("h3", dot(state.colour(state.run)), literal(state.run or "No run yet")),
            tag("p", " · ".join(facts), class_="note") if entry and entry.info else "",
        )
        ours = entry is not None and state.options.allow_launch and launcher(state.options).owns(entry.path)
        job = launcher(state.options).job(entry.path) if entry and ours else None
        active = job is not None and job.active
        idle = entry.status if entry and ours and entry.kind == "sampled" and not active else None
        self.explore.visible = entry is not None and entry.status != "broken"
        self.stop.param.update(visible=active, disabled=bool(job and job.stop_requested))
        self.resume.visible, self.extend.visible = idle == "stopped", idle == "finished"
        self._follow_progress(entry.path if entry and entry.status == "running" else None)

    def _follow_progress(self, running: Path | None) -> None:
        changed = running != (self._meter and self._meter.path)
        if changed:
            self._meter = None if running is None else RunProgress(running)
        if changed or running:
            self._measuring.start(supersede=changed)

    def _measure(self) -> Html:
        meter = self._meter
        return Html() if meter is None else meter.report()

    def _show_progress(self, progress: Html) -> None:
        self.progress.object = progress

    def _report(self) -> Html:
        ensemble = self._state.ensemble(self._state.run)
        return health_report(ensemble.runs[0], ensemble.diagnostics[0])

    def _show_report(self, report: Html) -> None:
        self.report.object = report

    def _explore(self) -> None:
        self._state.tab = "explore"

    def _stop(self) -> None:
        self._act(lambda run: launcher(self._state.options).stop(run))

    def _resume(self) -> None:
        self._act(lambda run: launcher(self._state.options).resume(run))

    def _extend(self) -> None:
        def double(run: Path) -> None:
            entry = self._state.entry()
            launcher(self._state.options).resume(run, [f"--sweeps={max(1, 2 * entry.sweeps // entry.chains)}"])

        self._act(double)

    def _act(self, action: Callable[[Path], None]) -> None:
        try:
            run = self._state.entry().path
            action(run)
        except UserError as error:
            self.outcome.object = refusal(explain(error))
        else:
            self.outcome.object = ""
            self._acted(run)


def _button(label: str, description: str, action: Callable[[], None]) -> pmui.Button:
    options = {"variant": "outlined", "margin": 0, "visible": False, "sx": {"paddingBlock": "2px"}}
    return pmui.Button(label=label, description=description, on_click=lambda _: action(), **options)


def _message(text: str) -> Html:
    return tag("p", literal(text), class_="message")
