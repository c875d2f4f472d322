"""The worm: a path is cut open, its loose ends wander and trade places with others, and it is closed again.

In a dense liquid two atoms can hardly pass each other, but a gap can move from one atom to the next. So the worm builds
the long exchange cycles and windings that swaps of two paths never reach (Boninsegni, Prokof'ev and Svistunov, 2006).

The cut lies at the time origin, so every row keeps all its links. The head is the last bead of one row. The tail is the
first bead of that row's successor, and N_pp is counted as if the two were joined. A pass goes from closed paths to
closed paths: a chain that is watched only while it is closed has the closed paths' own distribution.
"""

import math
from typing import Any

import numpy as np

from sampler.action.link import nearest_image, norm_squared
from sampler.kernel.compiling import compiled, inlined
from sampler.kernel.exchange import same_cycle, spin_range
from sampler.kernel.free import bridge, image_sum
from sampler.kernel.lanes import WIDTH, first_lanes, lanewise, load, splat, store, total
from sampler.kernel.moves import record
from sampler.kernel.random import below, take_normal, uniform
from sampler.kernel.state import EXCHANGING, SWAP, Model, Paths, Trial, Tuning
from sampler.kernel.trial import decide, enlist
from sampler.systems import StatePoint

# These two gave the quickest change of the winding in liquid helium-4.
SPREAD = 0.35  # of a redrawn end along each axis, in distances between atoms
OPENINGS_PER_ATOM = 2
MOST_OPENINGS = 256  # in a pass; in a superfluid each worm lives for a time that grows with the number of atoms


def worm_links(state: StatePoint, link_variance: float, slices: int) -> int | None:
    if not state.is_neutral_fluid:
        return None
    return min(max(round((SPREAD / math.cbrt(state.particles)) ** 2 / link_variance), 2), slices)


def _gaussian_formula(gap: list[Any], variance: Any) -> Any:
    return np.exp(norm_squared(nearest_image(gap)) * (-0.5 / variance))


_gaussian = lanewise(_gaussian_formula)


@compiled
def _propagator(paths: Paths, row: int, first: int, target: int, variance: float) -> tuple[float, float]:
    """From a bead of a row to the start of the target: the nearest image's term, and the factor for all the others."""
    squared, images = 0.0, 1.0
    for axis in range(3):
        gap = np.float64(paths.beads[target, axis, 0]) - paths.beads[row, axis, first]
        gap -= np.rint(gap)
        squared, images = squared + gap * gap, images * image_sum(gap, variance)
    return math.exp(-squared / (2 * variance)), images


@compiled
def _join(model: Model, paths: Paths, trial: Trial, row: int, target: int, links: int) -> bool:
    """Redraw the end of a row so that it meets the start of the target."""
    enlist(paths, trial, 0, row)
    for axis in range(3):
        paths.beads[row, axis, model.slices] = paths.beads[target, axis, 0]
    bridge(model, paths, trial, row, model.slices - links, links)
    return decide(model, paths, trial, 1, model.slices - links, links, 0.0)


@compiled
def _loosen(model: Model, paths: Paths, trial: Trial, row: int, loose: int, links: int) -> bool:
    """Redraw the first or the last links of a row as a free walk, which ends at the `loose` bead."""
    first, fixed = (0, links) if loose == 0 else (loose - links, loose - links)
    enlist(paths, trial, 0, row)
    steps, width = take_normal(trial, 3), math.sqrt(links * model.link_variance[EXCHANGING])
    for axis in range(3):
        paths.beads[row, axis, loose] = paths.beads[row, axis, fixed] + width * trial.normal[steps + axis]
    bridge(model, paths, trial, row, first, links)
    return decide(model, paths, trial, 1, first, links, 0.0)


@inlined
def _closing_odds(model: Model, paths: Paths, head: int, links: int) -> float:
    """The weight of open paths is free to choose. It is that of a free propagator over no distance."""
    variance = links * model.link_variance[EXCHANGING]
    nearest, images = _propagator(paths, head, model.slices - links, paths.successor[head], variance)
    return nearest * images


@compiled
def _weigh_rows(paths: Paths, trial: Trial, low: int, high: int, target: int, variance: float) -> float:
    """Fill Trial.closeness with the nearest image's propagator from Trial.ends to the target's start, and sum it."""
    weights = splat(0.0)
    for j in range(low, high, WIDTH):
        gap = (
            load(trial.ends, (0, j)) - paths.beads[target, 0, 0],
            load(trial.ends, (1, j)) - paths.beads[target, 1, 0],
            load(trial.ends, (2, j)) - paths.beads[target, 2, 0],
        )
        weight = first_lanes(high - j, _gaussian((gap, variance)), 0.0)
        store(trial.closeness, (j,), weight)
        weights += weight
    return total(weights)


@compiled
def _swap_tail(model: Model, paths: Paths, tuning: Tuning, trial: Trial, head: int, links: int) -> None:
    """A row of the same spin, picked by heat bath, ends at the tail. The start of its old successor is the new tail."""
    low, high = spin_range(model, head)
    first, variance, tail = model.slices - links, links * model.link_variance[EXCHANGING], paths.successor[head]
    for j in range(low, high):
        for axis in range(3):
            trial.ends[axis, j] = paths.beads[j, axis, first]
    forward = _weigh_rows(paths, trial, low, high, tail, variance)
    row, left = low, uniform(trial.rng) * forward - trial.closeness[low]
    while left > 0 and row < high - 1:
        row += 1
        left -= trial.closeness[row]
    if row == head:
        return
    new_tail, splits, n_pp = paths.successor[row], same_cycle(paths, head, row), paths.n_pp[0]
    ratio = 1 / model.merge_ratio[n_pp - 1] if splits else model.merge_ratio[n_pp]
    ratio *= forward / _weigh_rows(paths, trial, low, high, new_tail, variance)
    ratio *= _propagator(paths, row, first, tail, variance)[1] / _propagator(paths, row, first, new_tail, variance)[1]
    accepted = uniform(trial.rng) < ratio and _join(model, paths, trial, row, tail, links)
    if accepted:
        paths.successor[row], paths.successor[head] = tail, new_tail
        paths.n_pp[0] += -1 if splits else 1
    record(tuning, SWAP, EXCHANGING, accepted)


@inlined
def _wander(model: Model, paths: Paths, tuning: Tuning, trial: Trial, head: int, links: int) -> None:
    choice = below(trial.rng, 4)
    if choice == 0:
        _loosen(model, paths, trial, head, model.slices, links)
    elif choice == 1:
        _loosen(model, paths, trial, paths.successor[head], 0, links)
    else:
        _swap_tail(model, paths, tuning, trial, head, links)


@compiled
def worm_pass(model: Model, paths: Paths, tuning: Tuning, trial: Trial, links: int) -> None:
    for _ in range(min(OPENINGS_PER_ATOM * model.exchanging, MOST_OPENINGS)):
        head = below(trial.rng, model.exchanging)
        is_open = uniform(trial.rng) * _closing_odds(model, paths, head, links) < 1
        is_open = is_open and _loosen(model, paths, trial, head, model.slices, links)
        while is_open:
            _wander(model, paths, tuning, trial, head, links)
            if uniform(trial.rng) < _closing_odds(model, paths, head, links):
                is_open = not _join(model, paths, trial, head, paths.successor[head], links)
