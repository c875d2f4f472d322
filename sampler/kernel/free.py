"""Free-particle propagators, with all their periodic images, and paths drawn from them."""

import math

import numpy as np

from sampler.kernel.compiling import compiled, inlined
from sampler.kernel.lanes import WIDTH, first_lanes, lane_numbers, load, running_sum, store
from sampler.kernel.pairs import kind_of, periodic
from sampler.kernel.random import take_normal, uniform
from sampler.kernel.state import Model, Paths, Trial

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
def image_tail_bound(gap: float, variance: float) -> float:
    """At least image_sum − 1, with no exponential: two geometric series, and e^x ≥ (1 + x/8)^8."""
    root = 1 + (1 - 2 * abs(gap)) / (16 * variance)
    square = root * root
    return 2 * (1 + variance) / ((square * square) * (square * square))


@compiled
def _pick_image(gap: float, variance: float, quantile: float) -> int:
    """The image at a quantile of their Gaussian weights, with the nearest one last."""
    left, image = quantile * image_sum(gap, variance), _next_image(gap, 0)
    while _image_exponent(gap, variance, image) < NEGLIGIBLE:
        left -= math.exp(-_image_exponent(gap, variance, image))
        if left < 0:
            return image
        image = _next_image(gap, image)
    return 0


@inlined
def _draw_winding(trial: Trial, gap: float, variance: float) -> float:
    """The lattice vector to add to a displacement, drawn with the Gaussian weight of the sum."""
    winding, quantile = -np.rint(gap), uniform(trial.rng)
    if quantile < image_tail_bound(gap + winding, variance):
        winding += _pick_image(gap + winding, variance, quantile)
    return winding


@compiled
def bridge(model: Model, paths: Paths, trial: Trial, particle: int, first: int, links: int) -> None:
    """Draw anew the beads between `first` and `first + links`, and the winding between the two."""
    beads, last = paths.beads, first + links
    variance = model.link_variance[kind_of(model, particle)]
    width, per_link = math.sqrt(variance), 1 / links
    for axis in range(model.dim):
        steps, walked = take_normal(trial, links), np.float32(0)
        for t in range(0, links, WIDTH):
            store(trial.walk, (axis, t), running_sum(load(trial.normal, (steps + t,))) * width + walked)
            walked = trial.walk[axis, min(t + WIDTH, links) - 1]
    for axis in range(model.dim):
        start = beads[particle, axis, first]
        gap = beads[particle, axis, last] - start
        winding = _draw_winding(trial, np.float64(gap), links * variance) if periodic(model) else 0.0
        if winding:
            for t in range(last, model.slices + 1):
                beads[particle, axis, t] += winding
        # A free walk, tilted so that it ends at the right place, is a Brownian bridge.
        tilt = (gap + winding - trial.walk[axis, links - 1]) * per_link
        for t in range(0, links - 1, WIDTH):
            index = (particle, axis, first + 1 + t)
            new = load(trial.walk, (axis, t)) + (lane_numbers() + (t + 1)) * tilt + start
            inside = first_lanes(links - 1 - t, 1.0, 0.0)  # a select would become a masked store, which is slow on AMD
            store(beads, index, new * inside + load(beads, index) * (1.0 - inside))
