"""NumPy's .npz archives, read piece by piece and never unpickled."""

import io
import math
import tokenize
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from pimcdash.runs.importing.arrays import PIECE_VALUES, Shape, described_source, piece_bounds, sort_arrays
from pimcdash.runs.importing.attributes import unit_beside
from pimcdash.runs.importing.options import ImportOptions
from pimcdash.runs.importing.series import Column, Piece, RowSource, check_chain_count
from pimcdash.text.cells import quoted
from pimcdash.text.decode import Source, explaining_os_errors, size_text
from sampler.errors import UserError

_WHOLE_BYTES = 256 * 10**6  # arrays in Fortran order cannot be read by rows


@dataclass
class _Member:
    """One .npy file, open just after its header."""

    file: IO[bytes]
    shape: Shape
    fortran_order: bool
    dtype: np.dtype[Any]

    @property
    def size(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize

    def read(self, shape: Shape) -> NDArray[Any]:
        """The next values in C order."""
        if self.fortran_order:
            whole = np.frombuffer(self.file.read(self.size), self.dtype).reshape(self.shape, order="F")
            self.file, self.fortran_order = io.BytesIO(whole.tobytes()), False
        return np.frombuffer(self.file.read(math.prod(shape) * self.dtype.itemsize), self.dtype).reshape(shape)


@contextmanager
def _explaining_damage(name: str) -> Iterator[None]:
    with explaining_os_errors(name):
        try:
            yield
        except UserError:
            raise
        except (zipfile.BadZipFile, zlib.error, tokenize.TokenError, EOFError, RuntimeError, ValueError) as error:
            raise UserError(f"{name} is not an intact .npz file ({error}); save it again with numpy.savez") from None


def _open_members(archive: zipfile.ZipFile, name: str, limit: int, stack: ExitStack) -> dict[str, _Member]:
    entries = archive.infolist()
    if not all(entry.filename.endswith(".npy") for entry in entries):
        raise UserError(f"{name} is a zip archive or a spreadsheet; unpack it, or save the sheet as CSV")
    if sum(entry.file_size for entry in entries) > limit or len(entries) > 1000:
        raise UserError(f"{name} holds more than the limit of {size_text(limit)} or 1000 arrays; use a smaller file")
    members = {}
    for entry in entries:
        file = stack.enter_context(archive.open(entry))
        read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
        member = members[entry.filename.removesuffix(".npy")] = _Member(file, *read_header(file))
        if not member.dtype.hasobject and member.size != entry.file_size - file.tell():
            raise ValueError(f"{quoted(entry.filename)} does not have the size that its header states")
    if sum(member.size for member in members.values() if member.fortran_order) > _WHOLE_BYTES:
        raise UserError(
            f"{name} has over {size_text(_WHOLE_BYTES)} of arrays in Fortran order; apply numpy.ascontiguousarray"
        )
    return members


def npz_series(source: Source, name: str, options: ImportOptions, limit: int, stack: ExitStack) -> list[RowSource]:
    """One series a chain, to be read in order while `stack` keeps the file open."""
    with _explaining_damage(name):
        archive = stack.enter_context(zipfile.ZipFile(io.BytesIO(source) if isinstance(source, bytes) else source))
        members = _open_members(archive, name, limit, stack)
        for key, member in members.items():
            if member.dtype.hasobject and key not in options.ignore:
                raise UserError(
                    f"{name}: {quoted(key)} holds pickled Python objects, which are never loaded; "
                    "save plain numeric arrays, or leave it out with --ignore"
                )
        leading, dims, rest = sort_arrays({key: member.shape for key, member in members.items()}, options, name)
        small = [key for key in rest if members[key].dtype.kind in "iufUS" and members[key].size <= PIECE_VALUES]
        constants = {key: members[key].read(members[key].shape) for key in small}
    columns = []
    for key, extra in dims.items():
        member = members[key]
        axes: dict[str, NDArray[Any] | int] = {}
        for dim, size in zip(extra, member.shape[len(leading) :], strict=True):
            if dim in constants and constants[dim].shape != (size,):
                raise UserError(f"{name}: {quoted(key)} has {size} values of {dim}, unlike the array {dim}; mend one")
            axes[dim] = constants.get(dim, size)
        single, numeric = member.dtype == np.float32, member.dtype.kind in "biuf"
        axis_units = {dim: unit_beside(dim, constants) for dim in axes}
        columns.append(Column(key, axes, unit_beside(key, constants), "", single, numeric, axis_units))

    def read(wanted: Sequence[Column]) -> Iterator[Piece]:
        for start, stop in piece_bounds(leading[-1], wanted):
            with _explaining_damage(name):
                values = [members[column.name].read((stop - start, *column.shape)) for column in wanted]
            yield Piece(values, np.arange(start, stop))

    check_chain_count(math.prod(leading[:-1]), name)
    names = [name] if len(leading) == 1 else [f"{name}, chain {index}" for index in range(leading[0])]
    return [described_source(where, columns, read, constants) for where in names]
