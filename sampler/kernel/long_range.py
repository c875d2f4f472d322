"""The background and the long waves of a Coulomb box, through sums over all charges.

The background's (2π/3) r² is averaged over each link's paths, not over its two ends: a pair's link s of variance σ²
gains (π/3) σ² − (π/9) s². That keeps the cell average of the action at zero for a link of any length, as that of the
Ewald potential is. The links of a closed path are shorter than free ones, so without it the energy would be too low by
π n β/(1.5 P²). Over all pairs, Σ z_i z_j (s_i − s_j)² = Σz Σ z s² − (Σ z s)².

The waves exp(2πi n·r) for all signs of n span the same space as the real products of a harmonic along each axis.
"""

import math

from sampler.kernel.compiling import compiled, inlined
from sampler.kernel.lanes import WIDTH, Lanes, cos_sin, first_lanes, lanewise, load, splat, store, total
from sampler.kernel.memory import Pointer, address
from sampler.kernel.state import Floats, LongRange, Model, Paths, Trial

LINK_TERMS = 3  # in LongRange.sums, before the waves
STRETCH = -math.pi / 9

_cos_sin = lanewise(cos_sin, outputs=2)


@inlined
def _link(beads: Floats, row: int, axis: int, t: int) -> Lanes:
    return load(beads, (row, axis, t + 1)) - load(beads, (row, axis, t))


@compiled
def _fill_harmonics(terms: LongRange, which: int, beads: Pointer, row: int) -> None:
    harmonics = terms.harmonics
    for axis in range(3):
        first_cosine, first_sine = cosine, sine = _cos_sin((load(beads, axis * row),))
        for n in range(1, harmonics.shape[2], 2):
            store(harmonics, (which, axis, n, 0), cosine)
            store(harmonics, (which, axis, n + 1, 0), sine)
            cosine, sine = cosine * first_cosine - sine * first_sine, sine * first_cosine + cosine * first_sine


@compiled
def _move_waves(terms: LongRange, source: int, target: int, t: int, charge: float) -> Lanes:
    """The change of the action as a charge goes from the second set of harmonics to the first."""
    harmonics, stride, change = terms.harmonics, terms.sums.shape[2], splat(0.0)
    sums, new_sums = address(terms.sums, (source, LINK_TERMS, t)), address(terms.sums, (target, LINK_TERMS, t))
    new_z, old_z, weights = (
        address(harmonics, (0, 2, 0, 0)),
        address(harmonics, (1, 2, 0, 0)),
        address(terms.weights, LINK_TERMS),
    )
    term = 0
    for line in range(terms.lines.shape[0]):
        x, y = terms.lines[line, 0], terms.lines[line, 1]
        new = load(harmonics, (0, 0, x, 0)) * load(harmonics, (0, 1, y, 0)) * charge
        old = load(harmonics, (1, 0, x, 0)) * load(harmonics, (1, 1, y, 0)) * charge
        line_change = splat(0.0)
        for z in range(0, terms.lines[line, 2] * WIDTH, WIDTH):
            step, before = new * load(new_z, z) - old * load(old_z, z), load(sums, term * stride)
            store(new_sums, term * stride, before + step)
            line_change += (step * weights[term]) * (before + (before + step))
            term += 1
        change += line_change
    return change


@compiled
def long_range_change(
    terms: LongRange | None, model: Model, paths: Paths, trial: Trial, count: int, first: int, last: int
) -> float:
    if terms is None:
        return 0.0
    source, target, change = terms.current[0], 1 - terms.current[0], splat(0.0)
    for slot in range(count):
        i = trial.moved[slot]
        charge = terms.charges[i]
        for t in range(first, last, WIDTH):
            block = splat(0.0)
            for axis in range(3):
                new, old = _link(paths.beads, i, axis, t), _link(trial.saved, slot, axis, t)
                step, before = (new - old) * charge, load(terms.sums, (source, axis, t))
                store(terms.sums, (target, axis, t), before + step)
                block += step * ((new + old) * terms.total_charge - (before + before + step))
            block *= STRETCH * terms.background
            if terms.lines.shape[0]:
                _fill_harmonics(terms, 0, address(paths.beads, (i, 0, t)), paths.beads.shape[2])
                _fill_harmonics(terms, 1, address(trial.saved, (slot, 0, t)), paths.beads.shape[2])
                block += _move_waves(terms, source, target, t, charge)
            change += first_lanes(model.slices - t, block, 0.0)
        source = target
    return total(change)


