"""`pimcdash export`: results and figures as files."""

import warnings
from pathlib import Path
from typing import Literal

import click


def _overlay(context: click.Context, option: click.Parameter, values: tuple[str, ...]) -> list[tuple[str, str]]:
    pairs = [(observable, path) for observable, _, path in (value.partition("=") for value in values)]
    if not all(path for _, path in pairs):
        raise click.BadParameter("say what the table holds, as in ssf=FILE.res or itcf=FILE.res")
    return pairs


@click.command()
@click.argument("runs", nargs=-1, required=True, type=click.Path(path_type=Path), metavar="RUN.zarr...")
@click.option("--out", required=True, type=click.Path(path_type=Path), help="The file; its ending sets the format.")
@click.option(
    "--figure",
    metavar="NAME",
    help="One figure: an observable, sign, histogram, itcf-map, pairs-by-spin, zeros, free-energy.",
)
@click.option(
    "--xi",
    type=float,
    multiple=True,
    help="ξ of the figures [default: -1; 1 for bosons], or of the numbers [default: all].",
)
@click.option(
    "--units",
    type=click.Choice(["atomic", "ev"], case_sensitive=False),
    default="atomic",
    show_default=True,
    help="Of figures; ev is eV and Å.",
)
@click.option(
    "--overlay",
    "overlays",
    multiple=True,
    callback=_overlay,
    metavar="OBSERVABLE=FILE",
    help="A table in atomic units to draw too.",
)
@click.option("--cut", type=click.IntRange(0), help="Sweeps to drop from each chain [default: found from the data].")
@click.option("--title", is_flag=True, help="Print the title and remarks above a single figure.")
@click.option("--force", is_flag=True, help="Overwrite an existing file.")
def export(
    runs: tuple[Path, ...],
    out: Path,
    figure: str | None,
    xi: tuple[float, ...],
    units: Literal["atomic", "ev"],
    overlays: list[tuple[str, str]],
    cut: int | None,
    title: bool,
    force: bool,
) -> None:
    """Write results or figures to a file.

    Several runs of one state point are combined.

    \b
    .html       every figure, with a ξ slider that works offline
    .nc, .csv   every number (.csv with --figure: that figure's numbers)
    .pdf        every figure, one to a page (with --figure: that one)
    .svg, .png  one figure; E/N against ξ unless --figure is given
    """
    from pimcdash.export.results import export_results
    from pimcdash.formatting import printable

    with warnings.catch_warnings(record=True) as caught:
        export_results(
            runs, out, figure=figure, xi=xi or None, units=units, overlays=overlays, cut=cut, force=force, title=title
        )
    for text in dict.fromkeys(str(warning.message) for warning in caught):
        click.echo(f"Warning: {printable(text)}", err=True)
    click.echo(f"Wrote {out}", err=True)
