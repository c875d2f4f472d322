"""A figure as a Bokeh plot, in which the browser moves what follows ξ with no help from a server."""

import threading
from dataclasses import replace
from itertools import cycle
from typing import Any

import numpy as np
from bokeh.core.properties import field
from bokeh.models import (
    AdaptiveTicker,
    BoxZoomTool,
    ColumnDataSource,
    CustomJS,
    CustomJSHover,
    CustomJSTicker,
    CustomJSTickFormatter,
    HoverTool,
)
from bokeh.models.annotations import ColorBar
from holoviews.plotting.bokeh import BokehRenderer

from pimcdash.figures.figure import Figure
from pimcdash.figures.grid import XI_GRID, xi_index
from pimcdash.figures.layers import Layer
from pimcdash.figures.text import as_unicode

# `frames` holds the columns that follow ξ, each flattened from (ξ, points) and named "layer column".
FOLLOW = """
const xi = cb_data?.xi ?? cb_obj.value ?? frames.shown_xi
if (xi == null) return
frames.shown_xi = xi
const index = Math.round((xi + 1) / 2 * (steps - 1))
const changed = new Map()
for (const [key, [flat]] of frames.data instanceof Map ? frames.data : Object.entries(frames.data)) {
  const [layer, column] = key.split(" ")
  const source = sources[layer], points = flat.length / steps
  if (!changed.has(source)) {
    changed.set(source, source.data instanceof Map ? Object.fromEntries(source.data) : {...source.data})
  }
  changed.get(source)[column] = new Float64Array(flat.buffer, flat.byteOffset + 8 * index * points, points)
}
for (const [source, data] of changed) source.setv({data}, {sync: false, check_eq: false})
"""
# Bokeh spaces the ticks of a short logarithmic axis evenly, which crowds them at the top. Only a very
# short one needs that.
LOG_TICKS = """
const {start: low, end: high} = cb_data
if (!(low > 0 && high > low && Number.isFinite(high))) return []
const decades = Math.log10(high / low), step = Math.ceil(decades / 6)
for (const multiples of [[1], [1, 3], [1, 2, 5], [1, 1.5, 2, 3, 5, 7]]) {
  const ticks = []
  for (let power = step * Math.floor(Math.log10(low) / step); power <= Math.log10(high); power += step)
    ticks.push(...multiples.map((multiple) => multiple * 10 ** power))
  const within = ticks.filter((tick) => tick >= low && tick <= high)
  if (within.length >= 3) return within
}
const decade = 10 ** Math.floor(Math.log10((high - low) / 5))
const gap = decade * [1, 2, 5, 10].find((multiple) => multiple * decade >= (high - low) / 6)
const first = Math.ceil(low / gap)
return Array.from({length: Math.floor(high / gap) - first + 1}, (_, index) => (first + index) * gap)
"""
LOG_LABELS = """
if (ticks.every((one) => one > 9e-4 && one < 1e5)) return String(Number(tick.toPrecision(8)))
const [digits, power] = tick.toExponential(7).split("e")
const raised = [...String(Number(power))].map((sign) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[sign] ?? "⁻").join("")
return `${Number(digits) === 1 ? "" : `${Number(digits)}×`}10${raised}`
"""
LINEAR_LABELS = """
const step = Math.abs(ticks[1] - ticks[0]) || 1
const value = Number((Math.abs(tick) < 1e-6 * step ? 0 : tick).toPrecision(11))
const largest = Math.max(...ticks.map(Math.abs))
return (value !== 0 && (largest < 1e-4 || largest >= 1e6) ? value.toExponential() : String(value)).replaceAll("-", "−")
"""
RESET = "cb_obj.origin.reset.emit()"
DIGITS = "return Number.isFinite(value) ? String(Number(value.toPrecision(Number(format)))) : '–'"
FONT = "'Segoe UI', 'Helvetica Neue', Arial, sans-serif"
HOLOVIEWS_LOCK = threading.Lock()  # it keeps every object's options in one global store


