"""What all visitors share: one listing of the runs, and the threads that analyse them."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from pimcdash.runs.catalogue import RunEntry, list_runs

LISTING_SECONDS = 1.0

# Analyses run here, so that one visitor's long wait leaves the server free to answer the others.
WORKERS = ThreadPoolExecutor(4, thread_name_prefix="analysis")

_listing = threading.Lock()
_listings: dict[tuple[Path, ...], tuple[float, list[RunEntry]]] = {}


def listing(folders: tuple[Path, ...], *, fresh: bool = False) -> list[RunEntry]:
    """The runs in some folders. However many visitors poll, listing takes at most a fifth of the time."""
    with _listing:
        expiry, entries = _listings.get(folders, (0.0, []))
        start = time.monotonic()
        if fresh or start >= expiry:
            entries = list_runs(folders)
            end = time.monotonic()
            _listings[folders] = (end + max(LISTING_SECONDS, 4 * (end - start)), entries)
        return entries
