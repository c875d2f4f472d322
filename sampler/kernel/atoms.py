"""Moves for bound electrons: into and out of an atom, and along with its nucleus."""

import math

from sampler.kernel.compiling import compiled, inlined
from sampler.kernel.free import bridge
from sampler.kernel.memory import address
from sampler.kernel.moves import displace, enlist_cycle, led_cycle_length, record, shift_rows, start_distance_squared
from sampler.kernel.random import below, take_normal, uniform
from sampler.kernel.state import CAPTURE, DRAG, EXCHANGING, MOST_MOVED, NUCLEUS, Model, Paths, Trial, Tuning
from sampler.kernel.trial import decide, enlist, release


@inlined
def _bound_length(paths: Paths, electron: int, nucleus: int, radius: float) -> int:
    """The length of the cycle that this electron leads, if all its rows start within `radius` of the nucleus."""
    member = electron
    while start_distance_squared(paths, member, nucleus) <= radius * radius:
        member = paths.successor[member]
        if member == electron:
            return led_cycle_length(paths, electron)
    return 0


@inlined
def _drag(model: Model, paths: Paths, tuning: Tuning, trial: Trial, nucleus: int, radius: float) -> bool:
    """Translate a nucleus with the electrons around it. The way back must pick the same ones, so none may join."""
    enlist(paths, trial, 0, nucleus)
    count = 1
    for electron in range(model.exchanging):
        length = _bound_length(paths, electron, nucleus, radius)
        if count + length > MOST_MOVED:
            release(paths, trial, count, False)
            return False
        count = enlist_cycle(paths, trial, count, electron, length)
    displace(model, paths, trial, count, tuning.drag_step[0])
    for electron in range(model.exchanging):
        if trial.slot[electron] == MOST_MOVED and _bound_length(paths, electron, nucleus, radius):
            release(paths, trial, count, True)
            return False
    return decide(model, paths, trial, count, 0, model.slices, 0.0)


@inlined
def _capture_density(model: Model, paths: Paths, electron: int, radius: float) -> float:
    """Twice the proposal's density: half uniform in the box, half at a uniform distance from a random nucleus."""
    near = 0.0
    for nucleus in range(model.exchanging, model.particles):
        distance_squared = start_distance_squared(paths, electron, nucleus)
        if distance_squared < radius**2:
            near += 1 / max(distance_squared, 1e-14)
    return 1 + near / (4 * math.pi * radius * (model.particles - model.exchanging))


@inlined
def _capture(model: Model, paths: Paths, trial: Trial, electron: int, radius: float) -> bool:
    """Draw an unexchanged electron anew, anywhere or at a nucleus."""
    old_density = _capture_density(model, paths, electron, radius)
    enlist(paths, trial, 0, electron)
    if uniform(trial.rng) < 0.5:
        displace(model, paths, trial, 1, 0.5)
    else:
        nucleus = model.exchanging + below(trial.rng, model.particles - model.exchanging)
        direction = address(trial.normal, take_normal(trial, 3))
        norm = math.sqrt(direction[0] ** 2 + direction[1] ** 2 + direction[2] ** 2)
        scale = radius * uniform(trial.rng) / max(norm, 1e-20)
        for axis in range(3):
            target = paths.beads[nucleus, axis, 0] + scale * direction[axis]
            shift_rows(model, paths, trial, 1, axis, target - paths.beads[electron, axis, 0])
    bridge(model, paths, trial, electron, 0, model.slices)
    bias = math.log(_capture_density(model, paths, electron, radius) / old_density)
    return decide(model, paths, trial, 1, 0, model.slices, bias)


@compiled
def atom_pass(radius: float | None, model: Model, paths: Paths, tuning: Tuning, trial: Trial) -> None:
    if radius is None:
        return
    for electron in range(model.exchanging):
        if paths.successor[electron] == electron:
            record(tuning, CAPTURE, EXCHANGING, _capture(model, paths, trial, electron, radius))
    for nucleus in range(model.exchanging, model.particles):
        record(tuning, DRAG, NUCLEUS, _drag(model, paths, tuning, trial, nucleus, 2 * radius * uniform(trial.rng)))
