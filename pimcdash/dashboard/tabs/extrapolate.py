"""The fermionic value: the recommendation with its verdict, a fit of the visitor's own, and the evidence."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import panel_material_ui as pmui
import param
import xarray as xr
from panel.viewable import Viewable

from pimcdash.analysis.extrapolation import MAX_ORDER, METHODS, WINDOWLESS
from pimcdash.analysis.extrapolation.free_energy import fermi_bose_difference
from pimcdash.dashboard.cards import Live, controls, fold, grid, plot_card, stack, text_card
from pimcdash.dashboard.control_names import naming_controls
from pimcdash.dashboard.delivery import answer_at_once
from pimcdash.dashboard.overlays import overlay_marks
from pimcdash.dashboard.state import AUTOMATIC_WINDOW, ViewState
from pimcdash.dashboard.widgets import Choice, link, observable_choice, select
from pimcdash.figures import extrapolate
from pimcdash.figures.curves import Curves
from pimcdash.figures.extrapolate import FitSettings, Probe, written
from pimcdash.figures.figure import Figure
from pimcdash.figures.markup import VERDICT_TONES, Html, badge, bullets, join, table, tag
from pimcdash.figures.text import number
from pimcdash.figures.units import Units
from pimcdash.formatting import error_decimals

FitFigure = Callable[[Curves, Probe, FitSettings, Units], Figure]


def build(state: ViewState) -> Viewable:
    observable = observable_choice(state, arrays=True, sign=True, width=180)
    elements = [_element_choice(state, observable, axis) for axis in range(2)]
    subject = ("observable", *(element.param.wish for element in elements))
    settings = ("method", "order", "window")

    def probe() -> Probe:
        name = observable.current()
        dims = state.curves().template(name).dims
        return Probe(name, {str(dim): element.current() for dim, element in zip(dims, elements, strict=False)})

    def drawn(figure: FitFigure) -> Figure:
        chosen = FitSettings(state.method, state.order, _window(state))
        return figure(state.curves(), probe(), chosen, state.unit_system())

    def fitted() -> Figure:
        published = [] if probe().where else overlay_marks(state, probe().name, "xi")
        return drawn(extrapolate.fit_figure).with_marks(*published)

    beside_picker = controls(observable.widget, *(element.widget for element in elements), *_fit_controls(state))
    state.bar_controls = {**state.bar_controls, "extrapolate": beside_picker}
    return stack(
        grid(
            plot_card(state, fitted, *subject, *settings, title="Fit", wide=True),
            text_card(state, "Recommended value at ξ = −1", lambda: _verdict(state, probe()), *subject),
            plot_card(state, partial(drawn, extrapolate.residual_figure), *subject, *settings, title="Residuals"),
            plot_card(state, partial(drawn, extrapolate.order_figure), *subject, *settings, title="Convergence"),
            plot_card(state, lambda: extrapolate.zeros_figure(state.curves()), title="Zeros of Z(ξ)"),
        ),
        fold("Free energy", lambda: _free_energy_cards(state), state=state, key="free-energy"),
    )


def _fit_controls(state: ViewState) -> list[Viewable]:
    method = select(
        "Method",
        "Ideal-referenced fits only the departure from the ideal gas, and has the smallest bias.",
        {title: key for key, title in METHODS.items()},
        width=150,
    )
    order = select("Order", "The degree of the fit.", {str(order): order for order in range(MAX_ORDER + 1)}, width=76)
    window = pmui.RangeSlider(
        label="Fit window",
        description="The range of ξ that the fit sees; at first, the reliable part of 0 to 1.",
        start=-1,
        end=1,
        step=0.05,
        size="small",
        width=175,
        margin=(0, 8),
        disabled=state.param.method.rx().rx.in_(WINDOWLESS),
    )
    for name, widget in (("method", method), ("order", order)):
        link(state, name, answer_at_once(widget))
    _follow_window(state, answer_at_once(window))
    return [method, order, window]


def _window(state: ViewState) -> tuple[float, float]:
    return extrapolate.reliable_window(state.curves()) if state.window == AUTOMATIC_WINDOW else state.window


def _follow_window(state: ViewState, slider: pmui.RangeSlider) -> None:
    """The slider shows the window in use, which becomes the visitor's own only when they move it."""
    shown = slider.value = (0.0, 1.0) if state.window == AUTOMATIC_WINDOW else state.window

    def show(window: tuple[float, float]) -> None:
        nonlocal shown
        shown = window
        slider.value = window

    def moved(event: param.parameterized.Event) -> None:
        if tuple(event.new) != shown:
            state.window = tuple(event.new)

    slider.param.watch(moved, "value")
    Live(state, partial(_window, state), show, lambda _: None, ["window"])


