"""Cards that keep themselves up to date, and the layouts that hold them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Generic, TypeVar

import panel as pn
import panel_material_ui as pmui
import param
from panel.viewable import Viewable

from pimcdash.dashboard.background import Task
from pimcdash.dashboard.components import CardHead, Markup, asset
from pimcdash.dashboard.state import ViewState
from pimcdash.export.provenance import noting
from pimcdash.figures.canvas import Canvas
from pimcdash.figures.figure import Figure
from pimcdash.figures.markup import Html, join, legend, tag

Result = TypeVar("Result")
Dependency = str | param.Parameter | param.Parameterized
ALWAYS = ("run", "others", "combine", "cut", "units", "revision")
LAYOUT = [asset("layout.css")]


def html_pane(content: Html | str = "", **layout: object) -> Markup:
    """A pane in the page's typography. Set its `object` to new `Html` to change it."""
    return Markup(object=join(content), **{"sizing_mode": "stretch_width", "margin": 0, **layout})


def box(kind: str, *objects: Viewable, **options: Any) -> pn.Column:
    """A container that takes its layout from the class `kind` in layout.css."""
    return pn.Column(*objects, **{"css_classes": kind.split(), "stylesheets": LAYOUT, "margin": 0, **options})


class Live(Generic[Result]):
    """Works `make` out in the background whenever what it depends on changes, as long as its tab is in view."""

    def __init__(
        self,
        state: ViewState,
        make: Callable[[], Result],
        show: Callable[[Result], None],
        fail: Callable[[str], None],
        depends: Sequence[Dependency] = (),
        waiting: Callable[[], None] = lambda: None,
    ) -> None:
        self._state, self._tab, self._waiting = state, state.building, waiting
        self._task = Task(make, show, fail)
        self._stale = True
        names = [name for name in depends if isinstance(name, str)]
        state.param.watch(self._changed, list(dict.fromkeys([*ALWAYS, *names, "tab"])), precedence=1)
        for source in depends:
            if not isinstance(source, str):
                parameter = source if isinstance(source, param.Parameter) else source.param.value
                parameter.owner.param.watch(self._changed, parameter.name, precedence=1)
        self._changed()

    def _changed(self, *events: param.parameterized.Event) -> None:
        causes = {event.name for event in events}
        self._stale = self._stale or causes != {"tab"}
        if self._stale and self._tab in (None, self._state.tab):
            self._stale = False
            only_growth = bool(causes) and causes <= {"revision", "listing"}
            if not only_growth:
                self._waiting()
            self._task.start(supersede=not only_growth)


class PlotCard:
    def __init__(self, state: ViewState, tools: Sequence[Viewable], show_caption: bool) -> None:
        self._state, self._show_caption = state, show_caption
        self._canvas: Canvas | None = None
        self.figure: Figure | None = None
        self.head = CardHead(css_classes=["head"], margin=0)
        self._slot, self._menu = box("slot"), box("menu", visible=False)
        self.parts = [self.head, *([box("tools", *tools)] if tools else []), self._slot, self._menu]
        self.head.param.watch(self._toggle_menu, "menu_open")

    def show(self, figure: Figure) -> None:
        if self._canvas is None or not self._canvas.update(figure, self._state.xi):
            self._canvas = Canvas(figure, self._state.xi, bare=True)
            self._slot.objects = [pn.pane.Bokeh(self._canvas.plot, margin=0, align=self._canvas.plot.align)]
        self.figure = figure
        remarks = [figure.note, figure.caption * self._show_caption]
        self.head.param.update(
            title=join(figure.title),
            legend=join(legend(figure), *(tag("p", remark, class_="note") for remark in remarks if remark)),
            caption=join(figure.caption * (not self._show_caption)),
            follow=self._canvas.follow.id if figure.follows_xi else "",
            message="",
            busy=False,
            downloads=True,
        )

    def fail(self, message: str) -> None:
        self._canvas = self.figure = None
        self._slot.objects = []
        self.head.param.update(
            legend="", caption="", follow="", message=message, busy=False, downloads=False, menu_open=False
        )

    def _current(self) -> Figure:
        assert self.figure is not None  # the menu closes when the figure goes
        return self.figure.at(self._state.xi)

    def _toggle_menu(self, event: param.parameterized.Event) -> None:
        if event.new and not self._menu.objects:
            from pimcdash.dashboard.downloads import download_menu

            self._menu.objects = [download_menu(self._state, self._current)]
        self._menu.visible = event.new


def plot_card(
    state: ViewState,
    make: Callable[[], Figure],
    *depends: Dependency,
    title: str = "",
    tools: Sequence[Viewable] = (),
    wide: bool = False,
    height: int | None = None,
    show_caption: bool = False,
) -> pn.Column:
    """A card that draws `make()`. `title` stands until a figure brings its own; `tools` are small widgets beside it."""
    card = PlotCard(state, tools, show_caption)
    card.head.title = join(title)

    def fail(message: str) -> None:
        card.fail(message)
        card.head.title = join(title)

    def make_with_sources() -> Figure:
        with noting() as used:
            figure = make()
        return replace(figure, sources=figure.sources or tuple(used))

    Live(state, make_with_sources, card.show, fail, depends, lambda: card.head.param.update(busy=True))
    styles = {} if height is None else {"--card-height": f"{height}px"}
    return box("card plot" + " wide" * wide + " with-tools" * bool(tools), *card.parts, styles=styles)


def text_card(
    state: ViewState,
    title: str,
    make: Callable[[], Html],
    *depends: Dependency,
    tools: Sequence[Viewable] = (),
    wide: bool = False,
) -> pn.Column:
    """A card that shows `make()`, below `tools` if there are any."""
    head, body = CardHead(title=join(title), css_classes=["head"], margin=0), html_pane(css_classes=["prose"])

    def show(content: Html, message: str = "") -> None:
        body.object = join(content, *([tag("p", message, class_="message")] if message else []))
        head.busy = False

    Live(state, make, show, lambda message: show(Html(), message), depends, lambda: head.param.update(busy=True))
    return box("card text" + " wide" * wide, head, *([box("controls inner", *tools)] if tools else []), body)


def grid(*cards: Viewable, columns: int = 3) -> pn.Column:
    return box("grid", *cards, styles={"--columns": str(columns)})


def stack(*parts: Viewable) -> pn.Column:
    return box("stack", *parts)


def controls(*widgets: Viewable) -> pn.Column:
    return box("controls", *widgets)


def fold(
    title: str, *objects: Viewable | Callable[[], Viewable], state: ViewState | None = None, key: str = ""
) -> pn.Column:
    """A section that opens on a click; a function among its contents is called only then. A key puts it in the URL."""
    button = pmui.Button(label=title, variant="text", size="small", margin=0, sx={"justifyContent": "flex-start"})
    content = box("stack", visible=False)
    if state is not None:
        state.keep_in_url(content.param.visible, key)

    def show(opened: bool) -> None:
        if opened and not content.objects:
            content.objects = [part if isinstance(part, Viewable) else part() for part in objects]
        content.visible = opened
        button.icon = "expand_more" if opened else "chevron_right"

    show(content.visible)
    button.on_click(lambda _: show(not content.visible))
    return box("stack fold", button, content)
