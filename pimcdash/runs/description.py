"""What a stored run says of itself, without reading a sweep."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from pimcdash.analysis.reweighting.sectors import RunInfo
from sampler.store.files import DamagedRun
from sampler.store.reader import StoredRun
from sampler.store.records import METADATA, Commit
from sampler.systems import System

CONVERTED = "was converted to"  # marks the notes that stay on record, but are no doubt about the data


class Description(BaseModel):
    """The `details` of an imported run. This is part of the store format: add fields only with a default."""

    xi_ref: float | None
    log_weights: tuple[float, ...] | None = None
    system: System | None = None
    particles: int | None = None
    slices: int | None = None
    action: str | None = None
    seed: int | None = None
    cpu_seconds: float | None = None
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()  # what the import found that forbids the verdict "trusted"
    flaws: tuple[str, ...] = ()  # and what leaves no estimate reliable


class CompactDescription(Description):
    """The `details` of a compact run."""

    sweeps: int
    acceptance: dict[str, float]
    source_run_id: str
    source_version: str
    sha256: dict[str, str]  # by file


Details = TypeVar("Details", bound=Description)


def read_details(run: StoredRun, model: type[Details]) -> Details:
    try:
        return model.model_validate(run.record.details)
    except ValidationError:
        raise DamagedRun(run.path / METADATA, "does not describe the run") from None


def run_name(path: Path) -> str:
    """The folder's name without `.zarr`, and without bytes that no page or file could hold."""
    name = os.fsencode(Path(os.path.normpath(path.absolute())).name).decode(errors="replace")
    return name.removesuffix(".zarr") or name


def run_info(run: StoredRun, commits: Sequence[Commit]) -> RunInfo:
    """A compact run keeps the identity of its source, since they hold the same samples."""
    record, spec = run.record, run.record.spec
    run_id, version = record.run_id, record.program_version
    description: Description
    if record.kind == "compact":
        description = compact = read_details(run, CompactDescription)
        run_id, version = compact.source_run_id, compact.source_version
    elif spec is None:
        description = read_details(run, Description)
    else:
        description = Description(
            **{name: value for name, value in spec if name in Description.model_fields},
            particles=spec.system.state.particles,
            cpu_seconds=sum(commit.cpu_seconds for commit in commits) or None,
        )
    fields = {name: getattr(description, name) for name in Description.model_fields}
    fields["notes"] = tuple(note for note in description.notes if f" {CONVERTED} " not in note)
    return RunInfo(name=run_name(run.path), run_id=run_id, program_version=version, **fields)


def mean_acceptance(commits: Sequence[Commit]) -> dict[str, float]:
    means = {}
    for move in dict.fromkeys(move for commit in commits for move in commit.acceptance):
        rates = [(commit.acceptance[move], max(1, commit.sweeps)) for commit in commits if move in commit.acceptance]
        means[move] = sum(rate * sweeps for rate, sweeps in rates) / sum(sweeps for _, sweeps in rates)
    return means
