"""Compiled code on disk: never out of date, and never in the way."""

import errno
from pathlib import Path

import numpy as np
import pytest

from sampler.kernel import cache
from sampler.kernel.compiling import entry_point


def double(x):
    return 2 * x


def call():
    """As a new process would. Returns the result, and whether the code came from the cache."""
    function = entry_point(double)
    return function(np.float32(3)), bool(function.stats.cache_hits)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    return tmp_path / "kernel"


def test_other_sources_and_other_processors_get_files_of_their_own(folder, monkeypatch):
    assert [call(), call()] == [(6, False), (6, True)]
    monkeypatch.setattr(cache, "_SOURCES", "edited")
    assert call() == (6, False)
    monkeypatch.setattr("numba.core.codegen.CPUCodegen.magic_tuple", lambda self: "another processor")
    assert call() == (6, False)
    assert len(list(folder.iterdir())) == 3


def test_a_full_quota_costs_only_time_and_never_brings_back_old_code(folder, monkeypatch):
    call()
    old = list(folder.iterdir())

    def write_half(path, data):
        with path.open("wb") as file:
            file.write(data[: len(data) // 2])
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    monkeypatch.setattr(cache, "_SOURCES", "edited")
    monkeypatch.setattr(Path, "write_bytes", write_half)
    assert [call(), call()] == [(6, False), (6, False)]
    assert list(folder.iterdir()) == old


def test_a_damaged_file_is_replaced(folder):
    call()
    [file] = folder.iterdir()
    file.write_bytes(file.read_bytes()[:-100])
    assert [call(), call()] == [(6, False), (6, True)]


def test_a_cache_folder_that_cannot_be_made(folder):
    folder.write_text("a file is in the way")
    assert call() == (6, False)
