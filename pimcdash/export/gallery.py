"""The figures of a run that can be asked for by name, each with its overlays."""

from collections.abc import Callable, Sequence
from functools import partial

from pimcdash.figures import pairs
from pimcdash.figures.curves import Curves
from pimcdash.figures.explore import cycle_figure, observable_figure, sector_figure, sign_figure
from pimcdash.figures.extrapolate import free_energy_figure, zeros_figure
from pimcdash.figures.figure import Figure
from pimcdash.figures.overlays import overlay_marks
from pimcdash.figures.structure import itcf_figure, itcf_map_figure, static_figure
from pimcdash.figures.units import Units
from pimcdash.overlays.tables import OverlayTable


def gallery(curves: Curves, units: Units, tables: Sequence[OverlayTable] = ()) -> dict[str, Callable[[], Figure]]:
    """What this run has the data for, the most telling first."""

    def overlaid(name: str, against: str, make: Callable[[], Figure]) -> dict[str, Callable[[], Figure]]:
        return {name: lambda: make().with_marks(*overlay_marks(curves.ensemble.state, name, against, units, tables))}

    def scalar(name: str) -> dict[str, Callable[[], Figure]]:
        return overlaid(name, "xi", partial(observable_figure, curves, name, units))

    figures = scalar(curves.scalars[0]) | overlaid("sign", "xi", partial(sign_figure, curves))
    figures["histogram"] = partial(sector_figure, curves)
    for name in curves.observables:
        dims = curves.template(name).dims
        if name == "cycles":
            figures[name] = partial(cycle_figure, curves)
        elif name == "itcf" and set(dims) == {"q", "tau"}:
            figures |= overlaid(name, "tau", partial(itcf_figure, [curves], units, fermions=True))
            figures["itcf-map"] = partial(itcf_map_figure, curves, units)
        elif name == pairs.TOTAL and pairs.has_pairs(curves):
            figures |= overlaid(name, "distance", partial(pairs.total_figure, [curves], units, fermions=True))
            if pairs.has_spins(curves):
                figures["pairs-by-spin"] = partial(pairs.spin_figure, curves, units, fermions=True)
        elif len(dims) == 1:
            figures |= overlaid(name, str(dims[0]), partial(static_figure, [curves], name, units, fermions=True))
    for name in curves.scalars[1:]:
        figures |= scalar(name)
    return figures | {"zeros": partial(zeros_figure, curves), "free-energy": partial(free_energy_figure, curves)}
