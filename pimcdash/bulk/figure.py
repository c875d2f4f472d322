"""An equation of state as a figure in a file."""

from collections.abc import Sequence

from pimcdash.analysis.limits.bulk import BOX_QUANTITIES
from pimcdash.bulk.points import BulkPoint, kind_of, place_of
from pimcdash.export.provenance import Provenance
from pimcdash.figures.bulk import Along, Limit, size_figure, state_figure
from pimcdash.figures.figure import Figure
from pimcdash.figures.units import Units
from sampler.errors import UserError


def worked_out(point: BulkPoint) -> Limit:
    boxes = {name: point.by_size(name) for name in BOX_QUANTITIES}
    sources = tuple(ensemble for one in (point, *point.helpers) for ensemble in one.ensembles)
    return Limit(point.label, point.matter, point.results, boxes, point.warnings, sources)


def image_bytes(points: Sequence[BulkPoint], kind: str, quantity: str) -> bytes:
    from pimcdash.export.figure import figure_bytes  # Matplotlib is slow to import

    figure = _figure(points, quantity)
    return figure_bytes(figure, kind, Provenance.of(figure.sources))


def _figure(points: Sequence[BulkPoint], quantity: str) -> Figure:
    """One state point is drawn against 1/N, and several against whichever of rs and Θ varies."""
    if len(points) == 1 and quantity in BOX_QUANTITIES:
        return size_figure(worked_out(points[0]), quantity, Units())
    radii, thetas = map(set, zip(*map(place_of, points), strict=True))
    if len({tuple(kind_of(point)) for point in points}) == 1 and 1 in (len(radii), len(thetas)):
        along: Along = "rs" if len(thetas) == 1 else "theta"
        return state_figure([worked_out(point) for point in points], quantity, along, Units())
    raise UserError(
        f"one figure holds one kind of matter at one rs or one Θ, but these {len(points)} state points have more. "
        "Name fewer runs, or choose the figure on the Bulk tab of `pimcdash serve`"
    )
