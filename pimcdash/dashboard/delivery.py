"""Mends a race in Panel 1.9 that can hold back the last update of a page for ever.

Updates made while the socket is busy are queued, the document is flagged, and a task is started to send them. A task
that is still writing earlier updates may clear the flag first. The new task then finds no flag, and sends nothing.
"""

from bokeh.document import Document
from panel.io import document as panel_document

_dispatch = panel_document._dispatch_msgs


async def _dispatch_all(document: Document) -> None:
    if panel_document._WRITE_MSGS.get(document):
        panel_document._WRITE_BLOCK[document] = True
    await _dispatch(document)


def send_every_update() -> None:
    panel_document._dispatch_msgs = _dispatch_all  # type: ignore[assignment]