def _element_choice(state: ViewState, observable: Choice, axis: int) -> Choice:
    """The choice along an array's first or second dimension, which is hidden while the observable has none."""

    def options() -> dict[str, int]:
        template = state.curves().template(observable.current())
        if axis >= template.ndim:
            return {}
        values = template[template.dims[axis]]
        labels = [state.unit_system().coordinate(values, index) for index in range(len(values))]
        return {label + f" ({index + 1})" * (labels.count(label) > 1): index for index, label in enumerate(labels)}

    widget = select("and" if axis else "At", "The element of the observable to fit.", width=135)
    choice = Choice(state, widget, options, "observable")
    state.keep_in_url(choice.param.wish, "and" if axis else "at")
    return choice


def _verdict(state: ViewState, probe: Probe) -> Html:
    curves = state.curves()
    quantity, best = probe.quantity(curves, state.unit_system()), curves.recommended(probe.name)
    verdict = badge(best.verdict, VERDICT_TONES[best.verdict])
    if best.verdict == "unsupported":
        return join(
            tag("div", tag("span", "No value ", class_="big"), verdict), bullets(map(naming_controls, best.reasons))
        )
    value, error, systematic, total = (
        float(probe.pick(part)) * quantity.factor
        for part in (best.value, best.error, best.systematic, best.total_error)
    )

    digits = error_decimals(total, otherwise=0)

    def beside(name: str, estimate: xr.DataArray) -> str:
        pair = probe.pick(estimate).values
        return f"{name} {written(pair[0], pair[1], quantity.factor) if np.isfinite(pair[0]) else 'unreliable'}"

    split = f"± {error:.{digits}f} stat., ± {systematic:.{digits}f} syst"
    origin, others = (
        f"{best.method.capitalize()}{f': {split}' * math.isfinite(total)}.",
        [beside("Direct", best.direct)],
    )
    if best.method == "direct":
        origin, others = "The direct value; its error is statistical.", []
    others.append(beside("parabola" if others else "Parabola", best.parabola))
    if np.isfinite(exact := extrapolate.exact_curve(curves, probe.name)[0] * quantity.factor):
        others.append(f"exact {number(exact, f'.{digits}f')}")

    return join(
        tag(
            "div",
            f"{quantity.symbol} = ",
            tag("span", written(value, total), class_="big"),
            f" {quantity.unit} \u00a0",
            verdict,
        ),
        *(tag("p", text, class_="note") for text in (_scope(curves), origin, "; ".join(others) + ".") if text),
        bullets(map(naming_controls, best.reasons)),
    )


def _scope(curves: Curves) -> str:
    """What the error bar leaves out. A dot has no finite-size error, and free particles have no time-step error."""
    point, slices = curves.ensemble.state, curves.ensemble.runs[0].info.slices
    if not slices:
        return ""
    trap = point is not None and point.trapped
    if point is not None and point.coupling == 0 and not trap:
        return f"At P = {slices}; the finite size is not included."
    return f"At P = {slices}; the time step {'is' if trap else 'and finite size are'} not included."


def _free_energy_cards(state: ViewState) -> Viewable:
    return grid(
        plot_card(state, lambda: extrapolate.free_energy_figure(state.curves()), title="Partition function"),
        plot_card(state, lambda: extrapolate.extrapolated_sign_figure(state.curves()), title="Average sign"),
        text_card(state, "Fermions over bosons", lambda: _free_energy(state)),
    )


def _free_energy(state: ViewState) -> Html:
    curves = state.curves()
    difference = curves.once("fermi bose", lambda: fermi_bose_difference(curves.ensemble))
    energy = state.unit_system().of(difference.value.rename("energy"))
    name = f"(F_{{Fermi}} − F_{{Bose}})/N ({energy.unit})" if curves.ensemble.state else "β (F_{Fermi} − F_{Bose})"
    rows = [
        [
            label,
            "" if best.verdict == "unsupported" else tag("b", written(best.value, best.total_error, factor)),
            badge(best.verdict, VERDICT_TONES[best.verdict]),
        ]
        for label, best, factor in (
            (name, difference, energy.factor),
            ("Sign at ξ = −1", curves.recommended("sign"), 1),
        )
    ]
    return join(table(["", f"{difference.method}", ""], rows), bullets(map(naming_controls, difference.reasons)))
