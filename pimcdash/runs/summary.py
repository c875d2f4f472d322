"""From a run, stored or in memory, to its sector sums."""

from collections.abc import Sequence

import xarray as xr

from pimcdash.analysis.sectors import RunInfo, RunSummary
from pimcdash.runs.sums import FINGERPRINT_SWEEPS, ChainSums, RunSums, fingerprint
from sampler.layout import Coordinate, Layout, Variable


def layout_of_dataset(chain: xr.Dataset) -> Layout:
    """The layout of a dataset whose variables all run over `sweep`."""
    variables = {
        str(name): Variable(
            tuple(str(dim) for dim in array.dims if dim != "sweep"),
            array.dtype.name,
            str(array.attrs.get("units", "")),
            str(array.attrs.get("long_name", name)),
        )
        for name, array in chain.data_vars.items()
    }
    coordinates = {
        dim: Coordinate(
            chain[dim].to_numpy(), str(chain[dim].attrs.get("units", "")), str(chain[dim].attrs.get("long_name", dim))
        )
        for variable in variables.values()
        for dim in variable.dims
    }
    return Layout(variables, coordinates)


def summarise_arrays(info: RunInfo, chains: Sequence[xr.Dataset]) -> RunSummary:
    """Summarise sweeps in memory: a dataset a chain, with `n_pp(sweep)` and the same `<observable>(sweep, ...)`."""
    layout = layout_of_dataset(chains[0])
    sums = RunSums([ChainSums(layout) for _ in chains], [chain.sizes["sweep"] for chain in chains])
    heads = []
    for index, chain in enumerate(chains):
        rows = {name: chain[name].transpose("sweep", *v.dims).to_numpy() for name, v in layout.variables.items()}
        heads.append({name: values[:FINGERPRINT_SWEEPS] for name, values in rows.items()})
        if chain.sizes["sweep"]:
            sums.add(index, rows)
    datasets = (chain.dataset(fingerprint(heads[i], info, i)) for i, chain in enumerate(sums.chains) if chain.sweeps)
    return RunSummary(info, tuple(datasets))
