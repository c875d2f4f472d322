"""Real paths, drawn so that an exchange shows: in space it is one loop with several numbers on it, and against τ
the numbers end in another order than they began."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pimcdash.analysis.paths import Cycle, clearest_axes, cycles_of, winds
from pimcdash.figures.figure import Axis, Figure
from pimcdash.figures.layers import Floats
from pimcdash.figures.marks import Line, Mark, Points, Rule, Text
from pimcdash.figures.style import NEUTRAL, PALETTE
from pimcdash.figures.tints import tints
from pimcdash.figures.units import Units
from sampler.layout import Snapshot
from sampler.systems import StatePoint

AXES = "xyz"
EVERYTHING, EXCHANGES = "all", "exchanges"
DISC = 18  # pixels; holds two digits
DISC_GAP = 0.062  # of the plot's width: a disc on the narrowest card
INK = "#10151c"  # shows on every colour of the palette
MOST_NUMBERS = 14  # more discs than this hide the paths


@dataclass(frozen=True)
class Strand:
    """The path of one particle that exchanges. Neighbours in a cycle have different shades of its colour."""

    number: int
    path: Floats  # (slices + 1, dim)
    colour: str
    cycle: Cycle


@dataclass(frozen=True)
class Scene:
    """The paths of a snapshot that are in view, seen along chosen axes."""

    state: StatePoint
    strands: list[Strand]
    alone: list[Cycle]
    axes: list[int]
    whole: bool

    @classmethod
    def of(cls, snapshot: Snapshot, state: StatePoint, focus: str = EVERYTHING, axis: str = "") -> "Scene":
        """`focus` is all paths, all exchanges, or the label of one cycle. With no `axis`, the clearest comes first."""
        cycles = cycles_of(snapshot, state)
        strands = [strand for index, cycle in enumerate(cycles) for strand in _strands(cycle, index)]
        strands = [strand for strand in strands if strand.cycle.label == focus] or strands
        whole = focus == EVERYTHING or not strands
        axes = clearest_axes([cycle for cycle in cycles if cycle.label == focus] or cycles)
        axes.sort(key=lambda index: AXES[index] != axis)
        return cls(state, strands, [cycle for cycle in cycles if cycle.length == 1 and whole], axes, whole)

    @property
    def numbered(self) -> list[Strand]:
        """The longest cycles, as far as their numbers have room."""
        if len(self.strands) <= MOST_NUMBERS:
            return self.strands
        cut_through = self.strands[MOST_NUMBERS].cycle
        return [strand for strand in self.strands[:MOST_NUMBERS] if strand.cycle is not cut_through]

    def paths_of(self, *, nuclei: bool) -> list[Floats]:
        return [cycle.paths[0] for cycle in self.alone if (cycle.species == "nucleus") == nuclei]


def space_figure(scene: Scene, units: Units) -> Figure:
    length, box = units.named("r"), scene.state.box_length

    def place(beads: Floats | Sequence[Floats]) -> Floats:
        return np.reshape(beads, (-1, scene.state.dim))[:, scene.axes[:2]] * length.factor

    marks: list[Mark] = []
    if box is not None and scene.whole:
        corners = box * length.factor * np.array([[0, 1, 1, 0, 0], [0, 0, 1, 1, 0]])
        marks.append(Line(*corners, dash="dashed", width=1, color=NEUTRAL, guide=True))
    if lone := scene.paths_of(nuclei=False):
        marks.append(Line(*_strung(lone, place), width=1.2, alpha=0.6, color=NEUTRAL, label="no exchange"))
        marks.append(Points(*place([path[0] for path in lone]).T, size=5, color=NEUTRAL, guide=True))
    if nuclei := scene.paths_of(nuclei=True):
        centres = place([path.mean(axis=0) for path in nuclei])
        marks.append(Points(*centres.T, marker="cross", size=12, color=NEUTRAL, label="nuclei"))
    marks += _exchanges(scene.strands, place)

    low, high = _bounds(marks)
    middle, half = (low + high) / 2, 0.55 * float((high - low).max())
    starts = place([strand.path[0] for strand in scene.numbered])
    marks += _discs(scene.numbered, starts, spread(starts, 2 * half * DISC_GAP))
    x, y = (
        Axis(f"{AXES[axis]} ({length.unit})", (centre - half, centre + half))
        for axis, centre in zip(scene.axes, middle.tolist(), strict=False)
    )
    wound = any(winds(cycle, scene.state) for cycle in (*scene.alone, *(strand.cycle for strand in scene.strands)))
    return Figure(
        "Paths in space",
        x,
        y,
        marks,
        caption="A particle on its own is a closed loop, with a dot at τ = 0. Particles that exchange share one loop: "
        "each runs from its own number to the next."
        + " The dashed cell repeats, so paths may stick out."
        * (box is not None and scene.whole),
        note="A path that looks open closes in the neighbouring cell." * wound,
        equal_aspect=True,
    )


def time_figure(scene: Scene, units: Units) -> Figure:
    length, box, across = units.named("r"), scene.state.box_length, scene.axes[0]

    def course(path: Floats) -> Floats:
        return np.stack([path[:, across] * length.factor, np.linspace(0, 1, len(path))], axis=1)

    marks: list[Mark] = [Rule(y=[0, 1])]
    if box is not None and scene.whole:
        marks.append(Rule(x=[0, box * length.factor], dash="dashed", scales=True))
    if lone := scene.paths_of(nuclei=False):
        marks.append(Line(*_strung(lone, course), width=1.2, alpha=0.5, color=NEUTRAL, label="no exchange"))
    if nuclei := scene.paths_of(nuclei=True):
        marks.append(Line(*_strung(nuclei, course), dash="dotted", alpha=0.7, color=NEUTRAL, label="nuclei"))
    marks += _exchanges(scene.strands, course)

    if numbered := scene.numbered:
        low, high = _bounds(marks)
        standing = [np.stack([strand.path[0]] * 2) for strand in numbered]
        marks.insert(1, Line(*_strung(standing, course), width=1, dash="dotted", color=NEUTRAL, guide=True))
        ends = [np.array([course(strand.path)[bead] for strand in numbered]) for bead in (0, -1)]
        places = [
            np.stack([spread(end[:, :1], DISC_GAP * (high[0] - low[0]))[:, 0], np.full(len(end), height)], axis=1)
            for end, height in zip(ends, (-0.06, 1.06), strict=True)
        ]
        marks += _discs(numbered * 2, np.concatenate(ends), np.concatenate(places))
    return Figure(
        "Paths in imaginary time",
        Axis(f"{AXES[across]} ({length.unit})"),
        Axis("τ / β", (-0.11, 1.11), ticks=[(0, "0"), (0.5, "0.5"), (1, "1")]),
        marks,
        caption="Follow a number from the bottom to the top. A grey path comes back to where it began. A coloured "
        "one ends above the start of the next in its cycle (dotted).",
    )


def spread(points: Floats, gap: float) -> Floats:
    """Points (point, dim) pushed apart until none is much nearer than `gap` to another."""
    moved = points + 1e-6 * gap * np.arange(len(points))[:, None]  # coincident points get a direction
    for _ in range(200):
        offsets = moved[:, None] - moved
        distances = np.linalg.norm(offsets, axis=-1, keepdims=True) + gap * np.eye(len(points))[..., None]
        if not (distances < 0.98 * gap).any():
            break
        moved = moved + 0.25 * (offsets * np.maximum(gap / distances - 1, 0)).sum(axis=1)
    return moved


def _strands(cycle: Cycle, index: int) -> list[Strand]:
    if cycle.length == 1:
        return []
    full, middle, light = tints(PALETTE[index % len(PALETTE)], 3)
    colours = [full, light] * (cycle.length // 2) + [middle] * (cycle.length % 2)
    return [
        Strand(member + 1, path, colour, cycle)
        for member, path, colour in zip(cycle.members, cycle.paths, colours, strict=True)
    ]


def _strung(paths: Sequence[Floats], project: Callable[[Floats], Floats]) -> Floats:
    """Paths as the x and y of one line, with a gap after each."""
    return np.concatenate([part for path in paths for part in (project(path), np.full((1, 2), np.nan))]).T


def _exchanges(strands: Sequence[Strand], project: Callable[[Floats], Floats]) -> list[Mark]:
    """One line for each shade; the legend names the cycles of each colour."""
    marks: list[Mark] = []
    for colour in dict.fromkeys(strand.colour for strand in strands):
        own = [strand for strand in strands if strand.colour == colour]
        first, others = own[0].cycle, len({strand.cycle.members for strand in own}) - 1
        name = first.label if first.length <= 6 else f"cycle of {first.length}"
        label, leads = name + f" and {others} more" * bool(others), own[0].number == first.members[0] + 1
        line = _strung([strand.path for strand in own], project)
        marks.append(Line(*line, width=2.4, color=colour, label=label, listed=leads))
    return marks


def _bounds(marks: Sequence[Mark]) -> tuple[Floats, Floats]:
    x, y = (np.concatenate([np.ravel(mark.extent()[index]) for mark in marks]) for index in (0, 1))
    return np.array([np.nanmin(x), np.nanmin(y)]), np.array([np.nanmax(x), np.nanmax(y)])


def _discs(strands: Sequence[Strand], beads: Floats, places: Floats) -> list[Mark]:
    """The particles' numbers on discs of their shades, each tied to its bead."""
    if not strands:
        return []
    colours, numbers = np.array([strand.colour for strand in strands]), [str(strand.number) for strand in strands]
    size = DISC + 7 * (max(map(len, numbers)) > 2)
    ties = _strung(list(np.stack([beads, places], axis=1)), lambda tie: tie)
    discs = [
        Points(*places[colours == colour].T, size=size, color=colour, guide=True)
        for colour in dict.fromkeys(colours.tolist())
    ]
    return [
        Line(*ties, width=1, color=NEUTRAL, guide=True),
        *discs,
        Text(places[:, 0], places[:, 1], numbers, color=INK),
    ]
