"""Bringing the blocks of several chains onto common sectors and coordinates, and adding them up in groups."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pimcdash.analysis.health.blocks import observable_names
from pimcdash.analysis.jackknife import Floats
from sampler.errors import UserError


def visited_sectors(chains: Sequence[xr.Dataset]) -> NDArray[np.int64]:
    visited = np.concatenate([chain["k"].values[chain["count"].sum("block").values > 0] for chain in chains])
    return np.arange(visited.min(), visited.max() + 1, dtype=np.int64)


def common_observables(chains: Sequence[xr.Dataset]) -> tuple[dict[str, xr.DataArray], list[str]]:
    """One sweep's shape, coordinates and units for what all chains measured, and warnings about the rest.

    Chains that measured more wave numbers than others contribute the first ones.
    """
    templates, warnings = {}, []
    for name in dict.fromkeys(name for chain in chains for name in observable_names(chain)):
        rows = [chain[name].isel(block=0, k=0, drop=True) for chain in chains if name in chain]
        units = {str(row.attrs["units"]) for row in rows if row.attrs.get("units")}
        if len(units) > 1:
            raise UserError(f"the runs give {name} in {' and '.join(sorted(units))}; import them in the same units")
        smallest = min(rows, key=lambda row: row.size)
        if len(rows) == len(chains) and all(_starts_with(row, smallest) for row in rows):
            templates[name] = smallest
        else:
            warnings.append(f"{name} is left out, because some of the runs lack it or hold it on another grid.")
    return templates, warnings


def group_sums(
    chains: Sequence[xr.Dataset], name: str, template: xr.DataArray | None, k: NDArray[np.int64], groups: int
) -> Floats:
    """Sums (group, k, ...) over groups of consecutive blocks, the chains taken one after the other."""
    shape = () if template is None else template.shape
    sums = np.zeros((groups, len(k), *shape))
    for chain, labels in zip(chains, _group_labels(chains, groups), strict=True):
        own_k = chain["k"].values
        inside = np.flatnonzero((own_k >= k[0]) & (own_k <= k[-1]))
        values = chain.variables[name].transpose("block", "k", ...).values
        values = values[tuple(slice(size) for size in (*values.shape[:2], *shape))]
        present, starts = np.unique(labels, return_index=True)
        sums[np.ix_(present, own_k[inside] - k[0])] += np.add.reduceat(values, starts, dtype=float)[:, inside]
    return sums


def _group_labels(chains: Sequence[xr.Dataset], groups: int) -> list[NDArray[np.int64]]:
    sizes = [chain.variables["count"].transpose("block", "k").values.sum(axis=1) for chain in chains]
    joined = np.concatenate(sizes)
    labels = ((np.cumsum(joined) - joined / 2) * groups / joined.sum()).astype(np.int64)
    if len(np.unique(labels)) < groups:  # blocks of very unequal length
        labels = np.arange(len(joined)) * groups // len(joined)
    return np.split(labels, np.cumsum([len(one) for one in sizes])[:-1])


def _starts_with(row: xr.DataArray, start: xr.DataArray) -> bool:
    return row.dims == start.dims and all(
        row.sizes[dim] >= size and _same_points(row[dim].values[:size], start[dim].values)
        for dim, size in start.sizes.items()
    )


def _same_points(first: NDArray, second: NDArray) -> bool:
    if first.dtype.kind == second.dtype.kind == "f":
        return np.allclose(first, second, rtol=1e-6, atol=0)
    return np.array_equal(first, second)
