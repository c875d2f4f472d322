"""A new run is built under a hidden name and appears whole, by one rename."""

import os
import re
import shutil
import time
import uuid
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from sampler.errors import UserError
from sampler.layout import Layout
from sampler.spec import RunSpec
from sampler.store import records
from sampler.store.files import PARTIAL, sync_folder, writing
from sampler.store.locks import CHAIN_PATIENCE, is_locked, locked, owning
from sampler.store.reader import StoredRun
from sampler.store.writer import ChainWriter, create_chain
from sampler.version import program_version

_SCRATCH = ".pimcdash-draft-"
_ABANDONED_AFTER = 600  # seconds; a lock is not seen from every machine, so being unlocked is not enough
_ELSEWHERE = "free some space or choose another place"
# Every file that a run of any kind may hold, whole or half written.
_OWN_FILE = re.compile(
    r"((chain-\d+/)?(zarr\.json|\.lock)|(sums|snapshots)\.npz"
    r"|chain-\d+/(\.state/(checkpoint-[0-9a-f]+|snapshot-\d+)\.npz|[^/]+/(zarr\.json|c(/\d+)+)))"
    rf"({re.escape(PARTIAL)})?"
)
_LITTER = re.compile(r"\.DS_Store|\._.*|Thumbs\.db|\.nfs[0-9a-f]+")  # of file managers and file systems


class Draft:
    """A run that nobody else sees yet. Anything may be put into its `folder`."""

    def __init__(self, folder: Path, destination: Path, record: records.RunRecord) -> None:
        self.folder, self.record = folder, record
        self._destination = destination

    def update(self, **fields: Any) -> None:
        """Set fields of the record. Chains copy the parameters that it holds when they commit."""
        self.record = records.RunRecord.model_validate(dict(self.record) | fields)

    def add_chain(self, layout: Layout) -> ChainWriter:
        index = self.record.chains
        self.update(chains=index + 1)
        create_chain(self.folder, self.record, index, layout)
        return ChainWriter(StoredRun(self.folder, self.record), index, self._destination, _ELSEWHERE)


@contextmanager
def create_run(
    path: Path,
    kind: records.Kind,
    *,
    spec: RunSpec | None = None,
    details: Mapping[str, Any] | None = None,
    force: bool = False,
) -> Iterator[Draft]:
    """The run appears at `path` when the block ends. If it raises, nothing has changed."""
    check_destination(path, force=force)
    target = path.resolve()
    record = records.RunRecord(
        kind=kind,
        run_id=uuid.uuid4().hex,
        program_version=program_version(),
        created=datetime.now(UTC).isoformat(timespec="seconds"),
        chains=0,
        spec=spec,
        details=dict(details or {}),
    )
    with scratch_folder(target) as scratch, writing(path, _ELSEWHERE):
        draft = Draft(scratch / "new", path, record)
        draft.folder.mkdir()
        yield draft
        records.write_record(draft.folder, draft.record)
        check_destination(path, force=force)
        with ExitStack() as stack:
            if records.is_run(target) and force:
                stack.enter_context(owning(target))
                for chain in target.glob("chain-*/"):
                    with locked(chain, CHAIN_PATIENCE):
                        pass  # its worker has left
                target.rename(scratch / "old")
            try:
                draft.folder.rename(target)  # fails if another run has appeared there
            except BaseException:
                with suppress(OSError):
                    (scratch / "old").rename(target)
                raise
        sync_folder(target.parent)


def check_destination(path: Path, *, force: bool) -> None:
    """Refuse at once what `create_run` would refuse after the work."""
    with writing(path, "choose another place"):
        if outer := next(filter(records.is_run, path.resolve().parents), None):
            raise UserError(f"{path} lies inside the run {outer}; choose a place beside it")
        if not os.path.lexists(path):
            parent = next(folder for folder in path.absolute().parents if folder.exists())
            if not parent.is_dir() or not os.access(parent, os.W_OK):
                raise UserError(f"cannot create {path}: {parent} is not a writable folder; choose another place")
        elif not records.is_run(path) and (not path.is_dir() or any(path.iterdir())):
            raise UserError(f"{path} exists and is not a run, so even --force leaves it alone; choose another name")
        elif is_locked(path):
            raise UserError(f"{path} is being written by another process; stop that, or choose another name")
        elif not force:
            raise UserError(f"{path} exists; choose another name, or replace it with --force (force=True in Python)")
        elif Path.cwd().is_relative_to(path.resolve()):
            raise UserError(f"{path} holds the working directory; leave it first, or choose another name")
        elif foreign := _foreign_files(path):
            names = ", ".join(foreign[:3]) + f" and {len(foreign) - 3:,} more" * (len(foreign) > 3)
            raise UserError(f"replacing {path} would delete what is no part of the run: {names}; move that out first")


def _foreign_files(run: Path) -> list[str]:
    """What a user has put into a run's folder, at any depth."""
    files = (path for path in run.rglob("*") if path.is_symlink() or not path.is_dir())
    names = (path.relative_to(run).as_posix() for path in files if not _LITTER.fullmatch(path.name))
    return sorted(name for name in names if not _OWN_FILE.fullmatch(name))


@contextmanager
def scratch_folder(beside: Path) -> Iterator[Path]:
    """A hidden folder on the file system of a run, deleted afterwards. Those of killed processes go too."""
    folder = beside.absolute().with_name(_SCRATCH + uuid.uuid4().hex)
    with writing(beside, _ELSEWHERE):
        folder.mkdir(parents=True)
    try:
        with locked(folder, CHAIN_PATIENCE):
            for other in folder.parent.glob(_SCRATCH + "*"):
                _remove_if_abandoned(other)
            yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _remove_if_abandoned(folder: Path) -> None:
    with suppress(OSError):
        touched = max(path.stat().st_mtime for path in (folder, *folder.rglob("*")))
        if time.time() - touched > _ABANDONED_AFTER and not is_locked(folder):
            shutil.rmtree(folder)
