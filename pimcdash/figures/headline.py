"""The numbers that lead a page: the best value at each ξ, how it is known, and the value for infinite matter."""

import numpy as np

from pimcdash.analysis.limits.bulk import size_corrected
from pimcdash.figures.best import best_curve
from pimcdash.figures.curves import Curves
from pimcdash.figures.extrapolate import written
from pimcdash.figures.markup import VERDICT_TONES, Html, tag
from pimcdash.figures.units import Units

ORIGINS = {
    "direct": "Re-weighted from the samples, with no fit. The error is statistical.",
    "extrapolated": "From the recommended fit in ξ. The error includes that of the extrapolation.",
    "corrected": "Fermions in infinite matter, from these samples alone, with the total error. The Bulk tab "
    "joins all sizes.",
    "exact": "No weight is negative for ξ ≥ 0.",
}
NO_VALUE = "Re-weighting does not reach this ξ, and no fit can be believed. The Extrapolate tab says why."


def headlines(curves: Curves, units: Units) -> list[Html]:
    """One for each ξ of the grid: E/N, or else the first observable; its bulk limit; and the sign."""

    def compute() -> list[Html]:
        name = curves.scalars[0]
        quantity, state = curves.quantity(name, units), curves.ensemble.state
        limit = size_corrected(curves.ensemble).get(name)
        label, bulk = quantity.label, []
        if limit is not None and state is not None and limit.verdict != "unsupported":
            value = written(limit.value, limit.error, quantity.factor)
            label, bulk = (
                f"{label}, N = {state.particles}",
                [_cell("fermions, N → ∞", value, "corrected", limit.verdict)],
            )
        columns = _cells(curves, name, label, quantity.factor), _cells(curves, "sign", "average sign", 1)
        return [tag("div", first, *bulk, sign, class_="headline") for first, sign in zip(*columns, strict=True)]

    return curves.once(("headlines", units), compute)


def _cells(curves: Curves, name: str, label: str, factor: float) -> list[Html]:
    best = best_curve(curves, name)
    exact = (name == "sign") & (best.error == 0) & (best.value == 1)
    origins = np.where(best.extrapolated, "extrapolated", np.where(exact, "exact", "direct"))
    return [
        _cell(label, written(value, error, factor), str(origin), str(verdict))
        for value, error, origin, verdict in zip(best.value, best.error, origins, best.verdict, strict=True)
    ]


def _cell(label: str, value: str, origin: str, verdict: str) -> Html:
    judged = tag("span", verdict, class_=VERDICT_TONES[verdict])
    if verdict == "unsupported":
        return tag(
            "div", tag("small", label), tag("b", "no value", class_="muted"), tag("small", judged), title=NO_VALUE
        )
    return tag("div", tag("small", label), tag("b", value), tag("small", f"{origin}, ", judged), title=ORIGINS[origin])
