"""What the server makes must reach the page."""

import asyncio
import base64
import gc
import json
import logging
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import panel as pn
from bokeh.document import Document
from panel.io import document as panel_document
from tornado.websocket import WebSocketClosedError

from pimcdash.dashboard import page
from pimcdash.dashboard.background import Task
from pimcdash.dashboard.plots import _as_json
from pimcdash.dashboard.server import is_news


def test_an_update_queued_while_the_last_is_being_written_is_sent(monkeypatch):
    sent, document = [], Document()

    class Connection:
        _socket = SimpleNamespace()
        protocol = SimpleNamespace(create=lambda kind, events: events[0])

    async def queue_two():
        written = asyncio.get_running_loop().create_future()
        monkeypatch.setattr(panel_document, "dispatch_django", lambda connection, msg: sent.append(msg) or [written])
        connections = [Connection()]
        panel_document.schedule_write_events(document, connections, ["first"])
        await asyncio.sleep(0)
        written.set_result(None)
        panel_document.schedule_write_events(document, connections, ["second"])
        await asyncio.gather(*asyncio.all_tasks() - {asyncio.current_task()})

    with ThreadPoolExecutor(1) as thread:  # Playwright may hold this thread's event loop
        thread.submit(asyncio.run, queue_two()).result()
    assert sent == ["first", "second"]


def test_only_the_servers_thread_touches_the_document(monkeypatch):
    async def threads():
        loop, started = asyncio.get_running_loop(), threading.Event()
        toucher = loop.create_future()

        def add(_):
            loop.call_soon_threadsafe(toucher.set_result, threading.get_ident())

        monkeypatch.setattr(type(pn.state), "curdoc", SimpleNamespace(session_context=1, add_next_tick_callback=add))
        Task(started.wait, print, print).start()
        started.set()
        return await toucher, threading.get_ident()

    with ThreadPoolExecutor(1) as thread:
        toucher, server = thread.submit(asyncio.run, threads()).result()
    assert toucher == server


def test_a_visitor_who_leaves_during_an_update_is_not_logged_and_a_fault_is(caplog):
    async def fail(error):
        raise error

    async def abandon_two_writes():
        for error in (WebSocketClosedError, KeyError):
            asyncio.ensure_future(fail(error))  # noqa: RUF006
        await asyncio.sleep(0)

    with (
        ThreadPoolExecutor(1) as thread,
        caplog.at_level(logging.ERROR),
        caplog.filtering(SimpleNamespace(filter=is_news)),
    ):
        thread.submit(asyncio.run, abandon_two_writes()).result()
        gc.collect()
    assert [record.exc_info[0] for record in caplog.records if ".fail()" in record.message] == [KeyError]


def test_columns_travel_with_every_digit_and_their_gaps():
    columns = {"y": np.array([np.pi, np.nan, -np.inf]), "x": np.arange(6)[::2], "text": np.array(["float64"])}
    sent = json.loads(json.dumps(columns, default=_as_json, allow_nan=False))
    for name in "xy":
        np.testing.assert_array_equal(np.frombuffer(base64.b64decode(sent[name]["float64"]), "<f8"), columns[name])
    assert sent["text"] == ["float64"]


def test_no_component_is_defined_in_a_module_that_may_load_after_a_page():
    modules = Path(page.__file__).parent.rglob("*.py")
    assert [path.name for path in modules if "JSComponent" in path.read_text()] == ["components.py"]
