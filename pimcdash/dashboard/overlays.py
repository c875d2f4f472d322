"""Published values and a visitor's own tables on the plots. The tables stay in memory, for that visit only."""

from collections.abc import Callable
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

import panel_material_ui as pmui
import param
from panel.viewable import Viewable

from pimcdash.dashboard.background import Task
from pimcdash.dashboard.cards import controls, html_pane, stack
from pimcdash.dashboard.state import ViewState
from pimcdash.dashboard.widgets import select
from pimcdash.figures.marks import Mark
from pimcdash.figures.markup import Html, bullets, join, tag
from pimcdash.figures.overlays import reference_marks, table_marks
from pimcdash.figures.text import as_unicode
from pimcdash.figures.units import Units
from pimcdash.overlays.tables import ARGUMENTS, OverlayTable, read_overlay
from sampler.errors import UserError

MAX_TABLES = 12
MAX_UPLOAD_BYTES = 5 * 10**6


@dataclass
class Overlays:
    published: bool = True
    tables: list[OverlayTable] = field(default_factory=list)


_overlays: WeakKeyDictionary[ViewState, Overlays] = WeakKeyDictionary()


def overlays_of(state: ViewState) -> Overlays:
    return _overlays.setdefault(state, Overlays())


def overlay_marks(state: ViewState, observable: str, against: str, units: Units | None = None) -> list[Mark]:
    overlays, plot = overlays_of(state), (state.point(), observable, against, units or state.unit_system())
    return (reference_marks(*plot) if overlays.published else []) + table_marks(*plot, overlays.tables)


def table_upload(label: str, description: str, receive: Callable[[str, bytes], None]) -> pmui.FileInput:
    """A button that hands over the name and the content of a small file."""
    upload = pmui.FileInput(
        label=label,
        uploaded_label=label,
        description=description,
        max_file_size=MAX_UPLOAD_BYTES,
        variant="outlined",
        size="small",
        margin=0,
    )

    def arrived(event: param.parameterized.Event) -> None:
        if event.new is not None:
            name = str(upload.filename)
            upload.clear()  # so that the same file can be sent again
            receive(name, event.new)

    upload.param.watch(arrived, "value")
    return upload


def overlay_panel(state: ViewState) -> Viewable:
    overlays, listing = overlays_of(state), html_pane()
    published = pmui.Switch(label="Published values", value=overlays.published, size="small", margin=0)
    options = {as_unicode(_described(observable)): observable for observable in ARGUMENTS}
    holds = select("My table holds", "A table does not say what it holds, so choose before adding it.", options, 170)
    remove = pmui.Button(label="Remove my tables", variant="text", size="small", margin=0, visible=False)

    def show(problem: str = "") -> None:
        listing.object = join(_listed(overlays.tables), *([tag("p", problem, class_="bad")] if problem else []))
        remove.visible = bool(overlays.tables)

    def change(tables: list[OverlayTable]) -> None:
        overlays.published, overlays.tables = published.value, tables
        state.revision += 1
        show()

    def receive(name: str, content: bytes) -> None:
        observable = holds.value

        def add(table: OverlayTable) -> None:
            others = [old for old in overlays.tables if (old.name, old.observable) != (name, observable)]
            if len(others) >= MAX_TABLES:
                raise UserError(f"At most {MAX_TABLES} tables can be shown; remove the others first.")
            change([*others, table])

        Task(lambda: read_overlay(content, observable, name), add, show).start()

    published.param.watch(lambda _: change(overlays.tables), "value")
    remove.on_click(lambda _: change([]))
    upload = table_upload("Add a table", "A .res file or any other table of argument, value and error.", receive)
    show()
    return stack(published, controls(holds, upload), listing, remove)


def _described(observable: str) -> str:
    against = ARGUMENTS[observable]
    symbol = "sign" if observable == "sign" else Units().named(observable).symbol
    return f"{symbol} against {'ξ' if against == 'xi' else Units().named(against).symbol}"


def _listed(tables: list[OverlayTable]) -> Html:
    if not tables:
        return tag("p", "Columns: argument, value and error, in the run's own units. Nothing is stored.", class_="note")
    return bullets(
        join(
            f"{table.name}: {_described(table.observable)}", *(tag("p", text, class_="note") for text in table.warnings)
        )
        for table in tables
    )
