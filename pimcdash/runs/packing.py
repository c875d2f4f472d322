"""Sector sums as flat arrays and a JSON description, for compact runs and the cache on disk."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

Arrays = dict[str, NDArray[Any]]

_NOISE_BITS = 4  # a rounding step is at most 2⁻⁴ of a block's typical deviation
_FINEST_BITS = 44  # and no finer than this part of the largest sum, so that running totals stay exact


def _to_planes(values: NDArray[Any]) -> NDArray[np.uint8]:
    """All first bytes, then all second bytes and so on, which compresses far better."""
    if values.dtype.kind == "i":
        values = (values << 1) ^ (values >> 63)  # 0, −1, 1, −2 ... become 0, 1, 2, 3 ...
    return values.astype(values.dtype.newbyteorder("<")).reshape(-1, 1).view(np.uint8).T.copy()


def _from_planes(planes: NDArray[np.uint8], dtype: str) -> NDArray[Any]:
    values = planes.T.copy().view(dtype).ravel()
    return (values >> 1) ^ -(values & 1) if dtype == "<i8" else values


def _round(sums: NDArray[np.float64], count: NDArray[np.int64]) -> tuple[NDArray[np.int64], Arrays]:
    """Write sums (block, k, element) as count × centre + steps × 2^exponent.

    What is rounded is the running total over blocks, so the sum over any stretch of blocks is off by at most one step.
    The step follows each sector's own noise. Re-weighting magnifies both alike, however small the sign is.
    """
    centre = np.zeros(sums.shape[1:])
    noise = np.zeros(sums.shape[1:])
    for k in np.flatnonzero(count.any(axis=0)):
        visited = count[:, k] > 0
        sweeps = count[visited, k, None]
        # Medians, since the first blocks can be wild.
        centre[k] = np.median(sums[visited, k] / sweeps, axis=0)
        noise[k] = np.median(np.abs(sums[visited, k] - sweeps * centre[k]), axis=0)
    deviations = sums - count[..., None] * centre
    largest = np.maximum(np.abs(sums).max(axis=0), np.abs(deviations).max(axis=0))
    step = np.maximum(noise / 2**_NOISE_BITS, largest / 2**_FINEST_BITS).clip(min=1e-300)
    exponent = np.floor(np.log2(step)).astype(np.int16)
    totals = np.rint(np.ldexp(deviations.cumsum(axis=0), -exponent)).astype(np.int64)
    return np.diff(totals, axis=0, prepend=0), {"centre": centre, "exponent": exponent}


def pack(chains: Sequence[xr.Dataset], *, rounded: bool, particles: int | None = None) -> tuple[list[Any], Arrays]:
    """Counts, scalars and cycles are always exact. With `rounded`, other arrays keep only digits above their noise."""
    descriptions = []
    arrays: Arrays = {}
    for index, chain in enumerate(chains):
        description = chain.drop_vars(list(chain.data_vars)).to_dict()
        count = chain["count"].to_numpy()
        arrays[f"{index}.count"] = count
        description["sums"] = {}
        for name, variable in chain.drop_vars("count").data_vars.items():
            values = variable.to_numpy().reshape(*count.shape, math.prod(variable.shape[2:]))
            entry: dict[str, Any] = {"dims": variable.dims, "shape": variable.shape, "attrs": variable.attrs}
            entry["encoding"] = "exact"
            if rounded and name == "cycles" and particles:
                entry |= {"encoding": "cycle counts", "particles": particles}
                values = np.rint(values * particles / chain["length"].to_numpy()).astype(np.int64)
            elif rounded and variable.ndim > 2:
                entry["encoding"] = "rounded"
                values, extras = _round(values, count)
                arrays |= {f"{index}.{name}.{key}": extra for key, extra in extras.items()}
            arrays[f"{index}.{name}"] = _to_planes(values[count > 0])
            description["sums"][name] = entry
        descriptions.append(description)
    return descriptions, arrays


def unpack(descriptions: Sequence[Any], arrays: Mapping[str, NDArray[Any]]) -> tuple[xr.Dataset, ...]:
    chains = []
    for index, description in enumerate(descriptions):
        coordinates = xr.Dataset.from_dict(description)
        count = arrays[f"{index}.count"]
        blocks, sectors = np.nonzero(count)
        variables: dict[str, Any] = {"count": (("block", "k"), count, {})}
        for name, entry in description["sums"].items():
            key, encoding = f"{index}.{name}", entry["encoding"]
            cells = _from_planes(arrays[key], "<f8" if encoding == "exact" else "<i8")
            cells = cells.reshape(len(blocks), math.prod(entry["shape"][2:]))
            if encoding == "cycle counts":
                cells = cells * coordinates["length"].to_numpy() / entry["particles"]
            elif encoding == "rounded":
                cells = np.ldexp(cells.astype(np.float64), arrays[f"{key}.exponent"][sectors])
                cells += count[blocks, sectors, None] * arrays[f"{key}.centre"][sectors]
            sums = np.zeros(entry["shape"])
            sums[blocks, sectors] = cells.reshape(-1, *sums.shape[2:])
            variables[name] = (tuple(entry["dims"]), sums, entry["attrs"])
        for _, values, _ in variables.values():
            values.flags.writeable = False  # all visitors share them
        chains.append(xr.Dataset(variables, coordinates.coords, coordinates.attrs))
    return tuple(chains)
