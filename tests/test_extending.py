"""The system and the measured observable that docs/architecture.md adds, in a copy of the source."""

import json
import math
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.sampler.chains import assert_agrees

ROOT = Path(__file__).parents[1]
REGISTRY_LINES = {
    "sampler/systems/__init__.py": (
        "System = Annotated[",
        "from sampler.systems.yukawa import YukawaGas\nSystem = Annotated[YukawaGas | ",
    ),
    "sampler/observables/__init__.py": (
        "_ALL = (",
        "from sampler.observables import path_size\n_ALL = (*path_size.OBSERVABLES,",
    ),
}


@pytest.mark.slow
def test_a_system_and_an_observable_are_a_file_and_a_registry_line_each(tmp_path):
    for package in ("sampler", "pimcdash"):
        shutil.copytree(ROOT / package, tmp_path / package)
    page = (ROOT / "docs" / "architecture.md").read_text()
    files = dict(re.findall(r"into `(sampler/\S+\.py)`:\n\n```python\n(.*?)```", page, re.DOTALL))
    assert len(files) == 2
    for name, code in files.items():
        (tmp_path / name).write_text(code)
    for name, (old, new) in REGISTRY_LINES.items():
        (tmp_path / name).write_text((tmp_path / name).read_text().replace(old, new))

    def pimcdash(command):
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        words = [sys.executable, "-m", "pimcdash", *command.split()]
        return subprocess.run(words, cwd=tmp_path, env=environment, check=True, stdout=subprocess.PIPE).stdout

    pimcdash("sample yukawa --n 8 --rs 2 --beta 1 --coupling 0.001 --chains 1 --sweeps 40000 --seed 1 --out run.zarr")
    report = json.loads(pimcdash("report run.zarr --xi 0 --json"))
    size, potential = (report["at"][0][name] for name in ("path_size", "potential"))

    # So weak a potential leaves boltzmannons free: rings of 16 beads, and uncorrelated within the cube.
    assert_agrees((size["value"], size["error"]), (1 - 1 / 16**2) / 4, 0.001)
    side = (32 * math.pi / 3) ** (1 / 3) * 2
    faces = np.linalg.norm([*np.meshgrid(*[np.arange(0.005, 1, 0.01)] * 2), np.ones((100, 100))], axis=0)
    inside = 4 * math.pi * np.average(1 - (1 + faces * side / 2) * np.exp(-faces * side / 2), weights=faces**-3)
    tail = 4 * math.pi - inside
    assert_agrees((1e3 * potential["value"], 1e3 * potential["error"]), (3.5 * inside + 4 * tail) / side**3, 0.002)
    assert math.isfinite(report["extrapolated"]["path_size"]["recommended"]["value"])
