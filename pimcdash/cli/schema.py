"""Command-line options from a schema. They pass on text, which the schema then checks."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal, get_args, get_origin

import click
from pydantic import BaseModel

from pimcdash.sampling.request import short
from sampler.checking import flag
from sampler.errors import UserError
from sampler.systems import SYSTEMS


def options_of(model: type[BaseModel], names: Iterable[str] | None = None) -> list[click.Option]:
    options = []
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


class SystemGroup(click.Group):
    """A command with a subcommand for each of the `systems`, which are given by their fields and their help.

    The callback gets the options that were given. Among them is the `system`, or a `config` file that names one.
    """

    def __init__(
        self, callback: Callable[..., None], systems: Mapping[str, tuple[list[str], str | None]], **settings: Any
    ) -> None:
        super().__init__(invoke_without_command=True, no_args_is_help=True, callback=self._before_system, **settings)
        self._run, self.subcommand_metavar = callback, "[SYSTEM]..."
        # A run file names its system, so every system's options must be known without that name.
        overrides: dict[str, bool] = {}
        for kind, (fields, text) in systems.items():
            own = options_of(SYSTEMS[kind], fields)
            self.add_command(click.Command(kind, callback=self._with_system, params=[*own, *self.params], help=text))
            overrides |= {option.opts[0]: option.is_flag for option in own}
        for name, is_flag in overrides.items():
            self.params.append(click.Option([name], is_flag=is_flag, default=None, hidden=True))

    def _before_system(self, /, **values: Any) -> None:
        context = click.get_current_context()
        context.obj = given(values)
        if context.invoked_subcommand is None:
            if "config" not in context.obj:
                file = next(option.metavar for option in self.params if option.name == "config")
                raise UserError(f"say what to {self.name}: {', '.join(self.commands)} or --config {file}")
            self._run(**context.obj)

    def _with_system(self, /, **values: Any) -> None:
        context = click.get_current_context()
        self._run(**context.obj | given(values), system=context.command.name)


def given(values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _metavar(name: str, annotation: Any) -> str:
    if get_origin(annotation) is Literal:
        return "|".join(map(str, get_args(annotation)))
    return {"time": "TIME", "xi_ref": "XI"}.get(name) or ("INTEGER" if _holds(annotation, int) else "NUMBER")


def _holds(annotation: Any, kind: type) -> bool:
    return annotation is kind or any(_holds(part, kind) for part in get_args(annotation))
