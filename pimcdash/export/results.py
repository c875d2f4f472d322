"""The results of one state point in any format."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from pimcdash.analysis.reweighting.ensemble import Ensemble
from pimcdash.analysis.reweighting.weights import checked_xi
from pimcdash.export.booklet import booklet_bytes
from pimcdash.export.csv_file import csv_bytes
from pimcdash.export.dataset import netcdf_bytes, results_table
from pimcdash.export.figure import FIGURE_FORMATS, figure_bytes
from pimcdash.export.gallery import gallery
from pimcdash.export.output import checked_format, write_whole
from pimcdash.export.provenance import Provenance
from pimcdash.figures.curves import Curves
from pimcdash.figures.figure import Figure
from pimcdash.figures.grid import XI_GRID, xi_index
from pimcdash.figures.units import UnitChoice, Units
from pimcdash.formatting import printable
from pimcdash.overlays.tables import OverlayTable, read_overlay
from pimcdash.runs.ensembles import Sources, ensemble_of
from pimcdash.text.choices import chosen
from sampler.checking import checked_path
from sampler.errors import UserError
from sampler.units import ATOMIC

FORMATS = ("html", "csv", "nc", "pdf", "svg", "png")


def export_results(
    runs: Sources,
    out: str | Path,
    *,
    figure: str | None = None,
    xi: ArrayLike | None = None,
    units: UnitChoice = "atomic",
    overlays: Sequence[tuple[str, str | Path]] = (),
    cut: int | None = None,
    force: bool = False,
    title: bool = False,
) -> Path:
    """Write the results of a run, or of several combined, in the format that the ending of `out` names.

    `.nc` and `.csv` hold every number, in the stored units, at the values `xi` (default: −1 to 1 in steps of 0.01).
    `.html` and `.pdf` hold every figure, and `.svg` and `.png` one, at a single `xi` (default: the real particles').

    Args:
        runs: A run, or several of one state point.
        out: The file to write.
        figure: The one figure for an `.svg`, `.png` or `.pdf`, or whose numbers go into a `.csv`.
        xi: The ξ of the figures, or the values of ξ for the numbers.
        units: Of figures: "atomic" for the system's own, or "ev" for eV and Å.
        overlays: Pairs of an observable and a file with its argument, value and error, to draw too.
        cut: Sweeps to drop from each chain, in place of the warm-up that is found from the data.
        force: Whether to overwrite `out`.
        title: Whether to print a single figure's title and remarks above it.

    Returns:
        The path of the file.
    """
    out, units = checked_path(out, "the file to write"), chosen(units, ("atomic", "ev"), "units")
    kind = checked_format(out, FORMATS, force=force)
    if figure is not None and kind not in FIGURE_FORMATS:
        raise UserError(f"a .{kind} file holds all results; for one figure end the name in .svg, .pdf, .png or .csv")
    if figure is None and kind in ("nc", "csv") and (overlays or units != "atomic"):
        raise UserError(
            f"a .{kind} file of all results is in atomic units, or the system's own, and has no overlays; "
            "choose a figure"
        )
    tables = [read_overlay(Path(path), observable, Path(path).name) for observable, path in overlays]
    curves = open_curves(runs, cut)
    export = Export(curves, Units.at(curves.ensemble.state, units), tables, title)
    export.check_overlays(figure or (curves.scalars[0] if kind in ("svg", "png") else None))
    write_whole(out, export.content(kind, xi, figure), force=force)
    for text in Provenance.of([curves.ensemble], tables).warnings:
        warnings.warn(printable(text), stacklevel=2)
    return out


def open_curves(runs: Sources, cut: int | None = None) -> Curves:
    return _curves(ensemble_of(runs, cut))


def named_figure(ensemble: Ensemble, name: str | None, xi: float | None, units: UnitChoice) -> Figure:
    """A still figure from the gallery; by default the first."""
    return Export(_curves(ensemble), Units.at(ensemble.state, units)).figure(name, _slider_position(xi, ensemble))


def _curves(ensemble: Ensemble) -> Curves:
    return Curves(ensemble, " + ".join(run.info.name for run in ensemble.runs))


@dataclass(frozen=True)
class Export:
    curves: Curves
    units: Units
    tables: Sequence[OverlayTable] = ()
    titled: bool = False

    def check_overlays(self, figure: str | None) -> None:
        """A table that would silently appear nowhere is a mistake."""
        for table in self.tables:
            if table.observable not in (gallery(self.curves, self.units) if figure is None else [figure]):
                raise UserError(
                    f"this export has no figure of {table.observable} for {table.name}; choose one that has"
                )

    def content(self, kind: str, xi: ArrayLike | None = None, figure: str | None = None) -> bytes:
        ensemble = self.curves.ensemble
        if figure is not None or kind not in ("nc", "csv"):
            return self._drawn(kind, _slider_position(xi, ensemble), figure)
        grid = XI_GRID if xi is None else np.unique(checked_xi(xi))
        provenance = Provenance.of([ensemble], units=_stored_units(ensemble))
        if kind == "nc":
            return netcdf_bytes(ensemble, grid, provenance)
        return csv_bytes(results_table(ensemble, grid), provenance.lines())

    def figure(self, name: str | None, xi: float) -> Figure:
        makers = gallery(self.curves, self.units, self.tables)
        if name is not None and name not in makers:
            raise UserError(f"there is no figure {name!r} of this run; choose from {', '.join(makers)}")
        return makers[name or next(iter(makers))]().printed(xi)

    def _drawn(self, kind: str, xi: float, name: str | None) -> bytes:
        ensemble = self.curves.ensemble
        provenance = Provenance.of([ensemble], self.tables, units=self.units.choice, xi=xi)
        if name is not None or kind in ("svg", "png"):
            return figure_bytes(self.figure(name, xi), kind, provenance, titled=self.titled)
        figures = [make() for make in gallery(self.curves, self.units, self.tables).values()]
        if kind == "pdf":
            return booklet_bytes(_title(ensemble), [figure.printed(xi) for figure in figures], provenance)
        from pimcdash.export.page import page_bytes  # HoloViews takes seconds to import

        return page_bytes(_title(ensemble), self.curves, self.units, figures, xi, provenance)


def _slider_position(xi: ArrayLike | None, ensemble: Ensemble) -> float:
    values = checked_xi(ensemble.physical_xi if xi is None else xi)
    if len(values) != 1 or abs(XI_GRID[xi_index(values[0])] - values[0]) > 1e-9:
        raise UserError("a figure is drawn at one ξ, a multiple of 0.01; for other values export .csv or .nc")
    return float(XI_GRID[xi_index(values[0])])


def _stored_units(ensemble: Ensemble) -> str:
    own = Units.at(ensemble.state).stored
    return "atomic" if own == ATOMIC else f"{own.energy.name} and {own.length.name}"


def _title(ensemble: Ensemble) -> str:
    return next((run.info.system.label for run in ensemble.runs if run.info.system), "Imported run")
