"""One visitor's page: the header, the run bar and the tabs."""

import importlib
import warnings
from typing import Any

import panel as pn
from panel.viewable import Viewable

from pimcdash.dashboard.background import explain
from pimcdash.dashboard.bar import run_bar
from pimcdash.dashboard.cards import box, html_pane
from pimcdash.dashboard.components import Shell, asset
from pimcdash.dashboard.delivery import material_bundle, send_every_update
from pimcdash.dashboard.drawers import DRAWERS
from pimcdash.dashboard.options import ServeOptions
from pimcdash.dashboard.state import ViewState
from pimcdash.dashboard.tabs import TABS
from pimcdash.dashboard.widgets import MATERIAL_THEME, link
from pimcdash.figures.markup import tag

POLL_MILLISECONDS = 2000

# Harmless, and raised by any Material widget that joins the page late. pn.extension would silence it too.
warnings.filterwarnings("ignore", message="reference already known")
send_every_update()


def build_page(state: ViewState) -> Shell:
    state.building = None  # the bar and the drawer belong to no tab
    bar, body, drawer = run_bar(state), box("stack"), box("stack")
    tabs = [[tab.key, tab.title, tab.help] for tab in TABS.values()]
    drawers = [[key, one.title, one.help] for key, one in DRAWERS.items()]
    shell = Shell(tabs=tabs, drawers=drawers, bar=bar, body=body, drawer=drawer, theme_config=MATERIAL_THEME, margin=0)
    shell.query = state.address.query
    state.address.param.watch(lambda event: setattr(shell, "query", event.new), "query")
    link(state, "tab", shell, "tab")
    link(state, "theme", shell, "theme")
    built: dict[str, Viewable] = {}
    panels: dict[str, Viewable] = {}

    def show_tab(*_: object) -> None:
        key = state.building = state.tab
        for other, view in built.items():
            view.visible = other == key
        if key not in built:
            built[key] = box("stack", _build_tab(state, key))
            body.append(built[key])
        shell.ready_tab = key

    def fill_drawer(*_: object) -> None:
        for other, view in panels.items():
            view.visible = other == shell.drawer_key
        if shell.drawer_key in DRAWERS.keys() - panels.keys():
            state.building = None
            panels[shell.drawer_key] = DRAWERS[shell.drawer_key].build(state)
            drawer.append(panels[shell.drawer_key])
            state.building = state.tab

    state.param.watch(show_tab, "tab")
    shell.param.watch(fill_drawer, "drawer_key")
    show_tab()
    return shell


def _build_tab(state: ViewState, key: str) -> Viewable:
    try:
        return importlib.import_module(f"pimcdash.dashboard.tabs.{key}").build(state)
    except Exception as error:
        return html_pane(tag("p", explain(error), class_="message"))


def serve_page(options: ServeOptions) -> None:
    """Fill the document of the visitor who has just arrived."""
    document: Any = pn.state.curdoc  # its template may be a string, which Bokeh's annotations do not allow
    query = {key: values[-1].decode(errors="replace") for key, values in pn.state.session_args.items() if values}
    state = ViewState(options, {key: value for key, value in query.items() if not key.startswith("bokeh-")})
    build_page(state).server_doc(document, title="pimcdash", location=False)
    document.template = asset("page.html")
    document.template_variables.update(shortcuts=asset("shortcuts.js"), material_bundle=material_bundle())
    pn.state.add_periodic_callback(state.poll, POLL_MILLISECONDS)
