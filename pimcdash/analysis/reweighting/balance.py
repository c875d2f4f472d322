"""A sharper N_pp histogram, from the rates at which each sweep would merge or split cycles.

Detailed balance makes the merge rates summed over sector k equal, on average, to the split rates summed over k + 1.
If they differ, the run has by chance spent too long in one of the two, and by just that ratio. So the ratio's
logarithm is a control variate of zero mean. Taken in full, it gives the transition-matrix estimate.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pimcdash.analysis.jackknife import Floats, covariance, leave_one_out, significance, standard_error
from pimcdash.analysis.reweighting.grouping import group_sums
from pimcdash.analysis.thresholds.advice import BALANCE_GROUPS, BALANCE_VISITS, IMBALANCE_PROBABILITY
from sampler.observables.permutations import SWAP_RATES


def balancing_factors(chains: Sequence[xr.Dataset], groups: int, k: NDArray[np.int64], replicas: int) -> Floats:
    """Factors (replica, k) on one run's counts, which keep their total. They are 1 where the rates cannot help."""
    factors = np.ones((replicas, len(k)))
    names = [rate.name for rate in SWAP_RATES]
    if groups < BALANCE_GROUPS or not all(name in chain for chain in chains for name in names):
        return factors
    counts, merges, splits = (leave_one_out(group_sums(chains, name, None, k, groups)) for name in ("count", *names))
    usable = (np.minimum(counts[:, :-1], counts[:, 1:]) >= BALANCE_VISITS) & (merges[:, :-1] > 0) & (splits[:, 1:] > 0)
    ratios = np.divide(merges[:, :-1], splits[:, 1:], out=np.ones(usable.shape), where=usable.all(axis=0))
    log_factors = np.pad(np.cumsum(np.log(ratios), axis=1), ((0, 0), (1, 0)))

    def factors_at(share: float) -> Floats:
        scaled = np.exp(share * (log_factors - log_factors.max(axis=1, keepdims=True)))
        return scaled * (counts.sum(axis=1) / (scaled * counts).sum(axis=1))[:, None]

    plain, balanced = (one @ k / one.sum(axis=1) for one in (counts, counts * factors_at(1)))
    shift = balanced - plain
    if not abs(shift[0]) < significance(groups, IMBALANCE_PROBABILITY) * standard_error(shift):
        return factors  # no shift at all, or rates that are not those of this histogram
    # The share of the correction that leaves ⟨N_pp⟩ the least variance. It is near 0 where the rates are the noisier.
    spread = covariance(np.column_stack([plain, shift]))
    own = factors_at(float(np.clip(-spread[0, 1] / spread[1, 1], 0, 1)))
    factors[:] = own[0]  # the run is whole in the replicas beyond its own
    factors[: len(own)] = own
    return factors
