"""A figure's layers drawn by matplotlib at the size of a journal column.

This goes past HoloViews because its renderer uses pyplot's global state, which a threaded server cannot share.
"""

import math
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure as Sheet
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, NullLocator

from pimcdash.export.lettering import LINE_CHARACTERS, caveat, conditions, with_full_legend, worded
from pimcdash.figures.figure import Figure
from pimcdash.figures.layers import Layer

WIDTH, HEIGHT = 3.4, 2.45  # inches, without legend and notes; a column of Physical Review is 3.4 wide
MARGIN = 0.04
SHORT_LABEL = 26  # characters, so that two fit side by side
STYLE: dict[Any, Any] = {
    "font.size": 8,
    "legend.fontsize": 6.5,
    "legend.frameon": False,
    "legend.borderpad": 0,
    "legend.borderaxespad": 0,
    "legend.columnspacing": 1.2,
    "legend.handlelength": 1.8,
    "axes.titlesize": 7,
    "axes.titlelocation": "left",
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.limits": (-4, 5),
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "xtick.minor.visible": True,
    "ytick.minor.visible": True,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "savefig.dpi": 600,
}
SMALLER = {"linewidth": 0.8, "s": 0.6}  # the marks' widths and areas are meant for a screen
_style_lock = threading.RLock()


@contextmanager
def paper_style() -> Iterator[None]:
    """Matplotlib's settings are global, so one thread draws at a time, and the user's own settings stay out."""
    with _style_lock, mpl.rc_context():
        mpl.rcdefaults()
        mpl.rcParams.update(STYLE)
        yield


def draw(figure: Figure, state_points: Sequence[str] = (), *, titled: bool = False) -> Sheet:
    """A still figure above its state point and legend. Call it, and save the result, in `paper_style`."""
    figure = with_full_legend(figure)
    sheet = Sheet(figsize=(WIDTH, WIDTH - 0.2 if figure.equal_aspect else HEIGHT), layout="constrained")
    FigureCanvasAgg(sheet)
    axes = sheet.add_subplot()
    _set_axes(axes, figure)
    legend: dict[str, Any] = {}
    band = None
    for order, layer in enumerate(figure.layers):
        handle = _draw_layer(axes, layer, zorder=1 + order / len(figure.layers))
        if layer.label and handle is not None:
            legend.setdefault(layer.label, (band, handle) if band and layer.kind == "Curve" else handle)
        band = handle if layer.kind == "Area" and not layer.label else None  # a curve's errors come just before it
    above = (figure.title, figure.note) if titled else ()
    title = axes.set_title("\n".join(worded(line, 52) for line in above if line))
    below_axes = conditions(figure, state_points), "" if titled else caveat(figure)
    legends = _legends(sheet, legend)
    if remarks := "\n".join(worded(line) for line in below_axes if line):
        legends.append(sheet.legend([], [], title=remarks, loc="lower center", labelspacing=0))
        legends[-1].get_title().set(fontsize=STYLE["axes.titlesize"], multialignment="center")
    below = np.cumsum([MARGIN, *(part.get_window_extent().height / sheet.dpi + MARGIN for part in legends)])
    height = sheet.get_figheight() + title.get_window_extent().height / sheet.dpi + below[-1]
    for part, bottom in zip(legends, below, strict=False):
        part.set_bbox_to_anchor((0.5, bottom / height))
    sheet.set_figheight(height)
    sheet.set_layout_engine("constrained", rect=(0, below[-1] / height, 1, 1 - below[-1] / height))
    return sheet


