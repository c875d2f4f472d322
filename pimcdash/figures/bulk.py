"""Infinite matter: the way to N → ∞, and the equation of state beside the published fits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from pimcdash.analysis.limits.bulk import BoxValue, BulkValue
from pimcdash.analysis.reweighting.ensemble import Ensemble
from pimcdash.analysis.theory.dielectric.model import Matter
from pimcdash.analysis.theory.published import PUBLISHED_FITS, PublishedFit
from pimcdash.figures.extrapolate import written
from pimcdash.figures.figure import Axis, Figure
from pimcdash.figures.layers import Floats
from pimcdash.figures.marks import Dash, Line, Mark, Points, Rule
from pimcdash.figures.style import ACCENT, EXACT, PALETTE
from pimcdash.figures.text import number
from pimcdash.figures.units import Quantity, Units
from pimcdash.formatting import error_decimals
from sampler.errors import UserError

Along = Literal["rs", "theta"]
AXIS_SYMBOLS = {"rs": "r_{s}", "theta": "Θ"}
TITLES = {
    "energy": "Energy",
    "kinetic": "Kinetic energy",
    "potential": "Potential energy",
    "pressure": "Pressure",
    "xc_energy": "Exchange-correlation energy",
    "xc_free_energy": "Exchange-correlation free energy",
    "free_energy": "Free energy",
}
BULK_SYMBOLS = {"xc_energy": "e_{xc}", "xc_free_energy": "f_{xc}", "free_energy": "F/N"}  # no box has these
# At a fixed Θ the ideal gas's energy falls as 1/rs² and the interaction as 1/rs. This takes the leading power out.
RS_POWERS = {"energy": 2, "kinetic": 2, "free_energy": 2, "pressure": 5}
RS_FACTORS = {1: "r_{s}", 2: "r_{s}²", 5: "r_{s}⁵"}
MADE_FROM = {"xc_energy": "energy", "xc_free_energy": "potential", "free_energy": "potential"}
STATED_ACCURACY = ("potential", "xc_free_energy")  # the quantities for which the fits' authors give one
FIT_DASHES: tuple[Dash, ...] = ("solid", "dashed")
CURVE_POINTS, CURVE_OVERHANG = 60, 1.2
TELLING_PERCENT = 10  # a larger error, as where a quantity passes through zero, must not stretch the axis
NO_FIT = "The published fits describe the electron gas at its full coupling, so there is none to compare with here."


@dataclass(frozen=True, eq=False)
class Limit:
    """All that the figures need of one state point, worked out."""

    label: str
    matter: Matter
    results: dict[str, BulkValue]
    boxes: dict[str, list[BoxValue]]
    warnings: list[str]
    sources: tuple[Ensemble, ...]

    def published(self, name: str) -> dict[PublishedFit, float]:
        return {fit: float(_fit_values(fit, self.matter, name)) for fit in fits_for(self.matter)}


def bulk_quantity(name: str, units: Units) -> Quantity:
    like = Units(units.choice).named("pressure" if name == "pressure" else "energy")
    return replace(like, symbol=BULK_SYMBOLS.get(name) or units.named(name).symbol, description=TITLES[name])


def fits_for(matter: Matter) -> list[PublishedFit]:
    if matter.nuclear_charge or matter.coupling != 1:
        return []
    return [fit for fit in PUBLISHED_FITS if fit.covers(polarized=matter.spins == 1)]


def percent_above(value: ArrayLike, error: ArrayLike, published: ArrayLike) -> tuple[Floats, Floats]:
    """Positive where ours is the higher, whatever their sign."""
    size = np.abs(published) / 100
    return np.subtract(value, published) / size, np.divide(error, size)


def percent_gap(result: BulkValue, published: float) -> str:
    percent, error = map(float, percent_above(result.value, result.error, published))
    decimals = error_decimals(error)
    return f"{number(percent, f'+.{decimals}f')} ± {error:.{decimals}f} %"


def size_figure(limit: Limit, name: str, units: Units, *, raw: bool = True) -> Figure:
    """Without the `raw` values, the axis magnifies the corrected ones."""
    shown = MADE_FROM.get(name, name)
    quantity, boxes, result = bulk_quantity(shown, units), limit.boxes[shown], limit.results.get(shown)
    if not boxes or result is None or result.verdict == "unsupported":
        raise UserError(f"These runs give no {quantity.description.lower()} for infinite matter.")
    sizes = sorted({box.particles for box in boxes})
    ends = (-0.05 / sizes[0], 1.08 / sizes[0])
    value, error = result.value * quantity.factor, result.error * quantity.factor
    doubtful = ", doubtful" * (result.verdict != "trusted")
    marks: list[Mark] = [
        Line(ends, [value, value], error, width=1, color=ACCENT, guide=True, label="total error of the limit"),
        *_box_marks(boxes, quantity.factor, raw),
        Points(0, value, error, marker="diamond", size=11, color=ACCENT, label="N → ∞" + doubtful),
    ]
    # A published value for N → ∞ stands at 1/N = 0 alone, so that no box is read against it.
    for fit, published in list(limit.published(shown).items())[:1]:
        label = f"{fit.name} fit, N → ∞"
        marks.append(Points(0, published * quantity.factor, marker="cross", size=7, color=EXACT, label=label))
    origin = f"{bulk_quantity(name, units).symbol} is worked out from {quantity.symbol}. " * (shown != name)
    return Figure(
        f"{quantity.description} against 1/N" if raw else "The corrected values, magnified",
        Axis("1/N", ends),
        Axis(quantity.label),
        marks,
        caption=f"{limit.label}. A box of N electrons differs from infinite matter, mostly by the long waves that do "
        "not fit into it. A dielectric model supplies the difference, so the corrected values should not depend on "
        "N. Their error bars leave out the errors of size and time step; the band is the limit's total error.",
        note=f"{origin}N = {', '.join(map(str, sizes))}. The limit is {written(value, error)} {quantity.unit}.",
        sources=limit.sources,
        state_point=limit.label,
    )


def _box_marks(boxes: Sequence[BoxValue], factor: float, raw: bool) -> list[Mark]:
    """Of each size the finest time step. A coarser one would lie right on top of it."""
    finest = list({box.particles: box for box in boxes}.values())  # they are sorted by their slices
    x, marks = [1 / box.particles for box in finest], list[Mark]()
    for estimates, label, colour, wanted in (
        ([(box.raw, box.raw_error) for box in finest], "in the box", PALETTE[1], raw),
        ([(box.corrected, box.corrected_error) for box in finest], "corrected", PALETTE[0], True),
    ):
        if wanted and np.isfinite(estimates).any():
            value, error = np.transpose(estimates) * factor
            marks.append(Points(x, value, error, hollow=label == "in the box", size=8, color=colour, label=label))
    return marks


def state_figure(limits: Sequence[Limit], name: str, along: Along, units: Units) -> Figure:
    """The equation of state along rs or Θ, through state points that share the other."""
    quantity, matter = bulk_quantity(name, units), limits[0].matter
    x, value, error = _series(limits, name, along)
    power = RS_POWERS.get(name, 1) if along == "rs" else 0
    grid, marks = _curve_grid(x), list[Mark]()
    for fit, dash in zip(fits_for(matter), FIT_DASHES, strict=False):
        curve = _fit_values(fit, matter, name, **{along: grid}) * grid**power * quantity.factor
        marks.append(Line(grid, curve, dash=dash, width=1.5, color=EXACT, label=f"{fit.name} fit"))
    marks += _by_verdict(limits, name, x, *(part * x**power * quantity.factor for part in (value, error)))
    scaled = f" The factor {RS_FACTORS[power]} takes out the leading dependence on the density." if power else ""
    return Figure(
        f"{quantity.description} at {_fixed(matter, along)}",
        _axis(x, along),
        Axis(f"{RS_FACTORS[power]} × {quantity.label}" if power else quantity.label),
        marks,
        caption=f"Our values for fermions in infinite matter, with their total errors.{scaled}{_citations(matter)}",
        sources=tuple(source for limit in limits for source in limit.sources),
        state_point=_line_label(limits[0], along),
    )


def difference_figure(limits: Sequence[Limit], name: str, along: Along, units: Units) -> Figure:
    quantity, matter = bulk_quantity(name, units), limits[0].matter
    if not fits_for(matter):
        raise UserError(NO_FIT)
    first, *others = fits_for(matter)
    x, value, error = _series(limits, name, along)
    grid = _curve_grid(x)
    # A percentage of a quantity that passes through zero has a pole there. V/N never does.
    yardstick = "potential" if np.ptp(np.sign(_fit_values(first, matter, name, **{along: grid}))) else name

    def in_percent(at: Floats, values: Floats, errors: ArrayLike = 0) -> tuple[Floats, Floats]:
        published, size = (_fit_values(first, matter, one, **{along: at}) for one in (name, yardstick))
        return percent_above(values - published + size, errors, size)

    percent, percent_error = in_percent(x, value, error)
    of_what = "" if yardstick == name else " of |V/N|"
    band = 100 * first.accuracy if name in STATED_ACCURACY else None
    marks: list[Mark] = [Line(grid, 0 * grid, band, width=1.5, color=EXACT, label=f"{first.name} fit")]
    for fit in others:
        gap = in_percent(grid, _fit_values(fit, matter, name, **{along: grid}))[0]
        marks.append(Line(grid, gap, dash="dashed", width=1.5, color=EXACT, label=f"{fit.name} fit", scales=False))
    marks += [replace(mark, scales=False) for mark in _by_verdict(limits, name, x, percent, percent_error)]
    telling = percent_error <= max(TELLING_PERCENT, np.nanmin(percent_error))
    reach = 1.1 * np.max((np.abs(percent) + percent_error)[telling])
    return Figure(
        f"Difference from {first.name} at {_fixed(matter, along)}",
        _axis(x, along),
        Axis(f"difference in {quantity.symbol} (%{of_what})"),
        [*marks, Rule(y=[-reach, reach], alpha=0, scales=True)],
        caption=f"Our value less the fit's, in per cent of the fit's {'V/N' if of_what else 'size'}; both are for "
        "N → ∞. The error bars are ours alone."
        f"{' The band is the accuracy that the authors of the fit state.' * bool(band)} A point with a very "
        f"large error may lie outside the frame.{_citations(matter)}",
        note=f"{quantity.symbol} passes through zero, so the difference is measured against V/N." * bool(of_what),
        sources=tuple(source for limit in limits for source in limit.sources),
        state_point=_line_label(limits[0], along),
    )


def _series(limits: Sequence[Limit], name: str, along: Along) -> tuple[Floats, Floats, Floats]:
    results = [limit.results.get(name) for limit in limits]
    value, error = np.transpose([(one.value, one.error) if one else (np.nan, np.nan) for one in results])
    if not np.isfinite(value).any():
        raise UserError(f"No state point at {_fixed(limits[0].matter, along)} has the {TITLES[name].lower()}.")
    return np.array([float(f"{getattr(limit.matter, along):.8g}") for limit in limits]), value, error


def _by_verdict(limits: Sequence[Limit], name: str, x: Floats, value: Floats, error: Floats) -> list[Mark]:
    verdicts = np.array([limit.results[name].verdict if name in limit.results else "" for limit in limits])
    return [
        Points(x[chosen], value[chosen], error[chosen], hollow=verdict != "trusted", size=8, label=label)
        for verdict, label in (("trusted", "ξ-PIMC, N → ∞"), ("doubtful", "ξ-PIMC, N → ∞, doubtful"))
        if (chosen := verdicts == verdict).any()
    ]


def _fit_values(fit: PublishedFit, matter: Matter, name: str, **varied: Floats) -> Floats:
    rs, theta = varied.get("rs", matter.rs), varied.get("theta", matter.theta)
    return fit.values(rs, theta, polarized=matter.spins == 1)[name]


def _curve_grid(x: Floats) -> Floats:
    overhang = CURVE_OVERHANG if len(x) > 2 else 2
    return np.geomspace(x.min() / overhang, x.max() * overhang, CURVE_POINTS)


def _axis(x: Floats, along: Along) -> Axis:
    grid = _curve_grid(x)
    ticks = [(one, f"{one:.3g}") for one in x.tolist()] if len(x) > 2 else None
    return Axis(AXIS_SYMBOLS[along], (grid[0], grid[-1]), log=True, ticks=ticks)


def _fixed(matter: Matter, along: Along) -> str:
    return f"Θ = {matter.theta:.4g}" if along == "rs" else f"r_{{s}} = {matter.rs:.4g}"


def _line_label(limit: Limit, along: Along) -> str:
    """The matter's name and whatever else holds along the line."""
    name, *rest = limit.label.split(", ")
    extras = [part for part in rest if part.startswith(("polarized", "coupling"))]
    return ", ".join([name, _fixed(limit.matter, along), *extras])


def _citations(matter: Matter) -> str:
    return "".join(f" {fit.name}: {fit.source}." for fit in fits_for(matter))
