import socket
from contextlib import ExitStack

import pytest

from pimcdash.runs.catalogue import bundled_folder
from tests.browser import serve, visit


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Served beside the bundled runs. A module that wants runs in it overrides this fixture."""
    return tmp_path_factory.mktemp("runs")


@pytest.fixture(scope="module")
def server(folder, chromium):
    with serve([folder, bundled_folder()]) as running:
        yield running


@pytest.fixture
def dashboard(chromium, server):
    """`dashboard(tab="paths", ...)` opens a page; any console error, server error or outside request fails the test."""
    with ExitStack() as pages:
        yield lambda **query: pages.enter_context(visit(chromium, server, **query))


@pytest.fixture
def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]