def _legends(sheet: Sheet, handles: dict[str, Any]) -> list[Legend]:
    """From the foot upwards: long entries such as citations, a line each, and then the short ones in columns."""
    legends = []
    for long in (True, False):
        if labels := [label for label in handles if (len(label) > SHORT_LABEL) == long]:
            most = max(1, (LINE_CHARACTERS + 10) // (max(map(len, labels)) + 7))
            columns = math.ceil(len(labels) / math.ceil(len(labels) / most))
            entries = [handles[label] for label in labels], [worded(label) for label in labels]
            legends.append(sheet.legend(*entries, loc="lower center", ncols=columns))
    return legends


def _set_axes(axes: Axes, figure: Figure) -> None:
    for name, spec, limits in zip("xy", (figure.x, figure.y), figure.limits, strict=True):
        axes.set(**{f"{name}scale": "log" if spec.log else "linear"})
        axis = getattr(axes, f"{name}axis")
        if spec.ticks is not None:
            axis.set_ticks([position for position, _ in spec.ticks], [worded(text) for _, text in spec.ticks])
            axis.set_minor_locator(NullLocator())
        elif spec.integer and not spec.log:
            axis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
            axis.set_minor_locator(NullLocator())
        elif not spec.log:
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        axes.set(**{f"{name}lim": limits, f"{name}label": worded(spec.label, 36)})
    if figure.equal_aspect:
        axes.set_aspect("equal")


def _draw_layer(axes: Axes, layer: Layer, zorder: float) -> Any:
    """Returns what stands for the layer in the legend, if anything can."""
    style = dict(layer.matplotlib)
    for name in SMALLER.keys() & style.keys():
        style[name] *= SMALLER[name]
    data = layer.columns
    if layer.kind == "Curve":
        return axes.plot(data["x"], data["y"], zorder=zorder, **style)[0]
    if layer.kind == "Area":
        return axes.fill_between(data["x"], data["y"], data["y2"], zorder=zorder, **style)

    placed = [column for name, column in data.items() if name not in ("text", "error", "x_error")]
    data = {name: column[np.isfinite(placed).all(axis=0)] for name, column in data.items()}
    match layer.kind:
        case "Scatter":
            return axes.scatter(data["x"], data["y"], zorder=zorder, **style)
        case "Segments":
            x, y = (np.column_stack([data[f"{a}0"], data[f"{a}1"], data[f"{a}0"] * np.nan]).ravel() for a in "xy")
            return axes.plot(x, y, zorder=zorder, solid_capstyle="butt", **style)[0]
        case "Rectangles":
            return _draw_rectangles(axes, layer, data, style | {"zorder": zorder})
        case "VSpans":
            for start, end in zip(data["x0"], data["x1"], strict=True):
                axes.axvspan(start, end, zorder=zorder, **style)
            return Patch(**style)
        case "VLines" | "HLines":
            rule, places = (axes.axvline, data["x"]) if layer.kind == "VLines" else (axes.axhline, data["y"])
            for place in places:
                rule(place, zorder=zorder, **style)
            return Line2D([], [], **style)
        case "Labels":
            style["size"] = STYLE["legend.fontsize"]
            for x, y, text in zip(data["x"], data["y"], data["text"], strict=True):
                axes.text(x, y, worded(str(text)), verticalalignment="center", clip_on=True, **style)
            return None
    raise ValueError(f"no way to draw a layer of kind {layer.kind}")


def _draw_rectangles(axes: Axes, layer: Layer, data: dict[str, Any], style: dict[str, Any]) -> Patch | None:
    corners = [("left", "bottom"), ("right", "bottom"), ("right", "top"), ("left", "top")]
    outlines = list(np.array([(data[x], data[y]) for x, y in corners]).transpose(2, 0, 1))
    if layer.colour_range is None:
        axes.add_collection(PolyCollection(outlines, **style), autolim=False)
        return Patch(**style)
    # Thin edges in the cells' own colour hide the seams that PDF viewers draw between them.
    cells = PolyCollection(outlines, array=data["z"], cmap=style["cmap"], edgecolors="face", linewidths=0.2)
    cells.set_clim(*layer.colour_range)
    axes.add_collection(cells, autolim=False)
    axes.figure.colorbar(cells, ax=axes, label=worded(style["clabel"], 36), pad=0.02)
    return None
