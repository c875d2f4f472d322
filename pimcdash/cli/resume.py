"""`pimcdash resume`."""

from pathlib import Path
from typing import Any

import click

from pimcdash.cli.sample import WORKER_OPTIONS
from pimcdash.cli.schema import given, options_of
from pimcdash.sampling.request import Length
from sampler.checking import checked, flag


@click.command(params=[*options_of(Length), *WORKER_OPTIONS])
@click.argument("run", type=click.Path(path_type=Path), metavar="RUN.zarr")
def resume(run: Path, scheduler: str | None, quiet: bool | None, **length: Any) -> None:
    """Finish a run that was stopped, or extend one.

    Without options it goes on to what it was asked for. --sweeps is the new total of each chain, and --time counts
    from now.
    """
    from pimcdash.sampling.execute import resume_run

    resume_run(run, checked(Length, given(length), flag), scheduler=scheduler, progress=not quiet)
    click.echo(run)
