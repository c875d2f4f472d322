"""Pieces that every figure against ξ shares."""

import numpy as np
from numpy.typing import ArrayLike

from pimcdash.figures.figure import Axis
from pimcdash.figures.grid import XI_GRID
from pimcdash.figures.layers import stretches
from pimcdash.figures.marks import Rule, Shade

XI_AXIS = Axis("ξ", (-1.06, 1.06))


def cursor() -> Rule:
    """A vertical line that follows the slider."""
    return Rule(x=XI_GRID[:, None], width=1.5, alpha=0.8, pointer=True)


def unreliable(reliable: ArrayLike, xi: ArrayLike = XI_GRID) -> Shade:
    """Shading from the last reliable point to the next."""
    grid = np.asarray(xi, dtype=float)
    padded = np.concatenate([[grid[0] - 0.06], grid, [grid[-1] + 0.06]])
    gaps = stretches(~np.asarray(reliable, dtype=bool))
    starts, ends = [padded[start] for start, _ in gaps], [padded[end + 1] for _, end in gaps]
    return Shade(starts or [np.nan], ends or [np.nan], label="unreliable" if gaps else "")


def unreliable_ranges(reliable: ArrayLike) -> list[list[float]]:
    """Start and end of each shaded range, for a slider's hatching."""
    shade = unreliable(reliable)
    return np.column_stack([shade.starts, shade.ends]).tolist() if shade.label else []
