"""`pimcdash eos`."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from pimcdash.bulk.points import BulkPoint


@click.command()
@click.argument("places", nargs=-1, required=True, type=click.Path(path_type=Path), metavar="FOLDER_OR_RUN...")
@click.option("--json", "as_json", is_flag=True, help="Print everything as strict JSON.")
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Write a file too: the numbers as .csv or .nc (NetCDF), or a figure as .pdf, .svg or .png.",
)
@click.option(
    "--quantity",
    type=click.Choice(["energy", "kinetic", "potential", "pressure", "xc_energy", "xc_free_energy", "free_energy"]),
    default="energy",
    show_default=True,
    help="What the figure shows.",
)
@click.option("--force", is_flag=True, help="Overwrite the file at --out.")
def eos(places: tuple[Path, ...], as_json: bool, out: Path | None, quantity: str, force: bool) -> None:
    """Print the equation of state that runs give for fermions in infinite matter.

    The runs are sorted into state points, whatever their size, slices and weights. Each value has one total error, its
    budget and a verdict.
    """
    # Imported late so that `--help` stays quick.
    from pimcdash.bulk import output
    from pimcdash.bulk.points import existing_points
    from pimcdash.export.output import checked_format

    if out is not None:
        checked_format(out, output.FORMATS, force=force)
    points, warnings = existing_points(places)
    if out is not None:
        output.write_file(points, out, force=force, quantity=quantity)
    print_points(points, warnings, as_json=as_json)


def print_points(points: Sequence["BulkPoint"], warnings: Sequence[str] = (), *, as_json: bool) -> None:
    from pimcdash.bulk import output
    from pimcdash.formatting import printable

    for warning in (*warnings, *(f"{point.label}: {text}" for point in points for text in point.warnings)):
        click.echo(f"Warning: {printable(warning)}", err=True)
    click.echo(json.dumps(output.as_json(points), allow_nan=False) if as_json else output.as_text(points))
