"""What a user may ask of the sampler. The command line, run files, the form and Python share this schema."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from sampler.checking import Spelling, checked, flag, unknown_name
from sampler.defaults import DEFAULT_XI_REF, default_xi_ref
from sampler.errors import UserError
from sampler.runner.planning import check_memory, complete_spec
from sampler.spec import RunSpec
from sampler.systems import SYSTEMS, Schema, System, system_fields

if TYPE_CHECKING:
    from sampler.store.records import Goal

_UNITS = {"d(?:ays?)?": 86400, "h(?:ours?|rs?)?": 3600, "m(?:in(?:ute)?s?)?": 60, "s(?:ec(?:ond)?s?)?": 1}
_DURATION = re.compile("".join(rf"(?:(\d+(?:\.\d*)?|\.\d+) ?{unit} ?)?" for unit in _UNITS))
_CLOCK = re.compile(r"(?:(\d+)-)?(\d+):([0-5]\d):([0-5]\d)")  # as in a batch script: [days-]hours:minutes:seconds


def _seconds(value: Any) -> float:
    text = str(value).strip().lower()
    with suppress(ValueError):
        return float(text)
    match = _DURATION.fullmatch(text) or _CLOCK.fullmatch(text)
    if not text or not match:
        raise ValueError("write it like 90s, 10m, 2h, 1h30m or 01:30:00")
    return sum(float(count or 0) * unit for count, unit in zip(match.groups(), _UNITS.values(), strict=True))


def _count(value: Any) -> Any:
    """Lets 1e6 stand for a million."""
    with suppress(ValueError):
        return float(value) if isinstance(value, str) and "e" in value.lower() else value
    return value


def _weights(value: Any) -> float | str:
    text = str(value).strip().lower()
    if text in ("auto", "flat"):
        return text
    with suppress(ValueError):
        if 0 <= float(text) <= 1:
            return abs(float(text))
    raise ValueError("give a number from 0 to 1, auto or flat; a negative ξ is reached by re-weighting")


Count = Annotated[int, BeforeValidator(_count)]
Duration = Annotated[float, BeforeValidator(_seconds)]


class Length(Schema):
    """How long a run goes on."""

    sweeps: Count | None = Field(None, ge=1, le=10**15, description="Sweeps of each chain, after the warm-up.")
    time: Duration | None = Field(None, gt=0, description="Wall time to sample for, such as 90s, 10m or 2h.")
    target_error: float | None = Field(
        None, gt=0, description="Stop when the real particles' E/N has this statistical error."
    )

    @model_validator(mode="after")
    def _one_length(self) -> Self:
        if self.sweeps and self.time:
            raise ValueError("sweeps and time both set the length; give one of them")
        return self

    def check_reachable(self, xi_ref: float | str | None) -> None:
        if self.target_error and xi_ref == 0:
            raise UserError(
                "a run at ξ_ref = 0 has no fermionic energy to aim at; give it a length, not a target error"
            )

    def goal(self) -> "Goal | None":
        from sampler.store.records import Goal

        if not (self.sweeps or self.time or self.target_error):
            return None
        return Goal(sweeps=self.sweeps, seconds=self.time, target_error=self.target_error)


class Settings(Length):
    """All that is not the physical system. What is left out follows from the system and the machine."""

    xi_ref: Annotated[float | Literal["auto", "flat"], BeforeValidator(_weights)] = Field(
        DEFAULT_XI_REF,
        description="The ξ that is sampled: 0 to 1, auto (from pilot runs) or flat (all N_pp alike). "
        "For helium the default is 1.",
    )
    slices: int | None = Field(
        None, ge=2, le=10**5, multiple_of=2, description="Imaginary-time slices P, even; by default from the system."
    )
    chains: int | None = Field(None, ge=1, le=4096, description="Independent chains; by default one for each core.")
    seed: int | None = Field(None, ge=0, lt=2**63, description="Random seed; by default fresh entropy, recorded.")
    q_shells: int | None = Field(None, ge=0, le=200, description="Wave-number shells of F(q,τ); 0 switches it off.")
    r_bins: int | None = Field(None, ge=0, le=2000, description="Bins of g(r) up to half the box; 0 switches it off.")
    action: Literal["pair", "primitive"] = Field("pair", description="The short-time action.")
    warmup: Count | None = Field(None, ge=0, le=10**12, description="Unrecorded first sweeps, which tune the moves.")
    compact: bool = Field(False, description="Keep only the sector sums once finished; it cannot be extended then.")

    @model_validator(mode="after")
    def _reachable(self) -> Self:
        self.check_reachable(self.xi_ref)
        return self


@dataclass(frozen=True)
class Request:
    system: System
    settings: Settings

    def spec(self, workers: int | None = None) -> RunSpec:
        """With the weights of the first pilot run, where they are yet to be learnt."""
        given = self.settings.model_dump(include=RunSpec.model_fields.keys() - {"xi_ref"})
        xi_ref = None if isinstance(self.settings.xi_ref, str) else self.settings.xi_ref
        return complete_spec(self.system, workers=workers, xi_ref=xi_ref, **given)

    def arguments(self) -> list[str]:
        """The same request as arguments of `pimcdash sample`."""
        values = self.system.model_dump(exclude_defaults=True) | self.settings.model_dump(exclude_defaults=True)
        if default_xi_ref(self.system.state) != DEFAULT_XI_REF:
            values["xi_ref"] = self.settings.xi_ref
        words = (flag(name) if value is True else f"{flag(name)}={short(value)}" for name, value in values.items())
        return [self.system.kind, *words]

    @property
    def name(self) -> str:
        """Such as `ueg-n14-rs0.5-theta1-xi0.5`."""
        values = self.system.model_dump(exclude_defaults=True) | {"xi": self.settings.xi_ref}
        return f"{self.system.kind}-{describe(values)}"


def parse_request(values: Mapping[str, Any], spell: Spelling = str, *, local: bool = True) -> Request:
    """A request from flat names and values, which may be text. A `local` one must fit into this machine's memory."""
    values = {name: value for name, value in values.items() if value is not None}
    kind = values.pop("system", None)
    model = SYSTEMS.get(str(kind).strip().lower())
    if model is None:
        fault = "the system is missing" if kind is None else f"there is no system {kind!r}"
        raise UserError(f"{fault}; set system to one of {', '.join(map(json.dumps, SYSTEMS))}")
    own = system_fields(model)
    for name in values:
        if name not in own and name not in Settings.model_fields:
            raise unknown_name(name, [*own, *Settings.model_fields], spell)
    if isinstance(values.get("element"), str):
        values["element"] = values["element"].strip().capitalize()
    system = checked(model, {name: value for name, value in values.items() if name in own}, spell)
    values.setdefault("xi_ref", default_xi_ref(system.state))
    request = Request(system, checked(Settings, {name: v for name, v in values.items() if name not in own}, spell))
    spec = request.spec()
    if local:
        check_memory(spec)
    return request


def short(value: Any) -> str:
    """A value with all its digits, and 1.0 as 1."""
    return str(value).lower() if isinstance(value, bool) else str(value).removesuffix(".0")


def describe(values: Mapping[str, Any]) -> str:
    """Values as a part of a file name."""

    def part(name: str, value: Any) -> str:
        if isinstance(value, bool):
            return name if value else f"un{name}"
        return f"{name}-{value}" if isinstance(value, str) else name + short(value)

    return "-".join(value if name == "element" else part(name, value) for name, value in values.items())
