"""Figures packed for the browser.

Rendering through HoloViews takes some 30 ms a layer, so each shape of figure is rendered once for all visitors. The
browser builds its own copy of that plot, and from then on gets only numbers, colours and words.
"""

import json
import threading
from typing import Any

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


def packed(figure: Figure) -> dict[str, Any]:
    canvas, blank = _blank(figure)
    return {
        "blank": blank,
        "contents": [[model.id, properties] for model, properties in canvas.contents(figure, 0)],
        "follow": canvas.follow.id if figure.follows_xi else None,
        "square": figure.equal_aspect,
    }
