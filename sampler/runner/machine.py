"""The cores and the memory that this process may use: a batch job or a container gets less than the machine has."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_GROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")
_UNIFIED = ""  # version 2 has one hierarchy, which names no controller; version 1 has one for each


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    quotas = [*_limits(_UNIFIED, "cpu.max"), *_limits("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us")]
    return min([cores, *(math.ceil(quota / period) for quota, period in quotas)])


def usable_memory() -> int:
    installed = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    limits = [*_limits(_UNIFIED, "memory.max"), *_limits("memory", "memory.limit_in_bytes")]
    return min([installed, *(limit for (limit,) in limits)])


def _limits(controller: str, *files: str) -> list[list[int]]:
    """The numbers in these files, for each control group that sets a limit. No limit is written as "max" or −1."""
    limits = []
    for group in _groups(controller):
        with suppress(OSError, ValueError):
            limits.append([int(word) for name in files for word in (group / name).read_text().split()])
    return [numbers for numbers in limits if numbers and min(numbers) > 0]


def _groups(controller: str) -> Iterator[Path]:
    """This process's control group and those above it. A container sees its own as the topmost."""
    with suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controller in controllers.split(","):
                own = Path(path.lstrip("/"))
                yield from (_GROUPS / controller / group for group in (own, *own.parents))
