"""Moves that keep the permutation."""

import numpy as np

from sampler.kernel.compiling import compiled, inlined
from sampler.kernel.free import bridge
from sampler.kernel.lanes import WIDTH, load, store
from sampler.kernel.memory import Pointer
from sampler.kernel.pairs import has_nuclei, kind_of, periodic
from sampler.kernel.random import below, uniform
from sampler.kernel.state import (
    ACCEPTED,
    BRIDGE,
    EXCHANGING,
    MOST_MOVED,
    REDRAW,
    TRANSLATE,
    TRIED,
    Model,
    Paths,
    Trial,
    Tuning,
)
from sampler.kernel.trial import copy_row, decide, enlist

BOUND_BRIDGES = 2  # bound electrons make most of the energy's noise
TRAP_PASSES = 4  # in a trap a path cannot jump anywhere, so it takes a few steps to forget where it was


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


@compiled
def label_cycles(model: Model, paths: Paths, labels: Pointer) -> None:
    """Give each exchanging particle the number of its cycle's leader."""
    for leader in range(model.exchanging):
        member = leader
        for _ in range(led_cycle_length(paths, leader)):
            labels[member], member = leader, paths.successor[member]


@inlined
def image_step(model: Model, paths: Paths, particle: int, axis: int) -> float:
    """The lattice vector from the successor's first bead to this row's last."""
    return np.rint(paths.beads[particle, axis, model.slices] - paths.beads[paths.successor[particle], axis, 0])


@inlined
def start_distance_squared(paths: Paths, i: int, j: int) -> float:
    """Between the first beads of two rows in a box."""
    distance_squared = 0.0
    for axis in range(3):
        gap = np.float64(paths.beads[i, axis, 0]) - paths.beads[j, axis, 0]
        distance_squared += (gap - np.rint(gap)) ** 2
    return distance_squared


@inlined
def enlist_cycle(paths: Paths, trial: Trial, count: int, particle: int, length: int) -> int:
    for slot in range(count, count + length):
        enlist(paths, trial, slot, particle)
        particle = paths.successor[particle]
    return count + length


@inlined
def shift_rows(model: Model, paths: Paths, trial: Trial, count: int, axis: int, shift: float) -> None:
    for slot in range(count):
        for t in range(0, model.slices + 1, WIDTH):
            index = (trial.moved[slot], axis, t)
            store(paths.beads, index, load(paths.beads, index) + shift)


@compiled
def displace(model: Model, paths: Paths, trial: Trial, count: int, step: float) -> None:
    for axis in range(model.dim):
        shift_rows(model, paths, trial, count, axis, step * (2 * uniform(trial.rng) - 1))


@inlined
def _starts_at_a_nucleus(radius: float | None, model: Model, paths: Paths, electron: int) -> bool:
    if radius is None:
        return False
    for nucleus in range(model.exchanging, model.particles):
        if start_distance_squared(paths, electron, nucleus) < radius * radius:
            return True
    return False


@inlined
def _move_particle(model: Model, paths: Paths, tuning: Tuning, trial: Trial, particle: int) -> None:
    """Bridge the particle's row about once over, and translate the cycle that it leads."""
    kind, length = kind_of(model, particle), led_cycle_length(paths, particle)
    if length == 1 and tuning.redraw[kind] and kind == EXCHANGING and has_nuclei(model):
        # The capture move redraws a free electron. A bridge keeps the first bead, so it may depend on where that is.
        for _ in range(BOUND_BRIDGES if _starts_at_a_nucleus(model.atom_radius, model, paths, particle) else 0):
            enlist(paths, trial, 0, particle)
            bridge(model, paths, trial, particle, 0, model.slices)
            record(tuning, BRIDGE, kind, decide(model, paths, trial, 1, 0, model.slices, 0.0))
        return
    if length == 1 and tuning.redraw[kind]:
        enlist(paths, trial, 0, particle)
        displace(model, paths, trial, 1, tuning.step[kind])
        bridge(model, paths, trial, particle, 0, model.slices)
        record(tuning, REDRAW, kind, decide(model, paths, trial, 1, 0, model.slices, 0.0))
        return
    links = tuning.window[kind]
    if (
        links > WIDTH and uniform(trial.rng) < 0.25
    ):  # the window suits the average path, and a bound one needs a shorter one
        links = WIDTH
    for _ in range(model.slices // links):
        first = below(trial.rng, model.slices - links + 1)
        enlist(paths, trial, 0, particle)
        bridge(model, paths, trial, particle, first, links)
        record(tuning, BRIDGE, kind, decide(model, paths, trial, 1, first, links, 0.0))
    captured = (
        length == 1 and kind == EXCHANGING and model.particles > model.exchanging
    )  # the capture move translates it
    if 0 < length <= MOST_MOVED and not captured:
        displace(model, paths, trial, enlist_cycle(paths, trial, 0, particle, length), tuning.step[kind])
        record(tuning, TRANSLATE, kind, decide(model, paths, trial, length, 0, model.slices, 0.0))


@compiled
def path_pass(model: Model, paths: Paths, tuning: Tuning, trial: Trial) -> None:
    for _ in range(1 if periodic(model) else TRAP_PASSES):
        for particle in range(model.particles):
            _move_particle(model, paths, tuning, trial, particle)


@compiled
def shift_origin(model: Model, paths: Paths, trial: Trial) -> None:
    """Make a random slice the first, and bring each row's start into the box. Leaves Paths.action out of date."""
    beads, spare, slices = paths.beads, trial.spare, model.slices
    shift = below(trial.rng, slices)
    for particle in range(model.particles):
        successor = paths.successor[particle]
        for axis in range(model.dim):
            home = np.floor(beads[particle, axis, shift]) if periodic(model) else np.float32(0)
            image = image_step(model, paths, particle, axis) - home
            for t in range(shift, slices, WIDTH):
                store(spare, (particle, axis, t - shift), load(beads, (particle, axis, t)) - home)
            for t in range(0, shift + 1, WIDTH):
                store(spare, (particle, axis, slices - shift + t), load(beads, (successor, axis, t)) + image)
    for particle in range(model.particles):
        copy_row(spare, particle, beads, particle)
