"""The names under which the dashboard answers.

Anyone can make a name of their own point at 127.0.0.1 (DNS rebinding). A page from that name then has the same origin
as the dashboard, so checking the origin does not stop it. Its requests still carry the name in their Host header.
"""

import argparse
import re
from collections.abc import Sequence

from bokeh.server.util import match_host
from bokeh.settings import settings
from tornado.httputil import HTTPServerRequest
from tornado.routing import Matcher, Rule
from tornado.web import Application, RequestHandler

from pimcdash.dashboard.options import is_loopback
from sampler.errors import UserError

_HOST = re.compile(r"(?P<name>[\w.*-]+|\[[0-9a-f:.]+\])(?::(?P<port>\d{1,5}))?", re.ASCII)
_REFUSAL = "This dashboard does not answer under this name. Open it as localhost, or start it with {option} NAME.\n"


def checked_host(host: str) -> str:
    """A value of --allow-host, as browsers would send it."""
    if not _HOST.fullmatch(host.lower()):
        raise UserError(f"{host!r} is no host name; write --allow-host as HOST or HOST:PORT, without http://")
    return host.lower()


def is_allowed(host: str, listed: Sequence[str]) -> bool:
    """Loopback passes on any port, since a tunnel may end at any. A proxy may leave the port out of the header."""
    asked = _HOST.fullmatch(host.lower())
    if not asked:
        return False
    return is_loopback(asked["name"].strip("[]")) or any(
        match_host(asked["name"].replace(":", "_"), entry["name"].replace(":", "_"))  # it takes a colon for a port
        and (entry["port"] == asked["port"] or None in (entry["port"], asked["port"]))
        for entry in filter(None, map(_HOST.fullmatch, listed))
    )


class _UnlistedHost(Matcher):
    def __init__(self, listed: Sequence[str]) -> None:
        self._listed = listed

    def match(self, request: HTTPServerRequest) -> dict[str, object] | None:
        return None if is_allowed(request.host, self._listed) else {}


class _Refusal(RequestHandler):
    def prepare(self) -> None:
        self.set_status(403)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish(_REFUSAL.format(option="--allow-host"))


def refuse_unlisted_hosts(application: Application, listed: Sequence[str]) -> None:
    """This rule comes before all routes: pages, static files and websockets."""
    application.default_router.rules.insert(0, Rule(_UnlistedHost(listed), _Refusal))


def refusal_under_panel_serve(host: str, command_line: Sequence[str]) -> str | None:
    """`panel serve` owns its routes, so we can only withhold the page. Its own options list the names."""
    parser = argparse.ArgumentParser(add_help=False)
    parser.add_argument("--allow-websocket-origin", "--address", dest="hosts", action="append", default=[])
    named = [*parser.parse_known_args(command_line)[0].hosts, *settings.allowed_ws_origin()]
    if is_allowed(host, [name.lower() for name in named]):
        return None
    return _REFUSAL.format(option="--allow-websocket-origin")
