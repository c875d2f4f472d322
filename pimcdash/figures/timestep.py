"""Convergence with the number of slices P, and the limit P → ∞."""

import numpy as np

from pimcdash.analysis.limits.timestep import TimeStepLimit
from pimcdash.figures.extrapolate import written
from pimcdash.figures.figure import Axis, Figure
from pimcdash.figures.marks import Line, Points
from pimcdash.figures.style import ACCENT, PALETTE
from pimcdash.figures.text import number
from pimcdash.figures.units import Quantity


def systematic_sources(xi: float) -> str:
    return "the doubt about the power of 1/P" + " and the error of the extrapolation in ξ" * (xi == -1)


def time_step_figure(result: TimeStepLimit, quantity: Quantity, xi: float, colour: str = PALETTE[0]) -> Figure:
    steps = 1 / result.points["slices"].values
    points = np.where(result.reliable.values, result.points.values, np.nan) * quantity.factor
    value, error = result.limit.values * quantity.factor
    total = np.hypot(error, float(result.systematic) * quantity.factor)
    fitted = result.curve.values * quantity.factor
    return Figure(
        f"Time-step convergence at ξ = {number(xi)}",
        Axis("1/P", (-0.04 * steps.max(), 1.06 * steps.max())),
        Axis(quantity.label),
        [
            Line(result.curve["step"].values, *fitted, dash="dashed", color=ACCENT, label="fit"),
            Points(steps, *points, color=colour, label="recommended" if xi == -1 else "re-weighted"),
            Points(0, value, total, marker="diamond", color=ACCENT, label="P → ∞"),
        ],
        caption="Runs that differ only in their number of slices P. Error bars are total errors; the "
        f"systematic part of the limit's is {systematic_sources(xi)}.",
        note=f"P → ∞: {quantity.symbol} = {written(value, total)} {quantity.unit}".strip(),
    )
