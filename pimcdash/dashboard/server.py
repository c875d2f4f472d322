"""The web server behind `pimcdash serve`."""

import errno
import gc
import logging
import signal
import socket
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from bokeh.application.handlers import FunctionHandler
from bokeh.document import Document
from panel.io.application import Application
from panel.io.server import get_server
from panel.io.state import set_curdoc
from tornado.websocket import WebSocketClosedError

from pimcdash.dashboard.delivery import hasten_own_server
from pimcdash.dashboard.hosts import checked_host, refuse_unlisted_hosts
from pimcdash.dashboard.options import ServeOptions
from pimcdash.dashboard.page import serve_page
from pimcdash.dashboard.plots import packed
from pimcdash.dashboard.shared import WORKERS
from pimcdash.dashboard.state import ViewState
from pimcdash.figures.explore import explore_figures
from pimcdash.runs.importing.upload import MAX_UPLOAD_BYTES
from sampler.errors import UserError

MESSAGE_BYTES = 2 * MAX_UPLOAD_BYTES  # an upload may travel as base64


def run_server(
    options: ServeOptions, address: str, port: int, hosts: Sequence[str], announce: Callable[[str], None]
) -> None:
    """Serve until interrupted. `announce` gets the URL once the server listens."""
    logging.basicConfig(level=logging.WARNING, format="%(levelname)s %(name)s: %(message)s")
    logging.getLogger().handlers[0].addFilter(is_news)
    port = _available_port(address, port)
    hosts = [checked_host(host) for host in hosts]
    own = _own_name(address)
    names = [name.lower() for name in ("localhost", "127.0.0.1", own, address) if name]

    def visit(document: Document) -> None:
        with set_curdoc(document):
            serve_page(options)

    applications: dict[str, Any] = {"/": Application(FunctionHandler(visit))}
    server = get_server(
        applications,
        address=address,
        port=port,
        websocket_origin=_origins(names, hosts, port),
        websocket_max_message_size=MESSAGE_BYTES,
        location=False,
    )
    refuse_unlisted_hosts(server._tornado, [*names, *hosts])
    hasten_own_server()
    server.start()
    WORKERS.submit(_warm_up, options)
    announce(f"http://{own}:{port}/")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        server.io_loop.start()
    WORKERS.shutdown(wait=False, cancel_futures=True)


def is_news(record: logging.LogRecord) -> bool:
    """A visitor who closes a page while an update is on its way is no fault, and gets no traceback in the log."""
    return not (record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError))


def _own_name(address: str) -> str:
    if address in ("", "0.0.0.0", "::"):
        return socket.gethostname()
    return "localhost" if address in ("127.0.0.1", "::1") else f"[{address}]" if ":" in address else address


def _origins(names: Sequence[str], hosts: Sequence[str], port: int) -> list[str]:
    """A page from any other site may not talk to the server, or it could start runs through a visitor's browser."""
    origins = [f"{name}:{port}" for name in names]
    origins += [form for host in hosts for form in ([host] if ":" in host else [host, f"{host}:443", f"{host}:{port}"])]
    # Bokeh cannot list an IPv6 address. Its pages connect all the same, since their origin equals their Host.
    return [origin for origin in origins if origin.count(":") <= 1]


def _available_port(address: str, port: int) -> int:
    try:
        with socket.create_server(
            (address, port), family=socket.AF_INET6 if ":" in address else socket.AF_INET
        ) as probe:
            return int(probe.getsockname()[1])
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise UserError(
                f"port {port} is in use, perhaps by another dashboard; choose another with --port"
            ) from None
        raise UserError(
            f"cannot listen on {address}, port {port}: {error.strerror}; check --address and --port"
        ) from None


def _warm_up(options: ServeOptions) -> None:
    """Have the first view ready by the time the first visitor arrives."""
    state = ViewState(options)
    with suppress(UserError):
        for figure in explore_figures(state.curves(), state.unit_system()):
            packed(figure)  # the first plot of each shape goes through HoloViews, which is slow
    gc.freeze()  # or each full collection would go through all the libraries' objects, in the middle of a request
