"""Read a run, live or not, and check everything that is read."""

import hashlib
import io
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from sampler.layout import Coordinate, Layout, Snapshot, Variable
from sampler.store import records
from sampler.store.arrays import StoredArray
from sampler.store.attributes import for_users
from sampler.store.files import DamagedRun, read_file
from sampler.store.locks import is_locked

if TYPE_CHECKING:
    import xarray as xr

Arrays = dict[str, NDArray[Any]]


class StoredChain:
    """A chain as of its last commit before this was made. Later commits leave its rows as they are."""

    def __init__(self, run: Path, record: records.RunRecord, index: int) -> None:
        self.folder = records.chain_folder(run, index)
        metadata = records.read_metadata(self.folder)
        self.commit = records.parse_record(records.Commit, self.folder, metadata)
        self.attributes: dict[str, Any] = metadata["attributes"]
        if (self.commit.run_id, self.commit.chain) != (record.run_id, index):
            raise DamagedRun(self.folder, "belongs to another run or chain")
        try:
            described = metadata["consolidated_metadata"]["metadata"]
            self.variables = self._arrays(self.commit.variables, described)
            self.coordinates = self._arrays((d for a in self.variables.values() for d in a.dims[1:]), described)
            if any(described[name]["shape"][0] != self.sweeps for name in self.variables):
                raise ValueError("arrays of unequal length")
            if any(array.dims[0] != "sweep" for array in self.variables.values()):
                raise ValueError("an array that does not run over the sweeps")
        except (LookupError, TypeError, ValueError):
            raise DamagedRun(self.folder / records.METADATA, "does not describe the committed arrays") from None

    def _arrays(self, names: Iterable[str], described: dict[str, Any]) -> dict[str, StoredArray]:
        return {name: StoredArray.from_metadata(self.folder / checked_name(name), described[name]) for name in names}

    @property
    def sweeps(self) -> int:
        return self.commit.sweeps

    @property
    def chunk_rows(self) -> int:
        """Reading in aligned steps of this power of two unpacks no chunk twice."""
        return max(array.chunk_rows for array in self.variables.values())

    @cached_property
    def layout(self) -> Layout:
        variables = {name: Variable(a.dims[1:], a.dtype, a.units, a.long_name) for name, a in self.variables.items()}
        axes = {name: Coordinate(a.read(0, a.chunk_rows), a.units, a.long_name) for name, a in self.coordinates.items()}
        return Layout(variables, axes)

    def read(self, start: int = 0, stop: int | None = None, names: Iterable[str] | None = None) -> Arrays:
        """Committed rows, as a slice would give them."""
        start, stop, _ = slice(start, stop).indices(self.sweeps)
        return {name: self.variables[name].read(start, stop) for name in (self.variables if names is None else names)}

    def verify(self) -> None:
        """Check every chunk without unpacking it, and the checkpoint."""
        for array in self.variables.values():
            for chunk in array.chunks(0, self.sweeps):
                array.verified(chunk)
        for array in self.coordinates.values():
            array.verified(0)
        self.checkpoint()

    def dataset(self, start: int = 0, stop: int | None = None) -> "xr.Dataset":
        """These sweeps in memory."""
        import xarray as xr

        def labelled(array: StoredArray, values: NDArray[Any]) -> xr.Variable:
            return xr.Variable(array.dims, values, {"units": array.units, "long_name": array.long_name})

        data = {name: labelled(self.variables[name], values) for name, values in self.read(start, stop).items()}
        axes = {name: labelled(self.coordinates[name], axis.values) for name, axis in self.layout.coordinates.items()}
        return xr.Dataset(data, axes, for_users(self.attributes))

    def snapshots(self) -> list[Snapshot]:
        """One for each N_pp that the chain reached, in order of appearance."""
        files = {n_pp: snapshot_file(self.folder, n_pp) for n_pp in self.commit.snapshots}
        return [Snapshot(n_pp, **_unpack(file, read_file(file))) for n_pp, file in files.items()]

    def checkpoint(self) -> Arrays | None:
        """Only the writer can rely on this: each commit deletes the checkpoint before it."""
        if self.commit.checkpoint is None:
            return None
        file = checkpoint_file(self.folder, self.commit.checkpoint)
        content = read_file(file)
        if digest(content) != self.commit.checkpoint:
            raise DamagedRun(file, "fails its checksum")
        return _unpack(file, content)


@dataclass(frozen=True)
class StoredRun:
    path: Path
    record: records.RunRecord

    def chain(self, index: int) -> StoredChain:
        return StoredChain(self.path, self.record, index)

    def chains(self) -> list[StoredChain]:
        """Read anew at each call. A compact run has none."""
        return [] if self.record.kind == "compact" else [self.chain(index) for index in range(self.record.chains)]

    @property
    def status(self) -> Literal["running", "stopped", "finished"]:
        if self.record.finished:
            return "finished"
        return "running" if is_locked(self.path) else "stopped"


def open_store(path: Path) -> StoredRun:
    return StoredRun(path, records.read_record(path))


def checked_name(name: str) -> str:
    """An array's name is also a folder's."""
    reserved = name in ("", "sweep", records.METADATA) or name.startswith((".", "__"))
    if reserved or "/" in name or "\\" in name or not name.isprintable() or len(name.encode()) > 200:
        raise ValueError(f"{name!r} cannot name an array")
    return name


def snapshot_file(chain: Path, n_pp: int) -> Path:
    return chain / records.STATE / f"snapshot-{n_pp}.npz"


def checkpoint_file(chain: Path, name: str) -> Path:
    return chain / records.STATE / f"checkpoint-{name}.npz"


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _unpack(file: Path, content: bytes) -> Arrays:
    try:
        archive = np.lib.npyio.NpzFile(io.BytesIO(content), allow_pickle=False)
        if archive.zip is None or archive.zip.testzip() is not None:
            raise zipfile.BadZipFile
        return dict(archive)
    except (zipfile.BadZipFile, ValueError, EOFError, OSError, RuntimeError):
        raise DamagedRun(file, "fails its checksum") from None
