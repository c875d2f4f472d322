"""What each step of the lesson shows beside its words."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
import panel_material_ui as pmui
from panel.viewable import Viewable

from pimcdash.bulk.figure import worked_out
from pimcdash.bulk.points import find_points
from pimcdash.dashboard.bundled import SIZES, bundled, bundled_path, gas_by_reference, gas_by_size
from pimcdash.dashboard.cards import Dependency, Live, box, html_pane, plot_card
from pimcdash.dashboard.components import Film
from pimcdash.dashboard.state import ViewState
from pimcdash.dashboard.tabs.paths import PathBrowser
from pimcdash.dashboard.widgets import select
from pimcdash.figures import bulk, compare, explore, lesson, pairs, paper, playground
from pimcdash.figures.common import cursor
from pimcdash.figures.curves import Curves
from pimcdash.figures.extrapolate import written
from pimcdash.figures.figure import Axis, Figure
from pimcdash.figures.film import film_frames
from pimcdash.figures.markup import Html, join, table
from pimcdash.figures.units import Units
from pimcdash.runs.catalogue import bundled_folder

GOOD_AND_BAD_FIT = ("pairs-ueg-n14", "ueg-n4-theta0.5")  # long runs, whose direct values are precise enough to judge by


@dataclass(frozen=True)
class Stage:
    cards: Sequence[Viewable]
    widgets: Sequence[Viewable] = ()
    reference: float | None = None  # ξ_ref, to mark on the slider
    runs: Callable[[], list[Curves]] | None = None  # the slider is hatched where none of them is reliable
    depends: Sequence[Dependency] = ()  # what changes those runs
    numbers: Sequence[Viewable] = ()  # they stand above the question that needs them


def _paths(state: ViewState) -> Stage:
    browser = PathBrowser(state, lambda: bundled_path("dot-2d-n6"), "lesson-", n_pp=1)
    return Stage(browser.cards(), [browser.slider, browser.story()])


def _sampling(state: ViewState) -> Stage:
    frames = film_frames(bundled_folder().parent / "film.npz")
    return Stage([box("card text", Film(frames=frames, sizing_mode="stretch_width", margin=0))])


def _xi(state: ViewState) -> Stage:
    gas = partial(bundled, "ueg-n14-xi1")
    return Stage([_curve(state, gas, "energy", "Energy"), _cycles(state, gas)], runs=lambda: [gas()])


def _hole(state: ViewState) -> Stage:
    gas = partial(bundled, "pairs-ueg-n14")
    hole = plot_card(state, lambda: pairs.spin_figure(gas(), Units(state.units)), title="Pair correlation by spin")
    return Stage([hole, _curve(state, gas, "potential", "Potential energy")], runs=lambda: [gas()])


def _helium(state: ViewState) -> Stage:
    liquid = partial(bundled, "helium-4", "helium-4-xi0.65")

    def superfluid() -> Figure:
        figure = lesson.curve_figure(liquid(), "superfluid_fraction", Units())
        return replace(figure, x=Axis("ξ", (0, 1.03)), y=replace(figure.y, limits=(0, None)))

    cards = [plot_card(state, superfluid, title="Superfluid fraction"), _cycles(state, liquid)]
    return Stage(cards, runs=lambda: [liquid()])


def _sign(state: ViewState) -> Stage:
    size = select("Electrons", "The system whose terms are shown as bars.", {str(n): n for n in SIZES}, width=120)
    size.value = 14
    state.keep_in_url(size, "lesson-n")

    def gas() -> Curves:
        return bundled(f"ueg-n{size.value}-xi1")

    def signs() -> Figure:
        caption = "The sign falls about exponentially in both |ξ| and N. Dashed lines carry on where noise hides it."
        return replace(paper.signs_figure(gas_by_size("1")).with_marks(cursor()), caption=caption)

    numbers = html_pane()
    Live(state, sign_tables, lambda frames: setattr(numbers, "frames", frames), lambda _: None)
    terms = plot_card(state, lambda: lesson.terms_figure(gas()), size, title="The terms of Z")
    cards = [terms, plot_card(state, signs, title="Average sign")]
    return Stage(cards, [size], runs=lambda: [gas()], depends=[size], numbers=[numbers])


def sign_tables() -> list[Html]:
    """For each ξ of the grid, the signs that the question compares."""
    signs = np.array([bundled(f"ueg-n{n}-xi1").direct("sign").values.T for n in (14, 28)]).swapaxes(0, 1)

    def cells(value: float, error: float) -> list[str]:
        if np.isnan(value):
            return ["lost in the noise", ""]
        return [written(value, error) if error > 1e-12 else "1", f"{value**-2:,.{int(value > 0.2)}f}"]

    header = ["N", "sign S at this ξ", "cost 1/S²"]
    return [join(table(header, [[14, *cells(*small)], [28, *cells(*large)]])) for small, large in signs]


def _reweighting(state: ViewState) -> Stage:
    gas = partial(bundled, "ueg-n40-xi0.1")
    weights = plot_card(state, lambda: lesson.weights_figure(gas()), title="Samples and their weights")
    return Stage([weights, _curve(state, gas, "energy", "Energy")], reference=0.1, runs=lambda: [gas()])


def _reference(state: ViewState) -> Stage:
    def runs() -> list[Curves]:
        found = gas_by_reference(40, ("0.1", "0.5", "1"))
        return [replace(curves, label=paper.reference_label(curves)) for curves in found]

    return Stage(
        [
            plot_card(state, lambda: compare.histogram_figure(runs()), title="Sampled pair permutations"),
            plot_card(state, lambda: compare.error_figure(runs(), "energy", Units(state.units)), title="Error"),
        ],
        runs=runs,
    )


def _extrapolation(state: ViewState) -> Stage:
    order = _slider(state, "lesson-order", "Order of the polynomial", "2 is a parabola.", 2, 1, 4)

    def fitted(name: str) -> Figure:
        return lesson.polynomial_figure(bundled(name), int(order.value), Units(state.units))

    return Stage([plot_card(state, partial(fitted, name), order, title="Fit") for name in GOOD_AND_BAD_FIT], [order])


@cache
def gas_limit() -> bulk.Limit:
    (point,), _ = find_points([bundled_path(f"ueg-n{n}-xi0.5") for n in SIZES])
    return worked_out(point)


def _bulk(state: ViewState) -> Stage:
    def sizes(raw: bool) -> Figure:
        return bulk.size_figure(gas_limit(), "energy", Units(state.units), raw=raw)

    return Stage([plot_card(state, partial(sizes, raw), title="Energy against 1/N") for raw in (True, False)])


def _playground(state: ViewState) -> Stage:
    size = _slider(state, "ideal-n", "N", "The number of particles, half of each spin.", 14, 4, 100, 2)
    theta = _slider(state, "ideal-theta", "Θ", "Temperature over the Fermi energy.", 1.0, 0.2, 3.0, 0.05)

    def card(title: str, draw: Callable[[playground.IdealGas], Figure]) -> Viewable:
        def make() -> Figure:
            return draw(playground.ideal_gas(2 * int(size.value // 2), round(theta.value, 2)))

        return plot_card(state, make, size, theta, title=title)

    cards = [
        card("Exact energy", playground.energy_figure),
        card("Exact sign", playground.sign_figure),
        card("Weights", playground.sector_figure),
        card("Exact cycle lengths", playground.cycle_figure),
    ]
    return Stage(cards, [size, theta])


def _curve(state: ViewState, run: Callable[[], Curves], observable: str, title: str) -> Viewable:
    return plot_card(state, lambda: lesson.curve_figure(run(), observable, Units(state.units)), title=title)


def _cycles(state: ViewState, run: Callable[[], Curves]) -> Viewable:
    return plot_card(state, lambda: explore.cycle_figure(run()), title="Cycle lengths", show_caption=True)


def _slider(
    state: ViewState, key: str, label: str, description: str, value: float, start: float, end: float, step: float = 1
) -> pmui.IntSlider | pmui.FloatSlider:
    kind = pmui.IntSlider if isinstance(value, int) else pmui.FloatSlider
    slider = kind(label=label, description=description, value=value, start=start, end=end, step=step, size="small")
    slider.param.update(width=150 if len(label) < 5 else 240, margin=(0, 10))
    state.keep_in_url(slider, key)
    return slider


STAGES: dict[str, Callable[[ViewState], Stage]] = {
    "paths": _paths,
    "sampling": _sampling,
    "xi": _xi,
    "hole": _hole,
    "helium": _helium,
    "sign": _sign,
    "reweighting": _reweighting,
    "reference": _reference,
    "extrapolation": _extrapolation,
    "bulk": _bulk,
    "playground": _playground,
}
