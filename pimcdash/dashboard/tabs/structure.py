"""g(r), F(q, τ), structure factors, response and the density of a dot, at the slider's ξ and for fermions."""

from collections.abc import Callable
from functools import partial

import panel_material_ui as pmui
import param
from panel.viewable import Viewable

from pimcdash.dashboard.cards import Live, controls, fold, grid, html_pane, plot_card, stack
from pimcdash.dashboard.control_names import naming_controls
from pimcdash.dashboard.overlays import overlay_marks
from pimcdash.dashboard.state import ViewState
from pimcdash.dashboard.tabs.beside import AXES, all_runs, beside, beside_chooser, common_units
from pimcdash.dashboard.widgets import chips, offer, select, units_switch
from pimcdash.figures import pairs, structure
from pimcdash.figures.figure import Figure
from pimcdash.figures.markup import tag
from pimcdash.figures.text import as_unicode
from pimcdash.figures.units import Units

MOST_CUTS = 6
PAIRS_EXAMPLE = "pairs-ueg-n14"


class StructureView(param.Parameterized):
    shells = param.List(item_type=int, doc="Indices of the wave numbers to cut at; empty for a spread.")


def build(state: ViewState) -> Viewable:
    view = StructureView()
    fermions = pmui.Switch(
        label="Show fermions",
        description="Add the recommended values at ξ = −1, with their total error, to those at the slider's ξ.",
        value=True,
        size="small",
        margin=0,
    )
    cuts = chips("Cuts at", "The wave numbers at which F(q, τ) is drawn against τ.", MOST_CUTS, width=370)
    axes = select(
        "Axes", "Reduced axes are q/qF, τ/β and r/rs. Runs at other conditions get them by default.", AXES, 130
    )
    for control, key in ((view.param.shells, "shells"), (fermions, "fermions"), (axes, "axes")):
        state.keep_in_url(control, key)
    runs = partial(all_runs, state)

    def scales() -> Units:
        return common_units(state, axes.value)

    def shells() -> list[int]:
        curves = state.curves()
        valid = sorted({shell for shell in view.shells if 0 <= shell < structure.itcf_template(curves).sizes["q"]})
        return valid[:MOST_CUTS] or list(structure.default_shells(curves, 2 if beside(state) else 4))

    def itcf() -> Figure:
        figure = structure.itcf_figure(runs(), scales(), shells(), fermions=fermions.value)
        return figure.with_marks(*overlay_marks(state, "itcf", "tau", scales()))

    def itcf_map() -> Figure:
        return structure.itcf_map_figure(state.curves(), scales())

    def static(name: str) -> Figure:
        figure = structure.static_figure(runs(), name, scales(), fermions=fermions.value)
        return figure.with_marks(*overlay_marks(state, name, str(state.curves().template(name).dims[0]), scales()))

    def total_pairs() -> Figure:
        figure = pairs.total_figure(runs(), scales(), fermions=fermions.value)
        return figure.with_marks(*overlay_marks(state, pairs.TOTAL, "distance", scales()))

    def pairs_by_spin() -> Figure:
        figure = pairs.spin_figure(state.curves(), scales(), fermions=fermions.value)
        return figure.with_marks(
            *(mark for name in pairs.SPINS for mark in overlay_marks(state, name, "distance", scales()))
        )

    shown = ("also", fermions, axes)

    def make_card(name: str) -> Viewable:
        if name == pairs.TOTAL:
            return plot_card(state, total_pairs, *shown, title="Pair correlation function")
        if name == pairs.SAME:
            return plot_card(state, pairs_by_spin, *shown, title="Pair correlation by spin", wide=True)
        if name == "itcf":
            return plot_card(state, itcf, *shown, view.param.shells, title="F(q, τ)", wide=True)
        if name == "map":
            return plot_card(state, itcf_map, "also", axes, title="F(q, τ) as a map")
        title = state.unit_system().named(name).description
        alone = not state.unit_system().absolute  # a trap has no other structure
        return plot_card(state, partial(static, name), *shown, title=title, wide=alone, height=480 if alone else None)

    _offer_shells(state, view, cuts, shells, scales, axes)
    units = units_switch(state)
    scattering = fold("X-ray scattering", lambda: _scattering(state), state=state, key="scattering")

    def fit_system(*_: object) -> None:
        units.visible = scattering.visible = state.unit_system().absolute

    fit_system()
    state.param.watch(fit_system, ["run", "listing"])
    return stack(
        controls(beside_chooser(state), cuts, fermions, axes, units), _measured_cards(state, make_card), scattering
    )


def _measured_cards(state: ViewState, make_card: Callable[[str], Viewable]) -> Viewable:
    """The cards for what the run in view has measured. Each is made when a run first needs it."""
    cards, notice = grid(), html_pane()
    made: dict[str, Viewable] = {}

    def measured() -> tuple[list[str], str]:
        curves = state.curves()
        first = [pairs.SAME] * pairs.has_spins(curves) + [pairs.TOTAL] * pairs.has_pairs(curves)
        first += ["itcf", "map"] * ("itcf" in curves.observables)
        rest = [name for name in structure.static_names(curves) if name not in (*first, *pairs.SPINS)]
        lacking = [structure.NO_ITCF] * ("itcf" not in first) + [_no_pairs(state)] * (pairs.TOTAL not in first)
        trapped = curves.ensemble.state is not None and curves.ensemble.state.trapped
        return first + rest, "" if trapped and rest else naming_controls(" ".join(lacking))

    def show(found: tuple[list[str], str]) -> None:
        names, message = found
        made.update({name: make_card(name) for name in names if name not in made})
        cards.objects = [made[name] for name in names]
        notice.param.update(
            object=tag("p", message, class_="note" if names else "message empty"), visible=bool(message)
        )

    def wait() -> None:
        if not cards.objects:
            notice.object = tag("p", "Opening the run…", class_="message empty", **{"aria-busy": "true"})

    Live(state, measured, show, lambda message: show(([], message)), waiting=wait)
    return stack(notice, cards)


def _no_pairs(state: ViewState) -> str:
    return pairs.NO_PAIRS + f" The run {PAIRS_EXAMPLE} has it." * (PAIRS_EXAMPLE in state.entries)


def _offer_shells(
    state: ViewState,
    view: StructureView,
    cuts: pmui.MultiChoice,
    shells: Callable[[], list[int]],
    scales: Callable[[], Units],
    axes: pmui.Select,
) -> None:
    offered: list[int] = []

    def options() -> tuple[dict[str, int], list[int]]:
        q, factor = structure.itcf_template(state.curves())["q"].values, scales().named("q").factor
        return {f"{value * factor:.4g}": index for index, value in enumerate(q)}, shells()

    def show(found: tuple[dict[str, int], list[int]]) -> None:
        offered[:] = found[1]
        label = f"Cuts at {as_unicode(scales().named('q').label)}"
        offer(cuts, *found)
        cuts.param.update(label=label, visible=True)

    def picked(event: param.parameterized.Event) -> None:
        if event.new != offered:
            view.shells = event.new

    cuts.param.watch(picked, "value")
    Live(state, options, show, lambda _: cuts.param.update(visible=False), ["also", axes])


def _scattering(state: ViewState) -> Viewable:
    from pimcdash.dashboard.scattering import build

    return build(state)
