"""Changes to how Panel 1.9 sends a page and its updates. They reach into its internals, so check them on an upgrade."""

from typing import TypeVar

import panel_material_ui as pmui
from bokeh.document import Document
from bokeh.server.views.ws import WSHandler
from cachetools import cached
from panel import config
from panel.io import document as panel_document
from panel.io.resources import Resources
from panel.reactive import Syncable

Control = TypeVar("Control", bound=Syncable)

_dispatch, _open, _add_files = panel_document._dispatch_msgs, WSHandler.open, Resources.extra_resources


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


def _open_without_delay(socket: WSHandler) -> None:
    socket.set_nodelay(True)
    _open(socket)


@cached({}, key=lambda resources, kind: (resources.mode, kind))
def _files_of_components(resources: Resources, kind: str) -> list[str]:
    _add_files(resources, files := list[str](), kind)
    return files


def _add_known_files(resources: Resources, files: list[str], kind: str) -> None:
    files += [file for file in _files_of_components(resources, kind) if file not in files]


def hasten_own_server() -> None:
    """For a server that has no other application, and so no other components and no other root address.

    A message leaves in several small pieces, and TCP would hold back the later ones for up to 40 ms. For each visitor,
    Panel would ask every class of widget for its files, and the browser for facts that the page does not use.
    """
    WSHandler.open = _open_without_delay  # type: ignore[assignment, method-assign]
    Resources.extra_resources = _add_known_files  # type: ignore[assignment, method-assign]
    config.browser_info = False


def answer_at_once(control: Control) -> Control:
    """Panel waits 50 ms for a burst of changes to end. Our tasks fold bursts, and show that they are busy."""
    control._debounce = 1  # type: ignore[misc]
    control._busy__ignore = ["value", "dropdown_open"]  # type: ignore[misc]
    return control


def material_bundle() -> str:
    """The address of the widgets' code, which the browser can fetch and compile before Panel asks for it."""
    return str(pmui.Select._render_esm(server=True))
