"""Figures packed for the browser.

Rendering through HoloViews takes some 30 ms a layer, so each shape of figure is rendered once for all visitors. The
browser builds its own copy of that plot, and from then on gets only numbers, colours and words.
"""

import base64
import json
import threading
from typing import Any

import numpy as np
from bokeh.core.serialization import Serializer
from bokeh.models import ColumnDataSource
from cachetools import LRUCache, cached

from pimcdash.figures.canvas import Canvas, shape_of
from pimcdash.figures.figure import Figure

MOST_SHAPES = 128


@cached(LRUCache(MOST_SHAPES), key=shape_of, condition=threading.Condition())
def _blank(figure: Figure) -> tuple[Canvas, str]:
    canvas = Canvas(figure, bare=True)
    for model, properties in canvas.contents(figure, 0):
        if isinstance(model, ColumnDataSource):
            model.data = {column: [] for column in properties["data"]}
        elif "name" in properties:
            model.name = ""
    canvas.plot.js_on_change("name", canvas.follow)  # this only makes the callback travel with the plot
    return canvas, json.dumps(Serializer(deferred=False).encode(canvas.plot), separators=(",", ":"))


def _as_json(value: Any) -> Any:
    """Arrays of numbers travel as their bytes, since JSON has no NaN and is slow with digits."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        return {"float64": base64.b64encode(value.astype("<f8").tobytes()).decode()}
    return value.tolist()


def packed(figure: Figure) -> str:
    """One text, made in the worker's thread. Bokeh would send each array of a dictionary as a message of its own."""
    canvas, blank = _blank(figure)
    plot = {
        "blank": blank,
        "contents": [[model.id, properties] for model, properties in canvas.contents(figure, 0)],
        "follow": canvas.follow.id if figure.follows_xi else None,
        "square": figure.equal_aspect,
    }
    return json.dumps(plot, default=_as_json, separators=(",", ":"), allow_nan=False)
