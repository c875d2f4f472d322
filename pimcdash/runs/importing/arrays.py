"""Arrays in memory: an xarray Dataset, or anything that maps names to arrays."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from pimcdash.runs.importing.options import ImportOptions
from pimcdash.runs.importing.series import Column, Piece, Series, check_chain_count, plain_name
from pimcdash.runs.importing.variables import ARRAYS, is_n_pp
from pimcdash.runs.importing.writing import Imported, write_run
from pimcdash.text.cells import quoted
from sampler.checking import checked
from sampler.errors import UserError

PIECE_VALUES = 2**20
_COORDINATES = {dim for dims in ARRAYS.values() for dim in dims}

Shape = tuple[int, ...]


def import_arrays(data: Any, out: str | Path, *, force: bool = False, **options: Any) -> Imported:
    """Store one row a configuration as the run `out`. The options are those of `pimcdash import`, such as `xi_ref`.

    `data` is an xarray Dataset, a DataFrame or a dict of arrays, or a list of these with one entry a chain.
    """
    chosen = checked(ImportOptions, options)
    named = {f"data[{i}]": part for i, part in enumerate(data)} if isinstance(data, list | tuple) else {"data": data}
    series = (series for where, part in named.items() for series in _array_series(part, chosen, where))
    return write_run(series, Path(out), chosen, force=force)


def _find_n_pp(shapes: Mapping[str, Shape], options: ImportOptions, where: str) -> str:
    """The array of N_pp, whose shape says how many chains and sweeps there are."""
    for name, shape in shapes.items():
        if is_n_pp(name, options):
            if len(shape) not in (1, 2):
                raise UserError(f"{where}: {quoted(name)} has the shape {shape}; give (sweeps,) or (chains, sweeps)")
            return name
    raise UserError(f"{where} has no array of N_pp; call it n_pp, or name it with --n-pp-column")


def sort_arrays(
    shapes: Mapping[str, Shape], options: ImportOptions, where: str
) -> tuple[Shape, dict[str, tuple[str, ...]], list[str]]:
    """For arrays without named dimensions: the shape of N_pp, each observable's further dimensions, and the rest."""
    leading = shapes[_find_n_pp(shapes, options, where)]
    dims, rest = {}, []
    for name, shape in shapes.items():
        if name in _COORDINATES or not shape or name in options.ignore:
            rest.append(name)
        elif shape[: len(leading)] != leading:
            raise UserError(
                f"{where}: {quoted(name)} has the shape {shape} but N_pp has {leading}; "
                "give each observable one row a configuration, or leave it out with --ignore"
            )
        else:
            extra, known = len(shape) - len(leading), ARRAYS.get(name.lower(), ())
            dims[name] = known if len(known) == extra else tuple(f"{name} axis {i + 1}" for i in range(extra))
    return leading, dims, rest


def stated_xi_ref(constants: Mapping[str, Any]) -> dict[str, Any]:
    """A single number called xi_ref stands for the option."""
    found = [np.asarray(value) for name, value in constants.items() if plain_name(name) == "xiref"]
    return {"xi_ref": float(found[0])} if found and not found[0].ndim and found[0].dtype.kind in "iuf" else {}


def piece_bounds(sweeps: int, columns: Sequence[Column]) -> list[tuple[int, int]]:
    rows = max(1, PIECE_VALUES // sum(math.prod(column.shape) for column in columns))
    return [(start, min(start + rows, sweeps)) for start in range(0, sweeps, rows)]


def _as_dataset(data: Any, options: ImportOptions, where: str) -> xr.Dataset:
    if isinstance(data, xr.Dataset):
        return data
    if isinstance(data, np.ndarray) and data.dtype.names:
        data = {name: data[name] for name in data.dtype.names}
    if not hasattr(data, "items"):
        raise UserError(f"{where} is a {type(data).__name__}; give a Dataset, a DataFrame or a dict of arrays")
    arrays = {}
    for name, values in data.items():
        try:
            # Masked entries become NaN, and so are reported.
            arrays[str(name)] = values.astype(float).filled(np.nan) if np.ma.is_masked(values) else np.asarray(values)
        except ValueError:
            raise UserError(f"{where}: the rows of {quoted(str(name))} differ in length; make them equal") from None
    leading, dims, rest = sort_arrays({name: values.shape for name, values in arrays.items()}, options, where)
    rows = ("chains", "sweeps")[-len(leading) :]
    variables = {name: ((*rows, *extra), arrays[name]) for name, extra in dims.items()}
    coordinates = {name: arrays[name] for name in rest if name in _COORDINATES and arrays[name].ndim == 1}
    try:
        return xr.Dataset(variables, coordinates, {name: arrays[name] for name in rest})
    except ValueError as error:
        raise UserError(f"{where}: the arrays and their coordinates do not fit together ({error})") from None


def _column(name: str, array: xr.DataArray) -> Column:
    return Column(
        name,
        {str(dim): array[dim].to_numpy() if dim in array.coords else array.sizes[dim] for dim in array.dims[1:]},
        str(array.attrs.get("units", "")),
        str(array.attrs.get("long_name", "")),
        single_precision=array.dtype == np.float32,
        numeric=array.dtype.kind in "biuf",
    )


def _array_series(data: Any, options: ImportOptions, where: str) -> list[Series]:
    """One series a chain. N_pp has the dimensions (sweep) or (chain, sweep), under any names."""
    dataset = _as_dataset(data, options, where)
    n_pp = dataset[_find_n_pp({str(name): array.shape for name, array in dataset.items()}, options, where)]
    if n_pp.ndim == 1:
        return [_chain_series(dataset, str(n_pp.dims[0]), where)]
    chain, sweep = map(str, n_pp.dims)
    if sweep in ("chain", "walker") or chain in ("sweep", "draw", "step"):
        chain, sweep = sweep, chain
    check_chain_count(n_pp.sizes[chain], where)
    return [_chain_series(dataset.isel({chain: i}), sweep, f"{where}, chain {i}") for i in range(n_pp.sizes[chain])]


def _chain_series(dataset: xr.Dataset, sweep: str, where: str) -> Series:
    arrays = {str(name): array.transpose(sweep, ...) for name, array in dataset.items() if sweep in array.dims}
    constants = {str(name): array for name, array in dataset.items() if sweep not in array.dims}
    for name, array in arrays.items():
        if name.lower() == "itcf" and array.dims[1:] == ("tau", "q"):
            arrays[name] = array.transpose(sweep, "q", "tau")

    def read(columns: Sequence[Column]) -> Iterator[Piece]:
        for start, stop in piece_bounds(dataset.sizes[sweep], columns):
            yield Piece([arrays[column.name][start:stop].to_numpy() for column in columns], np.arange(start, stop))

    known = stated_xi_ref({**{str(name): value for name, value in dataset.attrs.items()}, **constants})
    return Series(where, [_column(name, array) for name, array in arrays.items()], read, "index", known=known)
