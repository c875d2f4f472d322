"""Compiled code on disk. A file's name says which source and processor it is for, so it can never be out of date."""

import contextlib
import hashlib
import inspect
import os
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import caching, compiler, serialize
from platformdirs import user_cache_path

from sampler.drafts import replacing
from sampler.version import digest_of

_SOURCES = digest_of("kernel/*.py", "action/*.py")  # read at import, as the code itself is
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def cache_folder() -> Path:
    return Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("pimcdash")) / "kernel"


class KernelCache(caching.NullCache):
    """Any failure to read or write costs the time to compile, and nothing else."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = function.__name__
        self._own_source = Path(inspect.getfile(function)).read_bytes()

    def _path(self, signature: Any, codegen: Any) -> Path:
        tools = sys.version_info[:2], numba.__version__, llvmlite.__version__
        key = repr((_SOURCES, self._own_source, str(signature), codegen.magic_tuple(), tools))
        return cache_folder() / f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:32]}.bin"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        try:
            stored = self._path(signature, context.codegen()).read_bytes()
        except OSError:
            return None
        checksum, code = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if hashlib.sha256(code).digest() != checksum:
            return None
        return compiler.CompileResult._rebuild(context, *pickle.loads(code))

    def save_overload(self, signature: Any, result: Any) -> None:
        path, code = self._path(signature, result.codegen), serialize.dumps(result._reduce())
        with contextlib.suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(path) as draft:
                draft.write_bytes(hashlib.sha256(code).digest() + code)
