"""Arrays in memory: an xarray Dataset, or anything that maps names to arrays."""

import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from pimcdash.runs.importing.attributes import own_unit, settings_among, stated_xi_ref, titles_in, unit_beside
from pimcdash.runs.importing.options import ImportOptions
from pimcdash.runs.importing.roles import is_lenient, is_n_pp
from pimcdash.runs.importing.series import Column, Piece, RowSource, check_chain_count
from pimcdash.runs.importing.variables import ARRAYS
from pimcdash.runs.importing.writing import Imported, write_run
from pimcdash.text.cells import quoted
from pimcdash.text.labels import read_label
from pimcdash.text.units import is_familiar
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
    series = (series for where, part in named.items() for series in array_series(part, chosen, where))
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


def piece_bounds(sweeps: int, columns: Sequence[Column]) -> list[tuple[int, int]]:
    rows = max(1, PIECE_VALUES // sum(math.prod(column.shape) for column in columns))
    return [(start, min(start + rows, sweeps)) for start in range(0, sweeps, rows)]


def _flat_frame(frame: Any) -> Any:
    """A DataFrame's index may count steps or chains, and the second level of its header may be a row of units."""
    if frame.columns.nlevels == 2:
        units = ["" if str(unit).startswith("Unnamed:") else unit for _, unit in frame.columns]
        names = [f"{name} ({unit})" if unit else name for (name, _), unit in zip(frame.columns, units, strict=True)]
        frame = frame.set_axis(names, axis=1)
    levels = [name or "index" for name in frame.index.names]
    if frame.columns.intersection(levels).empty and (all(frame.index.names) or frame.index.dtype.kind in "iu"):
        return frame.reset_index()
    return frame


def _plain_array(values: Any) -> np.ndarray:
    """Masked entries become NaN, and so are reported."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The unit of the quantity is stripped")  # it is read apart
        return values.astype(float).filled(np.nan) if np.ma.is_masked(values) else np.asarray(values)


def _as_dataset(data: Any, options: ImportOptions, where: str) -> xr.Dataset:
    if isinstance(data, xr.Dataset):
        return data
    attributes = dict(getattr(data, "attrs", {}))
    if hasattr(data, "reset_index") and hasattr(data, "columns"):
        data = _flat_frame(data)
    if isinstance(data, np.ndarray) and data.dtype.names:
        data = {name: data[name] for name in data.dtype.names}
    if not hasattr(data, "items"):
        raise UserError(f"{where} is a {type(data).__name__}; give a Dataset, a DataFrame or a dict of arrays")
    arrays, units = {}, {}
    for name, values in data.items():
        # A frame hands its own attributes down to each column.
        units[str(name)] = {"units": "" if hasattr(data, "columns") else own_unit(values)}
        try:
            arrays[str(name)] = _plain_array(values)
        except ValueError:
            raise UserError(f"{where}: the rows of {quoted(str(name))} differ in length; make them equal") from None
    leading, dims, rest = sort_arrays({name: values.shape for name, values in arrays.items()}, options, where)
    rows = ("chains", "sweeps")[-len(leading) :]
    variables = {name: ((*rows, *extra), arrays[name], units[name]) for name, extra in dims.items()}
    coordinates = {
        name: (name, arrays[name], units[name]) for name in _COORDINATES.intersection(rest) if arrays[name].ndim == 1
    }
    try:
        return xr.Dataset(variables, coordinates, attributes | {name: arrays[name] for name in rest})
    except ValueError as error:
        raise UserError(f"{where}: the arrays and their coordinates do not fit together ({error})") from None


def _column(name: str, array: xr.DataArray, constants: Mapping[str, Any]) -> Column:
    return Column(
        name,
        {str(dim): array[dim].to_numpy() if dim in array.coords else array.sizes[dim] for dim in array.dims[1:]},
        own_unit(array) or unit_beside(name, constants),
        str(array.attrs.get("long_name", "")),
        single_precision=array.dtype == np.float32,
        numeric=array.dtype.kind in "biuf",
        axis_units={str(dim): _axis_unit(array[dim], constants) for dim in array.dims[1:]},
    )


def _axis_unit(axis: xr.DataArray, constants: Mapping[str, Any]) -> str:
    described = read_label(str(axis.attrs.get("long_name", ""))).unit
    return own_unit(axis) or unit_beside(str(axis.name), constants) or described * is_familiar(described)


def array_series(
    data: Any, options: ImportOptions, where: str, attributes: Mapping[str, Any] | None = None
) -> list[RowSource]:
    """One series a chain. N_pp has the dimensions (sweep) or (chain, sweep), under any names."""
    dataset = _as_dataset(data, options, where).assign_attrs(attributes or {})
    n_pp = dataset[_find_n_pp({str(name): array.shape for name, array in dataset.items()}, options, where)]
    if n_pp.ndim == 1:
        return [_chain_series(dataset, str(n_pp.dims[0]), where)]
    chain, sweep = map(str, n_pp.dims)
    if sweep in ("chain", "walker") or chain in ("sweep", "draw", "step"):
        chain, sweep = sweep, chain
    check_chain_count(n_pp.sizes[chain], where)
    return [_chain_series(dataset.isel({chain: i}), sweep, f"{where}, chain {i}") for i in range(n_pp.sizes[chain])]


def _chain_series(dataset: xr.Dataset, sweep: str, where: str) -> RowSource:
    arrays = {str(name): array.transpose(sweep, ...) for name, array in dataset.items() if sweep in array.dims}
    # A coordinate along the sweeps may count the steps, or number the chains.
    along = {str(name): array for name, array in dataset.coords.items() if array.dims == (sweep,)}
    arrays |= {name: array for name, array in along.items() if name == "chain" or is_lenient(Column(name))}
    constants = {str(name): value for name, value in dataset.attrs.items()}
    constants |= {str(name): array for name, array in dataset.variables.items() if not array.dims}
    for name, array in arrays.items():
        if name.lower() == "itcf" and array.dims[1:] == ("tau", "q"):
            arrays[name] = array.transpose(sweep, "q", "tau")

    def read(columns: Sequence[Column]) -> Iterator[Piece]:
        for start, stop in piece_bounds(dataset.sizes[sweep], columns):
            yield Piece(
                [_plain_array(arrays[column.name][start:stop].data) for column in columns], np.arange(start, stop)
            )

    return described_source(where, [_column(name, array, constants) for name, array in arrays.items()], read, constants)


def described_source(
    where: str,
    columns: Sequence[Column],
    read: Callable[[Sequence[Column]], Iterator[Piece]],
    constants: Mapping[str, Any],
) -> RowSource:
    known, titles, settings = stated_xi_ref(constants), titles_in(constants), settings_among(constants)
    return RowSource(where, columns, read, "index", known=known, titles=titles, settings=settings)
