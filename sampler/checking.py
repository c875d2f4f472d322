"""Validate parameters against a schema, and say in one message what is wrong with them."""

import difflib
import os
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from sampler.errors import UserError

Model = TypeVar("Model", bound=BaseModel)
Spelling = Callable[[str], str]  # how the user writes a field's name


def flag(field: str) -> str:
    return "--" + field.replace("_", "-")


def checked(model: type[Model], values: Mapping[str, Any], spell: Spelling = str) -> Model:
    for name, value in values.items():
        if name not in model.model_fields:
            raise unknown_name(name, model.model_fields, spell)
        if isinstance(value, bool) and model.model_fields[name].annotation is not bool:
            raise UserError(f"{spell(name)} cannot be {str(value).lower()}; give it a value")  # it would pass as 0 or 1
    try:
        return model.model_validate(values)
    except ValidationError as error:
        faults = {fault["loc"][:1]: _sentence(model, fault, spell) for fault in reversed(error.errors())}
        raise UserError("; ".join(reversed(faults.values()))) from None


def checked_path(place: object, meaning: str = "a run") -> Path:
    if not isinstance(place, str | os.PathLike):
        raise UserError(f"the {type(place).__name__} that was given is not a path; give the path of {meaning}")
    return Path(place)


def unknown_name(name: str, known: Collection[str], spell: Spelling = str) -> UserError:
    close = difflib.get_close_matches(name, known, n=1)
    remedy = f"did you mean {spell(close[0])}?" if close else f"choose from {', '.join(map(spell, known))}"
    return UserError(f"there is no parameter {spell(name)!r} here; {remedy}")


def _sentence(model: type[BaseModel], fault: Any, spell: Spelling) -> str:
    rule = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should").partition(", unable to")[0]
    if not fault["loc"]:
        return str(rule)
    name = fault["loc"][0]
    if fault["type"] == "missing":
        meaning = (model.model_fields[name].description or "").rstrip(".")
        return f"{spell(name)} is missing ({meaning})"
    shown = fault["input"] if isinstance(fault["input"], str) else str(fault["input"])
    return f"{spell(name)} cannot be {shown[:40]!r}: {rule}"
