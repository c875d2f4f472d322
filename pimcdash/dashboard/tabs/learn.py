"""The guided lesson: each step sets up its own controls and plots, and asks one question."""

from collections.abc import Callable
from functools import partial

import numpy as np
import panel_material_ui as pmui
import param
from panel.viewable import Viewable

from pimcdash.dashboard.cards import LAYOUT, Live, box, controls, grid, html_pane, stack
from pimcdash.dashboard.components import Steps, XiSlider, asset
from pimcdash.dashboard.equations import paragraph, typeset
from pimcdash.dashboard.lesson import STEPS, Step
from pimcdash.dashboard.stages import STAGES, Stage
from pimcdash.dashboard.state import ViewState
from pimcdash.dashboard.widgets import link
from pimcdash.figures.common import unreliable_ranges
from pimcdash.figures.markup import Html, join, tag

STYLE = asset("lesson.css")


class Place(param.Parameterized):
    step: param.Selector = param.Selector(objects=[step.key for step in STEPS])


def build(state: ViewState) -> Viewable:
    stepper = Steps(names=[step.name for step in STEPS], sizing_mode="stretch_width", margin=0)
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
        for key in pages.keys() - {step.key}:
            pages[key].visible = False
        if step.key not in pages:
            pages[step.key] = _page(state, step, partial(go, index + 1) if step is not STEPS[-1] else None)
            body.append(pages[step.key])
        pages[step.key].visible = True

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
    dials = [_box("card dials", _box("controls dials", *widgets))] if widgets else []
    plots = stack(*dials, grid(*stage.cards, columns=min(len(stage.cards), 2)))
    lesson = _box("lesson" + " crowded" * (len(stage.cards) > 2), _words(state, step, stage, go_on), plots)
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


def _words(state: ViewState, step: Step, stage: Stage, go_on: Callable[[], None] | None) -> Viewable:
    text = _reading(join(tag("h2", step.title), *map(paragraph, step.paragraphs)))
    question = _reading(tag("p", tag("b", typeset(step.question)), class_="question"))
    answer = _reading(tag("p", typeset(step.answer), class_="answer"))
    answer.visible = False
    state.keep_in_url(answer.param.visible, f"answer-{step.key}")
    label = answer.param.visible.rx.where("Hide the answer", "Show the answer")
    reveal = pmui.Button(label=label, variant="outlined", margin=0)
    reveal.on_click(lambda _: setattr(answer, "visible", not answer.visible))
    buttons: list[Viewable] = [reveal]
    if go_on is not None:
        buttons.append(pmui.Button(label="Next step", margin=0, on_click=lambda _: go_on()))
    return _box("card text words", text, *stage.numbers, question, controls(*buttons), answer)


def _box(kind: str, *objects: Viewable) -> Viewable:
    return box(kind, *objects, stylesheets=[*LAYOUT, STYLE])


def _reading(content: Html) -> Viewable:
    return html_pane(content, css_classes=["reading"], stylesheets=[STYLE])
