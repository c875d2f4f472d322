"""A control variate for the kinetic energy, whose only noise within a sector is a cycle that winds around the box.

Stretching a cycle of length l so that it winds once along an axis lowers its free weight by p = exp(−x), and βE by
x = L²/(2lβ). Detailed balance between the two shapes lets a cycle that winds hand its −x back, and every cycle that
does not take its share 2p of it, each times the acceptance a of the stretch. With a = 1 no noise would be left.
"""

import math

from sampler.kernel.compiling import compiled, inlined
from sampler.kernel.lanes import WIDTH, lane_numbers, load, store
from sampler.kernel.moves import enlist_cycle, image_step, led_cycle_length
from sampler.kernel.random import uniform
from sampler.kernel.state import EXCHANGING, MOST_MOVED, Model, Paths, Trial
from sampler.kernel.trial import action_change, settle

UP, DOWN = 0, 1
STRETCHES = 20  # rehearsed for each winding that is to be expected, which makes their own noise negligible
NEVER = 30.0  # the x of a winding too rare to matter


@inlined
def _winding(model: Model, paths: Paths, member: int, length: int, axis: int) -> float:
    winding = 0.0
    for _ in range(length):
        winding += image_step(model, paths, member, axis)
        member = paths.successor[member]
    return winding


@compiled
def _scan(model: Model, paths: Paths, direction: int, limit: float) -> tuple[float, float, int, int]:
    """Sum the weights and chances of the stretches one way, up to the cycle and axis that pass the limit."""
    weights, chances, single = 0.0, 0.0, 0.5 / (model.slices * model.link_variance[EXCHANGING])
    last_length, chance, chosen, chosen_axis = 0, 0.0, 0, 0
    for leader in range(model.exchanging):
        length = led_cycle_length(paths, leader)
        if not 0 < length <= MOST_MOVED or single > NEVER * length:
            continue
        if length != last_length:
            last_length, chance = length, 2 * math.exp(-single / length)
        for axis in range(3):
            if abs(_winding(model, paths, leader, length, axis)) == direction:
                weights += single / length / (1 + chance) * (chance if direction == UP else 1.0)
                chances, chosen, chosen_axis = chances + (chance if direction == UP else 1.0), leader, axis
                if weights > limit:
                    return weights, chances, chosen, chosen_axis
    return weights, chances, chosen, chosen_axis


@inlined
def _acceptance(model: Model, paths: Paths, trial: Trial, leader: int, axis: int) -> float:
    length, last = led_cycle_length(paths, leader), paths.action.shape[1]
    winding = _winding(model, paths, leader, length, axis)
    step = (-winding if winding else math.copysign(1.0, uniform(trial.rng) - 0.5)) / (length * model.slices)
    for slot in range(enlist_cycle(paths, trial, 0, leader, length)):
        for t in range(0, model.slices + 1, WIDTH):
            index = (trial.moved[slot], axis, t)
            store(paths.beads, index, load(paths.beads, index) + (lane_numbers() + (slot * model.slices + t)) * step)
    change = action_change(model, paths, trial, length, 0, last)
    settle(model, paths, trial, length, 0, last, False)
    return min(math.exp(-change), 1.0)


@compiled
def kinetic_control(model: Model, paths: Paths, trial: Trial) -> float:
    """It leaves the paths as they were."""
    control = 0.0
    for direction in range(2):
        weights, chances, _, _ = _scan(model, paths, direction, math.inf)
        tried, acceptance = min(STRETCHES * chances, 1.0), 1.0
        if uniform(trial.rng) < tried:
            _, _, leader, axis = _scan(model, paths, direction, weights * uniform(trial.rng))
            acceptance -= (1 - _acceptance(model, paths, trial, leader, axis)) / tried
        control += weights * acceptance * (1 if direction == UP else -1)
    return control / (model.beta * model.exchanging)
