"""Cycle counts and the virial energy.

Write each bead as its cycle's straight winding line through the centroid, plus an offset that scales with the width of
a free link. In those variables the free action depends on β only through the windings, and βE = dS/d ln β.
"""

import numpy as np
from numpy.typing import NDArray

from sampler.kernel.lanes import WIDTH, compiled, inlined, load, splat, store, total
from sampler.kernel.moves import led_cycle_length
from sampler.kernel.pairs import kind_of, link_energy, pair_index, separation
from sampler.kernel.state import Floats, Model, Paths


@inlined
def _image_step(model: Model, paths: Paths, particle: int, axis: int) -> float:
    """The lattice vector from the successor's first bead to this row's last."""
    return np.rint(paths.beads[particle, axis, model.slices] - paths.beads[paths.successor[particle], axis, 0])


@inlined
def _cycle_term(model: Model, paths: Paths, slopes: Floats, leader: int, length: int, axis: int) -> float:
    """A cycle's free part of βE along one axis. Writes its beads' d r/d ln β to `slopes`."""
    slices, links = model.slices, length * model.slices
    particle, image, bead_sum = leader, 0.0, 0.0
    for _ in range(length):
        for t in range(slices):
            bead_sum += paths.beads[particle, axis, t]
        bead_sum += image * slices
        image += _image_step(model, paths, particle, axis)
        particle = paths.successor[particle]
    winding, drift = image, image / links
    line = bead_sum / links - drift * (links - 1) / 2
    for _ in range(length):
        for t in range(slices + 1):
            slopes[particle, axis, t] = 0.5 * model.variance_slope * (paths.beads[particle, axis, t] - line - drift * t)
        line += drift * slices - _image_step(model, paths, particle, axis)
        particle = paths.successor[particle]
    return 0.5 * model.variance_slope * (1 - winding * drift / model.link_variance[kind_of(model, leader)])


@inlined
def _trap_terms(model: Model, paths: Paths, slopes: Floats) -> tuple[float, float]:
    """The trap's part of βE and of βV."""
    squares, virial = splat(0.0), splat(0.0)
    for particle in range(model.particles):
        for axis in range(model.dim):
            for t in range(0, model.slices, WIDTH):
                position = load(paths.beads, (particle, axis, t)) * load(model.live, (t,))
                squares += position * position
                virial += position * load(slopes, (particle, axis, t))
    energy = model.trap_slope * total(squares) + 2 * model.trap * total(virial)
    return energy, 0.5 * model.beta / model.slices * total(squares)


@inlined
def _pair_terms(model: Model, paths: Paths, slopes: Floats) -> tuple[float, float]:
    """The pairs' part of βE and of βV. Brings Paths.action up to date on the way."""
    energy, potential = 0.0, 0.0
    for i in range(model.particles):
        row_energy, row_potential = splat(0.0), splat(0.0)
        for j in range(i):
            row = (kind_of(model, i) + kind_of(model, j), 0)
            for t in range(0, model.slices, WIDTH):
                vectors = (
                    separation(paths.beads, i, j, t),
                    separation(paths.beads, i, j, t + 1),
                    separation(slopes, i, j, t),
                    separation(slopes, i, j, t + 1),
                )
                action, coupling_slope, beta_slope = link_energy(model.pairs, row, model.periodic, vectors)
                live = load(model.live, (t,))
                store(paths.action, (pair_index(i, j), t), action * live)
                row_energy += beta_slope * live
                row_potential += coupling_slope * live
        energy += total(row_energy)
        potential += total(row_potential)
    return energy, potential


@compiled
def measure_energy(model: Model, paths: Paths, slopes: Floats) -> tuple[float, float]:
    """Total and potential energy per electron."""
    energy = potential = model.beta * model.madelung_energy
    for particle in range(model.particles):
        length = led_cycle_length(paths, particle)
        if length:
            for axis in range(model.dim):
                energy += _cycle_term(model, paths, slopes, particle, length, axis)
    if not model.periodic:
        trap_energy, trap_potential = _trap_terms(model, paths, slopes)
        energy, potential = energy + trap_energy, potential + trap_potential
    if model.interacting:
        pair_energy, pair_potential = _pair_terms(model, paths, slopes)
        energy, potential = energy + pair_energy, potential + pair_potential
    return energy / (model.beta * model.electrons), potential / (model.beta * model.electrons)


@inlined
def count_cycles(model: Model, paths: Paths, counts: NDArray[np.int32], row: int) -> None:
    for electron in range(model.electrons):
        length = led_cycle_length(paths, electron)
        if length:
            counts[row, length - 1] += 1
