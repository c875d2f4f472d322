"""A layer is one HoloViews element: its type, its columns and its style for either backend."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Backend = Literal["bokeh", "matplotlib"]
Floats = NDArray[np.float64]
Columns = dict[str, NDArray[Any]]

# Key and value dimensions of each element. The columns of a layer carry these names.
DIMENSIONS = {
    "Curve": (["x"], ["y"]),
    "Scatter": (["x"], ["y"]),
    "Area": (["x"], ["y", "y2"]),
    "Segments": (["x0", "y0", "x1", "y1"], []),
    "Rectangles": (["left", "bottom", "right", "top"], []),
    "VSpans": (["x0", "x1"], []),
    "VLines": (["x"], []),
    "HLines": (["y"], []),
    "Labels": (["x", "y"], ["text"]),
}


@dataclass(frozen=True)
class Layer:
    kind: str
    columns: Columns  # each (points,), or (ξ, points) if it follows ξ
    bokeh: dict[str, Any]
    matplotlib: dict[str, Any]
    label: str = ""  # its entry in the legend
    hover: str | None = None  # what the pointer calls it; None for guides
    colour_range: tuple[float, float] | None = None  # of the column z

    def element(self, backend: Backend, label: str) -> Any:
        import holoviews as hv

        kdims, vdims = DIMENSIONS[self.kind]
        style = dict(self.bokeh if backend == "bokeh" else self.matplotlib)
        if self.colour_range is not None:
            vdims = ["z"]
            style["clim"] = self.colour_range
        data = {name: self.columns[name] for name in kdims + vdims}
        if self.kind in ("VSpans", "VLines", "Labels"):  # matplotlib draws these one by one, and not at NaN
            drawn = np.isfinite(data[kdims[0]])
            data = {name: column[drawn] for name, column in data.items()}
        element = getattr(hv, self.kind)(data, kdims, vdims, label=label, datatype=["dictionary"])
        return element.opts(backend=backend, show_legend=bool(label), **style)

    def glyph_columns(self) -> Columns:
        """The columns as Bokeh's glyph takes them: a band is the outline of a patch."""
        if self.kind != "Area":
            return self.columns
        x, low, high = np.broadcast_arrays(self.columns["x"], self.columns["y"], self.columns["y2"])
        if x.ndim == 1:
            return dict(zip("xy", _outline(x, low, high), strict=True))
        outlines = [_outline(*frame) for frame in zip(x, low, high, strict=True)]
        padded = np.full((2, len(outlines), max(outline.shape[1] for outline in outlines)), np.nan)
        for index, outline in enumerate(outlines):
            padded[:, index, : outline.shape[1]] = outline
        return {"x": padded[0], "y": padded[1]}


def stretches(mask: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """Start and end (exclusive) of each unbroken stretch of True."""
    edges = np.flatnonzero(np.diff(np.concatenate([[False], mask, [False]]))).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _outline(x: Floats, low: Floats, high: Floats) -> Floats:
    gap = np.full((2, 1), np.nan)
    parts = [gap]
    for start, end in stretches(np.isfinite(x + low + high)):
        part = slice(start, end)
        parts += [np.array([x[part], low[part]]), np.array([x[part], high[part]])[:, ::-1], gap]
    return np.concatenate(parts, axis=1)
