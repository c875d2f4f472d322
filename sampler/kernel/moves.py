"""Moves that keep the permutation."""

import numpy as np
from numpy.random import Generator

from sampler.kernel.free import bridge
from sampler.kernel.lanes import WIDTH, compiled, inlined, load, store
from sampler.kernel.pairs import kind_of
from sampler.kernel.state import (
    ACCEPTED,
    BRIDGE,
    DRAG,
    MOST_MOVED,
    NUCLEUS,
    REDRAW,
    TRANSLATE,
    TRIED,
    Model,
    Paths,
    Trial,
    Tuning,
)
from sampler.kernel.trial import copy_row, decide, enlist, release


@inlined
def random_below(rng: Generator, limit: int) -> int:
    return int(rng.random() * limit)


@inlined
def record(tuning: Tuning, move: int, kind: int, accepted: bool) -> None:
    tuning.tally[move, kind, TRIED] += 1
    tuning.tally[move, kind, ACCEPTED] += accepted


@inlined
def led_cycle_length(paths: Paths, particle: int) -> int:
    """The length of a cycle if this is its lowest particle, else 0: each cycle is met once."""
    length, member = 1, paths.successor[particle]
    while member > particle:
        length, member = length + 1, paths.successor[member]
    return length if member == particle else 0


@inlined
def _enlist_cycle(paths: Paths, trial: Trial, count: int, particle: int, length: int) -> int:
    for slot in range(count, count + length):
        enlist(paths, trial, slot, particle)
        particle = paths.successor[particle]
    return count + length


@compiled
def _displace(model: Model, paths: Paths, trial: Trial, rng: Generator, count: int, step: float) -> None:
    for axis in range(model.dim):
        shift = step * (2 * rng.random() - 1)
        for slot in range(count):
            for t in range(0, model.slices + 1, WIDTH):
                index = (trial.moved[slot], axis, t)
                store(paths.beads, index, load(paths.beads, index) + shift)


@compiled
def move_particle(model: Model, paths: Paths, tuning: Tuning, trial: Trial, rng: Generator, particle: int) -> None:
    """Bridge the particle's row about once over, and translate the cycle that it leads."""
    kind, length = kind_of(model, particle), led_cycle_length(paths, particle)
    if length == 1 and tuning.redraw[kind]:
        enlist(paths, trial, 0, particle)
        _displace(model, paths, trial, rng, 1, tuning.step[kind])
        bridge(model, paths, rng, particle, 0, model.slices)
        record(tuning, REDRAW, kind, decide(model, paths, trial, rng, 1, 0, model.slices))
        return
    links = tuning.window[kind]
    for _ in range(model.slices // links):
        first = random_below(rng, model.slices - links + 1)
        enlist(paths, trial, 0, particle)
        bridge(model, paths, rng, particle, first, links)
        record(tuning, BRIDGE, kind, decide(model, paths, trial, rng, 1, first, links))
    if 0 < length <= MOST_MOVED:
        _displace(model, paths, trial, rng, _enlist_cycle(paths, trial, 0, particle, length), tuning.step[kind])
        record(tuning, TRANSLATE, kind, decide(model, paths, trial, rng, length, 0, model.slices))


@compiled
def _bound_length(model: Model, paths: Paths, electron: int, nucleus: int, radius: float) -> int:
    """The length of the cycle that this electron leads, if all its rows start within `radius` of the nucleus."""
    length = led_cycle_length(paths, electron)
    for _ in range(length):
        distance_squared = 0.0
        for axis in range(model.dim):
            gap = paths.beads[electron, axis, 0] - paths.beads[nucleus, axis, 0]
            distance_squared += (gap - np.rint(gap)) ** 2
        if distance_squared > radius * radius:
            return 0
        electron = paths.successor[electron]
    return length


@compiled
def drag_atom(model: Model, paths: Paths, tuning: Tuning, trial: Trial, rng: Generator, nucleus: int) -> None:
    """Translate a nucleus with the electrons around it. The way back must pick the same ones, so none may join."""
    radius = model.drag_radius * rng.random()
    enlist(paths, trial, 0, nucleus)
    count = 1
    for electron in range(model.electrons):
        length = _bound_length(model, paths, electron, nucleus, radius)
        if count + length > MOST_MOVED:
            release(paths, trial, count, False)
            return
        count = _enlist_cycle(paths, trial, count, electron, length)
    _displace(model, paths, trial, rng, count, tuning.drag_step[0])
    for electron in range(model.electrons):
        if trial.slot[electron] == MOST_MOVED and _bound_length(model, paths, electron, nucleus, radius):
            release(paths, trial, count, True)
            record(tuning, DRAG, NUCLEUS, False)
            return
    record(tuning, DRAG, NUCLEUS, decide(model, paths, trial, rng, count, 0, model.slices))


@compiled
def shift_origin(model: Model, paths: Paths, trial: Trial, rng: Generator) -> None:
    """Make a random slice the first, and bring each row's start into the box. Leaves Paths.action out of date."""
    beads, spare, slices = paths.beads, trial.spare, model.slices
    shift = random_below(rng, slices)
    for particle in range(model.particles):
        successor = paths.successor[particle]
        for axis in range(model.dim):
            home = np.floor(beads[particle, axis, shift]) if model.periodic else np.float32(0)
            image = np.rint(beads[particle, axis, slices] - beads[successor, axis, 0]) - home
            for t in range(shift, slices):
                spare[particle, axis, t - shift] = beads[particle, axis, t] - home
            for t in range(shift + 1):
                spare[particle, axis, slices - shift + t] = beads[successor, axis, t] + image
    for particle in range(model.particles):
        copy_row(spare, particle, beads, particle)
