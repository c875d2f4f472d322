"""The geometry of a snapshot: its permutation cycles, each joined into one unbroken curve."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from sampler.layout import Snapshot
from sampler.systems import StatePoint

Species = Literal["spin up", "spin down", "nucleus"]


@dataclass(frozen=True)
class Cycle:
    """Particles that take each other's places between τ = 0 and β. A particle on its own is a cycle of length 1."""

    members: tuple[int, ...]  # each ends where the next begins, and the last where the first begins
    species: Species
    paths: NDArray[np.float64]  # (member, slices + 1, dim), moved by whole boxes so that they join

    @property
    def length(self) -> int:
        return len(self.members)

    @property
    def label(self) -> str:
        """The permutation with particles counted from 1, as in 3 → 7 → 3."""
        return " → ".join(str(member + 1) for member in (*self.members, self.members[0]))


def cycles_of(snapshot: Snapshot, state: StatePoint) -> list[Cycle]:
    """All cycles, longest first. In a box each has its centre inside the cell [0, L)."""
    cycles = [
        Cycle(members, _species(members[0], state), _join(snapshot.positions[list(members)], state.box_length))
        for members in orbits(snapshot.successors)
    ]
    return sorted(cycles, key=lambda cycle: -cycle.length)


def clearest_axes(cycles: list[Cycle]) -> list[int]:
    """The axes, beginning with the one along which exchanging particles move farthest."""
    spread = np.zeros(cycles[0].paths.shape[-1])
    for cycle in cycles:
        if cycle.length > 1:
            spread += np.abs(cycle.paths[:, -1] - cycle.paths[:, 0]).sum(axis=0)
    return np.argsort(-spread, kind="stable").tolist()


def winds(cycle: Cycle, state: StatePoint) -> bool:
    """Whether the cycle closes only on a periodic image of its start."""
    gap = np.abs(cycle.paths[-1, -1] - cycle.paths[0, 0]).max()
    return state.box_length is not None and bool(gap > state.box_length / 2)


def orbits(successors: NDArray[np.int32]) -> list[tuple[int, ...]]:
    found = []
    seen: set[int] = set()
    for particle in range(len(successors)):
        orbit = []
        while particle not in seen:
            seen.add(particle)
            orbit.append(particle)
            particle = int(successors[particle])
        if orbit:
            found.append(tuple(orbit))
    return found


def _species(particle: int, state: StatePoint) -> Species:
    if particle >= state.particles:
        return "nucleus"
    return "spin up" if particle < state.populations[0] else "spin down"


def _join(rows: NDArray[np.float32], box_length: float | None) -> NDArray[np.float64]:
    paths = rows.astype(np.float64)
    if box_length is None:
        return paths
    jumps = np.round((paths[:-1, -1] - paths[1:, 0]) / box_length)
    paths[1:] += box_length * np.cumsum(jumps, axis=0)[:, None]
    return paths - box_length * np.floor(paths.mean(axis=(0, 1)) / box_length)
