"""How long a user waits before anything happens, and what the store costs."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from sampler.chain import Chain
from sampler.runner.drive import start_run
from sampler.runner.planning import complete_spec
from sampler.store.records import Goal
from sampler.store.writer import write_chain
from sampler.systems import ElectronGas

COMMAND = (sys.executable, "-m", "pimcdash")
GAS = ElectronGas(n=14, rs=0.5, theta=1)


def wall_seconds(*arguments: str, repeats: int) -> float:
    """The median, after one run that warms the caches."""
    times = []
    for _ in range(repeats + 1):
        start = time.perf_counter()
        subprocess.run([*COMMAND, *arguments], check=True, capture_output=True)
        times.append(time.perf_counter() - start)
    return statistics.median(times[1:])


def first_sweep_seconds(out: Path, cache: Path) -> float:
    """From the command to the first stored sweep, with nothing compiled or fitted yet."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "XDG_CACHE_HOME": str(cache)}
    arguments = ["sample", "ueg", "--n=14", "--rs=0.5", "--theta=1", "--sweeps=1", "--quiet", "--out", str(out)]
    start = time.perf_counter()
    subprocess.run([*COMMAND, *arguments], check=True, capture_output=True, env=environment)
    return time.perf_counter() - start


def writing_share(path: Path) -> float:
    """CPU time of the store over that of the whole chain, with a commit after four seconds."""
    spec = complete_spec(GAS, chains=1, seed=1)
    start_run(path, spec, Goal(sweeps=1))
    chain, batches = Chain(spec, 0), []
    chain.warm_up(spec.warmup)
    start = time.process_time()
    while (sampling := time.process_time() - start) < 4:
        batches.append(chain.advance(2000))
    with write_chain(path, 0) as writer:
        start = time.process_time()
        for batch in batches:
            writer.append(batch)
        writer.commit(chain.checkpoint())
        writing = time.process_time() - start
    return writing / (writing + sampling)


def measure() -> list[tuple[str, str]]:
    with tempfile.TemporaryDirectory() as scratch:
        one_sweep = "sample ueg --n 14 --rs 0.5 --theta 1 --warmup 0 --sweeps 1 --force --out"
        first = wall_seconds(*one_sweep.split(), f"{scratch}/first.zarr", repeats=3)
        cold = first_sweep_seconds(Path(scratch) / "cold.zarr", Path(scratch) / "cache")
        share = writing_share(Path(scratch) / "written.zarr")
    return [
        ("`pimcdash --help`", f"{wall_seconds('--help', repeats=5):.2f} s"),
        ("A whole `sample` of one sweep, warm cache", f"{first:.1f} s"),
        ("The same with the default warm-up, and nothing compiled yet", f"{cold:.1f} s"),
        ("The store's share of the CPU time, N = 14 with F(q,τ)", f"{share:.1%}"),
    ]
