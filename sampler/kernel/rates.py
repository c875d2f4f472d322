"""The rates at which a configuration would merge two cycles or split one.

By detailed balance the merge rates of sector k add up to the split rates of sector k + 1, on average. That fixes the
ratio of their weights far better than counting visits does, since every pair of particles has a say in every sweep.

The rates belong to a swap over whole rows that is rehearsed and never made. Its first test, min(1, w R) with R the
ratio of nearest-image propagators, is summed over all pairs. Its second test, on the periodic images and the
interaction, is averaged over a few pairs drawn in proportion to the first.
"""

import math
from typing import Any

import numpy as np

from sampler.action.link import nearest_image, norm_squared
from sampler.kernel.compiling import compiled, inlined
from sampler.kernel.exchange import end_gap, spin_range
from sampler.kernel.free import bridge, image_sum
from sampler.kernel.lanes import WIDTH, first_lanes, lanewise, load, splat, store, total
from sampler.kernel.memory import Pointer, address
from sampler.kernel.moves import label_cycles
from sampler.kernel.pairs import separation
from sampler.kernel.random import uniform
from sampler.kernel.state import EXCHANGING, Model, Paths, Sharpening, Trial
from sampler.kernel.trial import action_change, enlist, settle

MERGE, SPLIT = 0, 1
# The rows of Sharpening.rates: by particle, and then the first test of one particle's pairs.
START, END, SQUARED_GAP, CYCLE, TOTALS, PAIRS, RATE_ROWS = 0, 3, 6, 7, 8, 10, 12
LEAST_LOG = -60.0  # a smaller term would only risk the slow arithmetic of denormal numbers


def _first_test_formula(
    out: list[Any], back: list[Any], old: Any, cycles_apart: Any, per_variance: Any, log_merge: Any, log_split: Any
) -> tuple[Any, Any]:
    merges = np.minimum(cycles_apart * cycles_apart, 1.0)
    log_ratio = (old - norm_squared(nearest_image(out)) - norm_squared(nearest_image(back))) * (0.5 * per_variance)
    test = np.exp(np.maximum(np.minimum(log_ratio + (log_split + merges * (log_merge - log_split)), 0.0), LEAST_LOG))
    return test * merges, test * (1.0 - merges)


_first_test = lanewise(_first_test_formula, outputs=2)


@inlined
def _gather(extra: Sharpening, model: Model, paths: Paths) -> None:
    label_cycles(model, paths, address(extra.rates, (CYCLE, 0)))
    for i in range(model.exchanging):
        squared = 0.0
        for axis in range(3):
            extra.rates[START + axis, i] = paths.beads[i, axis, 0]
            extra.rates[END + axis, i] = paths.beads[i, axis, model.slices]
            squared += end_gap(model, paths, i, i, axis, 0) ** 2
        extra.rates[SQUARED_GAP, i] = squared


@compiled
def _test_pairs(extra: Sharpening, model: Model, i: int, log_merge: float, log_split: float) -> None:
    """The first tests of particle i with those of its spin before it, and their two totals."""
    rates, row = extra.rates, extra.rates.shape[1]
    start = splat(rates[START, i]), splat(rates[START + 1, i]), splat(rates[START + 2, i])
    end = splat(rates[END, i]), splat(rates[END + 1, i]), splat(rates[END + 2, i])
    per_variance, merging, splitting = 1 / (model.slices * model.link_variance[EXCHANGING]), splat(0.0), splat(0.0)
    for j in range(spin_range(model, i)[0], i, WIDTH):
        out, back = (
            separation(start, address(rates, (END, j)), row, 0),
            separation(end, address(rates, (START, j)), row, 0),
        )
        old, apart = load(rates, (SQUARED_GAP, j)) + rates[SQUARED_GAP, i], load(rates, (CYCLE, j)) - rates[CYCLE, i]
        merge, split = _first_test((out, back, old, apart, per_variance, log_merge, log_split))
        store(rates, (PAIRS + MERGE, j), merge)
        store(rates, (PAIRS + SPLIT, j), split)
        merging, splitting = merging + first_lanes(i - j, merge, 0.0), splitting + first_lanes(i - j, split, 0.0)
    rates[TOTALS + MERGE, i], rates[TOTALS + SPLIT, i] = total(merging), total(splitting)


@inlined
def _pick(weights: Pointer, low: int, high: int, left: float) -> int:
    """Where the running sum reaches `left`. If rounding keeps it short, the last index that has a weight."""
    chosen = low
    for index in range(low, high):
        if weights[index] > 0:
            chosen, left = index, left - weights[index]
            if left <= 0:
                break
    return chosen


@inlined
def _second_test(extra: Sharpening, model: Model, paths: Paths, trial: Trial, i: int, j: int) -> float:
    images, variance = 1.0, model.slices * model.link_variance[EXCHANGING]
    enlist(paths, trial, 0, i)
    enlist(paths, trial, 1, j)
    for axis in range(3):
        for start, end in ((i, j), (j, i)):
            images *= image_sum(end_gap(model, paths, start, end, axis, 0), variance)
            images /= image_sum(end_gap(model, paths, start, start, axis, 0), variance)
        paths.beads[i, axis, model.slices] = extra.rates[END + axis, j]
        paths.beads[j, axis, model.slices] = extra.rates[END + axis, i]
    bridge(model, paths, trial, i, 0, model.slices)
    bridge(model, paths, trial, j, 0, model.slices)
    change = action_change(model, paths, trial, 2, 0, paths.action.shape[1])
    settle(model, paths, trial, 2, 0, paths.action.shape[1], False)
    return min(images * math.exp(-change), 1.0)


@compiled
def swap_rates(extra: Sharpening, model: Model, paths: Paths, trial: Trial) -> tuple[float, float]:
    """It leaves the paths as they were."""
    n_pp, rehearsals, merge_rate, split_rate = paths.n_pp[0], extra.rehearsals, 0.0, 0.0
    log_merge = math.log(model.merge_ratio[n_pp]) if model.merge_ratio[n_pp] else 0.0  # then no pair can merge
    log_split = -math.log(model.merge_ratio[n_pp - 1]) if n_pp else 0.0
    _gather(extra, model, paths)
    for i in range(model.exchanging):
        _test_pairs(extra, model, i, log_merge, log_split)
    for direction in range(2):
        totals, first_tests, second_tests = address(extra.rates, (TOTALS + direction, 0)), 0.0, 0.0
        for i in range(model.exchanging):
            first_tests += totals[i]
        offset = uniform(trial.rng)  # evenly spaced draws
        for draw in range(rehearsals if first_tests else 0):
            i = _pick(totals, 0, model.exchanging, first_tests * (draw + offset) / rehearsals)
            _test_pairs(extra, model, i, log_merge, log_split)
            pairs = address(extra.rates, (PAIRS + direction, 0))
            j = _pick(pairs, spin_range(model, i)[0], i, totals[i] * uniform(trial.rng))
            second_tests += _second_test(extra, model, paths, trial, i, j)
        rate = first_tests * second_tests / rehearsals
        merge_rate, split_rate = (rate, split_rate) if direction == MERGE else (merge_rate, rate)
    return merge_rate, split_rate