@inlined
def keep_long_range(terms: LongRange | None, first: int, last: int) -> None:
    if terms is None:
        return
    current = terms.current[0]
    if last - first == terms.sums.shape[2]:
        terms.current[0] = 1 - current
        return
    for term in range(terms.sums.shape[1]):
        for t in range(first, last, WIDTH):
            store(terms.sums, (current, term, t), load(terms.sums, (1 - current, term, t)))


@compiled
def _add_waves(terms: LongRange, slopes: Floats, i: int, t: int) -> None:
    """Add a charge, whose harmonics are the first set, to the first copy of the sums, and its slope to the second."""
    harmonics, sums, term = terms.harmonics, terms.sums, LINK_TERMS
    for axis in range(3):
        for n in range(1, harmonics.shape[2], 2):
            speed = load(slopes, (i, axis, t)) * (math.pi * (n + 1))
            store(harmonics, (1, axis, n, 0), 0.0 - speed * load(harmonics, (0, axis, n + 1, 0)))
            store(harmonics, (1, axis, n + 1, 0), speed * load(harmonics, (0, axis, n, 0)))
    for line in range(terms.lines.shape[0]):
        x, y = terms.lines[line, 0], terms.lines[line, 1]
        along_x, along_y = load(harmonics, (0, 0, x, 0)) * terms.charges[i], load(harmonics, (0, 1, y, 0))
        plane = along_x * along_y
        plane_slope = load(harmonics, (1, 0, x, 0)) * terms.charges[i] * along_y
        plane_slope += along_x * load(harmonics, (1, 1, y, 0))
        for z in range(terms.lines[line, 2]):
            along_z = load(harmonics, (0, 2, z, 0))
            store(sums, (0, term, t), load(sums, (0, term, t)) + plane * along_z)
            slope = load(sums, (1, term, t)) + plane_slope * along_z + plane * load(harmonics, (1, 2, z, 0))
            store(sums, (1, term, t), slope)
            term += 1


@inlined
def _set_first_harmonic(terms: LongRange, second_set: float) -> None:
    for axis in range(3):
        store(terms.harmonics, (0, axis, 0, 0), splat(1.0))
        store(terms.harmonics, (1, axis, 0, 0), splat(second_set))


@compiled
def long_range_energy(terms: LongRange | None, model: Model, paths: Paths, slopes: Floats) -> tuple[float, float]:
    """These terms' part of βE and of βV. Brings the sums up to date on the way."""
    if terms is None:
        return 0.0, 0.0
    sums, action, slope = terms.sums, splat(0.0), splat(0.0)
    _set_first_harmonic(terms, 0.0)
    for t in range(0, model.slices, WIDTH):
        for term in range(sums.shape[1]):
            store(sums, (0, term, t), splat(0.0))
            store(sums, (1, term, t), splat(0.0))
        block, block_slope = splat(0.0), splat(0.0)
        for i in range(model.particles):
            for axis in range(3):
                link, link_slope = _link(paths.beads, i, axis, t), _link(slopes, i, axis, t)
                charged = link * terms.charges[i]
                store(sums, (0, axis, t), load(sums, (0, axis, t)) + charged)
                store(sums, (1, axis, t), load(sums, (1, axis, t)) + link_slope * terms.charges[i])
                block, block_slope = block + charged * link, block_slope + charged * link_slope
            if terms.lines.shape[0]:
                _fill_harmonics(terms, 0, address(paths.beads, (i, 0, t)), paths.beads.shape[2])
                _add_waves(terms, slopes, i, t)
        block *= STRETCH * terms.background * terms.total_charge
        block_slope *= STRETCH * terms.background * terms.total_charge
        for term in range(sums.shape[1]):
            weighted = load(sums, (0, term, t)) * terms.weights[term]
            block += weighted * load(sums, (0, term, t))
            block_slope += weighted * load(sums, (1, term, t))
        action += first_lanes(model.slices - t, block, 0.0)
        slope += first_lanes(model.slices - t, block_slope, 0.0)
    _set_first_harmonic(terms, 1.0)
    terms.current[0] = 0
    potential = total(action) + terms.background_spread
    return potential + 2 * total(slope) + terms.background_spread, potential
