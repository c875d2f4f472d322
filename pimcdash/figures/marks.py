"""What a figure is made of. A mark is plain numbers, and knows its HoloViews layers, its extent and its table.

NaN is not drawn. An array with one more leading axis, over `XI_GRID`, makes the mark follow ξ.
"""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pimcdash.figures.layers import Columns, Floats, Layer
from pimcdash.figures.style import NEUTRAL, PALETTE, SEQUENTIAL

Dash = Literal["solid", "dashed", "dotted"]
Marker = Literal["circle", "square", "diamond", "triangle", "cross"]
MARKERS = {"circle": "o", "square": "s", "diamond": "D", "triangle": "^", "cross": "P"}
POINTS_PER_PIXEL = 0.75
NOTHING = np.empty(0)
QUIET_SHARE = 0.85  # of the frames of a trimmed series, which always fit the axes


def floats(values: ArrayLike | None) -> Floats:
    array = np.atleast_1d(np.asarray(np.nan if values is None else values, dtype=float))
    return np.where(np.isfinite(array), array, np.nan)


def _aligned(**arrays: ArrayLike | None) -> Columns:
    """Columns of one length, each of which keeps or lacks its own ξ axis."""
    columns = {name: floats(values) for name, values in arrays.items()}
    (length,) = np.broadcast_shapes(*(column.shape[-1:] for column in columns.values()))
    return {name: np.broadcast_to(column, (*column.shape[:-1], length)) for name, column in columns.items()}


def _noisiest(y: Floats, error: Floats) -> NDArray[np.bool_]:
    """The ξ at which errors flare and would flatten all the rest. Fermions and bosons are never among them."""
    noise = np.fmax.reduce(np.where(np.isfinite(y), error, np.nan), axis=1)
    if np.isnan(noise).all():
        return np.zeros(len(y), bool)
    bearable = [np.nanquantile(noise, QUIET_SHARE), 0.1 * (np.nanmax(y) - np.nanmin(y)), noise[0], noise[-1]]
    return noise > np.fmax.reduce(bearable)


@dataclass(frozen=True, eq=False)
class Mark:
    _: KW_ONLY
    color: str = PALETTE[0]
    label: str = ""
    scales: bool = True  # whether the axes stretch to hold it
    alpha: float = 1.0
    listed: bool = True  # whether its label goes into the legend as well as the table
    pointer: bool = False  # it shows where the slider is, and has no place in print
    guide: bool = False  # it only leads the eye, and has no place in the table

    arrays: ClassVar[tuple[str, ...]] = ()
    frame_rank: ClassVar[int] = 1

    def _moving(self) -> list[str]:
        return [name for name in self.arrays if np.ndim(getattr(self, name)) > self.frame_rank]

    @property
    def follows_xi(self) -> bool:
        return bool(self._moving())

    @property
    def legend(self) -> str:
        return self.label if self.listed else ""

    @property
    def _hover(self) -> str | None:
        return None if self.guide else self.label

    def at(self, index: int) -> Self:
        return replace(self, **{name: np.asarray(getattr(self, name))[index] for name in self._moving()})

    def layers(self, floor: float) -> list[Layer]:
        """`floor` is where a logarithmic axis cuts off bands and bars; −∞ on a linear one."""
        raise NotImplementedError

    def extent(self) -> tuple[Floats, Floats]:
        """The x and the y values that the axes must hold."""
        return NOTHING, NOTHING

    def numbers(self) -> Columns:
        """Columns x, y and perhaps error, x_error and z. Guides have none."""
        return {}

    def _stroke(self, width: float, dash: Dash = "solid") -> tuple[dict[str, Any], dict[str, Any]]:
        common = {"color": self.color, "alpha": self.alpha}
        return (
            {**common, "line_width": width, "line_dash": dash},
            {**common, "linewidth": width * POINTS_PER_PIXEL, "linestyle": dash},
        )


