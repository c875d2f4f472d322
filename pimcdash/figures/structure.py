"""Structure that follows ξ: F(q, τ), the static functions of q, and the density of a dot. One run or several."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from pimcdash.figures.best import (
    extrapolated_key,
    extrapolated_label,
    extrapolated_line,
    extrapolation,
    unreliable_points,
    with_a_result,
)
from pimcdash.figures.curves import Curves
from pimcdash.figures.figure import Axis, Figure
from pimcdash.figures.layers import Floats
from pimcdash.figures.marks import Dash, HeatMap, Line, Mark, Points, Text
from pimcdash.figures.style import ACCENT, EXACT, ordered_colours
from pimcdash.figures.units import Units
from sampler.errors import UserError

MOST_TIMES = 33  # of τ in one picture: each is sent to the browser for every ξ
MOST_SHELLS = 40
PROFILE_POINTS = 12
DASHES: tuple[Dash, ...] = ("solid", "dashed")  # dots are for what is extrapolated
FERMIONS = "fermions, recommended"
NO_ITCF = "This run did not measure F(q, τ). To get it, sample a periodic system with --q-shells above 0."
FLARING = " Next to the unreliable range of ξ, very noisy points may leave the frame."
CAPTIONS = {
    "ssf": "S(q) = F(q, 0). Exchange lowers it for fermions and raises it for bosons.",
    "chi": "χ(q) = −n ∫ F(q, τ) dτ over [0, β]: the response of the density to a weak static wave.",
    "lfc": "G(q) measures how far the response departs from the mean field, against the ideal gas of the same N and ξ.",
    "ssf_ei": "The correlation of electrons with nuclei. It holds the bound and the screening electrons.",
    "ssf_ii": "The correlation of the nuclei with each other.",
    "pair_correlation_ei": "How much denser than average the electrons are at the distance r from a nucleus.",
    "pair_correlation_ii": "How likely two nuclei are at the distance r, against independent ones (1).",
    "density": "Particles per area or volume at a distance r from the centre of the trap.",
}


def evenly(count: int, most: int) -> tuple[int, ...]:
    """At most `most` indices below `count`, with both ends."""
    return tuple(np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int)).tolist())


def default_shells(curves: Curves, count: int = 4) -> tuple[int, ...]:
    """Wave numbers about evenly spread over those measured."""
    q = itcf_template(curves)["q"].values
    return tuple(sorted({int(np.abs(q - wanted).argmin()) for wanted in np.linspace(q[0], q[-1], count)}))


def itcf_figure(
    runs: Sequence[Curves],
    units: Units,
    shells: Sequence[int] | None = None,
    *,
    fermions: bool = False,
    failures: bool = False,
) -> Figure:
    """Cuts at chosen shells of the first run, and at the nearest shells of the others."""
    shells = tuple(shells or default_shells(runs[0]))
    wanted = itcf_template(runs[0])["q"].values[list(shells)] * units.named("q").factor
    time, several = units.named("tau"), len(runs) > 1
    colours = ordered_colours(len(shells))
    marks: list[Mark] = []
    for curves in _having(runs, "itcf"):
        own, own_units = curves.template("itcf"), units.for_run(curves.ensemble.state)
        nearest = tuple(int(np.abs(own["q"].values * own_units.named("q").factor - q).argmin()) for q in wanted)
        times, all_tau = evenly(own.sizes["tau"], MOST_TIMES), own["tau"].values * own_units.named("tau").factor
        direct = curves.direct("itcf", q=nearest, tau=times).transpose("stat", "xi", "q", "tau")
        tau = all_tau[list(times)]
        best = fermion_values(curves, "itcf") if fermions else None
        for cut, shell in enumerate(nearest):
            place = own_units.coordinate(own["q"], shell)
            colour, label = (curves.colour, f"{curves.label}, {place}") if several else (colours[cut], place)
            dash = DASHES[cut % len(DASHES)] if several else "solid"
            marks.append(Line(tau, *direct.values[:, :, cut], dash=dash, color=colour, label=label))
            marks += extrapolated_line(curves, "itcf", tau, 1, colour, label, q=shell, tau=times)
            if failures:
                marks.append(unreliable_points(tau, curves.unreliable("itcf", q=shell, tau=times).values, colour))
            if best is not None:
                few = list(evenly(own.sizes["tau"], 9))
                points = best.isel(q=shell, tau=few).values
                marks.append(fermion_points(all_tau[few], points, colour, f"{FERMIONS}, {label}"))
    marks += extrapolated_key(_having(runs, "itcf"), "itcf")
    marks += fermion_key(runs, "itcf", EXACT) if fermions else []
    return Figure(
        "Density correlation in imaginary time",
        Axis(time.label),
        Axis("F(q, τ)"),
        marks,
        caption="F(q, τ) starts at S(q), falls with the slope −ħ²q²/2m and is symmetric about β/2, where the plot "
        "ends. It is the Laplace transform of the dynamic structure factor that X-ray scattering measures.",
        **availability(runs, "itcf", fermions, failures),
    )


def itcf_map_figure(curves: Curves, units: Units) -> Figure:
    sizes = itcf_template(curves).sizes
    q, time = units.named("q"), units.named("tau")
    where = {"q": evenly(sizes["q"], MOST_SHELLS), "tau": evenly(sizes["tau"], MOST_TIMES)}
    direct, fitted = curves.direct("itcf", **where), extrapolation(curves, "itcf", **where)
    values = (direct if fitted is None else direct.fillna(fitted)).sel(stat="value").transpose("xi", "q", "tau").values
    x, y = direct["q"].values * q.factor, direct["tau"].values * time.factor
    marks: list[Mark] = [HeatMap(x, y, values, label="F(q, τ)")]
    if fitted is not None:  # a map has no style of line, so it says so in words
        shown = np.where(with_a_result(curves, "itcf") & ~curves.reliable, 1, np.nan)[:, None]
        words = [extrapolated_label(curves, "itcf")]
        marks.append(Text(shown * (x[0] + x[-1]) / 2, shown * y[-1], words, color="#ffffff", scales=False))
    return Figure(
        "F(q, τ) as a map",
        Axis(q.label),
        Axis(time.label),
        marks,
        caption="One column for each shell of wave vectors, from τ = 0 to β/2. One colour scale serves every ξ.",
        note=curves.label,
        reliable=with_a_result(curves, "itcf"),
    )


def static_figure(
    runs: Sequence[Curves], name: str, units: Units, *, fermions: bool = False, failures: bool = False
) -> Figure:
    """An observable with one dimension, such as S(q), against that dimension."""
    having = _having(runs, name)
    if not having:
        raise UserError(f"This run did not measure the {units.named(name).description.lower()}.")
    (dim,) = having[0].template(name).dims
    first_units = units.for_run(having[0].ensemble.state)
    quantity, along = having[0].quantity(name, first_units), first_units.named(str(dim))
    profile = _is_profile(having[0].template(name)[dim].values)
    marks: list[Mark] = []
    extrapolated: list[Mark] = []
    for curves in having:
        direct, own_units = curves.direct(name), units.for_run(curves.ensemble.state)
        factor = curves.quantity(name, own_units).factor
        x, (value, error) = direct[dim].values * own_units.named(str(dim)).factor, direct.values * factor
        label = curves.label if len(runs) > 1 else "re-weighted"
        if profile:
            marks.append(Line(x, value, error, color=curves.colour, label=label))
        else:
            marks.append(Line(x, value, width=1, alpha=0.6, color=curves.colour, guide=True, scales=False))
            marks.append(Points(x, value, error, size=6, color=curves.colour, label=label, trimmed=True))
        marks += extrapolated_line(curves, name, x, factor, curves.colour, curves.label * (len(runs) > 1))
        if failures:
            marks.append(unreliable_points(x, curves.unreliable(name).values * factor, curves.colour))
        if fermions and (best := fermion_values(curves, name)) is not None:
            colour = curves.colour if len(runs) > 1 else ACCENT
            extrapolated.append(fermion_points(x, best.values * factor, colour, f"{FERMIONS}, {curves.label}"))
    marks += extrapolated_key(having, name)
    if extrapolated:
        marks += [*extrapolated, *fermion_key(having, name, EXACT if len(runs) > 1 else ACCENT)]
    return Figure(
        quantity.description,
        Axis(along.label, (0, None)),
        Axis(quantity.label),
        marks,
        caption=(CAPTIONS.get(name, "") + FLARING * (not profile)).strip(),
        **availability(having, name, fermions, failures),
    )


def static_names(curves: Curves) -> list[str]:
    """The observables that `static_figure` draws: all with one axis, but for the cycles."""
    return [name for name in curves.observables if curves.template(name).ndim == 1 and name != "cycles"]


def _is_profile(points: np.ndarray) -> bool:
    """Many even steps are bins of a smooth function and make a line; shells of wave vectors stay points."""
    return len(points) >= PROFILE_POINTS and np.allclose(np.diff(points), points[1] - points[0], rtol=1e-3)


def _having(runs: Sequence[Curves], name: str) -> list[Curves]:
    return [curves for curves in runs if name in curves.observables]


def itcf_template(curves: Curves) -> xr.DataArray:
    if "itcf" not in curves.observables or set(curves.template("itcf").dims) != {"q", "tau"}:
        raise UserError(NO_ITCF)
    return curves.template("itcf")


def fermion_values(curves: Curves, name: str) -> xr.DataArray | None:
    best = curves.recommended(name)
    return None if best.verdict == "unsupported" else xr.concat([best.value, best.total_error], "stat")


def fermion_points(x: Floats, estimate: Floats, colour: str, label: str, *, scales: bool = True) -> Points:
    return Points(
        x,
        estimate[0],
        estimate[1],
        marker="diamond",
        hollow=True,
        size=11,
        color=colour,
        label=label,
        listed=False,
        scales=scales,
    )


def fermion_key(runs: Sequence[Curves], name: str, colour: str) -> list[Mark]:
    """One entry in the legend for the fermionic points of all runs and wave numbers."""
    verdicts = {curves.recommended(name).verdict for curves in _having(runs, name)} - {"unsupported"}
    doubts = "" if "doubtful" not in verdicts else ", doubtful" if len(verdicts) == 1 else ", some doubtful"
    key = Points(np.nan, np.nan, marker="diamond", hollow=True, color=colour, label=FERMIONS + doubts)
    return [key] if verdicts else []


def availability(runs: Sequence[Curves], name: str, fermions: bool, failures: bool = False) -> dict:
    """The figure's note on fermionic values that are not trusted, and the ξ at which any run has a result."""
    having = _having(runs, name)
    verdicts = {curves.label: curves.recommended(name).verdict for curves in having} if fermions else {}
    doubts = [
        f"Fermionic values{f' of {label}' * (len(runs) > 1)}: {verdict}."
        for label, verdict in verdicts.items()
        if verdict != "trusted"
    ]
    covered = np.any([with_a_result(curves, name) for curves in having], axis=0)
    return {"note": " ".join(doubts), "reliable": covered | failures}
