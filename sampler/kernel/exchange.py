"""The swap move: two rows trade their ends, which merges two permutation cycles or splits one."""

import math
from typing import Any

import numpy as np
from numpy.random import Generator

from sampler.action.link import norm_squared
from sampler.kernel.free import bridge, image_sum
from sampler.kernel.lanes import WIDTH, compiled, inlined, lanewise, load, splat, store, total
from sampler.kernel.moves import random_below, record
from sampler.kernel.state import ELECTRON, SWAP, Model, Paths, Trial, Tuning
from sampler.kernel.trial import decide, enlist


def _closeness_formula(gap: list[Any], period: Any, variance: Any, partners_left: Any, lane: Any) -> Any:
    """(1 + x/4)^−4, a cheap stand-in for the propagator exp(−x) that never vanishes; zero beyond the last partner."""
    root = 1.0 / (1.0 + norm_squared([x - period * np.rint(x) for x in gap]) * (0.125 / variance))
    return (root * root) * (root * root) * np.greater(partners_left, lane)


_closeness = lanewise(_closeness_formula)
_LANE_NUMBERS = np.arange(WIDTH, dtype=np.float32)


@inlined
def _choose_partner(
    model: Model, paths: Paths, trial: Trial, rng: Generator, i: int, first: int, variance: float
) -> int:
    """Heat bath over the row ends of the same spin. A swap only permutes them, so the norm cancels from the ratio."""
    low, high = (0, model.spin_up) if i < model.spin_up else (model.spin_up, model.electrons)
    weights = splat(0.0)
    for j in range(low, high, WIDTH):
        gap = (
            load(trial.ends, (0, j)) - paths.beads[i, 0, first],
            load(trial.ends, (1, j)) - paths.beads[i, 1, first],
            load(trial.ends, (2, j)) - paths.beads[i, 2, first],
        )
        weight = _closeness((gap, model.periodic, variance, high - j, load(_LANE_NUMBERS, (0,))))
        store(trial.closeness, (j,), weight)
        weights += weight
    left = rng.random() * total(weights) - trial.closeness[i]
    if left > 0:
        for j in range(low, high):
            if j != i:
                left -= trial.closeness[j]
                if left <= 0:
                    return j
    return i


@inlined
def _free_ratio(model: Model, paths: Paths, i: int, j: int, first: int, variance: float) -> float:
    """ρ(i → j') ρ(j → i')/ρ(i → i') ρ(j → j'), between slice `first` and the rows' ends."""
    exponent, images = 0.0, 1.0
    for start, end in ((i, j), (j, i), (i, i), (j, j)):
        for axis in range(model.dim):
            gap = float(paths.beads[end, axis, model.slices]) - paths.beads[start, axis, first]
            if model.periodic:
                gap -= np.rint(gap)
                images *= 1 / image_sum(gap, variance) if start == end else image_sum(gap, variance)
            exponent += gap * gap if start == end else -gap * gap
    return images * math.exp(exponent / (2 * variance))


@inlined
def _same_cycle(paths: Paths, i: int, j: int) -> bool:
    member = paths.successor[i]
    while member != i and member != j:
        member = paths.successor[member]
    return member == j


@compiled
def _swap(model: Model, paths: Paths, tuning: Tuning, trial: Trial, rng: Generator, i: int, links: int) -> None:
    first, variance = model.slices - links, links * model.link_variance[ELECTRON]
    j = _choose_partner(model, paths, trial, rng, i, first, variance)
    if j == i:
        return
    splits, n_pp = _same_cycle(paths, i, j), paths.n_pp[0]
    ratio = 1 / model.merge_ratio[n_pp - 1] if splits else model.merge_ratio[n_pp]
    ratio *= _free_ratio(model, paths, i, j, first, variance) * trial.closeness[i] / trial.closeness[j]
    # The free factor is tested first, so most swaps are turned down before the potential is touched.
    accepted = rng.random() < ratio
    if accepted:
        enlist(paths, trial, 0, i)
        enlist(paths, trial, 1, j)
        for axis in range(model.dim):
            paths.beads[i, axis, model.slices] = trial.ends[axis, j]
            paths.beads[j, axis, model.slices] = trial.ends[axis, i]
        bridge(model, paths, rng, i, first, links)
        bridge(model, paths, rng, j, first, links)
        accepted = decide(model, paths, trial, rng, 2, first, links)
    if accepted:
        paths.successor[i], paths.successor[j] = paths.successor[j], paths.successor[i]
        paths.n_pp[0] += -1 if splits else 1
        for axis in range(model.dim):
            trial.ends[axis, i], trial.ends[axis, j] = trial.ends[axis, j], trial.ends[axis, i]
    record(tuning, SWAP, ELECTRON, accepted)


@compiled
def exchange_pass(model: Model, paths: Paths, tuning: Tuning, trial: Trial, rng: Generator) -> None:
    """Offer each electron a swap, over the bridge window, twice that or the whole row."""
    for i in range(model.electrons):
        for axis in range(model.dim):
            trial.ends[axis, i] = paths.beads[i, axis, model.slices]
    window = tuning.window[ELECTRON]
    for i in range(model.electrons):
        links = model.slices
        if window < links:
            links = (window, min(2 * window, links), links)[random_below(rng, 3)]
        _swap(model, paths, tuning, trial, rng, i, links)
