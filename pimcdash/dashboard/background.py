"""Work done in a thread, whose result returns to the visitor's page."""

import asyncio
import logging
import re
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any, Generic, TypeVar

import panel as pn
from panel.io.state import set_curdoc

from pimcdash.dashboard.control_names import naming_controls
from pimcdash.dashboard.shared import WORKERS
from sampler.errors import UserError

Result = TypeVar("Result")
log = logging.getLogger("pimcdash.dashboard")


def explain(error: Exception) -> str:
    """What a visitor reads in place of a result. A fault of ours also goes to the server's log."""
    if isinstance(error, UserError):
        message = naming_controls(str(error))
        if re.match("[a-z]+ ", message):  # a plain word, and so no symbol and no name of a file
            message = message[0].upper() + message[1:]
        return message.removesuffix(".") + "."
    log.error("a part of the dashboard failed", exc_info=error)
    return f"This view failed ({type(error).__name__}: {error}). The server's log has the details; try another run."


def _is_connected(document: Any) -> bool:
    session = document.session_context.session
    return session is None or session.connection_count > 0


class Task(Generic[Result]):
    """Runs `work`, then `show` or `fail`. Requests made meanwhile fold into one more run, and only that one shows."""

    def __init__(self, work: Callable[[], Result], show: Callable[[Result], None], fail: Callable[[str], None]) -> None:
        self._work, self._show, self._fail = work, show, fail
        self._document = pn.state.curdoc
        self._running = self._again = self._outdated = False

    def start(self, *, supersede: bool = True) -> None:
        """Without `supersede` a run under way still shows, so that a fast-growing run cannot starve its plots."""
        if self._document is None or self._document.session_context is None:
            self._deliver(self._work)
        elif self._running:
            self._again, self._outdated = True, self._outdated or supersede
        else:
            self._running, self._again, self._outdated = True, False, False
            # A callback added from the worker's thread is lost if Panel is just then releasing the document's events.
            loop, future = asyncio.get_running_loop(), WORKERS.submit(self._work)
            future.add_done_callback(lambda done: loop.call_soon_threadsafe(self._return_to_page, done))

    def _return_to_page(self, future: "Future[Result]") -> None:
        assert self._document is not None
        if self._document.session_context is not None:  # else the visitor has left
            self._document.add_next_tick_callback(partial(self._finish, future))

    def _finish(self, future: "Future[Result]") -> None:
        with set_curdoc(self._document):
            # Until the browser connects, a change becomes part of the page. Then Panel drops those that are made while
            # the browser is still building it.
            if not pn.state.loaded and _is_connected(self._document):
                pn.state.onload(partial(self._return_to_page, future))
                return
            self._running = False
            if not self._outdated:
                self._deliver(future.result)
            if self._again:
                self.start()

    def _deliver(self, result: Callable[[], Result]) -> None:
        try:
            self._show(result())
        except Exception as error:
            self._fail(explain(error))