@dataclass(frozen=True, eq=False)
class Plotted(Mark):
    """Values y ± error against x."""

    x: ArrayLike
    y: ArrayLike
    error: ArrayLike | None = None
    _: KW_ONLY
    trimmed: bool = False  # while it follows ξ, its noisiest frames may leave the axes

    arrays: ClassVar[tuple[str, ...]] = ("x", "y", "error")

    def numbers(self) -> Columns:
        return _aligned(x=self.x, y=self.y, **({} if self.error is None else {"error": self.error}))

    def extent(self) -> tuple[Floats, Floats]:
        y, error = np.broadcast_arrays(floats(self.y), floats(self.error))
        x, shown = np.broadcast_arrays(floats(self.x), np.isfinite(y))
        if self.trimmed and y.ndim > 1:
            y = np.where(_noisiest(y, error)[:, None], np.nan, y)
        return x[shown], np.stack([y, y - error, y + error])

    def _bounds(self, floor: float) -> tuple[Floats, Floats]:
        y, error = floats(self.y), floats(self.error)
        return np.maximum(y - error, floor), np.maximum(y + error, floor)

    def _error_bars(self, floor: float) -> list[Layer]:
        if self.error is None:
            return []
        low, high = self._bounds(floor)
        return [Layer("Segments", _aligned(x0=self.x, y0=low, x1=self.x, y1=high), *self._stroke(1.4))]


@dataclass(frozen=True, eq=False)
class Line(Plotted):
    """A curve, with a band if it has an error."""

    _: KW_ONLY
    dash: Dash = "solid"
    width: float = 2

    def layers(self, floor: float) -> list[Layer]:
        line = Layer("Curve", self.numbers(), *self._stroke(self.width, self.dash), self.legend, self._hover)
        if self.error is None:
            return [line]
        low, high = self._bounds(floor)
        fill = {"color": self.color, "alpha": 0.22 * self.alpha}
        band = Layer("Area", _aligned(x=self.x, y=low, y2=high), {**fill, "line_alpha": 0}, {**fill, "linewidth": 0})
        return [band, line]


@dataclass(frozen=True, eq=False)
class Points(Plotted):
    x_error: ArrayLike | None = None
    _: KW_ONLY
    marker: Marker = "circle"
    hollow: bool = False
    size: float = 7

    arrays: ClassVar[tuple[str, ...]] = ("x", "y", "error", "x_error")

    def extent(self) -> tuple[Floats, Floats]:
        x, y = super().extent()
        if self.x_error is not None:
            x = np.append(x, [floats(self.x) + side * floats(self.x_error) for side in (-1, 1)])
        return x, y

    def numbers(self) -> Columns:
        return super().numbers() | ({} if self.x_error is None else _aligned(x=self.x, x_error=self.x_error))

    def layers(self, floor: float) -> list[Layer]:
        layers = self._error_bars(floor)
        if self.x_error is not None:
            x, reach = floats(self.x), floats(self.x_error)
            ends = _aligned(x0=x - reach, y0=self.y, x1=x + reach, y1=self.y)
            layers.append(Layer("Segments", ends, *self._stroke(1.4)))
        bokeh = {
            "marker": "plus" if self.marker == "cross" else self.marker,
            "size": self.size * (1.35 if self.marker == "diamond" else 1),
            "color": self.color,
            "line_width": 1.5,
            "line_alpha": self.alpha,
            "fill_alpha": 0 if self.hollow else self.alpha,
        }
        matplotlib = {
            "marker": MARKERS[self.marker],
            "s": (self.size * POINTS_PER_PIXEL) ** 2,
            "edgecolors": self.color,
            "facecolors": "none" if self.hollow else self.color,
            "linewidth": 1,
            "alpha": self.alpha,
        }
        return [*layers, Layer("Scatter", self.numbers(), bokeh, matplotlib, self.legend, self._hover)]


@dataclass(frozen=True, eq=False)
class Bars(Plotted):
    width: float = 0.8
    hollow: bool = False

    def extent(self) -> tuple[Floats, Floats]:
        x, y = super().extent()
        return np.concatenate([x - self.width / 2, x + self.width / 2]), np.append(y, 0.0)

    def layers(self, floor: float) -> list[Layer]:
        x, half, base = floats(self.x), self.width / 2, max(floor, 0)
        corners = _aligned(left=x - half, right=x + half, bottom=base, top=np.maximum(floats(self.y), floor))
        edge = 1.5 if self.hollow else 0
        bokeh = {
            "color": self.color,
            "line_color": self.color,
            "line_width": edge,
            "line_alpha": self.alpha * self.hollow,
            "fill_alpha": 0 if self.hollow else self.alpha,
        }
        face = "none" if self.hollow else self.color
        matplotlib = {"facecolor": face, "edgecolor": self.color, "linewidth": edge, "alpha": self.alpha}
        bars = Layer("Rectangles", corners | self.numbers(), bokeh, matplotlib, self.legend, self._hover)
        return [bars, *self._error_bars(floor)]


