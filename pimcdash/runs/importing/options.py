"""What a user tells us about imported data. The command line, the upload form and Python share this schema."""

import re
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BeforeValidator, Field, create_model

from sampler.checking import checked, flag
from sampler.errors import UserError
from sampler.systems import SYSTEMS, Schema, System, system_fields

_ALTERNATIVE = re.compile(r"\(or give (\w+)\)")  # how a system's field says that another can stand for it


def _split_at_commas(value: Any) -> Any:
    return [part.strip() for part in value.split(",") if part.strip()] if isinstance(value, str) else value


Listed = BeforeValidator(_split_at_commas)


class _Sampling(Schema):
    xi_ref: float | None = Field(
        None, ge=0, le=1, description="The ξ that was sampled; 1 for a code that samples |ξ| = 1."
    )
    log_weights: Annotated[tuple[float, ...], Listed] = Field(
        (), description="In place of ξ_ref: ln w of the sampled weights for N_pp = 0, 1, ..., separated by commas."
    )
    n: int | None = Field(None, ge=1, le=10**6, description="Number of exchanging particles.")


def _declaring(name: str) -> list[type[System]]:
    return [model for model in SYSTEMS.values() if name in model.model_fields]


def _as_option(name: str) -> tuple[Any, Any]:
    """A system's field, made optional. Where systems share a name, the one that is chosen checks the value again."""
    fields = {model.title.lower(): model.model_fields[name] for model in _declaring(name)}
    first = next(iter(fields.values()))
    text = " ".join(
        f"{_ALTERNATIVE.sub('', field.description or '').rstrip('. ')} ({title})." for title, field in fields.items()
    )
    if first.annotation is bool:
        return bool, Field(False, description=text)
    shared = [rule for rule in first.metadata if all(rule in field.metadata for field in fields.values())]
    kind: Any = Annotated[first.annotation, *shared] if shared else first.annotation
    return kind | None, Field(None, description=text)


STATE_FIELDS = tuple(dict.fromkeys(name for model in SYSTEMS.values() for name in system_fields(model)))

if TYPE_CHECKING:
    _WithStatePoint = _Sampling
else:
    _WithStatePoint = create_model(
        "_WithStatePoint", __base__=_Sampling, **{name: _as_option(name) for name in STATE_FIELDS if name != "n"}
    )


class ImportOptions(_WithStatePoint):
    slices: int | None = Field(None, ge=1, le=10**6, description="Imaginary-time slices that were used.")
    cpu_seconds: float | None = Field(None, gt=0, description="CPU time that the data cost, to compare efficiency.")
    n_pp_column: str | None = Field(None, description="The column that holds N_pp, if it has an unusual name.")
    energy_column: str | None = Field(None, description="The column that holds the energy per particle.")
    kinetic_column: str | None = Field(None, description="The column that holds the kinetic energy per particle.")
    potential_column: str | None = Field(None, description="The column that holds the potential energy per particle.")
    totals: bool = Field(False, description="The energy columns are totals; divide them by the number of particles.")
    energy_unit: str | None = Field(None, description="The unit of the energy columns, if the file states none.")
    ignore: Annotated[tuple[str, ...], Listed] = Field((), description="Columns to leave out, separated by commas.")


def _likeliest_system(given: set[str]) -> type[System]:
    """The one with most of the fields that no other has, then with most of any; of equals, the first."""

    def merit(model: type[System]) -> tuple[int, int]:
        own = given & model.model_fields.keys()
        return sum(len(_declaring(name)) == 1 for name in own), len(own)

    return max(SYSTEMS.values(), key=merit)


def _missing(model: type[System], given: set[str]) -> list[str]:
    missing: dict[frozenset[str], str] = {}
    for name, field in model.model_fields.items():
        choices = [name, *_ALTERNATIVE.findall(field.description or "")]
        if (field.is_required() or len(choices) > 1) and given.isdisjoint(choices):
            missing.setdefault(frozenset(choices), " or ".join(map(flag, choices)))
    return list(missing.values())


def state_point(options: ImportOptions) -> tuple[System | None, int | None, list[str]]:
    """The system if the options fix one, the number of particles if they fix that, and notes on what is missing."""
    given = options.model_dump(include=set(STATE_FIELDS), exclude_defaults=True)
    particles = given.pop("n", None)  # it may accompany any system
    model = _likeliest_system(set(given))
    if foreign := sorted(given.keys() - model.model_fields.keys()):
        raise UserError(f"{flag(foreign[0])} does not apply to a {model.title.lower()}; leave it out")
    if particles and "n" in model.model_fields:
        given["n"] = particles
    if missing := _missing(model, set(given)):
        lacking = f"Without {', '.join(missing)} the state point is unknown"
        if given.keys() <= {"n"}:
            lacking = "No state point was given (for an electron gas: --n, --rs and --theta)"
        return None, particles, [f"{lacking}, so the ideal-gas reference and χ(q) are left out."]
    system = checked(model, given, flag)
    state = system.state
    if particles not in (None, state.particles):
        raise UserError(
            f"--n is {particles}, but {system.label} has {state.particles} {state.particle}s; leave --n out"
        )
    return system, state.particles, []
