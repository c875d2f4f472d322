"""N_pp, the lengths of the permutation cycles, and the rates at which they change."""

import numpy as np

from sampler.observables.record import Axis, Observable

CYCLE_LENGTH = Axis("length", "ℓ", "Cycle length", grid=lambda spec: np.arange(max(spec.system.state.populations)) + 1)

N_PP = Observable("n_pp", "⟨N_{pp}⟩", "Number of pair permutations", estimator=None, dtype="int32")
CYCLE_COUNTS = Observable(
    "cycle_counts",
    "n_{ℓ}",
    "Number of permutation cycles of each length",
    axes=(CYCLE_LENGTH,),
    estimator=None,
    dtype="int32",
)

# Not results in themselves: they sharpen the histogram of N_pp. See `kernel/rates.py`.
SWAP_RATES = tuple(
    Observable(
        f"swap_{verb}_rate",
        f"Γ_{{{verb}}}",
        f"Rate of swaps that {verb} cycles",
        applies=lambda spec: spec.rehearsals,
        estimator=None,
    )
    for verb in ("merge", "split")
)
