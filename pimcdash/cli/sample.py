"""`pimcdash sample`."""

from pathlib import Path
from typing import Any

import click

from pimcdash.cli.schema import SystemGroup, options_of
from pimcdash.sampling.request import Settings
from sampler.checking import flag
from sampler.systems import SYSTEMS, system_fields

WORKER_OPTIONS: list[click.Parameter] = [
    click.Option(["--scheduler"], metavar="ADDRESS", help="Run the chains on this Dask cluster."),
    click.Option(["--quiet"], is_flag=True, default=None, help="Show no progress."),
]
_OPTIONS: list[click.Parameter] = [
    click.Option(
        ["--out"], metavar="RUN.zarr", help="Where the run goes.  [default: in ./runs, named after the system]"
    ),
    *options_of(Settings),
    click.Option(["--config"], metavar="RUN.toml", help="Read options from a file; a list there makes a scan."),
    click.Option(["--force"], is_flag=True, default=None, help="Replace the run at --out."),
    *WORKER_OPTIONS,
]
_SYSTEMS = {kind: (system_fields(model), model.__doc__) for kind, model in SYSTEMS.items()}


@click.group(cls=SystemGroup, params=_OPTIONS, systems=_SYSTEMS)
def sample(
    config: str | None = None, scheduler: str | None = None, force: bool = False, quiet: bool = False, **values: Any
) -> None:
    """Run the sampler and store its sweeps.

    \b
    pimcdash sample ueg --n 14 --rs 0.5 --theta 1 --time 2m --out RUN.zarr
    pimcdash sample --config RUN.toml --n 20

    Options override the file, also those of its system, which `pimcdash sample SYSTEM --help` lists.

    Without a length, a run takes up to a minute or so. Ctrl-C loses nothing, and `pimcdash resume` goes on.
    """
    from pimcdash.sampling.execute import sample_orders
    from pimcdash.sampling.run_file import plan_from_file
    from pimcdash.sampling.scan import plan_runs

    if config is None:
        orders = plan_runs(values, flag, local=scheduler is None)
    else:
        orders = plan_from_file(Path(config), values, local=scheduler is None)
    sample_orders(orders, scheduler=scheduler, force=force, progress=not quiet)
    for order in orders:
        click.echo(order.out)
