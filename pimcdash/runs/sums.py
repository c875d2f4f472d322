"""Sweeps in, sector sums out: in bounded memory, in linear time and in any number of instalments."""

import hashlib
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.sparse import csc_array

from pimcdash.analysis.reweighting.sectors import SQUARED, RunInfo
from pimcdash.runs import weighted_rows
from pimcdash.runs.weighted_rows import Rows
from sampler.errors import UserError
from sampler.layout import Layout
from sampler.observables.energies import CONTROLLED, CONTROLS

RUN_BLOCKS = 512  # a run has between half this many blocks and this many...
CHAIN_BLOCKS = 64  # ...but a chain may always have this many...
RUN_BYTES = 128 * 2**20  # ...unless the sums would outgrow this
FINGERPRINT_SWEEPS = 128
CYCLES_ATTRS = {"units": "1", "long_name": "share of particles in cycles of each length"}


def merge_blocks(sums: NDArray[Any], factor: int) -> NDArray[Any]:
    """Add up each `factor` consecutive blocks."""
    return np.add.reduceat(sums, np.arange(0, len(sums), factor)) if len(sums) else sums


def _controls_of(layout: Layout) -> list[str]:
    """The sampler's control variates, which are taken off the energies. A user's column of such a name is not."""
    titles = {name: variable.long_name for name, variable in layout.variables.items()}
    return [one.name for one in CONTROLS if titles.get(one.name, "").startswith(one.description.lower())]


def summed_layout(layout: Layout) -> dict[str, tuple[tuple[str, ...], dict[str, str]]]:
    """Dimensions after (block, k) and attributes of each variable in the summary of such sweeps."""
    summed: dict[str, tuple[tuple[str, ...], dict[str, str]]] = {"count": ((), {})}
    for name, variable in layout.variables.items():
        if name == "cycle_counts":
            summed["cycles"] = (variable.dims, CYCLES_ATTRS)
        elif name not in ("n_pp", *_controls_of(layout)):
            summed[name] = (variable.dims, {"units": variable.units, "long_name": variable.long_name})
            if not variable.dims:
                summed[name + SQUARED] = ((), {})
    return summed


def is_distinctive(head: NDArray[Any]) -> bool:
    """Whether no independent chain could begin with these rows. In a hot ideal gas, chains hardly move."""
    return bool(np.count_nonzero((head[1:] != head[:-1]).any(axis=1)) >= 32)


def fingerprint(head: Rows, info: RunInfo, chain: int) -> str:
    """A hash of a chain's first sweeps, in single precision so that it survives a trip through a table."""
    scalars = sorted(name for name, values in head.items() if values.ndim == 1 and name != "n_pp")
    names = ["n_pp", *(["energy"] if "energy" in scalars else scalars)]
    with np.errstate(over="ignore"):
        table = np.array([head[name][:FINGERPRINT_SWEEPS] for name in names], dtype="<f4")
    digest = hashlib.sha256(table.tobytes())
    if not is_distinctive(table.T):
        digest.update(repr((info.run_id or info.name, chain)).encode())
    return digest.hexdigest()[:32]


