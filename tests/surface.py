"""What a user's program can rely on, as plain data. `python tests/surface.py FILE` records it for a release."""

import importlib
import inspect
import json
import sys
import warnings
from pathlib import Path

import click
import pydantic
from click.testing import CliRunner

import pimcdash
import sampler
from pimcdash.cli import cli, load_command
from pimcdash.runs.catalogue import bundled_folder

REPORTS = {
    "gas": ["ueg-n4-xi1.zarr"],
    "dot": ["dot-2d-n6.zarr"],
    "plasma": ["hydrogen-p4.zarr"],
    "time step": ["hydrogen-p4.zarr", "hydrogen-p8.zarr", "--time-step", "--xi=1"],
}


def parameters(function):
    """[name, kind, default] of each parameter, in order. A long default, such as a grid, is cut short."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)[:40]]
        for p in inspect.signature(function).parameters.values()
    ]


def signatures():
    found = {}
    for package in (pimcdash, sampler):
        for name in package.__all__:
            thing, key = getattr(package, name), f"{package.__name__}.{name}"
            is_class = inspect.isclass(thing)
            if is_class and issubclass(thing, pydantic.BaseModel):
                fields = thing.model_fields.items()
                found[key] = [[n, "KEYWORD_ONLY", None if f.is_required() else repr(f.default)] for n, f in fields]
            else:
                found[key] = [] if is_class and issubclass(thing, Exception) else parameters(thing)
            inherited = {*dir(pydantic.BaseModel), *dir(Exception)}
            for member in (m for m in dir(thing) if is_class and not m.startswith("_") and m not in inherited):
                value = getattr(thing, member)
                found[f"{key}.{member}"] = parameters(value) if inspect.isfunction(value) else []
    return found


def command_words(command=None, path=""):
    """Every command, option and choice, such as "sample plasma --element Be"."""
    if command is None:
        return [word for name in cli.commands for word in command_words(load_command(name), name)]
    words = [path]
    for option in command.params:
        spellings = [*option.opts, *option.secondary_opts] if isinstance(option, click.Option) else ["ARGUMENT"]
        words += [f"{path} {spelling}" for spelling in spellings]
        words += [f"{path} {spellings[0]} {choice}" for choice in getattr(option.type, "choices", ())]
    for name, part in getattr(command, "commands", {}).items():
        words += command_words(part, f"{path} {name}")
    return words


def key_paths(content, path):
    if isinstance(content, dict):
        return {path}.union(*(key_paths(value, f"{path}/{key}") for key, value in content.items()))
    return {path}.union(*(key_paths(item, path) for item in content)) if isinstance(content, list) else {path}


def report_keys(case):
    words = [str(bundled_folder() / word) if word.endswith(".zarr") else word for word in REPORTS[case]]
    result = CliRunner().invoke(cli, ["report", "--json", *words], catch_exceptions=False)
    return sorted(key_paths(json.loads(result.stdout), ""))


def url_parameters():
    """The keys that the tabs and the steps of the lesson keep in the URL. No tab is in view, so nothing is analysed."""
    from pimcdash.dashboard.lesson import STEPS
    from pimcdash.dashboard.options import serve_options
    from pimcdash.dashboard.state import ViewState
    from pimcdash.dashboard.tabs import TABS

    keys = {f"tab={tab}" for tab in TABS} | {f"step={step.key}" for step in STEPS}
    for tab, query in [*((tab, {}) for tab in TABS), *(("learn", {"step": step.key}) for step in STEPS)]:
        state = ViewState(serve_options([bundled_folder()]), query)
        state.building = "out of view"
        importlib.import_module(f"pimcdash.dashboard.tabs.{tab}").build(state)
        keys |= set(state.address._records)
    return sorted(keys)


def reweighted(run):
    """[value, error] of each scalar, and of the first element of each array, wherever they are reliable."""
    with warnings.catch_warnings(action="ignore"):
        results = pimcdash.reweight(bundled_folder() / f"{run}.zarr", [-1, 0, 1])
    return {
        f"{name} at {xi:g}": [float(f"{x:.10g}") for x in array.sel(xi=xi).values.reshape(2, -1)[:, 0]]
        for xi in results["xi"].values[results["reliable"].values]
        for name, array in results.items()
        if "stat" in array.dims
    }


if __name__ == "__main__":
    surface = {
        "signatures": signatures(),
        "commands": command_words(),
        "url": url_parameters(),
        "reports": {case: report_keys(case) for case in REPORTS},
        "reweighted": {path.stem: reweighted(path.stem) for path in sorted(bundled_folder().glob("*.zarr"))},
    }
    lines = (f"{json.dumps(part)}: {json.dumps(content)}" for part, content in surface.items())
    Path(sys.argv[1]).write_text("{" + ",\n".join(lines) + "}\n")
