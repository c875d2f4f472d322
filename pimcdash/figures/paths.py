"""Real paths, drawn so that an exchange shows: in space it is one loop with several numbers on it, and against τ
the numbers end in another order than they began."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from pimcdash.analysis.paths import Cycle, clearest_axes, cycles_of, winds
from pimcdash.figures.figure import Axis, Figure
from pimcdash.figures.layers import Floats
from pimcdash.figures.marks import Line, Mark, Points, Rule, Text
from pimcdash.figures.style import NEUTRAL, PALETTE
from pimcdash.figures.units import Units
from sampler.layout import Snapshot
from sampler.systems import StatePoint

AXES = "xyz"
EVERYTHING, EXCHANGES = "all", "exchanges"
DISC = 17  # pixels; holds two digits
INK = "#10151c"  # shows on every colour of the palette
MOST_NUMBERS = 16  # more discs than this hide the paths


@dataclass(frozen=True)
class Scene:
    """The cycles of a snapshot that are in view, each with its colour, seen along chosen axes."""

    state: StatePoint
    exchanging: list[tuple[Cycle, str]]
    alone: list[Cycle]
    axes: list[int]
    whole: bool

    @classmethod
    def of(cls, snapshot: Snapshot, state: StatePoint, focus: str = EVERYTHING, axis: str = "") -> "Scene":
        """`focus` is all paths, all exchanges, or the label of one cycle. With no `axis`, the clearest comes first."""
        cycles = cycles_of(snapshot, state)
        coloured = [(cycle, PALETTE[index % len(PALETTE)]) for index, cycle in enumerate(cycles) if cycle.length > 1]
        exchanging = [(cycle, colour) for cycle, colour in coloured if cycle.label == focus] or coloured
        whole = focus == EVERYTHING or not exchanging
        axes = clearest_axes([cycle for cycle, _ in exchanging] or cycles)
        axes.sort(key=lambda index: AXES[index] != axis)
        return cls(state, exchanging, [cycle for cycle in cycles if cycle.length == 1 and whole], axes, whole)

    @property
    def numbered(self) -> list[tuple[Cycle, str]]:
        totals = np.cumsum([cycle.length for cycle, _ in self.exchanging])
        return self.exchanging[: max(1, int(np.sum(totals <= MOST_NUMBERS)))]

    def by_colour(self) -> dict[str, list[Cycle]]:
        groups: dict[str, list[Cycle]] = {}
        for cycle, colour in self.exchanging:
            groups.setdefault(colour, []).append(cycle)
        return groups

    def of_species(self, *, nuclei: bool) -> list[Cycle]:
        return [cycle for cycle in self.alone if (cycle.species == "nucleus") == nuclei]


def space_figure(scene: Scene, units: Units) -> Figure:
    length, box = units.named("r"), scene.state.box_length
    across, up = scene.axes[:2]

    def place(points: Floats) -> tuple[Floats, Floats]:
        return points[..., across] * length.factor, points[..., up] * length.factor

    marks: list[Mark] = []
    if box is not None and scene.whole:
        corners = box * length.factor * np.array([[0, 1, 1, 0, 0], [0, 0, 1, 1, 0]])
        marks.append(Line(corners[0], corners[1], dash="dashed", width=1, color=NEUTRAL, guide=True))
    if electrons := scene.of_species(nuclei=False):
        marks.append(Line(*place(_strung(electrons)), width=1.2, alpha=0.6, color=NEUTRAL, label="no exchange"))
        marks.append(Points(*place(_beads(electrons, 0)), size=5, color=NEUTRAL, guide=True))
    if nuclei := scene.of_species(nuclei=True):
        marks.append(Points(*place(_beads(nuclei, 0)), marker="cross", size=12, color=NEUTRAL, label="nuclei"))
    for colour, cycles in scene.by_colour().items():
        marks.append(Line(*place(_strung(cycles)), width=2.4, color=colour, label=_label(cycles)))
    marks += _discs(scene.numbered, [place(cycle.paths[:, 0]) for cycle, _ in scene.numbered])

    x, y = (np.concatenate([np.ravel(mark.extent()[index]) for mark in marks]) for index in (0, 1))
    half = 0.54 * max(np.nanmax(x) - np.nanmin(x), np.nanmax(y) - np.nanmin(y))
    middles = [(np.nanmax(values) + np.nanmin(values)) / 2 for values in (x, y)]
    horizontal, vertical = (
        Axis(f"{AXES[axis]} ({length.unit})", (middle - half, middle + half))
        for axis, middle in zip((across, up), middles, strict=True)
    )
    wound = any(winds(cycle, scene.state) for cycle in (*scene.alone, *(cycle for cycle, _ in scene.exchanging)))
    return Figure(
        "Paths in space",
        horizontal,
        vertical,
        marks,
        caption="A particle on its own is a closed loop, with a dot where it is at τ = 0. Particles that exchange "
        "share one loop: each runs from its own number to the next."
        + " The dashed cell repeats in all directions, so paths may stick out."
        * (box is not None),
        note="A path that looks open closes in the neighbouring cell." * wound,
        equal_aspect=True,
    )


def time_figure(scene: Scene, units: Units) -> Figure:
    length, box, across = units.named("r"), scene.state.box_length, scene.axes[0]

    def course(cycles: Sequence[Cycle]) -> tuple[Floats, Floats]:
        beads = cycles[0].paths.shape[1]
        tau = np.append(np.linspace(0, 1, beads), np.nan)
        return _strung(cycles)[:, across] * length.factor, np.tile(tau, sum(cycle.length for cycle in cycles))

    def ends(cycle: Cycle, bead: int) -> tuple[Floats, Floats]:
        return cycle.paths[:, bead, across] * length.factor, np.full(cycle.length, float(bead != 0))

    marks: list[Mark] = [Rule(y=[0, 1])]
    if box is not None and scene.whole:
        marks.append(Rule(x=[0, box * length.factor], dash="dashed", scales=True))
    if electrons := scene.of_species(nuclei=False):
        marks.append(Line(*course(electrons), width=1.2, alpha=0.5, color=NEUTRAL, label="no exchange"))
    if nuclei := scene.of_species(nuclei=True):
        marks.append(Line(*course(nuclei), width=4, alpha=0.35, dash="dotted", color=NEUTRAL, label="nuclei"))
    for cycle, colour in scene.numbered:
        starts = np.repeat(ends(cycle, 0)[0], 3)
        heights = np.tile([0, 1, np.nan], cycle.length)
        marks.append(Line(starts, heights, width=1, dash="dotted", color=colour, guide=True))
    for colour, cycles in scene.by_colour().items():
        marks.append(Line(*course(cycles), width=2.4, color=colour, label=_label(cycles)))
    marks += _discs(scene.numbered * 2, [ends(cycle, bead) for bead in (0, -1) for cycle, _ in scene.numbered])
    return Figure(
        "Paths in imaginary time",
        Axis(f"{AXES[across]} ({length.unit})"),
        Axis("τ / β", (-0.06, 1.06), ticks=[(0, "0"), (0.5, "½"), (1, "1")]),
        marks,
        caption="Follow a number from the bottom to the top. A grey path comes back to where it began. A coloured "
        "one ends above the start of its partner (dotted): the two have changed places.",
    )


def _strung(cycles: Iterable[Cycle]) -> Floats:
    """All beads as (point, dim), with a gap after each particle."""
    paths = np.concatenate([cycle.paths for cycle in cycles])
    return np.pad(paths, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, paths.shape[-1])


def _beads(cycles: Iterable[Cycle], bead: int) -> Floats:
    return np.concatenate([cycle.paths[:, bead] for cycle in cycles])


def _label(cycles: Sequence[Cycle]) -> str:
    name = cycles[0].label if cycles[0].length <= 6 else f"cycle of {cycles[0].length}"
    return name + f" and {len(cycles) - 1} more" * (len(cycles) > 1)


def _discs(cycles: Sequence[tuple[Cycle, str]], places: Sequence[tuple[Floats, Floats]]) -> list[Mark]:
    """The particles' numbers, each on a disc of its cycle's colour."""
    if not cycles:
        return []
    x, y = (np.concatenate(column) for column in zip(*places, strict=True))
    numbers = [str(member + 1) for cycle, _ in cycles for member in cycle.members]
    colours = np.array([colour for cycle, colour in cycles for _ in cycle.members])
    size = DISC + 7 * (max(map(len, numbers)) > 2)
    discs = [
        Points(x[colours == colour], y[colours == colour], size=size, color=colour, guide=True)
        for colour in dict.fromkeys(colours.tolist())
    ]
    return [*discs, Text(x, y, numbers, color=INK)]
