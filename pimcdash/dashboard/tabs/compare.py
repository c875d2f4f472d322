"""Runs of one state point: which ξ_ref is best, whether they agree, their combination, and the time step."""

import itertools

import numpy as np
import panel_material_ui as pmui
import param
from panel.viewable import Viewable

from pimcdash.analysis.advice.advise import advise
from pimcdash.analysis.advice.aims import AimName
from pimcdash.analysis.reweighting.combine import physics_difference
from pimcdash.dashboard.cards import Live, controls, fold, grid, html_pane, plot_card, stack, text_card
from pimcdash.dashboard.control_names import naming_controls
from pimcdash.dashboard.state import ViewState
from pimcdash.dashboard.tabs.beside import beside_section
from pimcdash.dashboard.tabs.timestep import time_step_section
from pimcdash.dashboard.widgets import link, observable_choice, optional_number, run_chooser, select
from pimcdash.figures import compare
from pimcdash.figures.curves import Curves
from pimcdash.figures.extrapolate import written
from pimcdash.figures.figure import Figure
from pimcdash.figures.grid import XI_GRID
from pimcdash.figures.markup import VERDICT_TONES, Html, badge, bullets, dot, join, table, tag
from pimcdash.figures.text import number
from pimcdash.figures.units import Quantity, Units
from pimcdash.formatting import duration

TARGET_LABEL = "Target error of the fermionic"
AIMS = {"The real particles' energy": "physical", "The whole curve, 0 ≤ ξ ≤ 1": "range"}
TARGET_BOUNDS = (1e-15, 1e15)


class Goal(param.Parameterized):
    """The target error, in the unit in which the energy is shown."""

    error = param.Number(default=None, bounds=TARGET_BOUNDS)

    def __init__(self, state: ViewState) -> None:
        super().__init__()
        self._state, self._unit = state, ""
        state.keep_in_url(self.param.error, "target")
        description = "For the statistical error. The advice then says how much more CPU time it takes."
        self.field = optional_number(f"{TARGET_LABEL} E/N", description, self, "error", "half the present one", 290)
        Live(state, lambda: _energy(state), self._name_unit, lambda _: None)
        state.param.watch(self._convert, "units")

    def _name_unit(self, energy: Quantity) -> None:
        self._unit, self.field.label = energy.unit, f"{TARGET_LABEL} {energy.label}"

    def _convert(self, event: param.parameterized.Event) -> None:
        old, new = (Units.at(self._state.point(), choice).named("energy") for choice in (event.old, event.new))
        if self.error is not None and self._unit in (old.unit, new.unit):  # a dot or an import keeps its own unit
            self.error = float(f"{np.clip(self.error * new.factor / old.factor, *TARGET_BOUNDS):.3g}")


def build(state: ViewState) -> Viewable:
    observable = observable_choice(state, sign=True)
    combine = pmui.Switch(
        label="Combine these runs",
        description="Merge them by the multi-histogram equations, here and in every other tab.",
        size="small",
        margin=0,
    )
    link(state, "combine", combine)
    goal = Goal(state)
    aim = select("Aim", "The error that the advice makes as small as it can.", AIMS, width=290)
    state.keep_in_url(aim, "aim")

    def runs() -> list[Curves]:
        return [state.curves(name) for name in state.compared()]

    def curves() -> Figure:
        return compare.overlay_figure(runs(), observable.current(), state.unit_system(), _combination(state))

    def errors() -> Figure:
        return compare.error_figure(runs(), observable.current(), state.unit_system())

    def advice() -> Html:
        return _advice(state, goal.error, aim.value)

    def forecast() -> Figure:
        if aim.value == "range":
            return compare.range_forecast_figure(state.curves(), observable.current(), state.unit_system())
        return compare.forecast_figure(state.curves(), state.unit_system())

    return stack(
        controls(_others(state), observable.widget, combine, _refusal(state)),
        fold("Other state points and systems", lambda: beside_section(state, observable), state=state, key="beside"),
        time_step_section(state, observable),
        grid(
            plot_card(state, curves, "observable", title="Observable against ξ"),
            plot_card(state, errors, "observable", title="Error at equal cost"),
            plot_card(state, lambda: compare.pull_figure(runs(), observable.current()), "observable", title="Pulls"),
            text_card(
                state,
                "Do they agree?",
                lambda: _agreement(state, runs(), observable.current()),
                "observable",
                wide=True,
            ),
            text_card(state, "Advice", advice, goal.param.error, aim, tools=[aim, goal.field]),
            plot_card(state, lambda: compare.histogram_figure(runs()), title="Sampled pair permutations"),
            plot_card(state, lambda: compare.cycles_figure(runs()), title="Cycle lengths"),
            plot_card(state, forecast, "observable", aim, title="Predicted error"),
        ),
    )


