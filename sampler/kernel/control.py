"""A control variate for the potential energy: a number of zero mean that shares most of its noise.

Push each cycle rigidly along any smooth periodic field u. Integration by parts gives ⟨∇·u − u·∇S⟩ = 0 in every sector
(the zero-variance principle of Assaraf and Caffarel 1999). Here u is the gradient of Σ h(w) over the pairs of rows in
different cycles, with w = Σ sin² πd for the distance d of their centroids, and

    h'(w) = m₀ (w + a)^(−1/2) + m₁ + m₂ a (w + a)^(−3/2).

The first two terms suit weak coupling and the third screening. The mix m is fitted in the warm-up and then frozen.
"""

import math
from typing import Any

import numpy as np

from sampler.action.link import norm_squared
from sampler.kernel.compiling import compiled, inlined
from sampler.kernel.energy import interaction_terms
from sampler.kernel.lanes import WIDTH, cos_sin, first_lanes, lanewise, load, splat, store, total
from sampler.kernel.memory import address
from sampler.kernel.moves import label_cycles, led_cycle_length
from sampler.kernel.pairs import position
from sampler.kernel.state import Doubles, Model, Paths, Sharpening, Trial

TERMS = 3
MOMENTS = TERMS + 3  # of 1, N_pp, each term's control, and V/N
COSINES, SINES, PUSH, DIVERGENCE, CYCLE, CONTROL_ROWS = 0, 3, 6, 9, 10, 11  # the rows of Sharpening.centroids
FEWEST_SWEEPS = 50  # to fit the mix on
WORTHWHILE = 0.75  # the share of the variance that may be left, since measuring the control takes a quarter longer


def _pair_formula(own: list[Any], other: list[Any], cycles_apart: Any, softness: Any, mix: list[Any]) -> list[Any]:
    """∇h and ∇²h, from the cosines and sines of 2π × the two centroids."""
    cosines = [own[axis] * other[axis] + own[3 + axis] * other[3 + axis] for axis in range(3)]
    sines = [own[3 + axis] * other[axis] - own[axis] * other[3 + axis] for axis in range(3)]
    cosine_sum = cosines[0] + cosines[1] + cosines[2]
    root = (np.maximum(1.5 - 0.5 * cosine_sum, 0.0) + softness) ** -0.5
    apart, screened = np.minimum(cycles_apart * cycles_apart, 1.0), mix[2] * softness * root * root
    first = math.pi * apart * (root * (mix[0] + screened) + mix[1])
    second = -0.5 * math.pi**2 * apart * root**3 * (mix[0] + 3.0 * screened)
    return [*(first * sine for sine in sines), 2 * math.pi * first * cosine_sum + second * norm_squared(sines)]


_pair = lanewise(_pair_formula, outputs=4)


@inlined
def _gather(extra: Sharpening, model: Model, paths: Paths) -> None:
    rows = extra.centroids
    label_cycles(model, paths, address(rows, (CYCLE, 0)))
    for axis in range(3):
        for i in range(model.particles):
            beads = splat(0.0)
            for t in range(0, model.slices, WIDTH):
                beads += first_lanes(model.slices - t, load(paths.beads, (i, axis, t)), 0.0)
            rows[PUSH, i] = total(beads) / model.slices
        for i in range(0, model.particles, WIDTH):
            cosine, sine = cos_sin((load(rows, (PUSH, i)),))
            store(rows, (COSINES + axis, i), cosine)
            store(rows, (SINES + axis, i), sine)


@inlined
def _push_rows(extra: Sharpening, model: Model, mix: tuple[float, float, float]) -> None:
    rows, row = extra.centroids, extra.centroids.shape[1]
    for first in range(0, model.particles, WIDTH):
        own = position(address(rows, (COSINES, first)), row) + position(address(rows, (SINES, first)), row)
        x = y = z = divergence = splat(0.0)
        for j in range(model.particles):
            other = rows[0, j], rows[1, j], rows[2, j], rows[3, j], rows[4, j], rows[5, j]
            terms = _pair((own, other, load(rows, (CYCLE, first)) - rows[CYCLE, j], extra.softness, mix))
            x, y, z, divergence = x + terms[0], y + terms[1], z + terms[2], divergence + terms[3]
        store(rows, (PUSH, first), x)
        store(rows, (PUSH + 1, first), y)
        store(rows, (PUSH + 2, first), z)
        store(rows, (DIVERGENCE, first), divergence)


@inlined
def _cycle_mean(extra: Sharpening, paths: Paths, row: int, member: int, length: int) -> float:
    summed = 0.0
    for _ in range(length):
        summed, member = summed + extra.centroids[row, member], paths.successor[member]
    return summed / length


@inlined
def _push_cycle(extra: Sharpening, model: Model, paths: Paths, trial: Trial, member: int, length: int) -> float:
    """Add the mean push of the cycle's rows to the slopes of its beads, and return its divergence."""
    for axis in range(3):
        push = _cycle_mean(extra, paths, PUSH + axis, member, length)
        for _ in range(length):
            for t in range(0, model.slices + 1, WIDTH):
                store(trial.spare, (member, axis, t), load(trial.spare, (member, axis, t)) + push)
            member = paths.successor[member]
    return _cycle_mean(extra, paths, DIVERGENCE, member, length)


@compiled
def _control(
    extra: Sharpening, model: Model, paths: Paths, trial: Trial, mix: tuple[float, float, float], slope: float
) -> tuple[float, float]:
    """u·∇S is what the pairs' `slope` dS/d ln β gains when u is added to the beads' slopes. Returns the new one too."""
    _push_rows(extra, model, mix)
    divergence = 0.0
    for leader in range(model.particles):
        length = led_cycle_length(paths, leader)
        if length:
            divergence += _push_cycle(extra, model, paths, trial, leader, length)
    pushed = interaction_terms(model, paths, trial)[0]
    return (divergence - (pushed - slope)) / (model.beta * model.particles), pushed


@compiled
def potential_control(extra: Sharpening, model: Model, paths: Paths, trial: Trial, slope: float, value: float) -> float:
    """Straight after the energy was measured, whose slopes it uses up. While learning it only adds to the moments."""
    if not (extra.learning[0] or extra.mix[0]):
        return 0.0
    _gather(extra, model, paths)
    if not extra.learning[0]:
        return _control(extra, model, paths, trial, (extra.mix[0], extra.mix[1], extra.mix[2]), slope)[0]
    sample, small = extra.sample, 1 / model.particles
    sample[0], sample[1], sample[MOMENTS - 1] = 1, paths.n_pp[0], value
    for term in range(TERMS):
        mix = small * (term == 0), small * (term == 1), small * (term == 2)  # so that the slopes keep their digits
        control, slope = _control(extra, model, paths, trial, mix, slope)
        sample[2 + term] = control / small
    for first in range(MOMENTS):
        for second in range(MOMENTS):
            extra.moments[first, second] += sample[first] * sample[second]
    return 0.0


def fitted_mix(moments: Doubles) -> Doubles:
    """Least squares on V/N, beside a line in N_pp. Zeros, which switch the control off, where it would not pay."""
    if moments[0, 0] < FEWEST_SWEEPS:
        return np.zeros(TERMS)
    line = np.linalg.lstsq(moments[:2, :2], moments[:2, 2:])[0]
    spread = moments[2:, 2:] - moments[2:, :2] @ line
    mix = np.linalg.lstsq(spread[:-1, :-1], spread[:-1, -1], rcond=1e-9)[0].astype(float)
    return mix if spread[-1, -1] - mix @ spread[:-1, -1] < WORTHWHILE * spread[-1, -1] else np.zeros(TERMS)
