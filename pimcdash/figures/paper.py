"""The seven figures of the method's paper, drawn from runs of ours. A caption says how to read, and a note what
these runs give; the only numbers from elsewhere are those with a source."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pimcdash.analysis.extrapolation import fit
from pimcdash.analysis.extrapolation.free_energy import free_energy
from pimcdash.analysis.limits.bulk import BulkValue, size_corrected
from pimcdash.analysis.reweighting.reliability import assess
from pimcdash.analysis.reweighting.reweight import reweight
from pimcdash.analysis.theory.exact import ideal
from pimcdash.analysis.theory.published import GDSMFB
from pimcdash.figures.common import XI_AXIS, unreliable
from pimcdash.figures.compare import comparison
from pimcdash.figures.curves import Curves
from pimcdash.figures.explore import cycle_probabilities
from pimcdash.figures.extrapolate import PAPERS_FIT, FitSettings, fermion_point, fit_of, written
from pimcdash.figures.figure import Axis, Figure
from pimcdash.figures.grid import XI_GRID, xi_index
from pimcdash.figures.layers import Floats
from pimcdash.figures.marks import Dash, Line, Mark, Marker, Points, Rule
from pimcdash.figures.structure import evenly
from pimcdash.figures.style import ACCENT, EXACT, PALETTE, ordered_colours
from pimcdash.figures.text import number
from pimcdash.figures.units import Units
from pimcdash.overlays.reference import references_for
from sampler.systems import StatePoint

NEGATIVE_XI = Axis("ξ", (-1.03, 0.03))
UP_TO_ZERO = slice(0, xi_index(0) + 1)
MARKERS: tuple[Marker, ...] = ("circle", "square", "triangle")
DASHES: tuple[Dash, ...] = ("solid", "dashed")
SIGN_AXIS = Axis("S", (0.6e-4, 1.6), log=True)  # the paper's own signs vanish in the noise at 10⁻⁴
MAGNIFIED_XI = (-0.3, 0.8)
MAGNIFIED_ERRORS = 8  # the half height of the magnified figure, in errors of the noisier run at ξ = 0
CORRECTED = PALETTE[6]


def state_of(curves: Curves) -> StatePoint:
    state = curves.ensemble.state
    assert state is not None  # these figures are for sampled runs
    return state


def reference_label(curves: Curves) -> str:
    return f"ξ_{{ref}} = {number(curves.references[0])}"


def fitted_at_fermions(curves: Curves, observable: str, settings: FitSettings) -> Floats:
    """Value and statistical error (stat, ...) of a fit at ξ = −1."""

    def compute() -> Floats:
        found = fit(curves.ensemble, observable, settings.method, settings.order, settings.window, xi=[-1.0])
        return found.fermions.transpose("stat", ...).values

    return curves.once(("fit at fermions", observable, settings), compute)


def recommended_at_fermions(curves: Curves, observable: str) -> Floats:
    """Value and total error (stat, ...); NaN where the data support no value."""
    best = curves.recommended(observable)
    return np.stack([best.value.values, best.total_error.values]) * (np.nan if best.verdict == "unsupported" else 1)


def corrected(curves: Curves) -> BulkValue:
    """The fermionic energy of infinite matter, from this box alone."""
    return curves.once("size-corrected", lambda: size_corrected(curves.ensemble))["energy"]


def signs_figure(lines: Sequence[Curves], points: Sequence[Curves] = ()) -> Figure:
    """One line for each system size, and points from a second run of the same sizes."""
    marks: list[Mark] = []
    for index, (curves, colour) in enumerate(zip(lines, ordered_colours(len(lines)), strict=True)):
        size = f"N = {state_of(curves).particles}"
        marks.append(Line(XI_GRID[UP_TO_ZERO], *_sign(curves), color=colour, label=size))
        marks += _extrapolated_sign(curves, colour, f"{size}, extrapolated", listed=False)
        if points:
            value, error = _sign(points[index])[:, ::10]
            label = f"{size}, {reference_label(points[index])}"
            x = XI_GRID[UP_TO_ZERO][::10]
            marks.append(Points(x, value, error, hollow=True, color=colour, label=label, listed=False))
    which = f"Lines are runs at {reference_label(lines[0])}"
    if points:
        which += f", circles independent runs at {reference_label(points[0])}"
        marks.append(Points(np.nan, np.nan, hollow=True, color=EXACT, label=reference_label(points[0]), guide=True))
    marks.append(Line(np.nan, np.nan, dash="dashed", color=EXACT, label="extrapolated", guide=True))
    return Figure(
        "Average sign for growing N",
        NEGATIVE_XI,
        SIGN_AXIS,
        marks,
        caption=f"The sign falls about exponentially in both |ξ| and N. {which}. Where the noise hides the sign, a "
        "dashed line carries on with the fit to the histogram of N_{pp}.",
    )


def sign_by_reference_figure(runs: Sequence[Curves]) -> Figure:
    """With the unreliable points too, since their errors are what the figure is about."""
    marks = _extrapolated_sign(runs[0], EXACT, "extrapolated", listed=True)
    for index, curves in enumerate(runs):
        shown = slice(2 * index, UP_TO_ZERO.stop, 2 * len(runs))  # staggered, so that no point hides another
        x, (value, error) = XI_GRID[shown], _unmasked(curves, "sign")[:, shown]
        for sound in (True, False):
            own = np.where((curves.reliable[shown] == sound) & (value > 0), value, np.nan)
            label = reference_label(curves) + ", unreliable" * (not sound)
            points = Points(x, own, error, marker=MARKERS[index], size=6, color=curves.colour, label=label)
            marks.append(points if sound else replace(points, hollow=True, alpha=0.7, listed=False))
    marks.append(Points(np.nan, np.nan, hollow=True, color=EXACT, label="unreliable", guide=True))
    return Figure(
        f"Sign at N = {state_of(runs[0]).particles}",
        NEGATIVE_XI,
        SIGN_AXIS,
        marks,
        caption="Three runs of equal cost estimate one curve. The run at the smallest ξ_{ref} has hardly seen the "
        "exchanges that count at large |ξ|, so its errors explode there. Negative estimates cannot be drawn.",
    )


def sign_error_figure(runs: Sequence[Curves]) -> Figure:
    """An unresolved sign still has a sound absolute error, so only poor overlap counts against it here."""
    errors = comparison(runs, "sign")["curve"].sel(stat="error").transpose("run", "xi").values[:, UP_TO_ZERO]
    costs = np.array([curves.ensemble.cpu_seconds for curves in runs], dtype=float)
    x, marks = XI_GRID[UP_TO_ZERO], []
    for curves, error in zip(runs, errors * np.sqrt(costs / costs.mean())[:, None], strict=True):
        error, sound = np.where(error > 0, error, np.nan), assess(curves.ensemble, x)["overlap_ok"].values
        marks.append(Line(x, error, dash="dotted", width=1.2, color=curves.colour, guide=True))
        marks.append(Line(x, np.where(sound, error, np.nan), color=curves.colour, label=reference_label(curves)))
    return Figure(
        "Error of the sign at equal CPU time",
        NEGATIVE_XI,
        Axis("error of S", log=True),
        marks,
        caption="A run beats the others where |ξ| is near its ξ_{ref}. Dotted: the overlap is poor, and the true "
        "error is likely to be larger.",
    )


def sampled_cycles_figure(runs: Sequence[Curves]) -> Figure:
    marks: list[Mark] = []
    for curves, marker in zip(runs, MARKERS, strict=False):
        xi_ref, (lengths, value, error) = curves.references[0], cycle_probabilities(curves)
        value, error = value[xi_index(xi_ref)], error[xi_index(xi_ref)]
        exact = ideal(state_of(curves), xi_ref)["cycles"].sel(length=lengths).values[0]
        marks.append(Line(lengths, exact, dash="dashed", width=1, color=EXACT, label="ideal gas", scales=False))
        marks.append(Points(lengths, value, error, marker=marker, color=curves.colour, label=reference_label(curves)))
    return Figure(
        "Cycles that each run samples",
        Axis("cycle length ℓ", integer=True),
        Axis("P(ℓ)", log=True),
        marks,
        caption="Each further member of a cycle costs a factor ξ_{ref}, so a run at a small ξ_{ref} hardly meets the "
        "long cycles that count at |ξ| = 1. Repulsion makes them rarer than in the ideal gas.",
    )


def energy_figure(runs: Sequence[Curves], units: Units, settings: FitSettings, caption: str) -> Figure:
    """The runs of one size, with the fits to the first of them."""
    quantity, first = units.named("energy"), runs[0]
    fitted = fit_of(first, "energy", settings).curve.values * quantity.factor
    marks: list[Mark] = [unreliable(np.any([curves.reliable for curves in runs], axis=0))]
    for curves, dash in zip(runs, DASHES, strict=False):
        direct = curves.direct("energy").values * quantity.factor
        marks.append(Line(XI_GRID, *direct, dash=dash, color=curves.colour, label=reference_label(curves)))
    marks.append(Line(XI_GRID, *fitted, dash="dotted", color=EXACT, label=f"fit to {reference_label(first)}"))
    marks.append(fermion_point(first.recommended("energy"), quantity.factor))
    return Figure(f"Energy at N = {state_of(first).particles}", XI_AXIS, Axis(quantity.label), marks, caption=caption)


def magnified_energy_figure(runs: Sequence[Curves], units: Units) -> Figure:
    """Two runs less one smooth curve. On the scale of the energy itself, neither error can be seen near ξ = 0."""
    quantity, zero = units.named("energy"), xi_index(0)
    smooth = fit_of(runs[0], "energy", FitSettings()).curve.values[0]
    marks: list[Mark] = [Rule(y=0)]
    for curves, dash in list(zip(runs, DASHES, strict=True))[::-1]:
        value, error = curves.direct("energy").values
        gap = np.stack([value - smooth, error]) * quantity.factor
        marks.append(Line(XI_GRID, *gap, dash=dash, color=curves.colour, label=reference_label(curves)))
    good, poor = (curves.direct("energy").values[1, zero] * quantity.factor for curves in runs)
    return Figure(
        f"Energy at N = {state_of(runs[0]).particles}, magnified",
        Axis("ξ", MAGNIFIED_XI),
        Axis(f"E/N − fit ({quantity.unit})", (-MAGNIFIED_ERRORS * poor, MAGNIFIED_ERRORS * poor)),
        marks,
        caption=f"Both runs less the ideal-referenced fit to {reference_label(runs[0])}. Bosons seldom visit the "
        "configurations without exchange, so their run turns noisy just where the extrapolation needs it most.",
        note=f"At ξ = 0 the error of {reference_label(runs[1])} is {poor / good:.1f} times as large, which would take "
        f"{(poor / good) ** 2:.0f} times the CPU time to make up.",
    )


def size_figure(extrapolated: Sequence[Curves], direct: Sequence[Curves], units: Units) -> Figure:
    quantity = units.named("energy")
    sizes = np.array([state_of(curves).particles for curves in extrapolated])
    parabolas = (
        np.transpose([fitted_at_fermions(curves, "energy", PAPERS_FIT) for curves in extrapolated]) * quantity.factor
    )
    best = np.transpose([recommended_at_fermions(curves, "energy") for curves in extrapolated]) * quantity.factor
    signed = np.transpose([curves.direct("energy").values[:, 0] for curves in direct]) * quantity.factor
    marks: list[Mark] = [
        Points(sizes, *parabolas, marker="square", hollow=True, size=10, label="parabola"),
        Points(sizes, *signed, hollow=True, size=14, color=EXACT, label=f"direct, {reference_label(direct[0])}"),
    ]
    verdicts = [curves.recommended("energy").verdict for curves in extrapolated]
    marks += _by_verdict(Points(sizes, *best, marker="diamond", color=ACCENT, label="recommended"), verdicts)
    limits, state = [corrected(curves) for curves in extrapolated], state_of(extrapolated[0])
    bulk = np.transpose([(limit.value, limit.error) for limit in limits]) * quantity.factor
    marks += _by_verdict(Points(sizes, *bulk, color=CORRECTED, label="size-corrected"), [one.verdict for one in limits])
    published = GDSMFB.values(state.rs, state.theta)["energy"] * quantity.factor
    marks.append(Rule(y=published, dash="dashed", color=CORRECTED, scales=True, label=f"{GDSMFB.name} fit, N → ∞"))
    return Figure(
        "Energy of fermions against N",
        Axis("N", ticks=[(size, str(size)) for size in sizes.tolist()]),
        Axis(quantity.label),
        marks,
        caption=f"One run at {reference_label(extrapolated[0])} for each N, extrapolated in two ways, beside the "
        "direct result of another as far as its sign is resolved. Only the size-corrected values are for infinite "
        f"matter, like the fit of {GDSMFB.source}.",
    )


def beryllium_itcf_figure(runs: Sequence[Curves], per_angstrom: float, units: Units, settings: FitSettings) -> Figure:
    """F(q, τ) on the shell nearest to a wave number. The first run, at ξ_ref = 1, also gives the direct result."""
    template, time = runs[0].template("itcf"), units.named("tau")
    shell = int(np.abs(template["q"].values * Units("ev").named("q").factor - per_angstrom).argmin())
    tau = template["tau"].values * time.factor
    marks: list[Mark] = [Line(tau, *_direct(runs[0], "itcf")[:, shell], color=EXACT, label="direct")]
    shown = list(evenly(len(tau), 9 * len(runs)))
    for index, curves in enumerate(runs):
        own = shown[index :: len(runs)]
        estimate = fitted_at_fermions(curves, "itcf", settings)[:, shell, own]
        marks.append(_extrapolated(curves, index, tau[own], estimate))
    return Figure(
        f"Beryllium at {units.coordinate(template['q'], shell)}",
        Axis(time.label),
        Axis("F(q, τ)"),
        marks,
        caption="Points are extrapolated from ξ ≥ 0; the band is the direct fermionic result, from the same samples "
        f"as {reference_label(runs[0])}.",
    )


def beryllium_response_figure(runs: Sequence[Curves], units: Units, settings: FitSettings) -> Figure:
    quantity, wave_number = units.named("chi"), units.named("q")
    q = runs[0].template("chi")["q"].values * wave_number.factor
    marks: list[Mark] = [Line(q, *_direct(runs[0], "chi") * quantity.factor, color=EXACT, label="direct")]
    for index, curves in enumerate(runs):
        marks.append(_extrapolated(curves, index, q, fitted_at_fermions(curves, "chi", settings) * quantity.factor))
    signs = [f"Sign: {written(*_direct(runs[0], 'sign'))}"]
    signs += [f"the paper has {found.value:g}" for found in references_for(state_of(runs[0]), "sign")]
    return Figure(
        "Density response of beryllium",
        Axis(wave_number.label),
        Axis(quantity.label),
        marks,
        caption="χ(q) is −n times the area under F(q, τ), so it tests the extrapolation at all τ at once.",
        note="; ".join(signs) + "." if runs[0].reliable[0] else "",
    )


def _sign(curves: Curves) -> Floats:
    return np.abs(curves.direct("sign").values[:, UP_TO_ZERO])


def _by_verdict(points: Points, verdicts: Sequence[str]) -> list[Mark]:
    """Doubtful points are hollow and have their own entry in the legend. Unsupported ones are left out."""
    x, y, error = np.array([points.x, points.y, points.error])
    styles = {"trusted": points, "doubtful": replace(points, hollow=True, label=f"{points.label}, doubtful")}
    return [
        replace(style, x=x[own], y=y[own], error=error[own])
        for verdict, style in styles.items()
        if (own := np.array(verdicts) == verdict).any()
    ]


def _extrapolated_sign(curves: Curves, colour: str, label: str, *, listed: bool) -> list[Mark]:
    """Where re-weighting gives no sign, and one point more, so that the two lines join."""
    found = curves.once("free energy", lambda: free_energy(curves.ensemble, XI_GRID))
    beyond, verdict = found["extrapolated"].values[UP_TO_ZERO], found.attrs["verdict"]
    if verdict == "unsupported" or not beyond.any():
        return []
    estimate = np.where(beyond | np.append(False, beyond[:-1]), found["sign"].values[:, UP_TO_ZERO], np.nan)
    doubtful = verdict != "trusted"
    label, listed = label + ", doubtful" * doubtful, listed or doubtful
    return [Line(XI_GRID[UP_TO_ZERO], *estimate, dash="dashed", width=1.5, color=colour, label=label, listed=listed)]


def _unmasked(curves: Curves, observable: str) -> Floats:
    result = curves.once(("unmasked", observable), lambda: reweight(curves.ensemble, XI_GRID, [observable])[observable])
    return result.transpose("stat", "xi").values


def _direct(curves: Curves, observable: str) -> Floats:
    result = curves.once(("fermions", observable), lambda: reweight(curves.ensemble, -1, [observable])[observable])
    return result.isel(xi=0).transpose("stat", ...).values * (1 if curves.reliable[0] else np.nan)


def _extrapolated(curves: Curves, index: int, x: Floats, estimate: Floats) -> Points:
    label, size = reference_label(curves), 6 + 3 * index
    return Points(x, *estimate, marker=MARKERS[index], hollow=index > 0, size=size, color=curves.colour, label=label)
