"""What a user may ask of `solve`: state points without a size, and how hard to work on each."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import Field

from pimcdash.sampling.request import Duration, describe
from pimcdash.sampling.run_file import read_run_file
from pimcdash.sampling.scan import combinations
from sampler.checking import Spelling, checked, flag, unknown_name
from sampler.errors import UserError
from sampler.systems import ElectronGas, Plasma, Schema, System, system_fields

SOLVABLE: dict[str, tuple[type[ElectronGas | Plasma], str]] = {"ueg": (ElectronGas, "n"), "plasma": (Plasma, "atoms")}
DEFAULT_FOLDER = Path("runs/bulk")
DEFAULT_SECONDS = 120.0
MOST_POINTS = 2000


class Effort(Schema):
    """For each state point."""

    time: Duration | None = Field(None, gt=0, description="Wall time for each state point, such as 90s or 10m.")
    precision: float | None = Field(
        None, gt=0, lt=1, description="Stop at this relative total error of V/N, such as 0.005; --time is then a cap."
    )
    seed: int | None = Field(None, ge=0, lt=2**63, description="Random seed; by default fresh entropy, recorded.")
    chains: int | None = Field(None, ge=1, le=4096, description="Chains of each run; by default one for each core.")
    compact: bool = Field(False, description="Keep only coarse sector sums of the runs once a point is finished.")

    @property
    def seconds(self) -> float:
        return self.time or (math.inf if self.precision else DEFAULT_SECONDS)


@dataclass(frozen=True)
class Problem:
    systems: tuple[System, ...]  # one for each state point; their size means nothing
    effort: Effort
    folder: Path


def matter_fields(kind: str) -> list[str]:
    model, size = SOLVABLE[kind]
    return [name for name in system_fields(model) if name != size]


def parse_problem(values: Mapping[str, Any], spell: Spelling = str) -> Problem:
    """From flat names and values, which may be text. Lists among the system's parameters make a grid."""
    values = {name: value for name, value in values.items() if value is not None}
    kind, out = str(values.pop("system", "")).strip().lower(), values.pop("out", DEFAULT_FOLDER)
    if kind not in SOLVABLE:
        fault = f"there is no bulk limit for {kind!r}" if kind else "the system is missing"
        raise UserError(f'{fault}; set system to "ueg" or "plasma"')
    (model, size), own = SOLVABLE[kind], matter_fields(kind)
    for name, value in values.items():
        if name == size:
            raise UserError(f"solve chooses the sizes of its boxes itself; leave {spell(size)} out")
        if name not in own and name not in Effort.model_fields:
            raise unknown_name(name, [*own, *Effort.model_fields], spell)
        if name not in own and isinstance(value, list):
            raise UserError(f"{spell(name)} cannot be a list; only the parameters of the system make a grid")
    if not str(out).strip() or Path(out).suffix == ".zarr":
        raise UserError(f"solve makes several runs, so {spell('out')} must name a folder, not {str(out)!r}")
    effort = checked(Effort, {name: value for name, value in values.items() if name not in own}, spell)
    points = _grid({name: value for name, value in values.items() if name in own})
    systems = dict.fromkeys(checked(model, point | {size: 2}, spell) for point in points)
    return Problem(tuple(systems), effort, Path(out).expanduser())


def problem_from_file(path: Path, overrides: Mapping[str, Any]) -> Problem:
    """A time or a precision among the overrides replaces the file's, of either kind."""
    values = read_run_file(path)
    if overrides.keys() & {"time", "precision"}:
        values |= {"time": None, "precision": None}
    try:
        return parse_problem({**values, **overrides}, lambda name: flag(name) if name in overrides else name)
    except UserError as error:
        raise UserError(f"{path}: {error}") from None


def resized(system: System, electrons: int, **changes: Any) -> System:
    """The same matter in a box with about this many electrons."""
    size = SOLVABLE[system.kind][1]
    count = max(round(electrons / (system.state.nuclear_charge or 1)), 2)
    return system.model_copy(update={size: count, **changes})


def point_name(system: System) -> str:
    """Such as `ueg-rs2-theta0.5`."""
    return f"{system.kind}-{describe(system.model_dump(exclude_defaults=True, exclude={SOLVABLE[system.kind][1]}))}"


def _grid(values: dict[str, Any]) -> list[dict[str, Any]]:
    lists = {name: value if isinstance(value, list) else [value] for name, value in values.items()}
    if "element" in lists:
        lists["element"] = [str(one).strip().capitalize() for one in lists["element"]]
    return combinations(lists, MOST_POINTS, "state points", "grid")
