"""One figure as SVG, PDF or PNG, or its numbers as CSV."""

import io
from dataclasses import replace

import numpy as np

from pimcdash.export.csv_file import csv_bytes
from pimcdash.export.drawing import draw, paper_style
from pimcdash.export.provenance import Provenance
from pimcdash.figures.figure import Figure
from pimcdash.figures.marks import Shade
from pimcdash.figures.text import as_plain
from pimcdash.formatting import printable

FIGURE_FORMATS = ("svg", "pdf", "png", "csv")
DOUBTED = "The imported data are doubtful: see the warnings of the run."


def figure_bytes(figure: Figure, kind: str, provenance: Provenance, *, titled: bool = False) -> bytes:
    """A still figure. An image keeps its title, note and provenance in its metadata."""
    if figure.xi is not None:
        provenance = replace(provenance, settings={**provenance.settings, "xi": figure.xi})
    if kind == "csv":
        return csv_bytes(figure.table, [*_remarks(figure), *provenance.lines()])
    file, about = io.BytesIO(), metadata(figure.title, kind, provenance, f"{figure.caption} {figure.note}")
    with paper_style():
        draw(with_doubts(figure, provenance), provenance.state_points, titled=titled).savefig(
            file, format=kind, metadata=about
        )
    return file.getvalue()


def with_doubts(figure: Figure, provenance: Provenance) -> Figure:
    """The dashboard shows a run's warnings above its plots, but a printed figure stands alone."""
    return replace(figure, note=f"{figure.note} {DOUBTED}".strip()) if provenance.doubted else figure


def metadata(title: str, kind: str, provenance: Provenance, caption: str = "") -> dict[str, str]:
    program, description = {"pdf": ("Creator", "Subject"), "png": ("Software", "Description")}.get(
        kind, ("Creator", "Description")
    )
    text = "\n".join([printable(as_plain(caption)), *provenance.lines()]).strip()
    return {"Title": printable(as_plain(title)), program: provenance.program, description: text}


def _remarks(figure: Figure) -> list[str]:
    remarks = [figure.title, figure.caption, figure.note]
    for mark in figure.marks:
        if isinstance(mark, Shade):
            for start, end in zip(np.ravel(mark.starts), np.ravel(mark.ends), strict=True):
                if mark.label and np.isfinite(start):
                    remarks.append(f"{mark.label}: {_range(start, figure.x.label, end)}")
    return [as_plain(remark) for remark in remarks if remark]


def _range(start: float, name: str, end: float) -> str:
    """Shading goes on past ξ = ±1 to the edge of the frame."""
    low = "-1 ≤" if name == "ξ" and start < -1 else f"{start:g} <"
    high = "≤ 1" if name == "ξ" and end > 1 else f"< {end:g}"
    return f"{low} {name} {high}"
