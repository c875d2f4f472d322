"""The swap move: two rows trade their ends, which merges two permutation cycles or splits one."""

import math
from typing import Any

import numpy as np

from sampler.action.link import norm_squared
from sampler.kernel.compiling import compiled, inlined
from sampler.kernel.free import bridge, image_sum, image_tail_bound
from sampler.kernel.lanes import WIDTH, first_lanes, lanewise, load, splat, store, total
from sampler.kernel.moves import record
from sampler.kernel.pairs import periodic
from sampler.kernel.random import below, uniform
from sampler.kernel.state import EXCHANGING, SWAP, Model, Paths, Trial, Tuning
from sampler.kernel.trial import decide, enlist


def _closeness_formula(gap: list[Any], period: Any, variance: Any) -> Any:
    """(1 + x/8)^−8, a cheap stand-in for the propagator exp(−x) that never vanishes."""
    root = 1.0 / np.minimum(1.0 + norm_squared([x - period * np.rint(x) for x in gap]) * (0.0625 / variance), 1e3)
    square = root * root
    return (square * square) * (square * square)


_closeness = lanewise(_closeness_formula)


@inlined
def spin_range(model: Model, i: int) -> tuple[int, int]:
    """The particles with which this one can exchange."""
    return (0, model.spin_up) if i < model.spin_up else (model.spin_up, model.exchanging)


@inlined
def _choose_partner(model: Model, paths: Paths, trial: Trial, i: int, first: int, variance: float) -> int:
    """Heat bath over the row ends of the same spin. A swap only permutes them, so the norm cancels from the ratio."""
    low, high = spin_range(model, i)
    weights = splat(0.0)
    for j in range(low, high, WIDTH):
        gap = (
            load(trial.ends, (0, j)) - paths.beads[i, 0, first],
            load(trial.ends, (1, j)) - paths.beads[i, 1, first],
            load(trial.ends, (2, j)) - paths.beads[i, 2, first],
        )
        weight = first_lanes(high - j, _closeness((gap, periodic(model), variance)), 0.0)
        store(trial.closeness, (j,), weight)
        weights += weight
    left = uniform(trial.rng) * total(weights) - trial.closeness[i]
    if left > 0:
        for j in range(low, high):
            if j != i:
                left -= trial.closeness[j]
                if left <= 0:
                    return j
    return i


@inlined
def end_gap(model: Model, paths: Paths, start: int, end: int, axis: int, first: int) -> float:
    gap = np.float64(paths.beads[end, axis, model.slices]) - paths.beads[start, axis, first]
    return gap - np.rint(gap) if periodic(model) else gap


@inlined
def _free_ratio_exceeds(model: Model, paths: Paths, i: int, j: int, first: int, variance: float, limit: float) -> bool:
    """Whether ρ(i → j') ρ(j → i')/ρ(i → i') ρ(j → j') > limit, between slice `first` and the rows' ends."""
    exponent, widest = 0.0, 0.0
    for axis in range(model.dim):
        for start, end in ((i, j), (j, i)):
            new, old = end_gap(model, paths, start, end, axis, first), end_gap(model, paths, start, start, axis, first)
            exponent += old * old - new * new
            widest = max(widest, abs(old), abs(new))
    ratio = math.exp(exponent / (2 * variance))
    # The sums over periodic images are needed only when their bounds leave the answer open.
    slack = (1 + image_tail_bound(widest, variance)) ** 6 if periodic(model) else 1.0
    if ratio <= limit * slack and limit < ratio * slack:
        for axis in range(model.dim):
            for start, end in ((i, j), (j, i)):
                ratio *= image_sum(end_gap(model, paths, start, end, axis, first), variance)
                ratio /= image_sum(end_gap(model, paths, start, start, axis, first), variance)
    return ratio > limit


@inlined
def same_cycle(paths: Paths, i: int, j: int) -> bool:
    member = paths.successor[i]
    while member != i and member != j:
        member = paths.successor[member]
    return member == j


@inlined
def _swap(model: Model, paths: Paths, tuning: Tuning, trial: Trial, i: int, links: int) -> None:
    first, variance = model.slices - links, links * model.link_variance[EXCHANGING]
    j = _choose_partner(model, paths, trial, i, first, variance)
    if j == i:
        return
    splits, n_pp = same_cycle(paths, i, j), paths.n_pp[0]
    ratio = 1 / model.merge_ratio[n_pp - 1] if splits else model.merge_ratio[n_pp]
    ratio *= trial.closeness[i] / trial.closeness[j]
    # The free factor is tested first, so most swaps are turned down before the potential is touched.
    accepted = _free_ratio_exceeds(model, paths, i, j, first, variance, uniform(trial.rng) / ratio)
    if accepted:
        enlist(paths, trial, 0, i)
        enlist(paths, trial, 1, j)
        for axis in range(model.dim):
            paths.beads[i, axis, model.slices] = trial.ends[axis, j]
            paths.beads[j, axis, model.slices] = trial.ends[axis, i]
        bridge(model, paths, trial, i, first, links)
        bridge(model, paths, trial, j, first, links)
        accepted = decide(model, paths, trial, 2, first, links, 0.0)
    if accepted:
        paths.successor[i], paths.successor[j] = paths.successor[j], paths.successor[i]
        paths.n_pp[0] += -1 if splits else 1
        for axis in range(model.dim):
            trial.ends[axis, i], trial.ends[axis, j] = trial.ends[axis, j], trial.ends[axis, i]
    record(tuning, SWAP, EXCHANGING, accepted)


@compiled
def exchange_pass(model: Model, paths: Paths, tuning: Tuning, trial: Trial) -> None:
    """Offer each exchanging particle a swap, over the bridge window, twice that or the whole row."""
    for i in range(model.exchanging):
        for axis in range(model.dim):
            trial.ends[axis, i] = paths.beads[i, axis, model.slices]
    window = tuning.window[EXCHANGING]
    for i in range(model.exchanging):
        links = model.slices
        if window < links:
            links = (window, min(2 * window, links), links)[below(trial.rng, 3)]
        _swap(model, paths, tuning, trial, i, links)
