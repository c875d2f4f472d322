"""The sampler at rs = 0.5, Θ = 1, ξ_ref = 0.5, as users run it: through the command line, writing its store."""

import json
import math
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from sampler.systems import ElectronGas
from tests.sampler.chains import make_chain

Row = tuple[str, str, str]
PIMCDASH = (sys.executable, "-m", "pimcdash")
LEAN = ("--slices=16", "--q-shells=0")


@dataclass(frozen=True)
class Outcome:
    report: dict[str, Any]
    seconds: float
    megabytes: float  # of the largest process

    def efficiency(self, name: str) -> float:
        return 1 / (self.report["at"][0][name]["error"] ** 2 * self.report["cpu_seconds"])

    @property
    def cost(self) -> float:
        return self.report["cpu_seconds"] / self.report["sweeps"]


def run(n: int, *options: str) -> Outcome:
    with tempfile.TemporaryDirectory() as folder:
        out = str(Path(folder) / "run.zarr")
        system = ("ueg", f"--n={n}", "--rs=0.5", "--theta=1", "--seed=1")
        start, peak = time.perf_counter(), 0
        job = psutil.Popen([*PIMCDASH, "sample", *system, *options, "--quiet", "--out", out], stdout=subprocess.DEVNULL)
        while job.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, *(process.memory_info().rss for process in [job, *job.children()]))
            time.sleep(0.2)
        seconds = time.perf_counter() - start
        report = subprocess.run([*PIMCDASH, "report", out, "--xi=0.5", "--json"], check=True, stdout=subprocess.PIPE)
        return Outcome(json.loads(report.stdout), seconds, peak / 1e6)


def _efficiency() -> Iterator[Row]:
    for n, sweeps in ((14, 1_000_000), (66, 40_000)):
        lean = run(n, *LEAN, "--chains=1", f"--sweeps={sweeps}")
        figures = f"{lean.efficiency('energy'):,.0f} ({lean.efficiency('potential'):,.0f})"
        yield (
            f"Efficiency of E/N (of V/N), N = {n}",
            f"{figures}, {lean.cost * 1e6:.0f} µs a sweep",
            "5 × yardstick",
        )
    full = run(66, "--chains=1", "--sweeps=40000")
    yield "Cost of the default ITCF, N = 66", f"{full.cost / lean.cost - 1:+.0%}", "≤ 30 %"


def _two_chains() -> Iterator[Row]:
    one, two = (run(66, *LEAN, f"--chains={chains}", "--time=15s").report["sweeps"] for chains in (1, 2))
    yield "Sweeps of two chains over one, in equal time", f"{two / one:.2f}", "≥ 1.8"


def _scaling() -> Iterator[Row]:
    """The kernel alone."""
    costs = []
    for n, slices in ((14, 16), (66, 16), (66, 64), (66, 256), (250, 16), (1000, 16)):
        sweeps = math.ceil(2e8 / (n * n * slices))
        chain = make_chain(ElectronGas(n=n, rs=0.5, theta=1), 0.5, slices, warmup=40)
        chain.warm_up(40)
        start = time.process_time()
        chain.advance(sweeps)
        costs.append(f"{(time.process_time() - start) / (sweeps * n * n * slices) * 1e9:.1f} ({n}, {slices})")
    yield "ns a sweep over N²P, at (N, P)", ", ".join(costs), "not growing"


def _large_gas() -> Iterator[Row]:
    outcome = run(1000, "--chains=1", "--warmup=40", "--sweeps=150")
    energy = outcome.report["at"][0]["energy"]["value"]
    yield "N = 1000", f"{outcome.megabytes:.0f} MB; E/N {'finite' if np.isfinite(energy) else 'overflows'}", "< 1 GB"


def _fermions() -> Iterator[Row]:
    outcome = run(66, "--chains=2", "--target-error=0.01", "--time=290s")
    result = outcome.report["extrapolated"]["energy"]
    best = result["recommended"]
    measured = f"{best['value']:.4f} ± {best['error']:.4f} ± {best['systematic']:.4f} (systematic), {result['verdict']}"
    yield f"Fermionic E/N, N = 66, defaults, {outcome.seconds:.0f} s on two cores", measured, "± 0.01 in 300 s"


def measure() -> Iterator[Row]:
    for part in (_efficiency, _two_chains, _scaling, _large_gas, _fermions):
        yield from part()
