"""The bar above the tabs: the run picker, the ξ slider, the headline numbers and the run's warnings."""

from dataclasses import dataclass

import panel as pn

from pimcdash.dashboard.cards import Live, box, html_pane
from pimcdash.dashboard.components import XiSlider
from pimcdash.dashboard.control_names import naming_controls
from pimcdash.dashboard.state import ViewState
from pimcdash.dashboard.tabs import TABS
from pimcdash.dashboard.widgets import link, offer, select
from pimcdash.figures.common import unreliable_ranges
from pimcdash.figures.headline import headlines
from pimcdash.figures.markup import Html, bullets, dot, tag
from pimcdash.figures.text import count


@dataclass(frozen=True)
class Reading:
    frames: list[Html]
    references: list[float]
    unreliable: list[list[float]]
    warnings: tuple[str, ...]


def run_bar(state: ViewState) -> pn.Column:
    slider = XiSlider(css_classes=["slider"], margin=0)
    numbers, warnings = html_pane(css_classes=["numbers"], sizing_mode=None), html_pane()
    link(state, "xi", slider)

    def show(reading: Reading) -> None:
        numbers.frames = reading.frames
        slider.param.update(sampled_at=reading.references, unreliable=reading.unreliable)
        warnings.object = _warnings(reading.warnings)

    def clear(*_: object) -> None:
        """The last run's numbers must not stand beside the next run's name."""
        show(Reading([], [], [], ()))

    Live(state, lambda: _read(state), show, clear, waiting=clear)
    own = box("own")
    whole = box("flush", box("bar", _picker(state), slider, numbers, own), warnings)

    def fit_tab(*_: object) -> None:
        tab = TABS[state.tab]
        whole.visible, slider.visible, numbers.visible = tab.run_bar, tab.xi_bar, tab.xi_bar
        own.objects, own.visible = list(state.bar_controls.values()), tab.key in state.bar_controls
        for key, controls in state.bar_controls.items():
            controls.visible = key == tab.key

    state.param.watch(fit_tab, ["tab", "bar_controls"])
    fit_tab()
    return whole


def _read(state: ViewState) -> Reading:
    curves = state.curves()
    frames, ranges = headlines(curves, state.unit_system()), unreliable_ranges(curves.reliable)
    return Reading(frames, curves.references, ranges, tuple(map(naming_controls, curves.ensemble.warnings)))


def _warnings(warnings: tuple[str, ...]) -> Html:
    if not warnings:
        return Html()
    first = f"{len(warnings)} warnings. " * (len(warnings) > 1) + warnings[0]
    return tag("details", tag("summary", first), bullets(warnings[1:]), class_="warnings")


def _picker(state: ViewState) -> pn.Column:
    picker, about = select("Run", "The run to show. Runs in the served folders appear by themselves."), html_pane()
    picker.param.update(width=None, sizing_mode="stretch_width")

    def refresh(*_: object) -> None:
        options = {name + " (broken)" * (entry.status == "broken"): name for name, entry in state.entries.items()}
        if state.run not in state.entries:
            options[f"{state.run} (missing)" if state.run else "no run yet"] = state.run
        offer(picker, options, state.run)

    def describe(text: Html) -> None:
        about.object = text

    def alone(*_: object) -> None:
        describe(_about(state, [state.run]))

    refresh()
    state.param.watch(refresh, ["run", "listing"])
    Live(state, lambda: _about(state, state.shown(), bool(state.refusal())), describe, alone, ["listing"], alone)
    picker.param.watch(lambda event: setattr(state, "run", event.new), "value")
    return box("picker", picker, about)


def _about(state: ViewState, shown: list[str], refused: bool = False) -> Html:
    entry = state.entries.get(state.run)
    if entry is None or entry.info is None:
        return tag("p", "\u00a0", class_="about")
    system = entry.info.system.label if entry.info.system else "No state point given"
    facts = [
        *([f"P = {entry.info.slices}"] if entry.info.slices else []),
        f"{count(sum(state.entries[name].sweeps for name in shown))} sweeps",
        *(["not combined"] if refused else []),
        *([f"{len(shown)} runs combined"] if len(shown) > 1 else []),
        *(["running"] if entry.status == "running" else []),
        *([f"cut at {count(state.cut)}"] if state.cut is not None else []),
    ]
    lines = tag("span", dot(state.colour(state.run)), system), tag("span", " · ".join(facts))
    return tag("p", *lines, class_="about", title="The Compare tab says why the runs are not combined." * refused)
