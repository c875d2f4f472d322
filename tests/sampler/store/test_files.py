import errno
import fcntl
import os

import pytest

from sampler.errors import UserError
from sampler.store import files


@pytest.mark.parametrize(("supported", "expected"), [(True, ["full"]), (False, ["full", "plain"])])
def test_macos_is_asked_to_empty_the_drives_cache(tmp_path, monkeypatch, supported, expected):
    calls = []

    def control(descriptor, command):
        calls.append({51: "full"}[command])
        if not supported:
            raise OSError(errno.ENOTSUP, "Operation not supported")

    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", control)
    monkeypatch.setattr(os, "fsync", lambda descriptor: calls.append("plain"))
    files.replace_file(tmp_path / "file", b"content")
    assert calls == expected


def test_a_write_is_repeated_from_its_start_but_not_for_ever(tmp_path, monkeypatch):
    faults = [OSError(errno.ESTALE, "Stale file handle")] * 4

    def sync(descriptor):
        if faults:
            raise faults.pop()

    monkeypatch.setattr(files, "RETRY_PAUSES", (0, 0))
    monkeypatch.setattr(files, "sync_file", sync)
    with pytest.raises(UserError, match="Stale file handle"), files.writing(tmp_path, "try again"):
        files.replace_file(tmp_path / "file", b"first")
    assert not list(tmp_path.iterdir())
    files.replace_file(tmp_path / "file", b"second")
    assert ((tmp_path / "file").read_bytes(), faults) == (b"second", [])
