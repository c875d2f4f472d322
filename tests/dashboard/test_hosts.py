"""Every request goes to our own server on loopback. Only its Host header names anything else."""

import re
import sys
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from bokeh.util.token import generate_jwt_token

import pimcdash
from pimcdash.dashboard.hosts import checked_host, is_allowed
from sampler.errors import UserError
from tests.browser import serve


def get(server, path, host, **headers):
    with closing(HTTPConnection("127.0.0.1", urlsplit(server.url).port)) as connection:
        connection.request("GET", path, headers={"Host": host, **headers})
        response = connection.getresponse()
        return response.status, response.read().decode(errors="replace")


def connect(server, host, origin=None):
    """The opening of a websocket, as from a page at `origin`."""
    headers = {
        "Origin": f"http://{origin or host}",
        "Connection": "Upgrade",
        "Upgrade": "websocket",
        "Sec-WebSocket-Version": "13",
        "Sec-WebSocket-Key": "MDEyMzQ1Njc4OWFiY2RlZg==",
        "Sec-WebSocket-Protocol": f"bokeh, {generate_jwt_token('test')}",
    }
    return get(server, "/ws", host, **headers)[0]


@pytest.mark.parametrize(
    ("host", "allowed"),
    [
        *((host, True) for host in ("localhost", "LocalHost:9", "127.0.0.1:8000", "127.1.2.3", "[::1]:5006")),
        *((host, True) for host in ("lab.test", "lab.test:81", "proxy.test:8443", "proxy.test", "a.class.test:80")),
        ("[fd00::1]:5006", True),
        *((host, False) for host in ("", "other.test", "localhost.other.test", "127.0.0.1.other.test", "[fd00::2]")),
        *((host, False) for host in ("proxy.test:80", "lab.test.other.test", "other.test@localhost", "class.test")),
    ],
)
def test_only_loopback_and_listed_names_pass(host, allowed):
    listed = list(map(checked_host, ["Lab.test", "proxy.test:8443", "*.class.test", "[fd00::1]"]))
    assert is_allowed(host, listed) == allowed


@pytest.mark.parametrize("host", ["http://lab.test", "lab.test:port", ""])
def test_what_is_no_host_cannot_be_listed(host):
    with pytest.raises(UserError, match="HOST or HOST:PORT"):
        checked_host(host)


def test_an_unlisted_host_gets_no_page_no_file_and_no_websocket(tmp_path):
    with serve([tmp_path], "--allow-host", "lab.test") as server:
        foreign = f"other.test:{urlsplit(server.url).port}"
        for path in ("/", "/static/js/bokeh.min.js", "/static/extensions/panel/panel.min.js", "/favicon.ico"):
            status, text = get(server, path, foreign)
            assert (status, "--allow-host" in text) == (403, True)
            assert get(server, path, "lab.test")[0] == 200
        assert [connect(server, host) for host in (foreign, "localhost:9", "lab.test")] == [403, 101, 101]
        assert connect(server, "localhost:9", origin=foreign) == 403


@pytest.mark.slow
def test_panel_serve_withholds_the_page_from_an_unlisted_host(tmp_path, free_port):
    script = Path(pimcdash.__file__).with_name("app.py")
    command = [sys.executable, "-m", "panel", "serve", str(script), "--address", "127.0.0.1", "--port", str(free_port)]
    with serve(command=[*command, "--allow-websocket-origin=lab.test", "--args", str(tmp_path)]) as server:
        pages = [get(server, "/app", host)[1] for host in ("other.test", "lab.test", "localhost")]
    assert [re.findall(r"<title>(\w+)", page) for page in pages] == [["Refused"], ["pimcdash"], ["pimcdash"]]
