"""Several figures as one PDF, a page each, followed by what made them."""

import io
import textwrap
from collections.abc import Sequence

from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure as Sheet

from pimcdash.export.drawing import WIDTH, draw, paper_style
from pimcdash.export.figure import metadata, with_doubts
from pimcdash.export.provenance import Provenance
from pimcdash.figures.figure import Figure

RECORD_POINTS = 5.5
RECORD_CHARACTERS = 68


def booklet_bytes(title: str, figures: Sequence[Figure], provenance: Provenance) -> bytes:
    file = io.BytesIO()
    with paper_style(), PdfPages(file, metadata=metadata(title, "pdf", provenance)) as pages:
        for figure in figures:
            pages.savefig(draw(with_doubts(figure, provenance), provenance.state_points, titled=True))
        pages.savefig(_record(provenance))
    return file.getvalue()


def _record(provenance: Provenance) -> Sheet:
    lines = [
        part for line in provenance.lines() for part in textwrap.wrap(line, RECORD_CHARACTERS, subsequent_indent="  ")
    ]
    sheet = Sheet(figsize=(WIDTH, 0.4 + len(lines) * 1.4 * RECORD_POINTS / 72))
    sheet.text(0.04, 0.5, "\n".join(lines), family="monospace", size=RECORD_POINTS, va="center", parse_math=False)
    return sheet
