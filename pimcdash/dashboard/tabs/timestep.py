"""The part of the Compare tab that appears for runs which differ in their number of slices."""

from panel.viewable import Viewable

from pimcdash.analysis.timestep import TimeStepLimit, fermionic_limit, time_step_limit
from pimcdash.dashboard.cards import grid, plot_card, stack, text_card
from pimcdash.dashboard.state import ViewState
from pimcdash.dashboard.widgets import Choice
from pimcdash.figures.extrapolate import written
from pimcdash.figures.figure import Figure
from pimcdash.figures.markup import Html, bullets, join, table, tag
from pimcdash.figures.timestep import time_step_figure
from pimcdash.figures.units import Quantity
from sampler.errors import UserError


def time_step_section(state: ViewState, observable: Choice) -> Viewable:
    section = stack()

    def limit() -> tuple[TimeStepLimit, Quantity]:
        name = observable.current()
        ensembles = [state.ensemble(run) for run in _series(state)]
        if len(ensembles) < 2:  # the section is hidden then
            raise UserError("This needs a second run that differs only in --slices.")
        result = fermionic_limit(ensembles, name) if state.xi == -1 else time_step_limit(ensembles, name, state.xi)
        return result, state.curves(state.run).quantity(name, state.unit_system())

    def figure() -> Figure:
        return time_step_figure(*limit(), state.xi, state.colour(state.run))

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


def _numbers(result: TimeStepLimit, quantity: Quantity) -> Html:
    rows: list[list[object]] = [
        [slices, written(value, error, quantity.factor) if reliable else "unreliable"]
        for slices, value, error, reliable in zip(
            result.points["slices"].values, *result.points.values, result.reliable.values, strict=True
        )
    ]
    systematic = f" ± {float(result.systematic) * quantity.factor:.2g} from the form of the fit"
    rows.append(["∞", join(tag("b", written(result.limit[0], result.limit[1], quantity.factor)), systematic)])
    return join(table(["P", quantity.label], rows), bullets(result.notes))
