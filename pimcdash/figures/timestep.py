"""Convergence with the number of slices P, and the limit P → ∞."""

import numpy as np

from pimcdash.analysis.timestep import TimeStepLimit
from pimcdash.figures.extrapolate import written
from pimcdash.figures.figure import Axis, Figure
from pimcdash.figures.marks import Line, Points
from pimcdash.figures.style import ACCENT, PALETTE
from pimcdash.figures.text import number
from pimcdash.figures.units import Quantity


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
            Points(steps, *points, color=colour, label="runs"),
            Points(0, value, total, marker="diamond", color=ACCENT, label="P → ∞"),
        ],
        caption="Runs that differ only in their number of slices P. The limit's error bar holds the statistical error "
        "and the doubt about the power of 1/P.",
        note=f"P → ∞: {quantity.symbol} = {written(value, total)} {quantity.unit}".strip(),
    )
