"""What the server makes must reach the page."""

import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import panel as pn
from bokeh.document import Document
from panel.io import document as panel_document

from pimcdash.dashboard import page
from pimcdash.dashboard.background import Task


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


def test_no_component_is_defined_in_a_module_that_may_load_after_a_page():
    modules = Path(page.__file__).parent.rglob("*.py")
    assert [path.name for path in modules if "JSComponent" in path.read_text()] == ["components.py"]
