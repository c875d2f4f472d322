"""`pimcdash compact`."""

from pathlib import Path

import click


@click.command()
@click.argument("run", type=click.Path(path_type=Path), metavar="RUN.zarr")
@click.option(
    "--out", required=True, type=click.Path(path_type=Path), metavar="SMALL.zarr", help="Where the copy goes."
)
@click.option("--force", is_flag=True, help="Replace the run at --out, even RUN.zarr itself.")
def compact(run: Path, out: Path, force: bool) -> None:
    """Copy a run without its single sweeps: the same results from a megabyte or so."""
    # Imported late so that `--help` stays quick.
    from pimcdash.runs.compact import compact_run
    from pimcdash.text.decode import size_text

    compact_run(run, out, force=force)
    click.echo(f"Wrote {out} ({size_text(sum(file.stat().st_size for file in out.iterdir()))}).")
