"""Moves for bound electrons: into and out of an atom, and along with its nucleus."""

import math

import numpy as np

from sampler.kernel.free import bridge
from sampler.kernel.lanes import compiled, inlined
from sampler.kernel.moves import displace, enlist_cycle, led_cycle_length, record, shift_rows
from sampler.kernel.random import Stream, below, take_normal, uniform
from sampler.kernel.state import CAPTURE, DRAG, ELECTRON, MOST_MOVED, NUCLEUS, Model, Paths, Trial, Tuning
from sampler.kernel.trial import decide, enlist, release


@inlined
def _distance_squared(paths: Paths, electron: int, nucleus: int) -> float:
    """Between the first beads."""
    distance_squared = 0.0
    for axis in range(3):
        gap = np.float64(paths.beads[electron, axis, 0]) - paths.beads[nucleus, axis, 0]
        distance_squared += (gap - np.rint(gap)) ** 2
    return distance_squared


@inlined
def _bound_length(paths: Paths, electron: int, nucleus: int, radius: float) -> int:
    """The length of the cycle that this electron leads, if all its rows start within `radius` of the nucleus."""
    length = led_cycle_length(paths, electron)
    for _ in range(length):
        if _distance_squared(paths, electron, nucleus) > radius * radius:
            return 0
        electron = paths.successor[electron]
    return length


@inlined
def _drag(model: Model, paths: Paths, tuning: Tuning, trial: Trial, rng: Stream, nucleus: int) -> bool:
    """Translate a nucleus with the electrons around it. The way back must pick the same ones, so none may join."""
    radius = 2 * model.atom_radius * uniform(rng)
    enlist(paths, trial, 0, nucleus)
    count = 1
    for electron in range(model.electrons):
        length = _bound_length(paths, electron, nucleus, radius)
        if count + length > MOST_MOVED:
            release(paths, trial, count, False)
            return False
        count = enlist_cycle(paths, trial, count, electron, length)
    displace(model, paths, trial, rng, count, tuning.drag_step[0])
    for electron in range(model.electrons):
        if trial.slot[electron] == MOST_MOVED and _bound_length(paths, electron, nucleus, radius):
            release(paths, trial, count, True)
            return False
    return decide(model, paths, trial, rng, count, 0, model.slices, 0.0)


@inlined
def _capture_density(model: Model, paths: Paths, electron: int) -> float:
    """Twice the proposal's density: half uniform in the box, half at a uniform distance from a random nucleus."""
    near = 0.0
    for nucleus in range(model.electrons, model.particles):
        distance_squared = _distance_squared(paths, electron, nucleus)
        if distance_squared < model.atom_radius**2:
            near += 1 / max(distance_squared, 1e-14)
    return 1 + near / (4 * math.pi * model.atom_radius * (model.particles - model.electrons))


@inlined
def _capture(model: Model, paths: Paths, trial: Trial, rng: Stream, electron: int) -> bool:
    """Draw an unexchanged electron anew, anywhere or at a nucleus."""
    old_density = _capture_density(model, paths, electron)
    enlist(paths, trial, 0, electron)
    if uniform(rng) < 0.5:
        displace(model, paths, trial, rng, 1, 0.5)
    else:
        nucleus = model.electrons + below(rng, model.particles - model.electrons)
        direction = trial.normal[take_normal(rng, trial, 3) :]
        norm = math.sqrt(direction[0] ** 2 + direction[1] ** 2 + direction[2] ** 2)
        scale = model.atom_radius * uniform(rng) / max(norm, 1e-20)
        for axis in range(3):
            target = paths.beads[nucleus, axis, 0] + scale * direction[axis]
            shift_rows(model, paths, trial, 1, axis, target - paths.beads[electron, axis, 0])
    bridge(model, paths, trial, rng, electron, 0, model.slices)
    bias = math.log(_capture_density(model, paths, electron) / old_density)
    return decide(model, paths, trial, rng, 1, 0, model.slices, bias)


@compiled
def atom_pass(model: Model, paths: Paths, tuning: Tuning, trial: Trial, rng: Stream) -> None:
    for electron in range(model.electrons):
        if paths.successor[electron] == electron:
            record(tuning, CAPTURE, ELECTRON, _capture(model, paths, trial, rng, electron))
    for nucleus in range(model.electrons, model.particles):
        record(tuning, DRAG, NUCLEUS, _drag(model, paths, tuning, trial, rng, nucleus))
