"""A figure is defined once, as marks on two axes, and drawn by HoloViews for the screen, a notebook or a paper."""

import importlib
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pimcdash.figures.grid import XI_GRID, xi_index
from pimcdash.figures.layers import Backend, Floats, Layer
from pimcdash.figures.marks import HeatMap, Mark, Shade, Text
from pimcdash.figures.text import as_mathtext, as_plain, as_unicode

Limits = tuple[float, float]
MARGIN = 0.06


def slug_of(text: str) -> str:
    spelled = text.replace("r_{s}", "rs").replace("Θ", "theta").replace("ξ", "xi").lower()
    return "-".join(re.findall(r"[a-z0-9]+(?:\.[0-9]+)?", spelled))[:60]


@dataclass(frozen=True)
class Axis:
    label: str
    limits: tuple[float | None, float | None] | None = None  # what is None follows from the marks
    log: bool = False
    ticks: Sequence[tuple[float, str]] | None = None
    integer: bool = False

    def at(self, share: float, limits: Limits) -> float:
        """The value a share of the way along."""
        low, high = limits
        return low * (high / low) ** share if self.log else low + share * (high - low)

    def span(self, values: Sequence[Floats], margin: float) -> Limits:
        data = np.concatenate([np.empty(0), *(np.ravel(array) for array in values)])
        data = data[np.isfinite(data) & ((data > 0) | (not self.log))]
        low, high = self.limits or (None, None)
        data = np.append(data, [end for end in (low, high) if end is not None])
        scaled = np.log10(data) if self.log else data
        start, end = (scaled.min(), scaled.max()) if scaled.size else (0.0, 1.0)
        flat = end - start <= 1e-12 * abs(end)
        pad = (0.5 if self.log else 0.05 * abs(end) or 1) if flat else margin * (end - start)
        start, end = (10 ** (start - pad), 10 ** (end + pad)) if self.log else (start - pad, end + pad)
        return float(start if low is None else low), float(end if high is None else high)


