"""Settings for the whole suite."""

import os

import pytest
from hypothesis import HealthCheck, settings

# Before NumPy is imported: the suite runs a process on every core already.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(name, "1")

settings.register_profile(
    "repeatable", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("repeatable")


@pytest.fixture
def in_process(monkeypatch, tmp_path):
    """Sampling uses two threads, and not processes that each load numba. The working directory is empty."""
    from tests.sampling_aids import ThreadPool

    monkeypatch.setattr("sampler.runner.session.LocalPool", ThreadPool)
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def chromium():
    """A browser. It closes with the module, since its event loop would be in the way of other tests."""
    from tests.browser import chromium_or_skip

    yield from chromium_or_skip()
