"""`pimcdash report`."""

import json
from pathlib import Path

import click


@click.command()
@click.argument("runs", nargs=-1, required=True, type=click.Path(path_type=Path), metavar="RUN.zarr...")
@click.option("--xi", type=float, multiple=True, help="Where to report, from -1 to 1; repeat it.  [default: -1, 0, 1]")
@click.option("--json", "as_json", is_flag=True, help="Print everything as strict JSON, arrays included.")
@click.option("--cut", type=click.IntRange(min=0), help="Sweeps to drop from each chain's start.  [default: automatic]")
@click.option("--target-error", type=float, help="Say how much more CPU time this error of the physical E/N needs.")
@click.option("--time-step", is_flag=True, help="Fit the limit of many slices to runs that differ only in --slices.")
def report(
    runs: tuple[Path, ...],
    xi: tuple[float, ...],
    as_json: bool,
    cut: int | None,
    target_error: float | None,
    time_step: bool,
) -> None:
    """Print results at any ξ and for fermions. Several runs of one state point are combined."""
    if time_step and target_error is not None:
        raise click.UsageError("--target-error is for runs with equal slices; leave it or --time-step out")

    # Imported late so that `--help` stays quick.
    from pimcdash import report as reports
    from pimcdash.analysis.reweighting.weights import checked_xi
    from pimcdash.formatting import printable
    from pimcdash.runs.summary import summarise_run

    points = checked_xi(xi or reports.DEFAULT_XI)
    summaries = [summarise_run(path) for path in runs]
    if time_step:
        content, render = reports.build_time_step_report(summaries, points, cut), reports.render_time_step_report
    else:
        content, render = reports.build_report(summaries, points, cut, target_error), reports.render_report
    for warning in content["warnings"]:
        click.echo(f"Warning: {printable(warning)}", err=True)
    click.echo(json.dumps(content, allow_nan=False) if as_json else render(content))
