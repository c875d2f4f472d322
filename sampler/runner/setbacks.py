"""Faults that may pass are tried again, but not for ever."""

import time
from collections.abc import Callable, Hashable
from typing import TypeVar

from sampler.store.files import FileFault

PAUSE_SECONDS = 1.0
LOCAL_PATIENCE = 5.0  # seconds; all processes of one machine see the same files
CLUSTER_PATIENCE = 100.0  # NFS caches names and attributes for up to 60 s, and a restarted server needs 90 s

Result = TypeVar("Result")


class Setbacks:
    """Keeps track of since when each task has done nothing but fail."""

    def __init__(self, *, local: bool, while_waiting: Callable[[], None]) -> None:
        self._patience = LOCAL_PATIENCE if local else CLUSTER_PATIENCE
        self._while_waiting = while_waiting
        self._first: dict[Hashable, float] = {}
        self._last: dict[Hashable, float] = {}

    def is_due(self, task: Hashable) -> bool:
        return task not in self._last or time.monotonic() - self._last[task] >= PAUSE_SECONDS

    def attempt(self, task: Hashable, work: Callable[[], Result]) -> Result | None:
        """None if the work failed. Its fault is raised once it has lasted too long."""
        try:
            result = work()
        except FileFault:
            self._last[task] = now = time.monotonic()
            if now - self._first.setdefault(task, now) >= self._patience:
                raise
            return None
        self._first.pop(task, None)
        self._last.pop(task, None)
        return result

    def insist(self, work: Callable[[], Result]) -> Result:
        """For work that nothing can go on without."""
        task = object()
        while True:
            result = self.attempt(task, lambda: [work()])
            if result:
                return result[0]
            self._while_waiting()
            time.sleep(PAUSE_SECONDS)
