import os

import pytest

from sampler.runner import machine

VERSION_1 = "4:memory:/slurm/job_7\n2:cpu,cpuacct:/slurm/job_7\n1:cpuset:/\n0::/\n"
LIMITS = {
    "version 2": (
        "0::/job/step\n",
        {"job/cpu.max": "250000 100000", "job/step/cpu.max": "max 100000", "job/memory.max": "4096"},
    ),
    "version 1": (
        VERSION_1,
        {
            "cpu/slurm/job_7/cpu.cfs_quota_us": "250000",
            "cpu/slurm/job_7/cpu.cfs_period_us": "100000",
            "cpu/cpu.cfs_quota_us": "-1",
            "cpu/cpu.cfs_period_us": "100000",
            "memory/slurm/memory.limit_in_bytes": "4096",
            "memory/slurm/job_7/memory.limit_in_bytes": "9223372036854771712",
        },
    ),
    "version 1 in a container": (
        VERSION_1,
        {"cpu/cpu.cfs_quota_us": "150000", "cpu/cpu.cfs_period_us": "50000", "memory/memory.limit_in_bytes": "4096"},
    ),
}


@pytest.mark.parametrize(("membership", "files"), LIMITS.values(), ids=LIMITS)
def test_the_limits_of_control_groups_hold(tmp_path, monkeypatch, membership, files):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(machine, "_GROUPS", tmp_path)
    monkeypatch.setattr(machine, "_MEMBERSHIP", tmp_path / "own")
    assert machine.usable_cores() == 64
    for name, text in {"own": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n" * (name != "own"))
    assert (machine.usable_cores(), machine.usable_memory()) == (3, 4096)
