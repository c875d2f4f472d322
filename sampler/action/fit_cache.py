"""Fits of pair actions on disk. Any failure to read or write costs the seconds of a new fit, and nothing else."""

import contextlib
import hashlib
import zipfile
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from platformdirs import user_cache_path

from sampler.drafts import replacing


def kept_on_disk(key: str, build: Callable[[], NDArray[np.float64]]) -> NDArray[np.float64]:
    path = user_cache_path("pimcdash") / "pair-action" / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.npz"
    with contextlib.suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile), np.load(path) as stored:
        return stored["fit"]
    fit = build()
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as draft:
            np.savez(draft, fit=fit)
    return fit
