"""Cycle counts and the virial energy.

Write each bead as its cycle's straight winding line through the centroid, plus an offset that scales with the width of
a free link. In those variables the free action depends on β only through the windings, and βE = dS/d ln β.
"""

import numpy as np
from numpy.typing import NDArray

from sampler.kernel.compiling import compiled, inlined
from sampler.kernel.lanes import WIDTH, Lanes, first_lanes, lane_numbers, load, splat, store, total
from sampler.kernel.long_range import long_range_energy
from sampler.kernel.memory import address
from sampler.kernel.moves import image_step, led_cycle_length
from sampler.kernel.neighbours import enclose, find_neighbours, find_touching
from sampler.kernel.pairs import (
    far_energy,
    fetch,
    kind_of,
    link_ends,
    moving_invariants,
    near_energy,
    pair_index,
    pair_stride,
    pair_table,
    park,
    periodic,
    position,
    separation,
)
from sampler.kernel.state import EXCHANGING, Floats, Model, Paths, Trial


@inlined
def _cycle_term(model: Model, paths: Paths, slopes: Floats, leader: int, length: int, axis: int) -> float:
    """A cycle's free part of βE along one axis. Writes its beads' d r/d ln β to `slopes`."""
    slices, links = model.slices, length * model.slices
    particle, image, bead_sum = leader, 0.0, splat(0.0)
    for _ in range(length):
        for t in range(0, slices, WIDTH):
            bead_sum += first_lanes(slices - t, load(paths.beads, (particle, axis, t)) + image, 0.0)
        image += image_step(model, paths, particle, axis)
        particle = paths.successor[particle]
    winding, drift = image, image / links
    line = total(bead_sum) / links - drift * (links - 1) / 2
    for _ in range(length):
        for t in range(0, slices + 1, WIDTH):
            offset = load(paths.beads, (particle, axis, t)) - line - (lane_numbers() + t) * drift
            store(slopes, (particle, axis, t), offset * (0.5 * model.variance_slope))
        line += drift * slices - image_step(model, paths, particle, axis)
        particle = paths.successor[particle]
    return 0.5 * model.variance_slope * (1 - winding * drift / model.link_variance[kind_of(model, leader)])


@inlined
def _piece_term(model: Model, paths: Paths, slopes: Floats, particle: int, axis: int, first: int, links: int) -> float:
    """Like `_cycle_term`, for a piece of a row whose two ends stay where they are."""
    start = paths.beads[particle, axis, first]
    drift = (paths.beads[particle, axis, first + links] - start) / links
    for t in range(0, links + 1, WIDTH):
        offset = load(paths.beads, (particle, axis, first + t)) - start - (lane_numbers() + t) * drift
        store(slopes, (particle, axis, first + t), offset * 0.5)
    return 0.5 * (1 - links * drift * drift / model.link_variance[EXCHANGING])


@inlined
def _free_terms(piece: int | None, model: Model, paths: Paths, slopes: Floats) -> float:
    """In a dense liquid, strong forces times offsets from a long cycle's line would be noisy. So it goes by pieces."""
    energy = 0.0
    for particle in range(model.particles):
        length = led_cycle_length(paths, particle)
        for axis in range(model.dim):
            if piece is None:
                energy += _cycle_term(model, paths, slopes, particle, length, axis) if length else 0.0
            if piece is not None:
                for first in range(0, model.slices, piece):
                    energy += _piece_term(model, paths, slopes, particle, axis, first, min(piece, model.slices - first))
    return energy


@inlined
def _trap_terms(model: Model, paths: Paths, slopes: Floats) -> tuple[float, float]:
    """The trap's part of βE and of βV."""
    squares, virial = splat(0.0), splat(0.0)
    for particle in range(model.particles):
        for axis in range(model.dim):
            for t in range(0, model.slices, WIDTH):
                position = first_lanes(model.slices - t, load(paths.beads, (particle, axis, t)), 0.0)
                squares += position * position
                virial += position * load(slopes, (particle, axis, t))
    energy = model.trap_slope * total(squares) + 2 * model.trap * total(virial)
    return energy, 0.5 * model.beta / model.slices * total(squares)


