"""The page's own browser-side parts. They change without a new layout of the page, and follow ξ without the server.

All are defined here, before any page opens. Panel sends a class defined later only with its very first instance, so
other open pages never learn of it, and Bokeh fails to serialize that instance when it sends its first message.
"""

import base64
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

import param
from bokeh.document import Document
from panel.custom import Child, JSComponent

from pimcdash.dashboard.background import Task

File = tuple[str, bytes]
ASSETS = Path(__file__).parent / "assets"


def asset(name: str) -> str:
    return (ASSETS / name).read_text(encoding="utf-8")


class Part(JSComponent):
    """A component in plain JavaScript. Calling it a bundle spares the browser compiling each of its instances."""

    def _get_properties(self, doc: Document | None) -> dict[str, Any]:
        return super()._get_properties(doc) | {"bundle": type(self).__name__}

    @classmethod
    def _patch_datamodel_ref(cls, props: Any, ref: str) -> None:
        """Panel would search the whole page below the shell at each update, though every part marks its own model."""
        if (mark := f"__ref:{ref}") not in props.tags:
            props.tags.append(mark)


class Shell(Part):
    """The header with its tabs, a bar that stays in place, the scrolling body and a drawer."""

    tabs = param.List(doc="Key, title and one line of help for each.")
    tab = param.String()
    ready_tab = param.String(doc="The tab that the body holds; it lags behind `tab` while that is being built.")
    theme = param.String(default="auto")
    query = param.String()
    theme_config = param.Dict(doc="Material widgets take their colours from the nearest ancestor that has this.")
    drawers = param.List(doc="Key, title and one line of help for each button that opens the drawer.")
    drawer_key = param.String(doc="What the drawer was last opened for.")
    bar = Child()
    body = Child()
    drawer = Child()

    _esm = asset("shell.js")
    _stylesheets: ClassVar[list[str]] = [asset("shell.css")]


class XiSlider(Part):
    value = param.Number(default=-1.0, bounds=(-1, 1))
    sampled_at = param.List(doc="ξ_ref of the runs in view.")
    unreliable = param.List(doc="Start and end of each range without a reliable result.")

    _esm = asset("slider.js")
    _stylesheets: ClassVar[list[str]] = [asset("slider.css")]


class Steps(Part):
    """The lesson's row of steps, which also follows the arrow keys."""

    names = param.List()
    active = param.Integer(default=0)

    _esm = asset("steps.js")
    _stylesheets: ClassVar[list[str]] = [asset("steps.css")]


class Film(Part):
    frames = param.List(doc="From `pimcdash.figures.film.film_frames`.")

    _esm = asset("film.js")
    _stylesheets: ClassVar[list[str]] = [asset("film.css")]


class Markup(Part):
    """Shows HTML made with `pimcdash.figures.markup`: one piece, or one for each ξ of the grid."""

    object = param.String()
    frames = param.List()

    _esm = asset("markup.js")
    _stylesheets: ClassVar[list[str]] = [asset("text.css")]


class Card(Part):
    """A title with its buttons and spinner, some text, and a plot or the message that stands in for it."""

    title = param.String()
    text = param.String()
    caption = param.String()
    plot = param.String(doc="From `pimcdash.dashboard.plots.packed`; empty if there is none.")
    message = param.String()
    busy = param.Boolean(default=True)
    menu_open = param.Boolean(default=False)

    _esm = asset("card.js")
    _stylesheets: ClassVar[list[str]] = [asset("text.css"), asset("card.css")]


class Downloads(Part):
    """Unlike Panel's own button, it makes the file in a worker thread, and says so when that fails."""

    formats = param.List(doc="File ending, label and one line of help for each button.")
    option = param.String(doc="The label of a check box, if there is to be one.")

    _esm = asset("downloads.js")
    _stylesheets: ClassVar[list[str]] = [asset("downloads.css")]

    def __init__(self, make: Callable[[str], File], **params: Any) -> None:
        super().__init__(margin=0, **params)
        self._kind, self.ticked = "", False
        self._task = Task(lambda: make(self._kind), self._send, lambda text: self._send_msg({"message": text}))

    def _handle_msg(self, data: object) -> None:
        match data:
            case [str(kind), bool(ticked)] if kind in [offered for offered, *_ in self.formats]:
                self._kind, self.ticked = kind, ticked
                self._task.start()

    def _send(self, file: File) -> None:
        self._send_msg({"name": file[0], "content": base64.b64encode(file[1]).decode()})


class RunTable(Part):
    columns = param.List(doc="Key, heading (our own HTML) and one line of help for each.")
    rows = param.List()
    sort = param.String(doc="A column's key, after a minus sign for descending order.")
    filter = param.String(doc="Words that a row must all hold.")
    selected = param.String()

    _esm = asset("catalogue.js")
    _stylesheets: ClassVar[list[str]] = [asset("text.css"), asset("catalogue.css")]
