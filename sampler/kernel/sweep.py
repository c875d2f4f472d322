"""The kernel's one entry point, and its cache."""

import hashlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from sampler.kernel.atoms import atom_pass
from sampler.kernel.energy import count_cycles, measure_energy
from sampler.kernel.exchange import exchange_pass
from sampler.kernel.moves import path_pass, shift_origin
from sampler.kernel.random import Stream
from sampler.kernel.state import Doubles, Floats, Model, Paths, Trial, Tuning
from sampler.kernel.structure import Waves, measure_density, measure_waves

EXCHANGE_PASSES = 2  # the noise of the energy is mostly that of N_pp, and two passes leave it nearly uncorrelated


class Rows(NamedTuple):
    """Zeroed output arrays, named as in the layout. What a run does not measure has no columns."""

    n_pp: NDArray[np.int32]
    energy: Doubles
    kinetic: Doubles
    potential: Doubles
    cycle_counts: NDArray[np.int32]
    itcf: Floats
    ssf_ei: Floats
    ssf_ii: Floats
    density: Floats


def _sources_digest() -> str:
    package = Path(__file__).parents[1]
    sources = sorted([*package.glob("kernel/*.py"), *package.glob("action/*.py")])
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()


def _cached_kernel(digest: str) -> Any:
    # numba watches only this file for changes, but it keys its cache on a closure's variables as well.
    def run_sweeps(
        model: Model,
        paths: Paths,
        tuning: Tuning,
        trial: Trial,
        waves: Waves,
        bin_width: float,
        rng: Stream,
        seen: NDArray[np.bool_],
        rows: Rows,
        start: int,
    ) -> int:
        """Fill the rows from `start` on, up to the first sweep whose N_pp is not yet `seen`; return the next row.

        With start = −1 it only brings Paths.action up to date, by the very code that ends every sweep.
        """
        _ = digest
        for row in range(start, len(rows.n_pp)):
            if row >= 0:
                path_pass(model, paths, tuning, trial, rng)
                if model.atom_radius:
                    atom_pass(model, paths, tuning, trial, rng)
                for _pass in range(EXCHANGE_PASSES if model.merge_ratio[0] > 0 else 0):
                    exchange_pass(model, paths, tuning, trial, rng)
                shift_origin(model, paths, trial, rng)
                trial.normal_used[0] = len(trial.normal)
            energy, potential = measure_energy(model, paths, trial.spare)
            if row < 0:
                return 0
            rows.n_pp[row] = paths.n_pp[0]
            rows.energy[row], rows.kinetic[row], rows.potential[row] = energy, energy - potential, potential
            count_cycles(model, paths, rows.cycle_counts, row)
            if rows.itcf.shape[1]:
                measure_waves(model, paths, waves, rows.itcf, rows.ssf_ei, rows.ssf_ii, row)
            if rows.density.shape[1]:
                measure_density(model, paths, bin_width, rows.density, row)
            if not seen[paths.n_pp[0]]:
                return row + 1
        return len(rows.n_pp)

    options: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
    try:
        return njit(cache=True, **options)(run_sweeps)
    except RuntimeError:  # no folder is writable
        return njit(**options)(run_sweeps)


run_sweeps = _cached_kernel(_sources_digest())
