"""The sampler beside the first release, as users run them: through the command line, with default settings."""

import io
import json
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

Row = tuple[str, str]
ROOT = Path(__file__).parents[1]
RELEASE = "f4d6330"
PIMCDASH = (sys.executable, "-P", "-m", "pimcdash")
DENSE, COLD, LARGE = (
    "--rs=0.5 --theta=1 --q-shells=0",
    "--rs=2 --theta=0.5 --q-shells=0",
    "--rs=2 --theta=1 --q-shells=0",
)
BERYLLIUM = "plasma --element=Be --atoms=10 --density=7.5 --temperature-ev=155.5"
# What to sample, what to judge it by, and how many seeds. One seed knows an efficiency to about 20 %.
CASES = {
    "N = 14, rs = 0.5, Θ = 1": (f"ueg --n=14 {DENSE} --sweeps=200000", ["E/N", "V/N"], 3),
    "N = 66, rs = 0.5, Θ = 1": (f"ueg --n=66 {DENSE} --sweeps=25000", ["E/N", "V/N", "fermionic E/N"], 2),
    "N = 34, rs = 2, Θ = 0.5": (f"ueg --n=34 {COLD} --sweeps=25000", ["V/N"], 3),
    "Ten beryllium atoms": (f"{BERYLLIUM} --sweeps=20000", ["E/N"], 3),
    "N = 500, rs = 2, Θ = 1": (f"ueg --n=500 {LARGE} --sweeps=600", ["V/N"], 1),
    "N = 1000, rs = 2, Θ = 1": (f"ueg --n=1000 {LARGE} --sweeps=400", ["V/N"], 1),
}


@dataclass(frozen=True)
class Outcome:
    report: dict[str, Any]
    megabytes: float  # of the largest process

    def error(self, name: str) -> float:
        if name == "fermionic E/N":
            return float(self.report["extrapolated"]["energy"]["recommended"]["error"])
        return float(self.report["at"][0][{"E/N": "energy", "V/N": "potential"}[name]]["error"])

    @property
    def sweep_seconds(self) -> float:
        """With the warm-up's time spread over the stored sweeps."""
        return float(self.report["cpu_seconds"] / self.report["sweeps"])


def efficiency(outcomes: list[Outcome], name: str) -> float:
    return 1 / statistics.mean(one.error(name) ** 2 * one.report["cpu_seconds"] for one in outcomes)


def run(code: Path, options: str, seed: int = 1, **variables: str) -> Outcome:
    """With the packages in the folder `code`."""
    environment = os.environ | {"PYTHONPATH": str(code)} | variables
    with tempfile.TemporaryDirectory() as folder:
        out, peak = f"{folder}/run.zarr", 0
        command = [*PIMCDASH, "sample", *options.split(), "--chains=1", f"--seed={seed}", "--quiet", "--out", out]
        job = psutil.Popen(command, stdout=subprocess.DEVNULL, env=environment)
        while job.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, *(process.memory_info().rss for process in [job, *job.children()]))
            time.sleep(0.5)
        report = subprocess.check_output([*PIMCDASH, "report", out, "--xi=0.5", "--json"], env=environment)
        return Outcome(json.loads(report), peak / 1e6)


def installed_release() -> Path:
    """From our own history. It shares this environment's libraries, and keeps its compiled kernel for the next time."""
    folder = ROOT / "build" / f"release-{RELEASE}"
    if not folder.exists():
        archive = subprocess.check_output(["git", "archive", RELEASE, "sampler", "pimcdash", "data"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
    return folder


def _beside_the_release() -> Iterator[Row]:
    release = installed_release()
    for title, (options, names, seeds) in CASES.items():
        with ThreadPoolExecutor(2) as pool:  # at the same time, so that both see the same machine
            pairs = [list(pool.map(run, (release, ROOT), [options] * 2, [seed] * 2)) for seed in range(1, seeds + 1)]
        old, new = map(list, zip(*pairs, strict=True))
        for name in names:
            gain = efficiency(new, name) / efficiency(old, name)
            yield f"{title}: efficiency of {name}", f"{efficiency(new, name):.3g}, {gain:.1f} times the release's"
        times = [f"{statistics.mean(one.sweep_seconds for one in side) * 1e6:,.0f} µs" for side in (new, old)]
        yield f"{title}: a sweep, and memory", f"{times[0]} (the release: {times[1]}), {new[0].megabytes:.0f} MB"


def _costs() -> Iterator[Row]:
    gas = "ueg --n=66 --rs=0.5 --theta=1 --sweeps=15000"
    bare = run(ROOT, f"{gas} --q-shells=0 --r-bins=0").sweep_seconds
    for name, option in (("F(q,τ)", "--r-bins=0"), ("g(r)", "--q-shells=0")):
        yield f"Cost of the default {name}, N = 66", f"{run(ROOT, f'{gas} {option}').sweep_seconds / bare - 1:+.0%}"
    # With the name alone, numba would still use every instruction that this processor has.
    older = run(ROOT, f"{gas} --q-shells=0 --r-bins=0", NUMBA_CPU_NAME="haswell", NUMBA_CPU_FEATURES="").sweep_seconds
    yield "Speed with AVX2 alone, N = 66", f"{bare / older:.0%}"


def measure() -> Iterator[Row]:
    yield from _beside_the_release()
    yield from _costs()
