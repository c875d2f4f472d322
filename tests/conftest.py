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


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes():
    """Compile once, and not in every process of a parallel run."""
    from sampler.chain import compile_kernel

    compile_kernel()
