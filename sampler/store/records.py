"""What the `zarr.json` of a run and of a chain say."""

import json
import zlib
from pathlib import Path
from typing import Any, Literal, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from sampler.errors import UserError
from sampler.spec import RunSpec
from sampler.store.attributes import restored
from sampler.store.files import DamagedRun, FileFault, read_file, replace_file, retrying, sync_folder

FORMAT = "pimcdash"
FORMAT_VERSION = 2  # adds fields with defaults, and systems, to format 1
METADATA = "zarr.json"
STATE = ".state"  # in a chain: what is not an array of sweeps

Kind = Literal["sampled", "imported", "compact"]


class _Record(BaseModel):
    """Attributes that users or later versions add are ignored."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Goal(_Record):
    """What a run was asked to reach. It is finished when the first of these is."""

    sweeps: int | None = Field(default=None, ge=1)  # of each chain
    seconds: float | None = Field(default=None, gt=0)  # of wall time
    target_error: float | None = Field(default=None, gt=0)  # judged by the caller's stop callback

    def after(self, seconds_spent: float) -> Self:
        """This goal with its time counted from now, not from the start of the run."""
        return self.model_copy(update={"seconds": self.seconds and self.seconds + seconds_spent})


class RunRecord(_Record):
    kind: Kind
    run_id: str  # new for every run that is created
    program_version: str
    created: str
    chains: int = Field(ge=0)
    spec: RunSpec | None = None
    goal: Goal | None = None
    seconds_spent: float = 0.0  # of goal.seconds
    finished: bool = True
    details: dict[str, Any] = Field(default_factory=dict)  # any JSON, for the layers above the sampler


class Commit(_Record):
    """The state of a chain. Only what this names belongs to the run."""

    run_id: str
    chain: int
    variables: tuple[str, ...]
    sweeps: int = Field(default=0, ge=0)
    warmup_left: int = 0
    cpu_seconds: float = 0.0
    acceptance: dict[str, float] = Field(default_factory=dict)
    snapshots: tuple[int, ...] = ()  # their N_pp
    checkpoint: str | None = Field(default=None, pattern="^[0-9a-f]{16}$")


Record = TypeVar("Record", RunRecord, Commit)


def chain_folder(run: Path, index: int) -> Path:
    return run / f"chain-{index}"


def parameters_of(record: RunRecord) -> dict[str, Any]:
    """The parameters under their names in a run file, for those who read the attributes with other tools."""
    if record.spec is None:
        return {key: value for key, value in record.details.items() if isinstance(value, str | int | float)}
    system, state = record.spec.system.model_dump(exclude_none=True), record.spec.system.state
    settings = record.spec.model_dump(mode="json", exclude={"system"}, exclude_none=True)
    box = {} if state.box_length is None else {"box_length": state.box_length}
    return {"system": system.pop("kind"), **system, **settings, "beta": state.beta, **box}


def group_metadata(record: RunRecord | Commit, run: RunRecord) -> dict[str, Any]:
    fields = record.model_dump(mode="json")
    version = {"format": FORMAT, "format_version": FORMAT_VERSION, "program_version": run.program_version}
    attributes = {**parameters_of(run), **version, **fields, "checksum": _checksum(fields)}
    return {"zarr_format": 3, "node_type": "group", "attributes": attributes}


def write_metadata(folder: Path, metadata: dict[str, Any], *, sync: bool = True) -> None:
    replace_file(folder / METADATA, json.dumps(metadata, allow_nan=False).encode(), sync=sync)
    if sync:
        sync_folder(folder)


def write_record(run: Path, record: RunRecord) -> None:
    write_metadata(run, group_metadata(record, record))


def read_metadata(folder: Path) -> dict[str, Any]:
    try:
        metadata = json.loads(read_file(folder / METADATA).decode())
    except (UnicodeDecodeError, json.JSONDecodeError, RecursionError):
        metadata = None
    if not isinstance(metadata, dict) or not isinstance(metadata.setdefault("attributes", {}), dict):
        raise DamagedRun(folder / METADATA, "is not valid Zarr metadata")
    return metadata


def parse_record(model: type[Record], folder: Path, metadata: dict[str, Any]) -> Record:
    attributes = restored(metadata["attributes"])
    version = attributes.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise UserError(
            f"{folder} has format version {version}, and this pimcdash reads up to {FORMAT_VERSION}; upgrade pimcdash"
        )
    fields = {key: attributes[key] for key in model.model_fields if key in attributes}
    if version not in range(1, FORMAT_VERSION + 1) or attributes.get("checksum") != _checksum(fields):
        raise DamagedRun(folder / METADATA, "fails its checksum")
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        where = ".".join(map(str, error.errors()[0]["loc"]))
        raise DamagedRun(folder / METADATA, f"has an impossible {where}") from None


def is_run(path: Path) -> bool:
    """Whether a folder calls itself a run, of whatever version and in whatever state."""
    try:
        attributes = read_metadata(path)["attributes"]
    except UserError:
        return False
    return attributes.get("format") == FORMAT and "checkpoint" not in attributes  # which only a chain has


def read_record(path: Path) -> RunRecord:
    try:
        if not retrying(path.exists):
            raise UserError(f"{path} does not exist; check the path")
        if not retrying(path.is_dir):
            raise UserError(f"{path} is a file, not a run; give a RUN.zarr folder, or `pimcdash import` the file")
        started = any(retrying((folder / METADATA).exists) for folder in (path, chain_folder(path, 0)))
    except OSError as error:
        raise FileFault(f"cannot read {path}: {error.strerror}; check the path and its permissions") from error
    metadata = read_metadata(path) if started else {"attributes": {}}
    if metadata["attributes"].get("format") != FORMAT:
        if path.is_dir() and any(path.glob("*.zarr")):
            raise UserError(
                f"{path} is not a run but a folder of runs; name one of them, or use `pimcdash eos` for the values "
                "and figures of infinite matter"
            )
        raise UserError(f"{path} is not a run; give a folder that `pimcdash sample` or `pimcdash import` made")
    if "checkpoint" in metadata["attributes"]:
        raise UserError(f"{path} is one chain, not a run; give the folder above it")
    return parse_record(RunRecord, path, metadata)


def _checksum(fields: dict[str, Any]) -> str:
    return f"{zlib.crc32(json.dumps(fields, sort_keys=True).encode()):08x}"
