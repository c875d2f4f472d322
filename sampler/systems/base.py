"""What every system's declaration has in common."""

from abc import abstractmethod
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from sampler.checking import checked
from sampler.errors import UserError
from sampler.systems.state import StatePoint

# The bounds keep β and every length well inside the range of float32.
Positive = Annotated[float, Field(ge=1e-6, le=1e6)]
Coupling = Annotated[float, Field(ge=0, le=1e3)]


class Schema(BaseModel):
    """Parameters are immutable and finite, and an unknown key is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Preset(NamedTuple):
    """A ready example for the form."""

    title: str
    run_name: str
    values: dict[str, Any]  # the keys of a run file


class BaseSystem(Schema):
    """A system's fields are its parameters, after a field `kind` that holds its name on the command line."""

    title: ClassVar[str]
    presets: ClassVar[tuple[Preset, ...]] = ()

    @property
    @abstractmethod
    def state(self) -> StatePoint: ...

    @property
    @abstractmethod
    def label(self) -> str: ...

    # Users construct systems themselves, so a mistake must be a UserError and not pydantic's.
    if not TYPE_CHECKING:  # type checkers keep the signature that the fields give

        def __init__(self, /, **values: Any) -> None:
            checked(type(self), values)
            super().__init__(**values)

        # Or pydantic would call it from `model_validate`, whose callers word the faults in their own way.
        __init__.__pydantic_base_init__ = True

        def __setattr__(self, name: str, value: Any) -> None:
            raise UserError(f"a system cannot be changed; make a new {type(self).__name__} with that {name}")


def check_system(system: object) -> None:
    if not isinstance(system, BaseSystem):
        remedy = "give its .system" if hasattr(system, "system") else "give one like ElectronGas(n=14, rs=0.5, theta=1)"
        raise UserError(f"the {type(system).__name__} that was given is not a system; {remedy}")
