"""Opening, listing and importing runs, on made-up sweeps. Needs 5 GB of temporary disk space."""

import os
import resource
import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

from pimcdash.analysis.reweighting.ensemble import build_ensemble
from pimcdash.runs.catalogue import list_runs
from pimcdash.runs.compact import compact_run
from pimcdash.runs.importing.files import import_run
from pimcdash.runs.summary import summarise_run
from sampler.layout import Batch
from sampler.store.writer import write_chain
from tests.stored import make_run, random_rows

_BATCH = 10**4

Row = tuple[str, str]


def _peak_megabytes() -> float:
    if sys.platform == "linux":  # where getrusage would count the parent's memory too
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def _timed(cache: Path, job: Callable[..., Any], *arguments: Any) -> str:
    os.environ["XDG_CACHE_HOME"] = str(cache)
    start, cpu = time.perf_counter(), time.process_time()
    job(*arguments)
    return f"{time.perf_counter() - start:.2f} s ({time.process_time() - cpu:.2f} s CPU), {_peak_megabytes():.0f} MB"


def _in_new_process(folder: Path, job: Callable[..., Any], *arguments: Any) -> str:
    """The time of the job after Python's imports, and the peak memory of the whole process."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_timed, folder / "cache", job, *arguments).result()


def _extend(run: Path, chains: int, sweeps: int) -> None:
    for chain in range(chains):
        with write_chain(run, chain) as writer:
            spec = writer.run.record.spec
            assert spec is not None
            rng = np.random.default_rng([chain, writer.sweeps])
            for done in range(0, sweeps, _BATCH):
                writer.append(Batch(random_rows(spec, min(_BATCH, sweeps - done), rng), []))
            writer.commit()


def _run(path: Path, n: int, chains: int, sweeps: int) -> Path:
    make_run(path, 0, n=n, chains=chains, q_shells=12, slices=16)
    _extend(path, chains, sweeps // chains)
    return path


def _analyse(run: Path) -> None:
    build_ensemble([summarise_run(run)])


def _classroom(run: Path) -> None:
    with ThreadPoolExecutor(10) as pool:
        list(pool.map(summarise_run, [run] * 10))


def _import(table: Path) -> None:
    import_run(table, table.with_suffix(".zarr"), xi_ref=0.5)


def _long_runs(folder: Path) -> list[Row]:
    short, long = _run(folder / "short.zarr", 66, 2, 10**6), _run(folder / "long.zarr", 66, 2, 10**7)
    rows = [
        ("Summarise 10⁶ sweeps with ITCF, N = 66", _in_new_process(folder, summarise_run, short)),
        ("Summarise 10⁷ sweeps, ten visitors at once", _in_new_process(folder, _classroom, long)),
        ("Open 10⁷ sweeps again, ready to re-weight", _in_new_process(folder, _analyse, long)),
    ]
    _extend(long, 2, 10**4)
    rows.append(("Open it after 2 × 10⁴ more sweeps", _in_new_process(folder, summarise_run, long)))
    _in_new_process(folder, compact_run, long, folder / "compact.zarr")
    size = (folder / "compact.zarr" / "sums.npz").stat().st_size
    return [*rows, ("Its compact copy", f"{size / 1e6:.1f} MB")]


def _wide_runs(folder: Path) -> list[Row]:
    large, many = _run(folder / "large.zarr", 1000, 2, 10**5), _run(folder / "many.zarr", 66, 256, 10**6)
    return [
        ("Summarise 10⁵ sweeps of N = 1000", _in_new_process(folder, summarise_run, large)),
        ("Summarise 10⁶ sweeps in 256 chains", _in_new_process(folder, summarise_run, many)),
    ]


def _listing(folder: Path) -> list[Row]:
    first = _run(folder / "runs" / "0.zarr", 14, 2, 100)
    for index in range(1, 500):
        shutil.copytree(first, first.with_name(f"{index}.zarr"))
    return [("List 500 runs", _in_new_process(folder, list_runs, [first.parent]))]


def _importing(folder: Path) -> list[Row]:
    rng = np.random.default_rng(0)
    rows = zip(rng.poisson(3, 10**5).tolist(), rng.normal(10, 1, (10**5, 3)).tolist(), strict=True)
    text = "".join(f"{n_pp},{energy!r},{kinetic!r},{potential!r}\n" for n_pp, (energy, kinetic, potential) in rows)
    with (folder / "table.csv").open("w") as file:
        file.writelines(["n_pp,energy,kinetic,potential\n", *[text] * 100])
    measured = _in_new_process(folder, _import, folder / "table.csv")
    return [("Import 10⁷ rows of N_pp and three 17-digit numbers", measured)]


def measure() -> list[Row]:
    rows = []
    for part in (_long_runs, _wide_runs, _listing, _importing):
        with tempfile.TemporaryDirectory() as folder:
            rows += part(Path(folder))
    return rows
