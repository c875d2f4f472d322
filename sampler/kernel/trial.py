"""The Metropolis step that all moves share: save some rows, change them in place, then keep or restore them."""

import math

from sampler.kernel.lanes import WIDTH, inlined, load, splat, store, total
from sampler.kernel.pairs import kind_of, link_action, pair_index, separation
from sampler.kernel.random import Stream, uniform
from sampler.kernel.state import MOST_MOVED, Floats, Model, Paths, Trial


@inlined
def copy_row(source: Floats, source_row: int, target: Floats, target_row: int) -> None:
    for axis in range(3):
        for t in range(0, source.shape[2], WIDTH):
            store(target, (target_row, axis, t), load(source, (source_row, axis, t)))


@inlined
def enlist(paths: Paths, trial: Trial, slot: int, particle: int) -> None:
    trial.moved[slot] = particle
    trial.slot[particle] = slot
    copy_row(paths.beads, particle, trial.saved, slot)


@inlined
def release(paths: Paths, trial: Trial, count: int, restore: bool) -> None:
    for slot in range(count):
        trial.slot[trial.moved[slot]] = MOST_MOVED
        if restore:
            copy_row(trial.saved, slot, paths.beads, trial.moved[slot])


@inlined
def _trap_change(model: Model, paths: Paths, trial: Trial, count: int, first: int, last: int) -> float:
    change = splat(0.0)
    for slot in range(count):
        for axis in range(model.dim):
            for t in range(first, last, WIDTH):
                new, old = load(paths.beads, (trial.moved[slot], axis, t)), load(trial.saved, (slot, axis, t))
                change += (new - old) * (new + old) * load(model.live, (t,))
    return model.trap * total(change)


@inlined
def _pair_change(model: Model, paths: Paths, trial: Trial, count: int, first: int, last: int) -> float:
    change = splat(0.0)
    for slot in range(count):
        i = trial.moved[slot]
        for j in range(model.particles):
            if trial.slot[j] <= slot:
                continue
            row, pair = (kind_of(model, i) + kind_of(model, j), 0), pair_index(i, j)
            for t in range(first, last, WIDTH):
                ends = separation(paths.beads, i, j, t), separation(paths.beads, i, j, t + 1)
                action = link_action(model.pairs, row, model.periodic, ends)[0] * load(model.live, (t,))
                store(trial.action, (slot, j, t), action)
                change += action - load(paths.action, (pair, t))
    return total(change)


@inlined
def _keep_actions(model: Model, paths: Paths, trial: Trial, count: int, first: int, last: int) -> None:
    for slot in range(count):
        for j in range(model.particles):
            if trial.slot[j] > slot:
                pair = pair_index(trial.moved[slot], j)
                for t in range(first, last, WIDTH):
                    store(paths.action, (pair, t), load(trial.action, (slot, j, t)))


@inlined
def decide(
    model: Model, paths: Paths, trial: Trial, rng: Stream, count: int, first: int, links: int, bias: float
) -> bool:
    """Accept with probability exp(−ΔS − bias) a change to `links` links, from `first` on, of the enlisted rows."""
    span = (links + WIDTH - 1) & -WIDTH
    first = min(first, paths.action.shape[1] - span)
    change = bias
    if not model.periodic:
        change += _trap_change(model, paths, trial, count, first, first + span)
    if model.interacting:
        change += _pair_change(model, paths, trial, count, first, first + span)
    accepted = change <= 0 or uniform(rng) < math.exp(-change)
    if accepted and model.interacting:
        _keep_actions(model, paths, trial, count, first, first + span)
    release(paths, trial, count, not accepted)
    return accepted
