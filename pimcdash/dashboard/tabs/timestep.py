"""The part of the Compare tab that appears for runs which differ in their number of slices."""

from dataclasses import replace

import numpy as np
from panel.viewable import Viewable

from pimcdash.analysis.extrapolation import recommend
from pimcdash.analysis.limits.timestep import TimeStepLimit, fermionic_limit, time_step_limit
from pimcdash.analysis.reweighting.ensemble import Ensemble
from pimcdash.dashboard.cards import grid, plot_card, stack, text_card
from pimcdash.dashboard.state import ViewState
from pimcdash.dashboard.widgets import Choice
from pimcdash.figures.extrapolate import written
from pimcdash.figures.figure import Figure
from pimcdash.figures.markup import Html, bullets, join, table, tag
from pimcdash.figures.timestep import systematic_sources, time_step_figure
from pimcdash.figures.units import Quantity
from sampler.errors import UserError


def time_step_section(state: ViewState, observable: Choice) -> Viewable:
    section = stack()

    def limit() -> tuple[TimeStepLimit, Quantity, float]:
        name, xi = observable.current(), state.xi
        ensembles = [state.ensemble(run) for run in _series(state)]
        if len(ensembles) < 2:  # the section is hidden then
            raise UserError("This needs a second run that differs only in --slices.")
        result = _with_total_errors(ensembles, name) if xi == -1 else time_step_limit(ensembles, name, xi)
        return result, state.curves(state.run).quantity(name, state.unit_system()), xi

    def figure() -> Figure:
        return time_step_figure(*limit(), state.colour(state.run))

    def appear(*_: object) -> None:
        section.visible = state.tab == "compare" and len(_series(state)) > 1
        if section.visible and not section.objects:
            plot = plot_card(state, figure, "observable", "xi", title="Time-step convergence", wide=True)
            section.append(grid(plot, text_card(state, "Slices", lambda: _numbers(*limit()), "observable", "xi")))

    state.param.watch(appear, ["run", "listing", "tab"], precedence=1)
    appear()
    return section


def _series(state: ViewState) -> list[str]:
    """For each number of slices, the run in view or else the longest run of its system and action."""
    entries = [state.entries[name] for name in state.relatives()]
    if not entries:
        return []
    own = state.entries[state.run]
    chosen = {
        entry.info.slices: entry.name
        for entry in (*sorted(entries, key=lambda entry: entry.sweeps), own)
        if own.info and entry.info and entry.info.slices and entry.info.action == own.info.action
    }
    return [chosen[slices] for slices in sorted(chosen)]


def _with_total_errors(ensembles: list[Ensemble], observable: str) -> TimeStepLimit:
    """The fit weighs each run by its statistical error, but a recommended value is shown as it is everywhere else."""
    result = fermionic_limit(ensembles, observable)
    totals = [float(recommend(ensemble, observable).total_error) for ensemble in ensembles]
    return replace(result, points=result.points.copy(data=np.array([result.points.values[0], totals])))


def _numbers(result: TimeStepLimit, quantity: Quantity, xi: float) -> Html:
    kind, unusable = ("recommended", "not trusted") if xi == -1 else ("re-weighted", "unreliable")
    rows: list[list[object]] = [
        [slices, written(value, error, quantity.factor) if reliable else unusable]
        for slices, value, error, reliable in zip(
            result.points["slices"].values, *result.points.values, result.reliable.values, strict=True
        )
    ]
    (value, error), systematic = result.limit.values * quantity.factor, float(result.systematic) * quantity.factor
    rows.append(["∞", tag("b", written(value, np.hypot(error, systematic)))])
    parts = f"The limit has ± {error:.2g} statistical and ± {systematic:.2g} systematic: {systematic_sources(xi)}."
    header = ["P", f"{kind} {quantity.label}, with its total error"]
    return join(table(header, rows), tag("p", parts, class_="note"), bullets(result.notes))
