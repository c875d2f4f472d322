"""The seven figures of the method's paper, worked out from the bundled runs."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from panel.viewable import Viewable

from pimcdash.dashboard.bundled import bundled, gas_by_reference, gas_by_size
from pimcdash.dashboard.cards import box, grid, plot_card, text_card
from pimcdash.dashboard.state import ViewState
from pimcdash.dashboard.widgets import select, units_switch
from pimcdash.figures import paper
from pimcdash.figures.curves import Curves
from pimcdash.figures.extrapolate import PAPERS_FIT, FitSettings, written
from pimcdash.figures.figure import Figure
from pimcdash.figures.layers import Floats
from pimcdash.figures.markup import VERDICT_TONES, Html, badge, join, table, tag
from pimcdash.figures.units import Units

FITS = {"parabola": PAPERS_FIT, "ideal": FitSettings()}
THREE_REFERENCES = ("1", "0.5", "0.1")
BERYLLIUM_WAVE_NUMBERS = {"6a": 3.28, "6b": 8.03}  # per ångström, as in the paper
ENERGY_CAPTIONS = {
    4: "The sign is mild, so the curve is known all the way to ξ = −1 and shows how far off the fit is.",
    28: "The band flares towards the fermions, while the fit needs only the precise half at ξ ≥ 0.",
    66: "The sign is lost long before ξ = −1. Only the extrapolation gets there, and it needs good data near ξ = 0.",
}
CARD_HEIGHT = "clamp(400px, 50vh - 36px, 600px)"
ABOUT = join(
    tag(
        "p",
        "These are the figures of Dornheim, Svensson, Hamann, Schwalbe, Moldabekov, Tolias and Vorberger, ",
        tag(
            "i",
            "Re-weighting estimator for ab initio path integral Monte Carlo simulations of fictitious identical "
            "particles",
        ),
        ", worked out just now from the runs that come with pimcdash.",
    ),
    tag(
        "p",
        "Figures 1 to 5 show the unpolarized electron gas at rs = 0.5 and Θ = 1; figures 6 and 7 ten beryllium "
        "atoms at 7.5 g/cm³ and 155.5 eV.",
    ),
    tag(
        "p",
        "All data are from our sampler and all captions are ours. The authors' points are not drawn, and a "
        "value from elsewhere carries its source. Bars and bands are 1σ.",
        class_="muted",
    ),
)


def build(state: ViewState) -> Viewable:
    method = select(
        "Fit in Figs. 4, 6 and 7",
        "The paper's parabola, or our ideal-referenced model of order 2.",
        {"Parabola": "parabola", "Ideal-referenced": "ideal"},
    )
    state.keep_in_url(method, "paper-fit")

    def units() -> Units:
        return Units(state.units)

    def card(number: str, make: Callable[[], Figure], *, wide: bool = False) -> Viewable:
        def numbered() -> Figure:
            figure = make()
            return replace(figure, title=f"Fig. {number}. {figure.title}")

        fitted = [method] if number[0] in "467" else []
        return plot_card(state, numbered, *fitted, title=f"Fig. {number}", wide=wide, show_caption=True)

    def forty() -> list[Curves]:
        return gas_by_reference(40, THREE_REFERENCES)

    def beryllium() -> list[Curves]:
        return [bundled("beryllium-xi1"), bundled("beryllium-xi0.5")]

    def energy(n: int) -> Figure:
        return paper.energy_figure(gas_by_reference(n), units(), FITS[method.value], ENERGY_CAPTIONS[n])

    def correlation(q: float) -> Figure:
        return paper.beryllium_itcf_figure(beryllium(), q, units(), FITS[method.value])

    cards = grid(
        text_card(state, "The paper, live", lambda: ABOUT, tools=[method, units_switch(state)]),
        card("1", lambda: paper.signs_figure(gas_by_size("0.5"), gas_by_size("1")), wide=True),
        card("2a", lambda: paper.sign_by_reference_figure(forty())),
        card("2b", lambda: paper.sign_error_figure(forty())),
        card("3", lambda: paper.sampled_cycles_figure(forty())),
        card("4a", partial(energy, 4)),
        card("4b", partial(energy, 28)),
        card("4c", lambda: paper.magnified_energy_figure(gas_by_reference(66), units())),
        card("4d", partial(energy, 66)),
        card("5", lambda: paper.size_figure(gas_by_size("0.5"), gas_by_size("1"), units())),
        text_card(state, "The numbers of Fig. 5", lambda: _energies(units())),
        *(card(number, partial(correlation, q)) for number, q in BERYLLIUM_WAVE_NUMBERS.items()),
        card("7", lambda: paper.beryllium_response_figure(beryllium(), units(), FITS[method.value])),
    )
    return box("stack", cards, styles={"--card-height": CARD_HEIGHT})


def _energies(units: Units) -> Html:
    quantity = units.named("energy")

    def cell(estimate: Floats) -> str:
        return written(estimate[0], estimate[1], quantity.factor) if np.isfinite(estimate[0]) else "–"

    def judged(estimate: Floats, verdict: str) -> Html:
        return join(cell(estimate), " ", badge(verdict, VERDICT_TONES[verdict]))

    boxes, limits = [], []
    for curves, other in zip(gas_by_size("0.5"), gas_by_size("1"), strict=True):
        n, limit = paper.state_of(curves).particles, paper.corrected(curves)
        best = judged(paper.recommended_at_fermions(curves, "energy"), curves.recommended("energy").verdict)
        parabola, direct = paper.fitted_at_fermions(curves, "energy", PAPERS_FIT), other.direct("energy").values[:, 0]
        boxes.append([n, cell(parabola), best, cell(direct)])
        limits.append([n, judged(np.array([limit.value, limit.error]), limit.verdict)])
    tables = table(["N", "parabola", "recommended", "direct"], boxes), table(["N", "corrected to N → ∞"], limits)
    note = tag("p", f"{quantity.label} at ξ = −1. A dash stands where there is no reliable value.", class_="note")
    return join(tag("div", *tables, style="white-space: nowrap; overflow-x: auto", tabindex="0"), note)
