"""A chain's sector sums as time series: each observable as it was sampled, and within its sectors."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from pimcdash.analysis.health.series import Series
from pimcdash.analysis.jackknife import Floats
from pimcdash.analysis.reweighting.sectors import SQUARED
from sampler.observables.permutations import SWAP_RATES


def observable_names(chain: xr.Dataset) -> list[str]:
    """Without the swap rates, which serve the histogram and depend on the weights that were sampled."""
    others = {"count", *(rate.name for rate in SWAP_RATES)}
    return [str(name) for name in chain.data_vars if name not in others and not str(name).endswith(SQUARED)]


@dataclass(frozen=True)
class Blocks:
    """The sums of one chain in plain arrays. N_pp is one of the observables."""

    k: Floats
    counts: Floats  # (block, k)
    sums: dict[str, Floats]  # (block, k, component)
    squares: dict[str, Floats]  # (block, k), of the scalars

    @classmethod
    def of(cls, chain: xr.Dataset) -> "Blocks":
        def values(name: str) -> Floats:
            return np.asarray(chain.variables[name].transpose("block", "k", ...).values, dtype=float)

        counts, k = values("count"), chain["k"].values.astype(float)
        sums, squares = {"n_pp": (counts * k)[..., None]}, {"n_pp": counts * k**2}
        for name in observable_names(chain):
            own = values(name)
            sums[name] = own.reshape(*counts.shape, int(np.prod(own.shape[2:])))
            if name + SQUARED in chain.variables:
                squares[name] = values(name + SQUARED)
        return cls(k, counts, sums, squares)

    def __len__(self) -> int:
        return len(self.counts)

    @cached_property
    def sizes(self) -> Floats:
        return self.counts.sum(axis=1)

    def after(self, first: int) -> "Blocks":
        sums, squares = ({name: one[first:] for name, one in part.items()} for part in (self.sums, self.squares))
        return Blocks(self.k, self.counts[first:], sums, squares)

    def only(self, names: Sequence[str]) -> "Blocks":
        squares = {name: self.squares[name] for name in names if name in self.squares}
        return Blocks(self.k, self.counts, {name: self.sums[name] for name in names}, squares)

    def before(self, sweep: int) -> int:
        """The number of blocks that start before this sweep."""
        return int(np.searchsorted(np.cumsum(self.sizes) - self.sizes, sweep))

    def series(self, name: str) -> Series:
        squares = self.squares[name].sum(axis=1) if name in self.squares else None
        return Series(self.sizes, np.einsum("bkc->bc", self.sums[name]), squares)


def within_sectors(chains: Sequence[Blocks], name: str) -> list[Series]:
    """Each value less the mean of its sector over all chains, plus the overall mean. N_pp itself is left as it is.

    Most of the scatter of the energy is between sectors. It hides a drift, and yet is no part of the error at ξ = 0.
    The overall mean is kept so that rounding is still judged against the size of the values.
    """
    if name == "n_pp":
        return [chain.series(name) for chain in chains]
    places = [chain.k.astype(int) for chain in chains]
    counts = np.zeros((max(place[-1] for place in places) + 1, 1))
    sums = np.zeros((len(counts), chains[0].sums[name].shape[2]))
    for chain, place in zip(chains, places, strict=True):
        counts[place, 0] += chain.counts.sum(axis=0)
        sums[place] += chain.sums[name].sum(axis=0)
    offsets = sums / np.maximum(counts, 1) - sums.sum(axis=0) / counts.sum()
    return [_shifted(chain, name, offsets[place]) for chain, place in zip(chains, places, strict=True)]


def _shifted(chain: Blocks, name: str, offsets: Floats) -> Series:
    plain = chain.series(name)
    squares = plain.squares
    if squares is not None:
        squares = squares - 2 * chain.sums[name][..., 0] @ offsets[:, 0] + chain.counts @ offsets[:, 0] ** 2
    return Series(plain.sizes, plain.sums - chain.counts @ offsets, squares)