class ChainSums:
    """One chain's sums by block and sector. It never writes to arrays that it has taken over or handed out."""

    def __init__(self, layout: Layout, earlier: xr.Dataset | None = None) -> None:
        self.layout, self._weighted = weighted_rows.observables_only(layout), weighted_rows.is_weighted(layout)
        self.sweeps, self.block_length, self.first_k = 0, 1, 0
        self.sums: dict[str, NDArray[Any]] = {}
        for name, (dims, _) in summed_layout(self.layout).items():
            shape = (0, 0, *(len(layout.coordinates[dim].values) for dim in dims))
            self.sums[name] = np.zeros(shape, np.int64 if name == "count" and not self._weighted else np.float64)
        if earlier is not None and earlier.sizes["block"]:
            self.sums = {name: earlier[name].to_numpy() for name in self.sums}
            self.sweeps = int(self.sums["count"].sum())
            self.block_length = int(earlier.attrs["block_length"])
            self.first_k = int(earlier["k"][0])

    @property
    def sectors(self) -> range:
        return range(self.first_k, self.first_k + self.sums["count"].shape[1])

    @property
    def cell_bytes(self) -> int:
        return 8 * sum(math.prod(sums.shape[2:]) for sums in self.sums.values())

    def coarsen(self, block_length: int) -> None:
        if block_length > self.block_length:
            for name, sums in self.sums.items():
                self.sums[name] = merge_blocks(sums, block_length // self.block_length)
            self.block_length = block_length

    def reserve(self, sweeps: int, sectors: range) -> None:
        """Make room for this many sweeps in all, in these sectors, which include the present ones."""
        shape = (-(-sweeps // self.block_length), len(sectors))
        offset = self.first_k - sectors.start if self.sectors else 0
        for name, old in self.sums.items():
            if old.shape[:2] != shape or not old.flags.writeable:
                new = np.zeros(shape + old.shape[2:], old.dtype)
                new[: len(old), offset : offset + old.shape[1]] = old
                self.sums[name] = new
        self.first_k = sectors.start

    def add(self, rows: Rows) -> None:
        """Add the next sweeps, for which there must be room."""
        size = len(rows["n_pp"])
        blocks = (self.sweeps + np.arange(size)) // self.block_length
        (self._share_out if self._weighted else self._add_whole)(rows, blocks)
        self.sweeps += size

    def _share_out(self, rows: Rows, blocks: NDArray[np.int64]) -> None:
        """Each row counts in every sector by its weight. All its observables are scalars."""
        present, starts = np.unique(blocks, return_index=True)
        weights = weighted_rows.rounded_weights(rows)[:, self.sectors]
        self.sums["count"][present] += np.add.reduceat(weights, starts)
        for name in self.layout.variables.keys() - {"n_pp"}:
            values = weighted_rows.sector_values(rows, name, self.sectors)
            self.sums[name][present] += np.add.reduceat(weights * values, starts)
            self.sums[name + SQUARED][present] += np.add.reduceat(weights * values**2, starts)

    def _add_whole(self, rows: Rows, blocks: NDArray[np.int64]) -> None:
        size = len(blocks)
        cells, cell_of_row = np.unique(blocks * len(self.sectors) + rows["n_pp"] - self.first_k, return_inverse=True)
        gather = csc_array((np.ones(size), cell_of_row, np.arange(size + 1)), shape=(len(cells), size))
        where = np.divmod(cells, len(self.sectors))
        self.sums["count"][where] += np.bincount(cell_of_row)
        controls = _controls_of(self.layout)
        for name in self.layout.variables.keys() - {"n_pp", *controls}:
            values = np.asarray(rows[name], dtype=np.float64)
            for control in controls:
                if name in CONTROLLED[control]:
                    values = values - rows[control]
            sums = (gather @ values.reshape(size, -1)).reshape(len(cells), *values.shape[1:])
            if name == "cycle_counts":
                lengths = self.layout.coordinates["length"].values
                self.sums["cycles"][where] += sums * lengths / (values[0] @ lengths)
            else:
                self.sums[name][where] += sums
            if values.ndim == 1:
                self.sums[name + SQUARED][where] += gather @ values**2

    def dataset(self, fingerprint: str) -> xr.Dataset:
        """The chain as `RunSummary` describes it. Its arrays are read-only, since all visitors share them."""
        for sums in self.sums.values():
            sums.flags.writeable = False
        variables = {
            name: (("block", "k", *dims), self.sums[name], attrs)
            for name, (dims, attrs) in summed_layout(self.layout).items()
        }
        coordinates: dict[str, Any] = {
            name: (name, axis.values, {"units": axis.units, "long_name": axis.long_name})
            for name, axis in self.layout.coordinates.items()
        }
        coordinates["k"] = np.arange(self.sectors.start, self.sectors.stop)
        coordinates["start"] = ("block", np.arange(len(self.sums["count"])) * self.block_length)
        return xr.Dataset(variables, coordinates, {"fingerprint": fingerprint, "block_length": self.block_length})


class RunSums:
    """The chains of a run, with one block length, which doubles as the run grows.

    The length follows from the sweeps alone, so sums that were extended have the blocks of sums made in one go.
    """

    def __init__(self, chains: Sequence[ChainSums], totals: Sequence[int]) -> None:
        """`totals` are the sweeps that the chains will hold in the end."""
        self.chains = chains
        self._totals = np.array(totals, dtype=np.int64)
        self._sectors = np.array([len(chain.sectors) for chain in chains], dtype=np.int64)
        self._block_length = max(chain.block_length for chain in chains)
        self._fit()

    def add(self, index: int, rows: Rows) -> None:
        chain = self.chains[index]
        occupied = weighted_rows.occupied_sectors(rows)
        low, high = int(occupied.min()), int(occupied.max()) + 1
        if chain.sectors:
            low, high = min(low, chain.sectors.start), max(high, chain.sectors.stop)
        if high - low > self._sectors[index]:
            self._sectors[index] = high - low
            self._fit()
        chain.reserve(int(self._totals[index]), range(low, high))
        chain.add(rows)

    def _fit(self) -> None:
        most_blocks = max(CHAIN_BLOCKS, RUN_BLOCKS // len(self.chains))
        while True:
            blocks = -(-self._totals // self._block_length)
            size = int(blocks @ self._sectors) * self.chains[0].cell_bytes
            if blocks.max() <= most_blocks and size <= RUN_BYTES:
                break
            if blocks.max() <= 2:
                if size > 8 * RUN_BYTES:
                    raise UserError(
                        f"the sector sums of this run would take {size / 1e9:.1f} GB; "
                        "use fewer chains or observables, and check that N_pp is the right column"
                    )
                break
            self._block_length *= 2
        for chain in self.chains:
            chain.coarsen(self._block_length)
