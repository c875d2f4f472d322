"""Append to a chain. Nothing counts until the chain's `zarr.json` is replaced, which is the commit."""

import io
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sampler.errors import UserError
from sampler.layout import Batch, Layout
from sampler.store import records
from sampler.store.arrays import DTYPES, StoredArray, rows_per_chunk
from sampler.store.attributes import netcdf_attributes
from sampler.store.files import PARTIAL, refresh_name, replace_file, retrying, sync_folder, writing
from sampler.store.locks import CHAIN_PATIENCE, locked
from sampler.store.reader import StoredRun, checked_name, checkpoint_file, digest, open_store, snapshot_file

KEPT = "all that was committed is kept: free some space or mend the fault, then resume the run"


class ChainWriter:
    """Full chunks go to disk as they fill, so memory stays bounded however seldom one commits."""

    def __init__(self, run: StoredRun, index: int, blamed: Path, remedy: str) -> None:
        self.run, self.stored = run, run.chain(index)
        self.sweeps = self.stored.sweeps  # appended, committed or not
        self._blamed, self._remedy = blamed, remedy
        self._commit = self.stored.commit
        self._snapshots = list(self._commit.snapshots)
        self._unsynced: set[Path] = set()
        self._tails = {name: array.new_chunk() for name, array in self.stored.variables.items()}
        for name, array in self.stored.variables.items():
            held = self.sweeps % array.chunk_rows
            self._tails[name][:held] = array.read(self.sweeps - held, self.sweeps)
        with self._writing():
            self._drop_uncommitted()

    def append(self, batch: Batch) -> None:
        count = len(batch.rows["n_pp"])
        for name, array in self.stored.variables.items():
            if batch.rows[name].shape != (count, *array.row_shape):
                raise ValueError(f"{name} has the shape {batch.rows[name].shape}, not {(count, *array.row_shape)}")
            if not array.is_valid(batch.rows[name]):
                raise UserError(f"{name} is not a valid number after sweep {self.sweeps}; try less extreme parameters")
        with self._writing():
            for name, array in self.stored.variables.items():
                self._extend(array, self._tails[name], batch.rows[name])
            for snapshot in batch.snapshots:
                content = _pack({"positions": snapshot.positions, "successors": snapshot.successors})
                self._write(snapshot_file(self.stored.folder, snapshot.n_pp), content)
                self._snapshots.append(snapshot.n_pp)
        self.sweeps += count

    def commit(
        self,
        checkpoint: Mapping[str, NDArray[Any]] | None = None,
        *,
        cpu_seconds: float = 0.0,
        warmup_left: int = 0,
        acceptance: Mapping[str, float] | None = None,
    ) -> None:
        folder, previous, saved = self.stored.folder, self._commit, None
        with self._writing():
            for name, array in self.stored.variables.items():
                chunk, held = divmod(self.sweeps, array.chunk_rows)
                if held and self.sweeps > previous.sweeps:
                    self._tails[name][held:] = array.fill_value
                    self._write(array.chunk_file(chunk), array.encode(self._tails[name]))
            if checkpoint is not None:
                content = _pack(checkpoint)
                saved = digest(content)
                self._write(checkpoint_file(folder, saved), content)
            while self._unsynced:
                sync_folder(self._unsynced.pop())
            state = {
                "sweeps": self.sweeps,
                "warmup_left": warmup_left,
                "cpu_seconds": float(cpu_seconds),
                "acceptance": dict(acceptance or {}),
                "snapshots": tuple(self._snapshots),
                "checkpoint": saved,
            }
            self._commit = previous.model_copy(update=state)
            _publish(folder, self.run.record, self._commit, self.stored.variables, self.stored.coordinates)
            if previous.checkpoint and previous.checkpoint != saved:
                with suppress(OSError):  # the next writer drops it
                    checkpoint_file(folder, previous.checkpoint).unlink()

    def _extend(self, array: StoredArray, tail: NDArray[Any], rows: NDArray[Any]) -> None:
        done = 0
        while done < len(rows):
            chunk, held = divmod(self.sweeps + done, array.chunk_rows)
            count = min(array.chunk_rows - held, len(rows) - done)
            tail[held : held + count] = rows[done : done + count]
            done += count
            if held + count == array.chunk_rows:
                self._write(array.chunk_file(chunk), array.encode(tail))

    def _write(self, file: Path, content: bytes) -> None:
        self._unsynced.add(file.parent)
        if not retrying(file.parent.is_dir):
            # From the chain down, so that a run which was deleted meanwhile does not come back in part.
            for part in reversed(file.relative_to(self.stored.folder).parents[:-1]):
                (self.stored.folder / part).mkdir(exist_ok=True)
                self._unsynced.add(self.stored.folder / part.parent)
        replace_file(file, content)

    def _drop_uncommitted(self) -> None:
        folder = self.stored.folder
        for array in self.stored.variables.values():
            chunk = len(array.chunks(0, self.sweeps))
            while retrying((file := array.chunk_file(chunk)).exists):
                file.unlink()
                chunk += 1
            file.with_name(file.name + PARTIAL).unlink(missing_ok=True)
            records.write_metadata(array.folder, array.metadata(self.sweeps), sync=False)
        kept = {snapshot_file(folder, n_pp) for n_pp in self._snapshots}
        kept.add(checkpoint_file(folder, self._commit.checkpoint or ""))
        for file in set((folder / records.STATE).glob("*.npz*")) - kept:
            file.unlink()

    def _writing(self) -> AbstractContextManager[None]:
        return writing(self._blamed, self._remedy)


