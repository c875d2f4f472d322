"""The values of ξ that a slider can take. Whatever follows ξ is computed for all of them at once."""

import numpy as np

XI_GRID = np.arange(-100, 101) / 100
XI_GRID.flags.writeable = False


def xi_index(xi: float) -> int:
    """The grid point nearest to ξ."""
    return int(np.abs(XI_GRID - xi).argmin())
