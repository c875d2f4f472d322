"""`pimcdash solve`."""

import shlex
from pathlib import Path
from typing import Any

import click

from pimcdash.bulk.request import SOLVABLE, Effort, matter_fields, parse_problem, problem_from_file
from pimcdash.cli.eos import print_points
from pimcdash.cli.sample import WORKER_OPTIONS
from pimcdash.cli.schema import SystemGroup, options_of
from sampler.checking import flag

_OPTIONS: list[click.Parameter] = [
    click.Option(["--out"], metavar="FOLDER", help="Where the runs go, and are found again.  [default: runs/bulk]"),
    *options_of(Effort),
    click.Option(["--config"], metavar="GRID.toml", help="Read options from a file; lists there make a grid."),
    click.Option(["--json"], is_flag=True, default=None, help="Print everything as strict JSON."),
    *WORKER_OPTIONS,
]
_SYSTEMS = {kind: (matter_fields(kind), f"{model.title}, for N → ∞.") for kind, (model, _) in SOLVABLE.items()}


@click.group(cls=SystemGroup, params=_OPTIONS, systems=_SYSTEMS)
def solve(
    config: str | None = None, scheduler: str | None = None, json: bool = False, quiet: bool = False, **values: Any
) -> None:
    """Find the energies, the pressure and the free energy of fermions in infinite matter.

    \b
    pimcdash solve ueg --rs 2 --theta 0.5 --time 10m --out FOLDER
    pimcdash solve plasma --element H --rs 2 --temperature-ev 21.5 --precision 0.005
    pimcdash solve --config GRID.toml

    It chooses the sizes, slices, weights and couplings of its runs, and spends the time where the error is largest.
    Without a time or a precision, a state point takes two minutes. Ctrl-C loses nothing: the same command carries on.
    """
    problem = parse_problem(values, flag) if config is None else problem_from_file(Path(config), values)

    from pimcdash.bulk.solving import solve_problem  # the analysis takes seconds to import

    print_points(solve_problem(problem, scheduler=scheduler, progress=not quiet), as_json=json)
    if not (json or quiet):
        click.echo(_next_steps(problem.folder), err=True)


def _next_steps(folder: Path) -> str:
    from pimcdash.formatting import printable

    named = printable(shlex.quote(str(folder)))
    return (
        f"\nThe runs are in {named}. To draw the result:\n"
        f"  pimcdash eos {named} --out FIGURE.pdf\n"
        f"  pimcdash serve {named}    # then the tab Bulk, and the matter “your runs”"
    )
