"""A figure as a live Bokeh plot. The browser moves what follows ξ, and new numbers replace the old in place.

Rendering through HoloViews takes a tenth of a second or more, so it is done once for each shape of figure.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from bokeh.models import (
    AdaptiveTicker,
    BoxZoomTool,
    ColorBar,
    ColumnDataSource,
    CustomJS,
    CustomJSHover,
    CustomJSTicker,
    CustomJSTickFormatter,
    HoverTool,
)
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
# Bokeh spaces the ticks of a short logarithmic axis evenly, which crowds them at the top.
LOG_TICKS = """
const {data_low: low, data_high: high} = cb_data
if (!(low > 0 && high > low && Number.isFinite(high))) return []
const decades = Math.log10(high / low), step = Math.ceil(decades / 6)
const multiples = decades > 2.2 ? [1] : decades > 0.8 ? [1, 2, 5] : [1, 1.5, 2, 3, 5, 7]
const ticks = []
for (let power = step * Math.floor(Math.log10(low) / step); power <= Math.log10(high); power += step)
  ticks.push(...multiples.map((multiple) => multiple * 10 ** power))
return ticks.filter((tick) => tick >= low && tick <= high)
"""
LOG_LABELS = """
if (ticks.every((one) => one > 9e-4 && one < 1e5)) return String(Number(tick.toPrecision(2)))
const [digits, power] = tick.toExponential(1).split("e")
const raised = [...String(Number(power))].map((sign) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[sign] ?? "⁻").join("")
return `${Number(digits) === 1 ? "" : `${Number(digits)}×`}10${raised}`
"""
RESET = "cb_obj.origin.reset.emit()"
DIGITS = "return Number.isFinite(value) ? String(Number(value.toPrecision(Number(format)))) : '–'"
FONT = "'Segoe UI', 'Helvetica Neue', Arial, sans-serif"


class Canvas:
    """`follow` is the callback for a slider's value. A bare canvas leaves title, legend and size to its container."""

    def __init__(self, figure: Figure, xi: float = 0.0, *, bare: bool = False) -> None:
        self._bare = bare
        self._shape = self._shape_of(figure)
        stills = [_still(layer, xi_index(xi)) for layer in figure.layers]
        rendered = BokehRenderer.get_plot(figure.overlay(stills, "bokeh", bare=bare))
        self.plot = rendered.state
        self._handles = [subplot.handles for subplot in rendered.subplots.values()][: len(stills)]
        rendered.cleanup()
        self._frames = ColumnDataSource()
        for handles in self._handles:  # nothing is ever selected or muted, and every glyph is a model to send
            handles["glyph_renderer"].update(selection_glyph=None, nonselection_glyph=None, muted_glyph=None)
        sources = [handles["source"] for handles in self._handles]
        self.follow = CustomJS(args={"frames": self._frames, "sources": sources, "steps": len(XI_GRID)}, code=FOLLOW)
        self._frames.js_on_change("data", self.follow)
        self._limits: object = None
        self._style(figure)
        self._add_tools(figure)
        self._fill(figure, xi)

    def update(self, figure: Figure, xi: float) -> bool:
        """Show another figure in place, if it differs only in its numbers, colours and words."""
        if self._shape_of(figure) != self._shape:
            return False
        self._fill(figure, xi)
        return True

    def _shape_of(self, figure: Figure) -> object:
        layers = [
            (
                layer.kind,
                list(layer.columns),
                layer.hover is None,
                {key: value for key, value in layer.bokeh.items() if key != "color" or not self._bare},
                self._bare or layer.label,
            )
            for layer in figure.layers
        ]
        axes = [(axis.log, axis.integer, axis.ticks) for axis in (figure.x, figure.y)]
        return layers, axes, figure.equal_aspect, self._bare or figure.title

    def _fill(self, figure: Figure, xi: float) -> None:
        frames = {}
        for number, (layer, handles) in enumerate(zip(figure.layers, self._handles, strict=True)):
            columns = layer.glyph_columns()
            frames |= {f"{number} {name}": [column.ravel()] for name, column in columns.items() if column.ndim > 1}
            data = {name: np.array(col[xi_index(xi)] if col.ndim > 1 else col) for name, col in columns.items()}
            if "text" in data:
                data["text"] = np.array([as_unicode(str(word)) for word in data["text"]])
            handles["source"].data = data
            handles["glyph_renderer"].name = as_unicode(layer.hover or "")
            _recolour(layer, handles["glyph"])
        if frames or self._frames.data:
            self._frames.data = frames
        self.plot.xaxis.axis_label, self.plot.yaxis.axis_label = as_unicode(figure.x.label), as_unicode(figure.y.label)
        if figure.limits != self._limits:
            self._limits = figure.limits
            for span, (start, end) in zip((self.plot.x_range, self.plot.y_range), figure.limits, strict=True):
                span.update(start=start, end=end, reset_start=start, reset_end=end)

    def _style(self, figure: Figure) -> None:
        plot = self.plot
        plot.update(toolbar_location=None, min_border=8, min_border_right=14, outline_line_color=None)
        if self._bare:
            plot.update(title=None, frame_width=None, frame_height=None, width=None, height=None)
            plot.update(background_fill_color=None, border_fill_color=None, sizing_mode="stretch_both")
            if figure.equal_aspect:
                plot.update(sizing_mode="stretch_height", aspect_ratio=1.04, align="center")
        for axis, grid, spec in ((plot.xaxis[0], plot.xgrid[0], figure.x), (plot.yaxis[0], plot.ygrid[0], figure.y)):
            axis.update(axis_label_text_font_style="normal", axis_label_text_font_size="14px", axis_label_standoff=6)
            axis.update(axis_label_text_font=FONT, major_label_text_font=FONT, major_label_text_font_size="12px")
            axis.update(major_tick_in=0, major_tick_out=4, minor_tick_line_color=None)
            if spec.ticks is None and spec.log:
                axis.ticker = CustomJSTicker(major_code=LOG_TICKS, minor_code="return []")
                axis.formatter = CustomJSTickFormatter(code=LOG_LABELS)
            elif spec.ticks is None:
                axis.ticker = AdaptiveTicker(min_interval=int(spec.integer), desired_num_ticks=5 + 2 * spec.integer)
            grid.ticker = axis.ticker
        for bar in plot.select(ColorBar):
            bar.update(width=10, padding=4, background_fill_color=None, bar_line_color=None, major_tick_line_color=None)
            bar.update(title_text_font_style="normal", title_text_font=FONT, major_label_text_font=FONT)

    def _add_tools(self, figure: Figure) -> None:
        """Drag to zoom, double-click to go back, point to read a value."""
        zoom = BoxZoomTool()
        self.plot.toolbar.update(tools=[zoom], active_drag=zoom, active_scroll=None)
        self.plot.js_on_event("doubletap", CustomJS(code=RESET))
        digits = CustomJSHover(code=DIGITS)
        by_fields: dict[tuple[str, ...], list[Any]] = {}
        for layer, handles in zip(figure.layers, self._handles, strict=True):
            if layer.hover is not None:
                fields = tuple(name for name in ("x", "y", "z", "error") if name in layer.columns)
                by_fields.setdefault(fields, []).append(handles["glyph_renderer"])
        for fields, renderers in by_fields.items():
            value, place = ("@z{6}", "@x{4}, @y{4}") if "z" in fields else ("@y{6}", "@x{4}")
            value += " ± @error{2}" * ("error" in fields)
            tooltips = [("", "$name"), ("at", place), ("value", value)]
            formatters = {f"@{name}": digits for name in fields}
            self.plot.add_tools(HoverTool(renderers=renderers, tooltips=tooltips, formatters=formatters, limit=1))


def _still(layer: Layer, index: int) -> Layer:
    return replace(layer, columns={name: col[index] if col.ndim > 1 else col for name, col in layer.columns.items()})


def _recolour(layer: Layer, glyph: Any) -> None:
    if layer.colour_range is not None:
        glyph.fill_color.transform.update(low=layer.colour_range[0], high=layer.colour_range[1])
        glyph.fill_color = glyph.line_color = {"field": "z", "transform": glyph.fill_color.transform}
    elif "color" in layer.bokeh:
        glyph.update(**{name: layer.bokeh["color"] for name in ("line_color", "fill_color") if hasattr(glyph, name)})
