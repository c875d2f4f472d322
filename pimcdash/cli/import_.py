"""`pimcdash import`."""

from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import click

from pimcdash.cli.schema import given, options_of
from pimcdash.runs.importing.options import ImportOptions
from sampler.checking import checked, flag


def _choices(name: str) -> list[str]:
    kinds = get_args(ImportOptions.model_fields[name].annotation)
    return [str(choice) for kind in kinds if get_origin(kind) is Literal for choice in get_args(kind)]


_TEXT_OPTIONS = {
    **{name: "|".join(choices) for name in ImportOptions.model_fields if (choices := _choices(name))},
    "energy_unit": "UNIT",
    **{name: "NAME" for name in ImportOptions.model_fields if name.endswith("_column")},
    "ignore": "NAMES",
    "log_weights": "NUMBERS",
}
_PARAMETERS: list[click.Parameter] = [
    click.Argument(["sources"], nargs=-1, required=True, type=click.Path(path_type=Path), metavar="FILE_OR_FOLDER..."),
    click.Option(["--out"], required=True, type=click.Path(path_type=Path), metavar="RUN.zarr", help="The new run."),
    *options_of(ImportOptions, [name for name in ImportOptions.model_fields if name not in _TEXT_OPTIONS]),
    *(
        click.Option(
            [flag(name)], metavar=metavar, multiple=name == "ignore", help=ImportOptions.model_fields[name].description
        )
        for name, metavar in _TEXT_OPTIONS.items()
    ),
    click.Option(["--force"], is_flag=True, help="Replace the run at --out."),
]


@click.command("import", params=_PARAMETERS)
def import_(sources: tuple[Path, ...], out: Path, force: bool, ignore: tuple[str, ...], **values: Any) -> None:
    """Make a run from the output of another code.

    \b
    pimcdash import table.csv --out RUN.zarr --xi-ref 0.5 --n 14 --rs 0.5 --theta 1

    Give a table with one row a configuration and an N_pp column (text, .npz, NetCDF or HDF5), or a folder of the
    worm code DelMaestroGroup/pimc. Several files are chains of one run. Only --xi-ref is needed; the state point adds
    the ideal-gas reference, and with it a trustworthy extrapolation. A file may hold up to 20 GB, unpacked.

    The folder of a bosonic i-PI run, with its input.xml and bead trajectories, needs no option but --out.
    """
    options = checked(ImportOptions, given(values) | {"ignore": ",".join(ignore)}, flag)

    # Imported late so that `--help` stays quick.
    from pimcdash.formatting import printable
    from pimcdash.runs.description import CONVERTED
    from pimcdash.runs.importing.files import import_run

    imported = import_run(sources, out, force=force, **dict(options))
    for warning in imported.warnings:
        click.echo(f"{'Note' if CONVERTED in warning else 'Warning'}: {printable(warning)}", err=True)
    chains = f" in {imported.chains} chains" * (imported.chains > 1)
    click.echo(
        f"Wrote {out}: {imported.sweeps:,} configurations{chains} of {', '.join(('n_pp', *imported.observables))}."
    )
