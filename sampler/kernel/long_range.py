"""The background and the long waves of a Coulomb box, through sums over all charges.

The background's (2π/3) r² is averaged over each link's paths, not over its two ends: a pair's link s of variance σ²
gains (π/3) σ² − (π/9) s². That keeps the cell average of the action at zero for a link of any length, as that of the
Ewald potential is. The links of a closed path are shorter than free ones, so without it the energy would be too low by
π n β/(1.5 P²). Over all pairs, Σ z_i z_j (s_i − s_j)² = Σz Σ z s² − (Σ z s)².

The waves exp(2πi n·r) for all signs of n span the same space as the real products of a harmonic along each axis.
"""

import math

from sampler.kernel.compiling import compiled, inlined
from sampler.kernel.lanes import WIDTH, Lanes, cos_sin, first_lanes, load, splat, store, total
from sampler.kernel.memory import Pointer, address
from sampler.kernel.state import Floats, LongRange, Model, Paths, Trial

LINK_TERMS = 3  # in LongRange.sums, before the waves
STRETCH = -math.pi / 9


@inlined
def _link(beads: Floats, row: int, axis: int, t: int) -> Lanes:
    return load(beads, (row, axis, t + 1)) - load(beads, (row, axis, t))


@compiled
def _fill_harmonics(terms: LongRange, which: int, beads: Pointer, row: int) -> None:
    harmonics, count = address(terms.harmonics, (which, 0, 0, 0)), terms.harmonics.shape[2] * WIDTH
    for axis in range(3):
        cosine, sine = cos_sin((load(beads, axis * row),))
        store(harmonics, axis * count + WIDTH, cosine)
        store(harmonics, axis * count + 2 * WIDTH, sine)
    for axis in range(3):
        along = address(harmonics, axis * count)
        first_cosine, first_sine = cosine, sine = load(along, WIDTH), load(along, 2 * WIDTH)
        for n in range(3 * WIDTH, count, 2 * WIDTH):
            cosine, sine = cosine * first_cosine - sine * first_sine, sine * first_cosine + cosine * first_sine
            store(along, n, cosine)
            store(along, n + WIDTH, sine)


@inlined
def _axes(terms: LongRange, which: int) -> tuple[Pointer, Pointer, Pointer]:
    harmonics = terms.harmonics
    return (
        address(harmonics, (which, 0, 0, 0)),
        address(harmonics, (which, 1, 0, 0)),
        address(harmonics, (which, 2, 0, 0)),
    )


@compiled
def _move_waves(terms: LongRange, source: int, target: int, t: int, charge: float) -> Lanes:
    """The change of the action as a charge goes from the second set of harmonics to the first."""
    new, old, planes, values = (
        _axes(terms, 0),
        _axes(terms, 1),
        address(terms.planes, 0),
        address(terms.plane_values, 0),
    )
    for plane in range(0, 2 * terms.planes.shape[0], 2):
        x, y = planes[plane] * WIDTH, planes[plane + 1] * WIDTH
        store(values, plane * WIDTH, load(new[0], x) * load(new[1], y))
        store(values, (plane + 1) * WIDTH, load(old[0], x) * load(old[1], y))
    sums, new_sums = address(terms.sums, (source, 0, t)), address(terms.sums, (target, 0, t))
    stride, weights, term, change = terms.sums.shape[2], address(terms.weights, 0), LINK_TERMS, splat(0.0)
    for z in range(terms.counts.shape[0]):
        new_z, old_z = load(new[2], z * WIDTH) * charge, load(old[2], z * WIDTH) * charge
        for plane in range(0, 2 * WIDTH * terms.counts[z], 2 * WIDTH):
            step, before = load(values, plane) * new_z - load(values, plane + WIDTH) * old_z, load(sums, term * stride)
            store(new_sums, term * stride, before + step)
            change += (step * weights[term]) * (before + (before + step))
            term += 1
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
            if terms.counts.shape[0]:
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
    value, slope, planes, values = (
        _axes(terms, 0),
        _axes(terms, 1),
        address(terms.planes, 0),
        address(terms.plane_values, 0),
    )
    for axis in range(3):
        for n in range(1, terms.counts.shape[0], 2):
            speed = load(slopes, (i, axis, t)) * (math.pi * (n + 1))
            store(slope[axis], n * WIDTH, 0.0 - speed * load(value[axis], (n + 1) * WIDTH))
            store(slope[axis], (n + 1) * WIDTH, speed * load(value[axis], n * WIDTH))
    for plane in range(0, 2 * terms.planes.shape[0], 2):
        x, y = planes[plane] * WIDTH, planes[plane + 1] * WIDTH
        along_x, along_y = load(value[0], x), load(value[1], y)
        store(values, plane * WIDTH, along_x * along_y)
        store(values, (plane + 1) * WIDTH, load(slope[0], x) * along_y + along_x * load(slope[1], y))
    sums, sum_slopes = address(terms.sums, (0, LINK_TERMS, t)), address(terms.sums, (1, LINK_TERMS, t))
    stride, charge, term = terms.sums.shape[2], terms.charges[i], 0
    for z in range(terms.counts.shape[0]):
        along_z, z_slope = load(value[2], z * WIDTH) * charge, load(slope[2], z * WIDTH) * charge
        for plane in range(0, 2 * WIDTH * terms.counts[z], 2 * WIDTH):
            across, across_slope = load(values, plane), load(values, plane + WIDTH)
            total_value, total_slope = load(sums, term), load(sum_slopes, term)
            store(sums, term, total_value + across * along_z)
            store(sum_slopes, term, total_slope + across_slope * along_z + across * z_slope)
            term += stride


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
            if terms.counts.shape[0]:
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