@dataclass(frozen=True, eq=False)
class Shade(Mark):
    """Ranges of x, over the whole height."""

    starts: ArrayLike
    ends: ArrayLike
    _: KW_ONLY
    color: str = NEUTRAL
    alpha: float = 0.18

    arrays: ClassVar[tuple[str, ...]] = ("starts", "ends")

    def layers(self, floor: float) -> list[Layer]:
        fill = {"color": self.color, "alpha": self.alpha}
        ends = _aligned(x0=self.starts, x1=self.ends)
        matplotlib = {"facecolor": self.color, "alpha": self.alpha, "linewidth": 0}
        return [Layer("VSpans", ends, {**fill, "line_alpha": 0}, matplotlib, self.legend)]


@dataclass(frozen=True, eq=False)
class Rule(Mark):
    """Vertical lines at x, or horizontal ones at y."""

    _: KW_ONLY
    x: ArrayLike | None = None
    y: ArrayLike | None = None
    dash: Dash = "solid"
    width: float = 1
    color: str = NEUTRAL
    scales: bool = False

    arrays: ClassVar[tuple[str, ...]] = ("x", "y")

    def extent(self) -> tuple[Floats, Floats]:
        return floats(self.x), floats(self.y)

    def layers(self, floor: float) -> list[Layer]:
        if self.alpha == 0:  # an unseen rule only makes the axes reach it
            return []
        kind, columns = ("HLines", _aligned(y=self.y)) if self.x is None else ("VLines", _aligned(x=self.x))
        return [Layer(kind, columns, *self._stroke(self.width, self.dash), self.legend)]


@dataclass(frozen=True, eq=False)
class Text(Mark):
    x: ArrayLike
    y: ArrayLike
    texts: ArrayLike
    align: Literal["left", "center", "right"] = "center"
    _: KW_ONLY
    color: str = NEUTRAL

    arrays: ClassVar[tuple[str, ...]] = ("x", "y")

    def extent(self) -> tuple[Floats, Floats]:
        return floats(self.x), floats(self.y)

    def layers(self, floor: float) -> list[Layer]:
        columns = _aligned(x=self.x, y=self.y) | {"text": np.atleast_1d(np.asarray(self.texts, dtype=object))}
        bokeh = {"text_color": self.color, "text_font_size": "13px", "text_align": self.align}
        return [Layer("Labels", columns, bokeh, {"color": self.color, "size": 9, "horizontalalignment": self.align})]


@dataclass(frozen=True, eq=False)
class HeatMap(Mark):
    """z[x, y] as colour, on grids that need not be even. The label names the colour bar."""

    x: ArrayLike
    y: ArrayLike
    z: ArrayLike
    error: ArrayLike | None = None

    arrays: ClassVar[tuple[str, ...]] = ("z", "error")
    frame_rank: ClassVar[int] = 2

    def extent(self) -> tuple[Floats, Floats]:
        return _cell_edges(self.x), _cell_edges(self.y)

    def numbers(self) -> Columns:
        x, y = np.meshgrid(floats(self.x), floats(self.y), indexing="ij")
        values = {"z": floats(self.z)} | ({} if self.error is None else {"error": floats(self.error)})
        return {"x": x.ravel(), "y": y.ravel()} | {name: v.reshape(*v.shape[:-2], -1) for name, v in values.items()}

    def layers(self, floor: float) -> list[Layer]:
        x, y = np.meshgrid(*self.extent(), indexing="ij")
        corners = {"left": x[:-1, :-1], "right": x[1:, 1:], "bottom": y[:-1, :-1], "top": y[1:, 1:]}
        columns = {name: corner.ravel() for name, corner in corners.items()} | self.numbers()
        z = columns["z"][np.isfinite(columns["z"])]
        span = (float(z.min()), float(z.max())) if z.size and np.ptp(z) else (0.0, 1.0)
        common = {"color": "z", "cmap": SEQUENTIAL, "colorbar": True, "clabel": self.label}
        bokeh = {**common, "line_color": "z", "line_width": 0.8, "clipping_colors": {"NaN": (0, 0, 0, 0)}}
        return [Layer("Rectangles", columns, bokeh, {**common, "linewidth": 0}, hover=self.label, colour_range=span)]


def _cell_edges(centres: ArrayLike) -> Floats:
    values = floats(centres)
    if len(values) == 1:
        return values[0] + np.array([-0.5, 0.5])
    middles = (values[1:] + values[:-1]) / 2
    return np.concatenate([[2 * values[0] - middles[0]], middles, [2 * values[-1] - middles[-1]]])
