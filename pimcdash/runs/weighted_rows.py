"""Rows that hold a distribution over N_pp, as the frames of path integral MD do, and so count in several sectors.

No imported column can have these names, since the importer never lets two underscores through.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sampler.layout import Layout

SECTOR = "sector"  # the dimension that runs over N_pp = 0, 1, ...
WEIGHTS = "n_pp__weights"  # (sweep, sector); each row adds up to 1
BY_SECTOR = "__by_n_pp"  # ends the name of an observable's values (sweep, sector), if they depend on the sector
STEP = "step"
# Multiples of this add up without rounding over 2²⁹ rows, so the weights of a block sum to exactly its length.
# It lies far below the rounding of the six digits in a trajectory file.
WEIGHT_STEP = 2.0**-24

Rows = Mapping[str, NDArray[Any]]


def is_weighted(layout: Layout) -> bool:
    return WEIGHTS in layout.variables


def observables_only(layout: Layout) -> Layout:
    """Without the arrays that say how a row is shared out, and the step that it was written at."""
    if not is_weighted(layout):
        return layout
    variables = {name: one for name, one in layout.variables.items() if SECTOR not in one.dims and name != STEP}
    return Layout(variables, {name: axis for name, axis in layout.coordinates.items() if name != SECTOR})


def rounded_weights(rows: Rows) -> NDArray[np.float64]:
    """The running total over the sectors is what is rounded, so that each row still adds up to 1."""
    totals = np.cumsum(rows[WEIGHTS], axis=1)
    return np.diff(np.rint(totals / totals[:, -1:] / WEIGHT_STEP), axis=1, prepend=0) * WEIGHT_STEP


def occupied_sectors(rows: Rows) -> NDArray[np.int64]:
    return np.flatnonzero(rounded_weights(rows).any(axis=0)) if WEIGHTS in rows else rows["n_pp"]


def sector_values(rows: Rows, name: str, sectors: range) -> NDArray[np.float64]:
    """A scalar observable, shaped to be multiplied by the weights (row, sector) of these sectors."""
    return rows[name + BY_SECTOR][:, sectors] if name + BY_SECTOR in rows else rows[name][:, None]