@dataclass(frozen=True, eq=False)
class Figure:
    title: str
    x: Axis
    y: Axis
    marks: Sequence[Mark]
    caption: str = ""  # how to read it
    note: str = ""  # a short remark about these data
    equal_aspect: bool = False
    reliable: NDArray[np.bool_] | None = None  # over XI_GRID; where False, a notice stands in for the results
    xi: float | None = None  # where a figure that followed ξ was stopped
    sources: tuple[Any, ...] = ()  # the ensembles and runs behind it, for the record in an export
    state_point: str = ""  # as an export prints it, if that is not the state point of its sources

    @property
    def slug(self) -> str:
        """A file name for it."""
        return slug_of(self.title) or "figure"

    @property
    def follows_xi(self) -> bool:
        return any(mark.follows_xi for mark in self.drawn)

    def with_marks(self, *marks: Mark) -> "Figure":
        return replace(self, marks=[*self.marks, *marks])

    def at(self, xi: float) -> "Figure":
        """The still figure at one ξ."""
        index = xi_index(xi)
        if not self.follows_xi:
            return self
        still = replace(self, marks=[mark.at(index) for mark in self.marks], reliable=None, xi=float(XI_GRID[index]))
        if self.reliable is None or self.reliable[index]:
            return still
        x, y = (replace(axis, limits=limits) for axis, limits in zip((self.x, self.y), self.limits, strict=True))
        return replace(still, x=x, y=y, marks=[mark.at(index) for mark in self.drawn])

    def printed(self, xi: float) -> "Figure":
        """The still figure without the slider's pointers."""
        return replace(self, marks=[mark for mark in self.marks if not mark.pointer]).at(xi)

    @cached_property
    def limits(self) -> tuple[Limits, Limits]:
        extents = [mark.extent() for mark in self.marks if mark.scales]
        margin = 0 if any(isinstance(mark, HeatMap) for mark in self.marks) else MARGIN
        x, y = self.x.span([x for x, _ in extents], margin / 2), self.y.span([y for _, y in extents], margin)
        if self._needs_headroom and (self.y.limits is None or self.y.limits[1] is None):
            y = y[0], self.y.at(1.1, y)
        return x, y

    @property
    def _all_results_follow_xi(self) -> bool:
        return all(mark.follows_xi for mark in self.marks if mark.numbers())

    @property
    def _needs_headroom(self) -> bool:
        """Whether the notice has to stand above results that stay."""
        return self.reliable is not None and not self.reliable.all() and not self._all_results_follow_xi

    @cached_property
    def drawn(self) -> list[Mark]:
        """The marks, and the notice for the values of ξ at which there is no result."""
        if self.reliable is None:
            return list(self.marks)
        x, y = self.limits
        shown = np.where(self.reliable, np.nan, 1.0)[:, None]
        alone = self._all_results_follow_xi
        words = "No reliable result at this ξ" if alone else "No reliable re-weighted result at this ξ"
        place = shown * self.x.at(0.5, x), shown * self.y.at(0.5 if alone else 0.94, y)
        veil = [Shade(shown * x[0], shown * x[1])] if alone else []  # it must not cover results that stand
        return [*veil, *self.marks, Text(*place, [words], scales=False)]

    @cached_property
    def layers(self) -> list[Layer]:
        floor = self.limits[1][0] / 100 if self.y.log else -np.inf
        return [layer for mark in self.drawn for layer in mark.layers(floor)]

    @property
    def table(self) -> pd.DataFrame:
        """The numbers that are drawn, one row a point."""
        self._require_still()
        x, y = as_plain(self.x.label), as_plain(self.y.label)
        names = {"x": x, "y": y if y != x else f"{y} (y)", "x_error": f"error of {x}", "z": "value"}
        parts = [
            pd.DataFrame({"series": as_plain(mark.label or self.title), **numbers}).dropna(
                subset=[name for name in "xyz" if name in numbers]
            )
            for mark in self.marks
            if not mark.guide and (numbers := mark.numbers())
        ]
        table = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=["series", "x", "y"])
        return table.rename(columns=names)

    def plot(self, backend: Backend = "bokeh", *, bare: bool = False) -> Any:
        """The HoloViews overlay, styled for a backend. A bare one has no title and no legend."""
        self._require_still()
        return self.overlay(self.layers, backend, bare=bare)

    def overlay(self, layers: Sequence[Layer], backend: Backend, *, bare: bool) -> Any:
        import holoviews as hv

        # Importing a backend registers it; hv.extension would also switch the whole process to it.
        importlib.import_module(f"holoviews.plotting.{'bokeh' if backend == 'bokeh' else 'mpl'}")
        text = as_unicode if backend == "bokeh" else as_mathtext
        elements = [_worded(layer, text).element(backend, "" if bare else text(layer.label)) for layer in layers]
        options: dict[str, Any] = {
            "title": "" if bare else text(self.title).replace("{", "{{").replace("}", "}}"),
            "show_legend": not bare and any(layer.label for layer in layers),
            "legend_position": "right",
        }
        for name, axis, limits in zip("xy", (self.x, self.y), self.limits, strict=True):
            options |= {f"{name}label": text(axis.label), f"{name}lim": limits, f"log{name}": axis.log}
            if axis.ticks is not None:
                options[f"{name}ticks"] = [(position, text(label)) for position, label in axis.ticks]
            elif axis.integer and not axis.log:
                options[f"{name}ticks"] = _integer_ticks(limits)
        if backend == "bokeh":
            options |= {"show_grid": True, "frame_width": 480, "frame_height": 480 if self.equal_aspect else 320}
        else:
            options |= {"aspect": "equal" if self.equal_aspect else 1.45, "show_frame": True}
        return hv.Overlay(elements or [hv.Curve([])]).opts(backend=backend, **options)

    def _require_still(self) -> None:
        if self.follows_xi:
            raise ValueError("this figure follows ξ; choose a value with .at(xi) first")


def _worded(layer: Layer, text: Any) -> Layer:
    """The layer with its own words in a backend's form."""
    if "text" in layer.columns:
        words = np.array([text(str(word)) for word in layer.columns["text"]], dtype=object)
        return replace(layer, columns=layer.columns | {"text": words})
    if "clabel" in layer.bokeh:
        label = {"clabel": text(layer.bokeh["clabel"])}
        return replace(layer, bokeh=layer.bokeh | label, matplotlib=layer.matplotlib | label)
    return layer


def _integer_ticks(limits: Limits) -> list[int]:
    from matplotlib.ticker import MaxNLocator

    ticks = MaxNLocator(8, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1).tick_values(*limits)
    return sorted({round(tick) for tick in ticks})
