"""`pimcdash solve`."""

from pathlib import Path
from typing import Any

import click

from pimcdash.bulk.request import SOLVABLE, Effort, matter_fields, parse_problem, problem_from_file
from pimcdash.cli.eos import print_points
from pimcdash.cli.sample import WORKER_OPTIONS
from pimcdash.cli.schema import given, hidden_options, options_of
from sampler.checking import flag
from sampler.errors import UserError

_OPTIONS: list[click.Parameter] = [
    click.Option(["--out"], metavar="FOLDER", help="Where the runs go, and are found again.  [default: runs/bulk]"),
    *options_of(Effort),
    click.Option(["--config"], metavar="GRID.toml", help="Read options from a file; lists there make a grid."),
    click.Option(["--json"], is_flag=True, default=None, help="Print everything as strict JSON."),
    *WORKER_OPTIONS,
]
_OVERRIDES = hidden_options({model: matter_fields(kind) for kind, (model, _) in SOLVABLE.items()})


@click.group(
    params=[*_OPTIONS, *_OVERRIDES],
    invoke_without_command=True,
    no_args_is_help=True,
    subcommand_metavar="[SYSTEM]...",
)
@click.pass_context
def solve(context: click.Context, /, **values: Any) -> None:
    """Find the energies, the pressure and the free energy of fermions in infinite matter.

    \b
    pimcdash solve ueg --rs 2 --theta 0.5 --time 10m --out FOLDER
    pimcdash solve plasma --element H --rs 2 --temperature-ev 21.5 --precision 0.005
    pimcdash solve --config GRID.toml

    It chooses the sizes, slices, weights and couplings of its runs, and spends the time where the error is largest.
    Without a time or a precision, a state point takes two minutes. Ctrl-C loses nothing: the same command carries on.
    """
    context.obj = given(values)
    if context.invoked_subcommand is None:
        if "config" not in context.obj:
            raise UserError(f"say what to solve: {', '.join(SOLVABLE)} or --config GRID.toml")
        _solve(context.obj)


@click.pass_context
def _solve_system(context: click.Context, /, **values: Any) -> None:
    _solve(context.obj | given(values) | {"system": context.command.name})


for _kind, (_model, _) in SOLVABLE.items():
    _params = [*options_of(_model, matter_fields(_kind)), *_OPTIONS]
    solve.add_command(click.Command(_kind, callback=_solve_system, params=_params, help=f"{_model.title}, for N → ∞."))


def _solve(values: dict[str, Any]) -> None:
    config, scheduler = values.pop("config", None), values.pop("scheduler", None)
    as_json, quiet = values.pop("json", False), values.pop("quiet", False)
    problem = parse_problem(values, flag) if config is None else problem_from_file(Path(config), values)

    from pimcdash.bulk.solving import solve_problem  # the analysis takes seconds to import

    print_points(solve_problem(problem, scheduler=scheduler, progress=not quiet), as_json=as_json)