@contextmanager
def write_chain(path: Path, index: int) -> Iterator[ChainWriter]:
    """Go on from a chain's last commit."""
    run = open_store(path)
    with locked(records.chain_folder(path, index), CHAIN_PATIENCE):
        refresh_name(records.chain_folder(path, index) / records.METADATA)  # the last commit may be another machine's
        yield ChainWriter(run, index, path, KEPT)


def create_chain(path: Path, record: records.RunRecord, index: int, layout: Layout) -> None:
    """A chain without sweeps, in a run that nobody else can see yet."""
    folder = records.chain_folder(path, index)
    variables, coordinates = {}, {}
    for name, v in layout.variables.items():
        shape = layout.row_shape(name)
        rows = rows_per_chunk(shape, v.dtype)
        variables[name] = StoredArray(folder / name, ("sweep", *v.dims), shape, v.dtype, rows, v.units, v.long_name)
    for name, c in layout.coordinates.items():
        coordinates[name] = StoredArray(
            folder / name, (name,), (), c.values.dtype.name, len(c.values), c.units, c.long_name
        )
    for name, array in (variables | coordinates).items():
        checked_name(name)
        if array.dtype not in DTYPES:
            raise ValueError(f"{name} has the type {array.dtype}, which a run cannot hold")
        array.folder.mkdir(parents=True)
    for name, array in coordinates.items():
        values = array.new_chunk()
        values[:] = layout.coordinates[name].values
        if not array.is_valid(values):
            raise UserError(f"the coordinate {name} holds a negative integer or NaN; give it as finite floats")
        array.chunk_file(0).parent.mkdir()
        replace_file(array.chunk_file(0), array.encode(values))
        records.write_metadata(array.folder, array.metadata(array.chunk_rows))
    warmup = record.spec.warmup if record.spec else 0
    commit = records.Commit(run_id=record.run_id, chain=index, variables=tuple(variables), warmup_left=warmup)
    _publish(folder, record, commit, variables, coordinates)


def _publish(
    folder: Path,
    record: records.RunRecord,
    commit: records.Commit,
    variables: dict[str, StoredArray],
    coordinates: dict[str, StoredArray],
) -> None:
    arrays = {name: array.metadata(commit.sweeps) for name, array in variables.items()}
    arrays |= {name: array.metadata(array.chunk_rows) for name, array in coordinates.items()}
    consolidated = {"kind": "inline", "must_understand": False, "metadata": arrays}
    group = records.group_metadata(commit, record) | {"consolidated_metadata": consolidated}
    records.write_metadata(folder, group | {"attributes": netcdf_attributes(group["attributes"])})
    # The arrays' own metadata follow the commit, so they never promise more than it does.
    for name, array in variables.items():
        records.write_metadata(array.folder, arrays[name], sync=False)


def _pack(arrays: Mapping[str, NDArray[Any]]) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, **arrays)
    return buffer.getvalue()
