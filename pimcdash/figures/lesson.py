"""The lesson's figures. Each shows only what its step has come to."""

import numpy as np

from pimcdash.analysis.reweighting.reweight import sector_distribution
from pimcdash.analysis.reweighting.weights import sector_signs
from pimcdash.figures.common import XI_AXIS, cursor, unreliable
from pimcdash.figures.curves import Curves
from pimcdash.figures.extrapolate import FitSettings, fit_of, written
from pimcdash.figures.figure import Axis, Figure
from pimcdash.figures.grid import XI_GRID
from pimcdash.figures.layers import Floats
from pimcdash.figures.marks import Bars, Line, Mark, Points, Rule
from pimcdash.figures.paper import state_of
from pimcdash.figures.style import ACCENT, NEUTRAL, PALETTE
from pimcdash.figures.units import Units

CANCELLING = PALETTE[3]


def curve_figure(curves: Curves, observable: str, units: Units) -> Figure:
    """An observable against ξ, with no fit."""
    quantity = curves.quantity(observable, units)
    value, error = curves.direct(observable).values * quantity.factor
    marks: list[Mark] = [
        unreliable(curves.reliable),
        cursor(),
        Line(XI_GRID, value, error, color=curves.colour, label=quantity.symbol, listed=False),
        Points(XI_GRID[:, None], value[:, None], size=10, color=curves.colour, pointer=True, guide=True),
    ]
    return Figure(quantity.description, XI_AXIS, Axis(quantity.label), marks, caption="The band is one standard error.")


def terms(curves: Curves) -> Floats:
    """c_k ξ^k / Z(|ξ|) at each ξ of the grid. They add up to the average sign."""
    ensemble = curves.ensemble
    shares = curves.once("terms", lambda: sector_distribution(ensemble, np.abs(XI_GRID)).sel(stat="value").values)
    return shares * sector_signs(XI_GRID, ensemble.k)


def terms_figure(curves: Curves) -> Figure:
    k, values = curves.ensemble.k, terms(curves)
    even = k % 2 == 0
    return Figure(
        f"The terms of Z at N = {state_of(curves).particles}",
        Axis("N_{pp}", integer=True),
        Axis("term / Z(|ξ|)"),
        [
            Rule(y=0),
            Bars(k[even], values[:, even], color=PALETTE[0], label="even"),
            Bars(k[~even], values[:, ~even], color=CANCELLING, label="odd"),
        ],
        caption="The bars add up to the average sign. For ξ < 0 the odd ones point down.",
    )


def weights_figure(curves: Curves) -> Figure:
    """At unreliable ξ too, since the point is to see the weight pile up on the last few samples."""
    k, values, sampled = curves.ensemble.k, terms(curves), curves.ensemble.counts.values[0].sum(axis=0)
    return Figure(
        "Samples and their weights",
        Axis("N_{pp}", integer=True),
        Axis("weight / largest", (-1.1, 1.1)),
        [
            Bars(k, sampled / sampled.max(), width=0.92, color=NEUTRAL, alpha=0.4, label="sampled"),
            Bars(k, values / np.abs(values).max(axis=1)[:, None], width=0.55, color=curves.colour, label="re-weighted"),
        ],
        caption="These are the samples' weights, however few the samples.",
    )


def polynomial_figure(curves: Curves, order: int, units: Units) -> Figure:
    quantity, state = units.named("energy"), state_of(curves)
    direct = curves.direct("energy").values * quantity.factor
    fitted = fit_of(curves, "energy", FitSettings("polynomial", order)).curve.values * quantity.factor
    return Figure(
        f"N = {state.particles}, Θ = {state.theta:.3g}",
        XI_AXIS,
        Axis(quantity.label),
        [
            unreliable(curves.reliable),
            Rule(x=0),
            Line(XI_GRID, *direct, color=curves.colour, label="direct"),
            Line(XI_GRID, *fitted, dash="dashed", color=ACCENT, label="fit to ξ ≥ 0"),
        ],
        caption="The bands are one standard error. That of the fit holds its noise, but not its bias.",
        note=f"At ξ = −1 the fit gives {written(*fitted[:, 0])}, and the direct value is {written(*direct[:, 0])}.",
    )
