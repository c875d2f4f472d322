"""The guided lesson: each step sets up its own controls and plots, and asks one question."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import panel_material_ui as pmui
import param
from panel.viewable import Viewable

from pimcdash.analysis.reweighting.reweight import sector_distribution
from pimcdash.analysis.reweighting.weights import sector_signs
from pimcdash.dashboard.bundled import SIZES, bundled, bundled_path, gas_by_reference, gas_by_size
from pimcdash.dashboard.cards import LAYOUT, Dependency, Live, box, controls, grid, html_pane, plot_card, stack
from pimcdash.dashboard.components import XiSlider, asset
from pimcdash.dashboard.lesson import STEPS, Step
from pimcdash.dashboard.state import ViewState
from pimcdash.dashboard.tabs.paths import PathBrowser
from pimcdash.dashboard.widgets import link, select
from pimcdash.figures import compare, explore, paper, playground
from pimcdash.figures.common import cursor, unreliable_ranges
from pimcdash.figures.curves import Curves
from pimcdash.figures.extrapolate import FitSettings, Probe, fit_figure
from pimcdash.figures.figure import Figure
from pimcdash.figures.grid import XI_GRID
from pimcdash.figures.marks import Bars
from pimcdash.figures.markup import Html, join, tag
from pimcdash.figures.style import ACCENT, EXACT
from pimcdash.figures.units import Units

STYLE = asset("lesson.css")
STEPPER_TYPE = {"& .MuiStepLabel-label": {"fontSize": 13.5}, "& .MuiStepIcon-text": {"fontSize": 14}}


class Place(param.Parameterized):
    step: param.Selector = param.Selector(objects=[step.key for step in STEPS])


@dataclass(frozen=True)
class Stage:
    """What a step shows beside its words."""

    cards: Sequence[Viewable]
    widgets: Sequence[Viewable] = ()
    reference: float | None = None  # ξ_ref, to mark on the slider
    runs: Callable[[], list[Curves]] | None = None  # the slider is hatched where none of them is reliable
    depends: Sequence[Dependency] = ()  # what changes those runs


def build(state: ViewState) -> Viewable:
    stepper = pmui.StepperMenu(items=[{"label": step.name} for step in STEPS], non_linear=True, margin=(2, 0))
    stepper.param.update(sizing_mode="stretch_width", sx=STEPPER_TYPE)
    chosen = Place()
    state.keep_in_url(chosen.param.step, "step")
    pages: dict[str, Viewable] = {}
    body = box("stack")

    def go(index: int) -> None:
        chosen.step = STEPS[index].key

    def show(*events: object) -> None:
        index = chosen.param.step.objects.index(chosen.step)
        step = STEPS[index]
        stepper.active = index
        if step.xi is not None:
            state.address.spell_out("xi")
            if events or "xi" not in state.address.given:  # a link keeps the ξ that it brings
                state.xi = step.xi
        for key, page in pages.items():
            page.visible = key == step.key
        if step.key not in pages:
            pages[step.key] = _page(state, step, partial(go, index + 1) if step is not STEPS[-1] else None)
            body.append(pages[step.key])

    stepper.param.watch(lambda event: go(event.new), "active")
    chosen.param.watch(show, "step")
    show()
    return stack(stepper, body)


def _page(state: ViewState, step: Step, go_on: Callable[[], None] | None) -> Viewable:
    stage = STAGES[step.key](state)
    widgets = list(stage.widgets)
    if step.xi is not None:
        slider = XiSlider(sampled_at=[stage.reference] if stage.reference else [], css_classes=["slider"], margin=0)
        link(state, "xi", slider)
        widgets.append(slider)
        _hatch(state, slider, stage)
    plots = stack(_box("card dials", _box("controls dials", *widgets)), grid(*stage.cards, columns=2))
    lesson = _box("lesson" + " crowded" * (len(stage.cards) > 2), _words(state, step, go_on), plots)
    return stack(lesson)  # a grid cannot be hidden, but what holds it can


def _hatch(state: ViewState, slider: XiSlider, stage: Stage) -> None:
    if (runs := stage.runs) is not None:
        Live(
            state,
            lambda: unreliable_ranges(np.any([curves.reliable for curves in runs()], axis=0)),
            lambda ranges: setattr(slider, "unreliable", ranges),
            lambda _: None,  # the plots say what is wrong
            stage.depends,
        )


def _words(state: ViewState, step: Step, go_on: Callable[[], None] | None) -> Viewable:
    text = join(
        tag("h2", step.title),
        *(tag("p", paragraph) for paragraph in step.paragraphs),
        tag("p", tag("b", step.question), class_="question"),
    )
    answer = _reading(tag("p", step.answer, class_="answer"))
    answer.visible = False
    state.keep_in_url(answer.param.visible, f"answer-{step.key}")
    label = answer.param.visible.rx.where("Hide the answer", "Show the answer")
    reveal = pmui.Button(label=label, variant="outlined", margin=0)
    reveal.on_click(lambda _: setattr(answer, "visible", not answer.visible))
    buttons: list[Viewable] = [reveal]
    if go_on is not None:
        buttons.append(pmui.Button(label="Next step", margin=0, on_click=lambda _: go_on()))
    return _box("card text words", _reading(text), controls(*buttons), answer)


def _box(kind: str, *objects: Viewable) -> Viewable:
    return box(kind, *objects, stylesheets=[*LAYOUT, STYLE])


def _reading(content: Html) -> Viewable:
    return html_pane(content, css_classes=["reading"], stylesheets=[STYLE])


def _paths(state: ViewState) -> Stage:
    browser = PathBrowser(state, lambda: bundled_path("dot-2d-n6"), "lesson-", n_pp=1)
    return Stage(browser.cards(), [browser.slider, browser.story()])


def _xi(state: ViewState) -> Stage:
    def gas() -> Curves:
        return bundled("ueg-n14-xi1")

    return Stage(
        [
            plot_card(state, lambda: _energy(state, gas()), title="Energy"),
            plot_card(state, lambda: explore.cycle_figure(gas()), title="Cycle lengths", show_caption=True),
        ],
        runs=lambda: [gas()],
    )


def _sign(state: ViewState) -> Stage:
    size = select("Electrons", "The system whose terms are shown as bars.", {str(n): n for n in SIZES}, width=120)
    size.value = 14
    state.keep_in_url(size, "lesson-n")

    def gas() -> Curves:
        return bundled(f"ueg-n{size.value}-xi1")

    def terms() -> Figure:
        figure = explore.sector_figure(gas())
        return replace(figure, title=f"Even and odd terms at N = {size.value}")

    def signs() -> Figure:
        return paper.signs_figure(gas_by_size("1")).with_marks(cursor())

    cards = [plot_card(state, terms, size, title="Even and odd terms"), plot_card(state, signs, title="Average sign")]
    return Stage(cards, [size], runs=lambda: [gas()], depends=[size])


def _reweighting(state: ViewState) -> Stage:
    def gas() -> Curves:
        return bundled("ueg-n40-xi0.1")

    cards = [
        plot_card(state, lambda: _weights(gas()), title="Pair permutations"),
        plot_card(state, lambda: _energy(state, gas()), title="Energy"),
    ]
    return Stage(cards, reference=0.1, runs=lambda: [gas()])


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
    order = _slider(state, "lesson-order", "Order of the polynomial", "2 is the paper's parabola.", 2, 1, 4)

    def fitted(name: str) -> Figure:
        curves, settings = bundled(name), FitSettings("polynomial", int(order.value))
        point = paper.state_of(curves)
        figure = fit_figure(curves, Probe("energy", {}), settings, Units(state.units))
        one_fit = [mark for mark in figure.marks if mark.color != EXACT]
        return replace(figure, marks=one_fit, title=f"N = {point.particles}, Θ = {point.theta:.3g}")

    names = ("ueg-n14-xi0.5", "ueg-n4-theta0.5")
    return Stage([plot_card(state, partial(fitted, name), order, title="Fit") for name in names], [order])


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


def _energy(state: ViewState, curves: Curves) -> Figure:
    """Without the fits, which the lesson has not come to yet."""
    figure = explore.observable_figure(curves, "energy", Units(state.units))
    return replace(figure, marks=[mark for mark in figure.marks if mark.color not in (ACCENT, EXACT)], note="")


def _weights(curves: Curves) -> Figure:
    """At unreliable ξ too, since the point is to see the weight pile up on the last few samples."""
    figure = explore.sector_figure(curves)
    shares = sector_distribution(curves.ensemble, np.abs(XI_GRID)).sel(stat="value").values
    weights = shares / shares.max(axis=1, keepdims=True) * sector_signs(XI_GRID, curves.ensemble.k)
    marks = [replace(mark, y=weights) if isinstance(mark, Bars) and mark.follows_xi else mark for mark in figure.marks]
    return replace(figure, marks=marks, reliable=None, note="These are the samples' weights, however few the samples.")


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
    "xi": _xi,
    "sign": _sign,
    "reweighting": _reweighting,
    "reference": _reference,
    "extrapolation": _extrapolation,
    "playground": _playground,
}
