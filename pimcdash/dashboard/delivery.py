"""Changes to how Panel 1.9 sends a page and its updates. They reach into its internals, so check them on an upgrade."""

from typing import TypeVar

import panel_material_ui as pmui
from bokeh.document import Document
from panel.io import document as panel_document
from panel.reactive import Syncable

Control = TypeVar("Control", bound=Syncable)

_dispatch = panel_document._dispatch_msgs


async def _dispatch_all(document: Document) -> None:
    if panel_document._WRITE_MSGS.get(document):
        panel_document._WRITE_BLOCK[document] = True
    await _dispatch(document)


def send_every_update() -> None:
    """Mend a race that can hold back the last update of a page for ever.

    Updates made while the socket is busy are queued, the document is flagged, and a task is started to send them. A
    task that is still writing earlier updates may clear the flag first. The new task then sends nothing.
    """
    panel_document._dispatch_msgs = _dispatch_all  # type: ignore[assignment]


def answer_at_once(control: Control) -> Control:
    """Panel waits 50 ms for a burst of changes to end. Our tasks fold bursts by themselves."""
    control._debounce = 1  # type: ignore[misc]
    control._busy__ignore = ["value"]  # type: ignore[misc]  # the page has no use for Panel's own busy flag
    return control


def material_bundle() -> str:
    """The address of the widgets' code, which the browser can fetch and compile before Panel asks for it."""
    return str(pmui.Select._render_esm(server=True))
