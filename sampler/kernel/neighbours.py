"""Which rows are close enough to matter, from a sphere around each."""

import math
from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from sampler.action.link import norm_squared
from sampler.kernel.compiling import compiled, inlined
from sampler.kernel.lanes import WIDTH, Lanes, first_lanes, lanewise, largest, load, maximum, negative_lanes, splat
from sampler.kernel.memory import address
from sampler.kernel.pairs import beyond_reach, kind_of, link_ends, pair_table, periodic, position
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


def _clearance_formula(gap: list[Any], period: Any, distance: Any) -> Any:
    return norm_squared([x - period * np.rint(x) for x in gap]) - distance * distance


_clearance = lanewise(_clearance_formula)


@inlined
def _spheres_within(model: Model, paths: Paths, i: int, j: int, distance: Lanes) -> int:
    """A bit for each of the spheres from j on that comes within the distance of sphere i."""
    spheres = paths.spheres
    gap = (
        load(spheres, (0, j)) - spheres[0, i],
        load(spheres, (1, j)) - spheres[1, i],
        load(spheres, (2, j)) - spheres[2, i],
    )
    return negative_lanes(
        _clearance((gap, periodic(model), load(spheres, (RADIUS, j)) + spheres[RADIUS, i] + distance))
    )


@inlined
def _append(particles: Integers, count: int, bits: int, first: int) -> int:
    while bits:
        particles[count] = first + trailing_zeros(bits)  # type: ignore[call-arg]
        bits, count = bits & (bits - 1), count + 1
    return count


@compiled
def find_neighbours(model: Model, paths: Paths, trial: Trial, i: int, limit: int) -> tuple[int, int]:
    """Fill Trial.partners and Trial.close from the particles below `limit`, and return their lengths."""
    partners, close = 0, 0
    for first in range(0, limit, WORD):
        within_cutoff, within_reach, last = 0, 0, min(first + WORD, limit)
        for j in range(first, last, WIDTH):
            within_reach |= _spheres_within(model, paths, i, j, load(model.reach, (kind_of(model, i), j))) << j - first
            if model.cutoff:
                within_cutoff |= _spheres_within(model, paths, i, j, splat(model.cutoff)) << j - first
        real = (1 << last - first) - 1
        partners = _append(trial.partners, partners, within_cutoff & real, first)
        close = _append(trial.close, close, within_reach & real, first)
    return partners if model.cutoff else limit, close


@compiled
def find_touching(model: Model, paths: Paths, trial: Trial, i: int, slot: int, t: int, close: int) -> int:
    """Put those of Trial.close that have a near term on these links after them, and return where they end."""
    end = close
    for n in range(close):
        j = trial.close[n]
        touches = negative_lanes(beyond_reach(model, pair_table(model, i, j), link_ends(paths.beads, i, j, t)))
        trial.close[end] = j
        end += (touches != 0) & (trial.slot[j] > slot)
    return end
