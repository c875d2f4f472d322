"""Sector sums in fewer and longer blocks."""

from dataclasses import replace

import xarray as xr

from pimcdash.analysis.reweighting.sectors import RunSummary
from pimcdash.runs.sums import merge_blocks

FEWEST_CHAIN_BLOCKS = 16  # or a chain's warm-up could not be told from the rest


def coarsened(run: RunSummary, most_blocks: int) -> RunSummary:
    """With no more than so many blocks in all, as far as every chain keeps a few."""
    longest = max(chain.sizes["block"] for chain in run.chains)
    factor = -(-longest // max(most_blocks // len(run.chains), FEWEST_CHAIN_BLOCKS))
    return replace(run, chains=tuple(_merged(chain, factor) for chain in run.chains))


def _merged(chain: xr.Dataset, factor: int) -> xr.Dataset:
    sums = {name: (array.dims, merge_blocks(array.values, factor), array.attrs) for name, array in chain.items()}
    coords = chain.isel(block=slice(None, None, factor)).coords
    return xr.Dataset(sums, coords, chain.attrs | {"block_length": chain.attrs["block_length"] * factor})
