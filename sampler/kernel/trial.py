"""The Metropolis step that all moves share: save some rows, change them in place, then keep or restore them."""

import math

from sampler.kernel.compiling import compiled, inlined
from sampler.kernel.lanes import WIDTH, Lanes, first_lanes, load, splat, store, total
from sampler.kernel.long_range import keep_long_range, long_range_change
from sampler.kernel.memory import address
from sampler.kernel.neighbours import enclose, find_neighbours, find_touching
from sampler.kernel.pairs import (
    far_action,
    fetch,
    invariants,
    kind_of,
    link_ends,
    near_action,
    pair_index,
    pair_stride,
    pair_table,
    park,
    periodic,
    position,
    separation,
)
from sampler.kernel.random import uniform
from sampler.kernel.state import MOST_MOVED, Floats, Model, Paths, Trial


@inlined
def copy_row(source: Floats, source_row: int, target: Floats, target_row: int) -> None:
    for t in range(0, source.shape[2], WIDTH):
        for axis in range(3):
            store(target, (target_row, axis, t), load(source, (source_row, axis, t)))


@compiled
def enlist(paths: Paths, trial: Trial, slot: int, particle: int) -> None:
    trial.moved[slot] = particle
    trial.slot[particle] = slot
    copy_row(paths.beads, particle, trial.saved, slot)
    for part in range(4):
        trial.saved_spheres[slot, part] = paths.spheres[part, particle]


@inlined
def release(paths: Paths, trial: Trial, count: int, restore: bool) -> None:
    for slot in range(count):
        trial.slot[trial.moved[slot]] = MOST_MOVED
        if restore:
            copy_row(trial.saved, slot, paths.beads, trial.moved[slot])
            for part in range(4):
                paths.spheres[part, trial.moved[slot]] = trial.saved_spheres[slot, part]


@inlined
def _trap_change(model: Model, paths: Paths, trial: Trial, count: int, first: int, last: int) -> float:
    change = splat(0.0)
    for slot in range(count):
        for axis in range(model.dim):
            for t in range(first, last, WIDTH):
                new, old = load(paths.beads, (trial.moved[slot], axis, t)), load(trial.saved, (slot, axis, t))
                change += first_lanes(model.slices - t, (new - old) * (new + old), 0.0)
    return model.trap * total(change)


@compiled
def _renew_far(model: Model, paths: Paths, trial: Trial, slot: int, t: int, partners: int) -> Lanes:
    i, row, stride = trial.moved[slot], paths.beads.shape[2], pair_stride(model, paths)
    beads, kept, saved = (
        address(paths.beads, (0, 0, t)),
        address(paths.action, (0, t)),
        address(trial.saved_action, (slot, t // WIDTH, 0, 0)),
    )
    here, slots, others = position(address(beads, 3 * row * i), row), address(trial.slot, 0), address(trial.partners, 0)
    change, keeps, room = splat(0.0), 1.0 if stride else 0.0, address(trial.invariants, 0)
    tables = pair_table(model, i, 0), pair_table(model, i, model.exchanging)
    for n in range(partners):
        park(model, room, n, invariants(model, room, (separation(here, beads, row, others[n]),)))
    for n in range(partners):
        j = others[n]
        if slots[j] > slot:
            new = far_action(model, tables[1] if kind_of(model, j) else tables[0], (fetch(model, room, n),))
            old = load(kept, pair_index(i, j) * stride)
            store(saved, n * WIDTH, old)
            store(kept, pair_index(i, j) * stride, new)
            change += new - old * keeps
    return change


@inlined
def _add_near(model: Model, paths: Paths, trial: Trial, slot: int, t: int, close: int) -> Lanes:
    i, kept, action = trial.moved[slot], address(paths.action, (0, t)), splat(0.0)
    for n in range(find_touching(model, paths, trial, i, slot, t, close)):
        j = trial.touching[n]
        near = near_action(model, pair_table(model, i, j), link_ends(paths.beads, i, j, t))
        pair = pair_index(i, j) * pair_stride(model, paths)
        store(kept, pair, load(kept, pair) + near)
        action += near
    return action


@compiled
def _renew_actions(model: Model, paths: Paths, trial: Trial, count: int, first: int, last: int) -> float:
    """The pair action of the enlisted rows, less the kept one, which it replaces. With a cutoff none is kept."""
    change = splat(0.0)
    for slot in range(count):
        partners, close = find_neighbours(model, paths, trial, trial.moved[slot], model.particles)
        for t in range(first, last, WIDTH):
            block = _renew_far(model, paths, trial, slot, t, partners) + _add_near(model, paths, trial, slot, t, close)
            change += first_lanes(model.slices - t, block, 0.0)
    return total(change)


@inlined
def _restore_actions(model: Model, paths: Paths, trial: Trial, count: int, first: int, last: int) -> None:
    stride, slots = paths.action.shape[1], address(trial.slot, 0)
    for slot in range(count):
        i = trial.moved[slot]
        for t in range(first, last, WIDTH):
            kept, saved = address(paths.action, (0, t)), address(trial.saved_action, (slot, t // WIDTH, 0, 0))
            for j in range(model.particles):
                if slots[j] > slot:
                    store(kept, pair_index(i, j) * stride, load(saved, j * WIDTH))


@compiled
def _trade_with_saved(paths: Paths, trial: Trial, count: int) -> None:
    for slot in range(count):
        copy_row(paths.beads, trial.moved[slot], trial.spare, 0)
        copy_row(trial.saved, slot, paths.beads, trial.moved[slot])
        copy_row(trial.spare, 0, trial.saved, slot)


@inlined
def _pair_change(model: Model, paths: Paths, trial: Trial, count: int, first: int, last: int) -> float:
    change = long_range_change(model.long_range, model, paths, trial, count, first, last)
    if model.cutoff:
        _trade_with_saved(paths, trial, count)
        change -= _renew_actions(model, paths, trial, count, first, last)
        _trade_with_saved(paths, trial, count)
    for slot in range(count):
        enclose(model, paths, trial.moved[slot])
    return change + _renew_actions(model, paths, trial, count, first, last)


@compiled
def action_change(model: Model, paths: Paths, trial: Trial, count: int, first: int, last: int) -> float:
    """Of the enlisted rows, on whole blocks of links. `settle` must follow."""
    change = 0.0 if periodic(model) else _trap_change(model, paths, trial, count, first, last)
    return change + _pair_change(model, paths, trial, count, first, last) if model.interacting else change


@compiled
def settle(model: Model, paths: Paths, trial: Trial, count: int, first: int, last: int, accepted: bool) -> None:
    if model.interacting and accepted:
        keep_long_range(model.long_range, first, last)
    elif model.interacting and not model.cutoff:
        _restore_actions(model, paths, trial, count, first, last)
    release(paths, trial, count, not accepted)


@compiled
def decide(model: Model, paths: Paths, trial: Trial, count: int, first: int, links: int, bias: float) -> bool:
    """Accept with probability exp(−ΔS − bias) a change to `links` links, from `first` on, of the enlisted rows."""
    span = (links + WIDTH - 1) & -WIDTH
    first = min(first, paths.action.shape[1] - span)
    change = bias + action_change(model, paths, trial, count, first, first + span)
    accepted = change <= 0 or uniform(trial.rng) < math.exp(-change)
    settle(model, paths, trial, count, first, first + span, accepted)
    return accepted
