"""Successive sweeps of a Markov chain, as drawings for the browser to play."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pimcdash.analysis.paths import orbits
from pimcdash.figures.style import NEUTRAL, colour_of

SIDE = 1000  # of the square in which the paths are drawn
IN_VIEW = 0.998  # of the beads; making room for the last few would shrink all the rest


def film_frames(file: Path) -> list[dict[str, Any]]:
    """For each sweep its N_pp, and each particle's path as SVG with the colour of its cycle."""
    with np.load(file) as film:
        positions, successors = film["positions"].astype(float), film["successors"]
    points = np.rint(SIDE / 2 * (1 + positions / np.quantile(np.abs(positions), IN_VIEW))).astype(int)
    frames = []
    for paths, successor in zip(points, successors, strict=True):
        cycles = orbits(successor)
        outlines = ["M" + " ".join(map(str, path.ravel())) for path in paths]
        frames.append({"n_pp": len(paths) - len(cycles), "paths": outlines, "colours": _colours(cycles)})
    return frames


def _colours(cycles: Sequence[tuple[int, ...]]) -> list[str]:
    exchanging = [cycle for cycle in cycles if len(cycle) > 1]
    shared = {member: colour_of(index) for index, cycle in enumerate(exchanging) for member in cycle}
    return [shared.get(particle, NEUTRAL) for particle in range(sum(map(len, cycles)))]
