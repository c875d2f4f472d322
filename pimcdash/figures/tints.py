"""Shades of one colour, for the parts of one thing: the particles of a cycle, or the chains of a run."""

import numpy as np
from matplotlib.colors import to_hex, to_rgb

LIGHTEST = 0.5  # share of white; any more vanishes on a light page


def tints(colour: str, count: int) -> list[str]:
    """From the colour itself to its lightest shade."""
    base = np.array(to_rgb(colour))
    return [to_hex(tuple(base + share * (1 - base))) for share in np.linspace(0, LIGHTEST, count)]
