"""Free-particle propagators, with all their periodic images, and paths drawn from them."""

import math

import numpy as np
from numpy.random import Generator

from sampler.kernel.lanes import compiled, inlined
from sampler.kernel.pairs import kind_of
from sampler.kernel.state import Model, Paths

NEGLIGIBLE = 25.0  # an image whose weight is below exp(−25) of the nearest one's


@inlined
def _image_exponent(gap: float, variance: float, image: int) -> float:
    return image * (image + 2 * gap) / (2 * variance)


@inlined
def _next_image(gap: float, image: int) -> int:
    """Images in the order of their distance: 0, then alternately to either side."""
    inward = -1 if gap > 0 else 1
    return -image if image * inward > 0 else inward - image


@compiled
def image_sum(gap: float, variance: float) -> float:
    """Σ_n exp(−(gap + n)²/2σ²) over its largest term, for |gap| ≤ 1/2."""
    weight, image = 1.0, _next_image(gap, 0)
    while _image_exponent(gap, variance, image) < NEGLIGIBLE:
        weight += math.exp(-_image_exponent(gap, variance, image))
        image = _next_image(gap, image)
    return weight


@inlined
def _draw_gap(rng: Generator, gap: float, variance: float) -> float:
    """One periodic image of a displacement, drawn with its Gaussian weight."""
    gap -= np.rint(gap)
    weight = image_sum(gap, variance)
    if weight == 1.0:
        return gap
    left, image = rng.random() * weight - 1.0, 0
    while left > 0 and _image_exponent(gap, variance, image) < NEGLIGIBLE:
        image = _next_image(gap, image)
        left -= math.exp(-_image_exponent(gap, variance, image))
    return gap + image


@compiled
def bridge(model: Model, paths: Paths, rng: Generator, particle: int, first: int, links: int) -> None:
    """Draw anew the beads between `first` and `first + links`, and the winding between the two (Lévy's construction)."""
    beads, last = paths.beads, first + links
    variance = model.link_variance[kind_of(model, particle)]
    spread = math.sqrt(variance)
    for axis in range(model.dim):
        start = float(beads[particle, axis, first])
        gap = beads[particle, axis, last] - start
        if model.periodic:
            winding = np.rint(_draw_gap(rng, gap, links * variance) - gap)
            if winding:
                gap += winding
                for t in range(last, model.slices + 1):
                    beads[particle, axis, t] += winding
        # A free walk minus the straight line to where it ended is a bridge.
        walk = 0.0
        for t in range(first + 1, last):
            walk += spread * rng.standard_normal()
            beads[particle, axis, t] = start + walk
        tilt = (gap - walk - spread * rng.standard_normal()) / links
        for t in range(1, links):
            beads[particle, axis, first + t] += tilt * t