class Canvas:
    """`follow` is the callback for a slider's value. A bare canvas leaves title, legend and size to its container."""

    def __init__(self, figure: Figure, xi: float = 0.0, *, bare: bool = False) -> None:
        self._bare = bare
        stills = [_still(layer, xi_index(xi)) for layer in figure.layers]
        with HOLOVIEWS_LOCK:
            rendered = BokehRenderer.get_plot(figure.overlay(stills, "bokeh", bare=bare))
            self.plot = rendered.state
            self._renderers = [part.handles["glyph_renderer"] for part in rendered.subplots.values()][: len(stills)]
            rendered.cleanup()
        for (
            renderer
        ) in self._renderers:  # nothing is ever selected, muted or lit up, and every glyph is a model to send
            renderer.update(selection_glyph=None, nonselection_glyph=None, muted_glyph=None, hover_glyph=None)
        self._frames = ColumnDataSource()
        sources = [renderer.data_source for renderer in self._renderers]
        self.follow = CustomJS(args={"frames": self._frames, "sources": sources, "steps": len(XI_GRID)}, code=FOLLOW)
        self._frames.js_on_change("data", self.follow)
        self._style(figure)
        self._add_tools(figure)
        for model, properties in self.contents(figure, xi):
            model.update(**properties)

    def contents(self, figure: Figure, xi: float) -> list[tuple[Any, dict[str, Any]]]:
        """The models and their properties that make this canvas show any figure of the same shape."""
        contents: list[tuple[Any, dict[str, Any]]] = []
        frames: dict[str, list[Any]] = {}
        for number, (layer, renderer) in enumerate(zip(figure.layers, self._renderers, strict=True)):
            columns, glyph = layer.glyph_columns(), renderer.glyph
            frames |= {f"{number} {name}": [column.ravel()] for name, column in columns.items() if column.ndim > 1}
            data: dict[str, Any] = {
                name: np.array(column[xi_index(xi)] if column.ndim > 1 else column) for name, column in columns.items()
            }
            if "text" in data:
                data["text"] = [as_unicode(str(word)) for word in data["text"]]
            contents += [(renderer.data_source, {"data": data}), (renderer, {"name": as_unicode(layer.hover or "")})]
            if layer.colour_range is not None:
                contents.append(
                    (glyph.fill_color.transform, dict(zip(("low", "high"), layer.colour_range, strict=True)))
                )
            elif "color" in layer.bokeh:
                painted = {"line_color", "fill_color"} & set(glyph.properties())
                contents.append((glyph, dict.fromkeys(painted, layer.bokeh["color"])))
        axes = ((self.plot.below[0], self.plot.x_range, figure.x), (self.plot.left[0], self.plot.y_range, figure.y))
        for (axis, span, spec), (start, end) in zip(axes, figure.limits, strict=True):
            contents.append((axis, {"axis_label": as_unicode(spec.label)}))
            contents.append((span, {"start": start, "end": end, "reset_start": start, "reset_end": end}))
        return [*contents, (self._frames, {"data": frames})]

    def _style(self, figure: Figure) -> None:
        plot = self.plot
        plot.output_backend = "canvas"  # WebGL frays nearly straight lines, and is slow without a graphics card
        plot.update(toolbar_location=None, min_border=6, min_border_right=14, outline_line_color=None)
        if self._bare:
            plot.update(title=None, frame_width=None, frame_height=None, width=None, height=None)
            plot.update(background_fill_color=None, border_fill_color=None, sizing_mode="stretch_both")
        for axis, grid, spec in ((plot.xaxis[0], plot.xgrid[0], figure.x), (plot.yaxis[0], plot.ygrid[0], figure.y)):
            axis.update(axis_label_text_font_style="normal", axis_label_text_font_size="14px", axis_label_standoff=4)
            axis.update(axis_label_text_font=FONT, major_label_text_font=FONT, major_label_text_font_size="12px")
            axis.update(major_tick_in=0, major_tick_out=4, minor_tick_line_color=None)
            if spec.ticks is None and spec.log:
                axis.ticker = CustomJSTicker(major_code=LOG_TICKS, minor_code="return []")
                axis.formatter = CustomJSTickFormatter(code=LOG_LABELS)
            elif spec.ticks is None:
                axis.ticker = AdaptiveTicker(min_interval=int(spec.integer), desired_num_ticks=5 + 2 * spec.integer)
                axis.formatter = CustomJSTickFormatter(code=LINEAR_LABELS)
            grid.ticker = axis.ticker
        for layer, renderer in zip(figure.layers, self._renderers, strict=True):
            if layer.colour_range is not None:
                mapped = field("z", renderer.glyph.fill_color.transform)
                renderer.glyph.update(fill_color=mapped, line_color=mapped, hatch_color=None)
        for bar in plot.select(ColorBar):
            bar.update(width=10, padding=4, background_fill_color=None, bar_line_color=None, major_tick_line_color=None)
            bar.update(title_text_font_style="normal", title_text_font=FONT, major_label_text_font=FONT)

    def _add_tools(self, figure: Figure) -> None:
        """Drag to zoom, double-click to go back, point to read a value."""
        zoom = BoxZoomTool()
        self.plot.toolbar.update(tools=[zoom], active_drag=zoom, active_scroll=None)
        self.plot.js_on_event("doubletap", CustomJS(code=RESET))
        digits = CustomJSHover(code=DIGITS)
        readable = [pair for pair in zip(figure.layers, self._renderers, strict=True) if pair[0].hover is not None]
        groups: dict[tuple[frozenset[str], Any], list[Any]] = {}
        # Series that lie on each other put their tooltips on different sides.
        for (layer, renderer), side in zip(reversed(readable), cycle(("above", "below", "left", "right"))):
            fields = frozenset(layer.columns.keys() & {"x", "y", "z", "error"})
            groups.setdefault((fields, side), []).append(renderer)
        for (fields, attachment), renderers in groups.items():
            value, place = ("@z{6}", "@x{4}, @y{4}") if "z" in fields else ("@y{6}", "@x{4}")
            value += " ± @error{2}" * ("error" in fields)
            formatters: dict[str, Any] = {f"@{name}": digits for name in fields}
            hover = HoverTool(renderers=renderers, formatters=formatters, attachment=attachment, limit=1)
            hover.tooltips = [("", "$name"), ("at", place), ("value", value)]
            self.plot.add_tools(hover)


def _still(layer: Layer, index: int) -> Layer:
    return replace(layer, columns={name: col[index] if col.ndim > 1 else col for name, col in layer.columns.items()})


def shape_of(figure: Figure) -> str:
    """What a bare canvas cannot change. Figures that differ only in numbers, colours and words have the same shape."""
    layers = [
        (layer.kind, list(layer.columns), layer.hover is None, layer.bokeh | {"color": None}) for layer in figure.layers
    ]
    return repr((layers, [(axis.log, axis.integer, axis.ticks) for axis in (figure.x, figure.y)]))
