"""Command-line options from a schema. They pass on text, which the schema then checks."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, get_args, get_origin

import click
from pydantic import BaseModel

from pimcdash.sampling.request import short
from sampler.checking import flag


def options_of(model: type[BaseModel], names: Iterable[str] | None = None) -> list[click.Parameter]:
    options: list[click.Parameter] = []
    for name in model.model_fields if names is None else names:
        field = model.model_fields[name]
        text = field.description or ""
        if field.annotation is bool:
            options.append(click.Option([flag(name)], is_flag=True, default=None, help=text))
            continue
        if field.is_required():
            text += "  [required]"
        elif field.default is not None:
            text += f"  [default: {short(field.default)}]"
        options.append(click.Option([flag(name)], metavar=_metavar(name, field.annotation), help=text))
    return options


def hidden_options(fields: Mapping[type[BaseModel], Iterable[str]]) -> list[click.Parameter]:
    """A run file names its system, so every system's options must be known without that name."""
    flags = {name: model.model_fields[name].annotation is bool for model, names in fields.items() for name in names}
    return [click.Option([flag(name)], is_flag=is_flag, default=None, hidden=True) for name, is_flag in flags.items()]


def given(values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _metavar(name: str, annotation: Any) -> str:
    if get_origin(annotation) is Literal:
        return "|".join(map(str, get_args(annotation)))
    return {"time": "TIME", "xi_ref": "XI"}.get(name) or ("INTEGER" if _holds(annotation, int) else "NUMBER")


def _holds(annotation: Any, kind: type) -> bool:
    return annotation is kind or any(_holds(part, kind) for part in get_args(annotation))
