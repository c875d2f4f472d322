"""The sweep: the kernel's entry point."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sampler.kernel.atoms import atom_pass
from sampler.kernel.compiling import compiled, entry_point, inlined
from sampler.kernel.control import potential_control
from sampler.kernel.energy import count_cycles, measure_energy
from sampler.kernel.exchange import exchange_pass
from sampler.kernel.lanes import WIDTH, load, store
from sampler.kernel.memory import reference
from sampler.kernel.moves import path_pass, shift_origin
from sampler.kernel.rates import swap_rates
from sampler.kernel.state import Doubles, Floats, Integers, Model, Paths, Sharpening, Trial, Tuning
from sampler.kernel.windings import kinetic_control
from sampler.kernel.worm import worm_pass

EXCHANGE_PASSES = 2  # the noise of the energy is mostly that of N_pp, and two passes leave it nearly uncorrelated


class Rows(NamedTuple):
    """What the sweep itself measures, named as in the layout, and its paths for the other estimators."""

    n_pp: NDArray[np.int32]
    energy: Doubles
    kinetic: Doubles
    potential: Doubles
    cycle_counts: NDArray[np.int32]
    potential_control: Floats
    kinetic_control: Floats
    swap_merge_rate: Floats
    swap_split_rate: Floats
    beads: Floats
    successor: Integers


@inlined
def _record(model: Model, paths: Paths, rows: Rows, row: int, energy: float, potential: float) -> None:
    rows.n_pp[row] = paths.n_pp[0]
    rows.energy[row], rows.kinetic[row], rows.potential[row] = energy, energy - potential, potential
    count_cycles(model, paths, rows.cycle_counts, row)
    for particle in range(model.particles):
        rows.successor[row, particle] = paths.successor[particle]
        for t in range(0, paths.beads.shape[2], WIDTH):
            for axis in range(3):
                store(rows.beads, (row, particle, axis, t), load(paths.beads, (particle, axis, t)))


@inlined
def _sharpen(
    extra: Sharpening | None, model: Model, paths: Paths, trial: Trial, rows: Rows, row: int, pair_slope: float
) -> None:
    if extra is None:
        return
    rows.potential_control[row] = potential_control(extra, model, paths, trial, pair_slope, rows.potential[row])
    if extra.rehearsals:
        rows.swap_merge_rate[row], rows.swap_split_rate[row] = swap_rates(extra, model, paths, trial)
        rows.kinetic_control[row] = kinetic_control(model, paths, trial)


@inlined
def _exchange(worm_links: int | None, model: Model, paths: Paths, tuning: Tuning, trial: Trial) -> None:
    if worm_links is None:
        exchange_pass(model, paths, tuning, trial)
    if worm_links is not None:  # numba drops a branch only by a test of its own
        worm_pass(model, paths, tuning, trial, worm_links)


@compiled
def _sweeps(
    model: Model, paths: Paths, tuning: Tuning, trial: Trial, rows: Rows, seen: NDArray[np.bool_], sweeps: int
) -> int:
    for row in range(max(sweeps, 1)):
        if sweeps:
            path_pass(model, paths, tuning, trial)
            atom_pass(model.atom_radius, model, paths, tuning, trial)
            for _ in range(EXCHANGE_PASSES if model.merge_ratio[0] > 0 else 0):
                _exchange(model.worm_links, model, paths, tuning, trial)
            shift_origin(model, paths, trial)
        energy, potential, pair_slope = measure_energy(model, paths, trial)
        _record(model, paths, rows, row, energy, potential)
        if sweeps:
            _sharpen(model.sharpening, model, paths, trial, rows, row, pair_slope)
        trial.normal_used[0] = trial.normal.shape[0]
        if not seen[paths.n_pp[0]]:
            return row + 1
    return sweeps


@entry_point
def run_sweeps(
    model: Model, paths: Paths, tuning: Tuning, trial: Trial, rows: Rows, seen: NDArray[np.bool_], sweeps: int
) -> int:
    """Fill rows, up to the first sweep whose N_pp is not yet `seen`, and return how many.

    With no sweeps it only measures, which brings the kept actions up to date by the very code that ends every sweep.
    """
    return _sweeps(
        reference(model), reference(paths), reference(tuning), reference(trial), reference(rows), seen, sweeps
    )
