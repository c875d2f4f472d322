"""Runs of other state points and systems, drawn beside the one in view. Compare and Structure share the choice."""

from functools import partial

import panel_material_ui as pmui
from panel.viewable import Viewable

from pimcdash.dashboard.cards import controls, grid, plot_card, stack
from pimcdash.dashboard.state import MAX_COMPARED, ViewState
from pimcdash.dashboard.widgets import Choice, run_chooser
from pimcdash.figures import compare, pairs, structure
from pimcdash.figures.curves import Curves
from pimcdash.figures.figure import Figure
from pimcdash.figures.style import PALETTE
from pimcdash.figures.units import Units
from sampler.systems import StatePoint

AXES = {"Automatic": "auto", "With units": "units", "Reduced": "reduced"}


def beside_chooser(state: ViewState) -> pmui.MultiChoice:
    def choose(names: list[str]) -> None:
        state.also = names

    description = "Further runs to draw, of any state point or system."
    chooser = run_chooser(state, "Also show", description, partial(_candidates, state), partial(beside, state), choose)
    state.param.watch(lambda _: setattr(chooser, "value", beside(state)), "also")
    return chooser


def beside(state: ViewState) -> list[str]:
    possible = _candidates(state)
    return [name for name in dict.fromkeys(state.also) if name in possible and name != state.run][: MAX_COMPARED - 1]


def all_runs(state: ViewState) -> list[Curves]:
    """Runs of different systems may share a colour, which they cannot keep on one plot."""
    runs = [state.curves()]
    for curves in map(state.curves, beside(state)):
        used = [one.colour for one in runs]
        colour = next(colour for colour in (curves.colour, *PALETTE) if colour not in used)
        runs.append(Curves(curves.ensemble, curves.label, colour))
    return runs


def common_units(state: ViewState, axes: str = "auto") -> Units:
    """Reduced if asked for, if the runs have no units in common, or by default if their conditions differ."""
    own, units = state.point(), state.unit_system()
    others = [point for name in beside(state) if (point := _point(state, name))]
    if own is None:
        return units
    foreign = any(point.units != own.units for point in others)
    different = any(_conditions(point) != _conditions(own) for point in others)
    return units.reduced(own) if foreign or axes == "reduced" or (axes == "auto" and different) else units


def beside_section(state: ViewState, observable: Choice) -> Viewable:
    def units() -> Units:
        return common_units(state, "reduced")

    def against_xi() -> Figure:
        return compare.overlay_figure(all_runs(state), observable.current(), units())

    def itcf() -> Figure:
        runs = all_runs(state)
        return structure.itcf_figure(runs, units(), structure.default_shells(runs[0], 1))

    makers = {
        "Static structure factor": lambda: structure.static_figure(all_runs(state), "ssf", units()),
        "F(q, τ)": itcf,
        "Pair correlation function": lambda: pairs.total_figure(all_runs(state), units()),
    }
    cards = [plot_card(state, against_xi, "also", "observable", title="Observable against ξ")]
    cards += [plot_card(state, make, "also", title=title) for title, make in makers.items()]
    return stack(controls(beside_chooser(state)), grid(*cards, columns=2))


def _point(state: ViewState, name: str) -> StatePoint | None:
    entry = state.entries[name]
    return entry.info.state if entry.info and entry.sweeps else None


def _candidates(state: ViewState) -> list[str]:
    """A run that does not say what it is has no scales of its own, and so goes only with runs in its units."""
    points = {name: point for name in state.entries if (point := _point(state, name))}
    return [name for name, point in points.items() if state.point() or point.units == state.unit_system().stored]


def _conditions(point: StatePoint) -> tuple[str, ...]:
    return f"{point.beta:.3g}", "" if point.trapped else f"{point.rs:.3g}"
