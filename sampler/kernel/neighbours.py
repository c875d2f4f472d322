"""Which rows are close enough to matter, from a sphere around each."""

import math
from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from sampler.action.link import norm_squared
from sampler.kernel.compiling import compiled, inlined
from sampler.kernel.lanes import WIDTH, first_lanes, lanewise, largest, load, maximum, negative_lanes, splat
from sampler.kernel.memory import address
from sampler.kernel.pairs import beyond_reach, kind_of, pair_table, periodic, position, separation
from sampler.kernel.state import RADIUS, Integers, Model, Paths, Trial

ROUNDING_MARGIN = 1e-5
WORD = 3 * WIDTH  # particles whose bits are gathered before any is looked at, which spares mispredicted branches


@compiled
def enclose(model: Model, paths: Paths, i: int) -> None:
    beads, spheres, slices = paths.beads, paths.spheres, model.slices
    for axis in range(3):  # four beads come close to the centroid
        first, second = beads[i, axis, slices >> 3], beads[i, axis, 3 * slices >> 3]
        spheres[axis, i] = 0.25 * (first + second + beads[i, axis, 5 * slices >> 3] + beads[i, axis, 7 * slices >> 3])
    widest = splat(0.0)
    for t in range(0, slices + 1, WIDTH):
        x, y, z = position(address(beads, (i, 0, t)), beads.shape[2])
        x, y, z = x - spheres[0, i], y - spheres[1, i], z - spheres[2, i]
        widest = maximum((widest, first_lanes(slices + 1 - t, x * x + y * y + z * z, 0.0)))
    spheres[RADIUS, i] = math.sqrt(largest(widest)) + ROUNDING_MARGIN


def _distance_formula(gap: list[Any], period: Any) -> Any:
    return norm_squared([x - period * np.rint(x) for x in gap])


_distance_squared = lanewise(_distance_formula)


@inlined
def _append(particles: Integers, count: int, bits: int, first: int) -> int:
    while bits:
        particles[count] = first + trailing_zeros(bits)  # type: ignore[call-arg]
        bits, count = bits & (bits - 1), count + 1
    return count


@compiled
def find_neighbours(model: Model, paths: Paths, trial: Trial, i: int, limit: int) -> tuple[int, int]:
    """Fill Trial.partners and Trial.close from the particles below `limit`, and return their lengths."""
    spheres, row, reach = (
        address(paths.spheres, 0),
        paths.spheres.shape[1],
        address(model.reach, (kind_of(model, i), 0)),
    )
    centre = splat(spheres[i]), splat(spheres[row + i]), splat(spheres[2 * row + i])
    radius, cutoff, partners, close = spheres[RADIUS * row + i], model.cutoff, 0, 0
    for first in range(0, limit, WORD):
        within_cutoff, within_reach, last = 0, 0, min(first + WORD, limit)
        for j in range(first, last, WIDTH):
            apart = _distance_squared((separation(centre, address(spheres, j), row, 0), periodic(model)))
            radii = load(spheres, RADIUS * row + j) + radius
            near, far = radii + load(reach, j), radii + cutoff
            within_reach |= negative_lanes(apart - near * near) << j - first
            within_cutoff |= negative_lanes(apart - far * far) << j - first
        real = (1 << last - first) - 1
        partners = _append(trial.partners, partners, within_cutoff & real if cutoff else 0, first)
        close = _append(trial.close, close, within_reach & real, first)
    return partners if cutoff else limit, close


@compiled
def find_touching(model: Model, paths: Paths, trial: Trial, i: int, slot: int, t: int, close: int) -> int:
    """Fill Trial.touching with those of Trial.close that have a near term on these links, and return their number."""
    row, starts, ends = paths.beads.shape[2], address(paths.beads, (0, 0, t)), address(paths.beads, (0, 0, t + 1))
    start, end = position(address(starts, 3 * row * i), row), position(address(ends, 3 * row * i), row)
    both = start[0] + end[0], start[1] + end[1], start[2] + end[2]
    tables = pair_table(model, i, 0), pair_table(model, i, model.exchanging)
    candidates, touching, slots, count = address(trial.close, 0), address(trial.touching, 0), address(trial.slot, 0), 0
    for n in range(close):
        j = candidates[n]
        ends_sum = separation(separation(both, starts, row, j), ends, row, j)
        touching[n] = negative_lanes(beyond_reach(model, tables[1] if kind_of(model, j) else tables[0], (ends_sum,)))
    for n in range(close):
        touches = (touching[n] != 0) & (slots[candidates[n]] > slot)
        touching[count] = candidates[n]
        count += touches
    return count
