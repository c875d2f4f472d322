"""`pimcdash sample`."""

from pathlib import Path
from typing import Any

import click

from pimcdash.cli.schema import given, hidden_options, options_of
from pimcdash.sampling.request import Settings
from sampler.checking import flag
from sampler.errors import UserError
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
_OVERRIDES = hidden_options({model: system_fields(model) for model in SYSTEMS.values()})


@click.group(
    params=[*_OPTIONS, *_OVERRIDES],
    invoke_without_command=True,
    no_args_is_help=True,
    subcommand_metavar="[SYSTEM]...",
)
@click.pass_context
def sample(context: click.Context, /, **values: Any) -> None:
    """Run the sampler and store its sweeps.

    \b
    pimcdash sample ueg --n 14 --rs 0.5 --theta 1 --time 2m --out RUN.zarr
    pimcdash sample --config RUN.toml --n 20

    Options override the file, also those of its system, which `pimcdash sample SYSTEM --help` lists.

    Without a length, a run takes up to a minute or so. Ctrl-C loses nothing, and `pimcdash resume` goes on.
    """
    context.obj = given(values)
    if context.invoked_subcommand is None:
        if "config" not in context.obj:
            raise UserError(f"say what to sample: {', '.join(SYSTEMS)} or --config RUN.toml")
        _sample(context.obj)


@click.pass_context
def _sample_system(context: click.Context, /, **values: Any) -> None:
    _sample(context.obj | given(values) | {"system": context.command.name})


for _kind, _model in SYSTEMS.items():
    _params = [*options_of(_model, system_fields(_model)), *_OPTIONS]
    sample.add_command(click.Command(_kind, callback=_sample_system, params=_params, help=_model.__doc__))


def _sample(values: dict[str, Any]) -> None:
    from pimcdash.sampling.execute import sample_orders
    from pimcdash.sampling.run_file import plan_from_file
    from pimcdash.sampling.scan import plan_runs

    config, scheduler = values.pop("config", None), values.pop("scheduler", None)
    force, quiet = values.pop("force", False), values.pop("quiet", False)
    if config is None:
        orders = plan_runs(values, flag, local=scheduler is None)
    else:
        orders = plan_from_file(Path(config), values, local=scheduler is None)
    sample_orders(orders, scheduler=scheduler, force=force, progress=not quiet)
    for order in orders:
        click.echo(order.out)
