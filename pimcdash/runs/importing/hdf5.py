"""NetCDF-4 files, which are read piece by piece, and plain HDF5 files, which are read whole."""

from contextlib import ExitStack
from pathlib import Path

import xarray as xr

from pimcdash.runs.importing.arrays import array_series
from pimcdash.runs.importing.options import ImportOptions
from pimcdash.runs.importing.series import RowSource
from pimcdash.text.decode import size_text
from sampler.errors import UserError

MAGIC = b"\x89HDF"
_WHOLE_BYTES = 2 * 10**9


def hdf5_series(path: Path, name: str, options: ImportOptions, limit: int, stack: ExitStack) -> list[RowSource]:
    """The arrays at the top of the file, one series a chain, to be read while `stack` keeps it open."""
    try:
        dataset = xr.open_dataset(path, engine="h5netcdf", phony_dims="sort", decode_times=False, cache=False)
    except (OSError, ValueError, KeyError) as error:
        raise UserError(f"{name} is not an intact HDF5 or NetCDF file ({error}); copy or write it again") from None
    stack.enter_context(dataset)
    unnamed = any(str(dim).startswith("phony_dim") for dim in dataset.dims)
    if dataset.nbytes > (most := min(limit, _WHOLE_BYTES) if unnamed else limit):
        raise UserError(f"{name} holds more than the limit of {size_text(most)}; use a smaller file")
    if not dataset.variables:
        raise UserError(f"{name} has no array outside its groups; open one in Python and pass it to import_arrays")
    if unnamed:  # the shapes then tell the dimensions, as in a .npz file
        return array_series({key: dataset[key] for key in dataset.variables}, options, name, dataset.attrs)
    return array_series(dataset, options, name)
