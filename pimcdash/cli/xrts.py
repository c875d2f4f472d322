"""`pimcdash xrts`: the temperature and F(q,τ) from an X-ray scattering spectrum."""

import json
from pathlib import Path
from typing import Literal

import click

from sampler.errors import UserError

FILE = click.Path(path_type=Path)


@click.command()
@click.argument("spectrum", type=FILE)
@click.argument("instrument", type=FILE)
@click.option("--q", type=float, required=True, help="Wave number of the scattering in 1/Å, whatever --unit is.")
@click.option(
    "--axis",
    type=click.Choice(["loss", "photon"]),
    default="loss",
    show_default=True,
    help="The first column: incident minus scattered photon energy, or the scattered photon's energy.",
)
@click.option(
    "--unit",
    type=click.Choice(["eV", "keV", "hartree"], case_sensitive=False),
    metavar="[eV|keV|hartree]",
    default="eV",
    help="Of the energy in a file that states none.  [default: eV]",
)
@click.option("--offset-error", default=0.0, metavar="EV", help="Uncertainty of one energy axis against the other.")
@click.option("--run", "runs", multiple=True, type=FILE, metavar="RUN.zarr", help="Draw this run's fermionic F too.")
@click.option("--out", type=FILE, help="Numbers as .nc; figures as .pdf; F(q,τ) as .svg, .png or .csv.")
@click.option(
    "--json",
    "as_json",
    is_flag=True,
    help="Print JSON instead of a table; its q is in 1/bohr and its tau in 1/hartree.",
)
@click.option("--force", is_flag=True, help="Overwrite an existing file.")
def xrts(
    spectrum: Path,
    instrument: Path,
    q: float,
    axis: Literal["loss", "photon"],
    unit: Literal["eV", "keV", "hartree"],
    offset_error: float,
    runs: tuple[Path, ...],
    out: Path | None,
    as_json: bool,
    force: bool,
) -> None:
    """Get the temperature and F(q,τ) from an X-ray spectrum.

    SPECTRUM and INSTRUMENT, the source-and-instrument function, are tables of energy, intensity and, if known, its
    error. Both are on the same energy axis, with the background subtracted.
    """
    from pimcdash.analysis.scattering import analyse_scattering
    from pimcdash.export import scattering
    from pimcdash.export.output import checked_format, write_whole
    from pimcdash.export.results import open_curves
    from pimcdash.formatting import printable
    from pimcdash.overlays.spectrum import read_spectrum

    kind = checked_format(out, scattering.FORMATS, force=force) if out else None
    if runs and kind in (None, "nc"):
        raise UserError("--run is drawn in a figure; add --out with a name that ends in .pdf, .svg, .png or .csv")
    measured = read_spectrum(spectrum, axis=axis, unit=unit), read_spectrum(instrument, axis=axis, unit=unit)
    result = analyse_scattering(*measured, q, offset_error_ev=offset_error)
    result.attrs |= {"axis": axis, "unit": unit}
    for warning in result.attrs["warnings"]:
        click.echo(f"Warning: {printable(warning)}", err=True)
    refusal = result.attrs.get("refusal")
    if out and kind and (not refusal or kind in ("pdf", "nc")):  # these two show why it was refused
        content = scattering.scattering_bytes(kind, *measured, result, open_curves(runs) if runs else None)
        write_whole(out, content, force=force)
    if refusal:
        raise UserError(refusal)
    click.echo(json.dumps(scattering.as_json(result), allow_nan=False) if as_json else scattering.as_text(result))
