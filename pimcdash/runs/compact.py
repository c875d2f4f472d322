"""Make a small copy of a run that keeps what the analysis needs and drops the single sweeps."""

from pathlib import Path

from pimcdash.runs.coarsening import coarsened
from pimcdash.runs.compact_files import write_files
from pimcdash.runs.description import CompactDescription, Description
from pimcdash.runs.snapshots import load_snapshots
from pimcdash.runs.summary import summarise_run
from sampler.errors import UserError
from sampler.store.creation import create_run
from sampler.store.reader import open_store


def compact_run(run: str | Path, out: str | Path, *, force: bool = False, most_blocks: int | None = None) -> Path:
    """Write the sector sums, snapshots, acceptance and parameters of `run` to `out`.

    The copy cannot be resumed. With `force`, `out` may be `run` itself, whose single sweeps are then gone.
    `most_blocks` makes it smaller still, with that many blocks of sweeps or fewer and no snapshots.
    """
    run, out = Path(run), Path(out)
    record = open_store(run).record
    if record.kind == "compact":
        raise UserError(f"{run} is already compact; copy the folder if you need another")
    if run.resolve() in out.resolve().parents or out.resolve() in run.resolve().parents:
        raise UserError(f"one of {run} and {out} lies inside the other; choose another --out")
    with create_run(out, "compact", spec=record.spec, force=force) as draft:
        summary = summarise_run(run)
        if not summary.chains:
            raise UserError(f"{run} has no sweeps yet; wait for its warm-up to end, or resume it")
        if most_blocks:
            summary = coarsened(summary, most_blocks)
        description = CompactDescription(
            **{name: getattr(summary.info, name) for name in Description.model_fields if name != "notes"},
            notes=record.details.get("notes", ()),
            sweeps=summary.sweeps,
            acceptance=summary.acceptance,
            source_run_id=summary.info.run_id,
            source_version=summary.info.program_version,
            sha256=write_files(draft.folder, summary, [] if most_blocks else load_snapshots(run)),
        )
        draft.update(
            chains=len(summary.chains), goal=record.goal, details=record.details | description.model_dump(mode="json")
        )
    return out