@compiled
def _far_terms(model: Model, paths: Paths, trial: Trial, i: int, t: int, partners: int) -> tuple[Lanes, Lanes]:
    row, stride, others = paths.beads.shape[2], pair_stride(model, paths), address(trial.partners, 0)
    beads, slopes = address(paths.beads, (0, 0, t)), address(trial.spare, (0, 0, t))
    here, slope = position(address(beads, 3 * row * i), row), position(address(slopes, 3 * row * i), row)
    kept, energy, potential = address(paths.action, pair_index(i, 0) * stride + t), splat(0.0), splat(0.0)
    room, slope_room = address(trial.invariants, 0), address(trial.invariants, (1, 0, 0))
    tables = pair_table(model, i, 0), pair_table(model, i, model.exchanging)
    for n in range(partners):
        vectors = separation(here, beads, row, others[n]), separation(slope, slopes, row, others[n])
        values = moving_invariants(model, room, vectors)
        park(model, room, n, values[:3])
        park(model, slope_room, n, values[3:])
    for n in range(partners):
        j, parked = others[n], (fetch(model, room, n), fetch(model, slope_room, n))
        action, beta_slope = far_energy(model, tables[1] if kind_of(model, j) else tables[0], parked)
        store(kept, j * stride, action)
        energy, potential = energy + beta_slope, potential + action
    return energy, potential


@compiled
def _pair_terms(model: Model, paths: Paths, trial: Trial, i: int) -> tuple[float, float]:
    """The part of βE and of βV of the pairs (i, j < i). Brings their Paths.action up to date on the way."""
    row_energy, row_potential = splat(0.0), splat(0.0)
    partners, close = find_neighbours(model, paths, trial, i, i)
    for t in range(0, model.slices, WIDTH):
        energy, potential = _far_terms(model, paths, trial, i, t, partners)
        for n in range(find_touching(model, paths, trial, i, 0, t, close)):
            j = trial.touching[n]
            vectors = link_ends(paths.beads, i, j, t) + link_ends(trial.spare, i, j, t)
            action, coupling_slope, beta_slope = near_energy(model, pair_table(model, i, j), vectors)
            kept = address(paths.action, pair_index(i, j) * pair_stride(model, paths) + t)
            store(kept, 0, load(kept, 0) + action)
            energy, potential = energy + beta_slope, potential + coupling_slope
        row_energy += first_lanes(model.slices - t, energy, 0.0)
        row_potential += first_lanes(model.slices - t, potential, 0.0)
    return total(row_energy), total(row_potential)


@compiled
def interaction_terms(model: Model, paths: Paths, trial: Trial) -> tuple[float, float]:
    """Their part of βE and of βV, for the slopes in Trial.spare. Renews all that the moves keep of the action."""
    if not model.interacting:
        return 0.0, 0.0
    energy, potential = long_range_energy(model.long_range, model, paths, trial.spare)
    for particle in range(model.particles):
        enclose(model, paths, particle)
    for particle in range(model.particles):
        pair_energy, pair_potential = _pair_terms(model, paths, trial, particle)
        energy, potential = energy + pair_energy, potential + pair_potential
    return energy, potential


@compiled
def measure_energy(model: Model, paths: Paths, trial: Trial) -> tuple[float, float, float]:
    """Total and potential energy per exchanging particle, and the interaction's part of βE."""
    energy = potential = model.beta * model.constant_energy
    slopes = trial.spare
    energy += _free_terms(model.worm_links, model, paths, slopes)
    if not periodic(model):
        trap_energy, trap_potential = _trap_terms(model, paths, slopes)
        energy, potential = energy + trap_energy, potential + trap_potential
    pair_energy, pair_potential = interaction_terms(model, paths, trial)
    scale = 1 / (model.beta * model.exchanging)
    return (energy + pair_energy) * scale, (potential + pair_potential) * scale, pair_energy


@inlined
def count_cycles(model: Model, paths: Paths, counts: NDArray[np.int32], row: int) -> None:
    for length in range(counts.shape[1]):
        counts[row, length] = 0
    for particle in range(model.exchanging):
        length = led_cycle_length(paths, particle)
        if length:
            counts[row, length - 1] += 1