def _others(state: ViewState) -> Viewable:
    def candidates() -> list[str]:
        """Runs of this state point, and those that do not say what theirs is."""
        own = state.entries.get(state.run)
        return [
            name
            for name, entry in state.entries.items()
            if own and own.info and entry.info and entry.sweeps and not physics_difference(own.info, entry.info)
        ]

    def choose(names: list[str]) -> None:
        state.others = names

    description = "Runs of the same state point. At first, all of them that have the same number of slices."
    return run_chooser(state, "Compare with", description, candidates, lambda: state.compared()[1:], choose)


def _combination(state: ViewState) -> Curves | None:
    return state.curves() if len(state.shown()) > 1 else None


def _refusal(state: ViewState) -> Viewable:
    pane = html_pane(css_classes=["aside"], sizing_mode=None, visible=False)

    def show(reason: str) -> None:
        pane.param.update(object=tag("p", reason, class_="note bad", role="alert"), visible=bool(reason))

    Live(state, state.refusal, show, show)
    return pane


def _agreement(state: ViewState, runs: list[Curves], observable: str) -> Html:
    quantity, combined = runs[0].quantity(observable, state.unit_system()), _combination(state)

    def row(curves: Curves, name: Html) -> list[object]:
        best, reliable, seconds = curves.recommended(observable), XI_GRID[curves.reliable], curves.ensemble.cpu_seconds
        value = "" if best.verdict == "unsupported" else written(best.value, best.total_error, quantity.factor) + " "
        return [
            name,
            ", ".join(map(number, curves.references)) or "flat",
            "unknown" if seconds is None else duration(seconds),
            f"{number(reliable[0])} to {number(reliable[-1])}" if len(reliable) else "nowhere",
            join(value, badge(best.verdict, VERDICT_TONES[best.verdict])),
        ]

    rows = [row(curves, join(dot(curves.colour), curves.label)) for curves in runs]
    rows += [row(combined, tag("b", "combined"))] if combined else []
    return join(
        _pair_tests(runs, observable) if len(runs) > 1 else tag("p", naming_controls(compare.ALONE), class_="muted"),
        table(["Run", "ξ_{ref}", "CPU time", "Reliable ξ", f"Fermionic {quantity.label}"], rows),
        tag("p", "The fermionic values are the recommended ones, with their total error.", class_="note"),
    )


def _pair_tests(runs: list[Curves], observable: str) -> Html:
    result = compare.comparison(runs, observable)
    p_values, overlaps = result["p_value"].values, result["overlap"].values
    pairs = [
        f"{runs[a].label} and {runs[b].label}: "
        + ("no ξ at which both are reliable" if np.isnan(p_values[a, b]) else f"p = {p_values[a, b]:.2g}")
        + f"; their N_{{pp}} histograms overlap by {overlaps[a, b]:.0%}."
        for a, b in itertools.combinations(range(len(runs)), 2)
    ]
    return join(tag("p", tag("b", result.attrs["verdict"])), *(tag("p", pair, class_="note") for pair in pairs))


def _energy(state: ViewState) -> Quantity:
    curves = state.curves()
    return curves.quantity("energy", state.unit_system()) if "energy" in curves.observables else Quantity("E/N", "")


def _advice(state: ViewState, target: float | None, aim: AimName) -> Html:
    curves, energy = state.curves(), _energy(state)
    unit = energy.unit, energy.factor
    advice = curves.once(("advice", target, unit, aim), lambda: advise(curves.ensemble, target, unit, aim))
    return join(tag("div", advice.headline, class_="big"), bullets(map(naming_controls, advice.lines)))
