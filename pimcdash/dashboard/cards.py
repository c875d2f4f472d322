"""Cards that keep themselves up to date, and the layouts that hold them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Generic, TypeVar

import panel as pn
import panel_material_ui as pmui
import param
from panel.viewable import Viewable

from pimcdash.dashboard.background import Task
from pimcdash.dashboard.components import Card, Markup, asset
from pimcdash.dashboard.plots import packed
from pimcdash.dashboard.state import ViewState
from pimcdash.export.provenance import noting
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
        fail: Callable[[str], object],
        depends: Sequence[Dependency] = (),
        waiting: Callable[[], object] = lambda: None,
    ) -> None:
        self._state, self._tab, self._waiting = state, state.building, waiting
        self._task = Task(make, partial(self._within_tab, show), partial(self._within_tab, fail))
        self._stale = True
        names = [name for name in depends if isinstance(name, str)]
        state.param.watch(self._changed, list(dict.fromkeys([*ALWAYS, *names, "tab"])), precedence=1)
        for source in depends:
            if not isinstance(source, str):
                parameter = source if isinstance(source, param.Parameter) else source.param.value
                parameter.owner.param.watch(self._changed, parameter.name, precedence=1)
        self._changed()

    def _within_tab(self, action: Callable[[Any], object], outcome: object) -> None:
        """Cards that a result brings about belong to this tab, even if the visitor has moved on meanwhile."""
        before, self._state.building = self._state.building, self._tab
        try:
            action(outcome)
        finally:
            self._state.building = before

    def _changed(self, *events: param.parameterized.Event) -> None:
        causes = {event.name for event in events}
        self._stale = self._stale or causes != {"tab"}
        if self._stale and self._tab in (None, self._state.tab):
            self._stale = False
            only_growth = bool(causes) and causes <= {"revision", "listing"}
            if not only_growth:
                self._waiting()
            self._task.start(supersede=not only_growth)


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
    card, menu = Card(title=join(title), css_classes=["face"], margin=0), box("menu", visible=False)
    shown: Figure | None = None

    def work() -> tuple[Figure, str]:
        with noting() as used:
            figure = make()
        return replace(figure, sources=figure.sources or tuple(used)), packed(figure)

    def show(result: tuple[Figure, str]) -> None:
        nonlocal shown
        shown, plot = result
        remarks = [tag("p", remark, class_="note") for remark in (shown.note, shown.caption * show_caption) if remark]
        caption = join(shown.caption * (not show_caption))
        text = join(legend(shown), *remarks)
        card.param.update(title=join(shown.title), text=text, caption=caption, plot=plot, message="", busy=False)

    def fail(message: str) -> None:
        card.param.update(title=join(title), text="", caption="", plot="", message=message, busy=False)
        card.menu_open = False

    def current() -> Figure:
        assert shown is not None  # there is no download button before the first figure
        return shown.printed(state.xi)

    def toggle_menu(event: param.parameterized.Event) -> None:
        if event.new and not menu.objects:
            from pimcdash.dashboard.downloads import download_menu  # Matplotlib is slow to import

            menu.objects = [download_menu(state, current)]
        menu.visible = event.new

    card.param.watch(toggle_menu, "menu_open")
    Live(state, work, show, fail, depends, lambda: card.param.update(busy=True))
    styles = {} if height is None else {"--card-height": f"{height}px"}
    kind = "card plot" + " wide" * wide + " with-tools" * bool(tools)
    return box(kind, card, *([box("tools", *tools)] if tools else []), menu, styles=styles)


def text_card(
    state: ViewState,
    title: str,
    make: Callable[[], Html],
    *depends: Dependency,
    tools: Sequence[Viewable] = (),
    wide: bool = False,
) -> pn.Column:
    """A card that shows `make()`, above `tools` if there are any."""
    card = Card(title=join(title), css_classes=["face"], margin=0)

    def show(content: Html) -> None:
        card.param.update(text=join(content), message="", busy=False)

    def fail(message: str) -> None:
        card.param.update(text="", message=message, busy=False)

    Live(state, make, show, fail, depends, lambda: card.param.update(busy=True))
    return box("card text" + " wide" * wide, card, *([box("controls inner", *tools)] if tools else []))


def grid(*cards: Viewable, columns: int = 3) -> pn.Column:
    return box("grid", *cards, styles={"--columns": str(columns)})


def stack(*parts: Viewable) -> pn.Column:
    """Parts one above the other. Cards below a row of controls leave room for it, so that two rows fill the screen."""
    return box("stack" + " under-controls" * any("controls" in part.css_classes for part in parts), *parts)


def controls(*widgets: Viewable) -> pn.Column:
    return box("controls", *widgets)


def fold(
    title: str, *objects: Viewable | Callable[[], Viewable], state: ViewState | None = None, key: str = ""
) -> pn.Column:
    """A section that opens on a click; a function among its contents is called only then. A key puts it in the URL."""
    button = pmui.Button(label=title, variant="text", margin=0, sx={"justifyContent": "flex-start"})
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
