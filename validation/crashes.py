"""Kill and resume a run at random moments while plain xarray reads it, and compare it with one that never stopped."""

import argparse
import os
import signal
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

from sampler.store.reader import open_store
from tests.sampling_aids import assert_as_if_never_stopped, command, committed, plain, wait_until

# The long warm-up lets the first kills fall into it.
RUN = "sample ueg --n 14 --rs 0.5 --theta 1 --q-shells 2 --chains 3 --warmup 10000 --sweeps 1e7 --seed 1"
DEATHS = {
    "kill -9 of the parent": (os.kill, signal.SIGKILL),
    "kill -9 of all": (os.killpg, signal.SIGKILL),
    "SIGTERM": (os.killpg, signal.SIGTERM),
    "Ctrl-C": (os.killpg, signal.SIGINT),
}


def progress(path: Path) -> list[str | None]:
    return [chain.commit.checkpoint for chain in open_store(path).chains()] if path.exists() else []


def read_plainly(path: Path, least: list[int]) -> int:
    """No chain has a gap or has shrunk. Returns the number of reads."""
    for index, sweeps in enumerate(least if path.exists() else []):
        rows = plain(path, index)
        assert rows.sizes["sweep"] >= sweeps
        assert (rows["n_pp"] >= 0).all()
        assert all(np.isfinite(array).all() for array in rows.values())
    return len(least) * path.exists()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=24)
    kills, rng = parser.parse_args().kills, np.random.default_rng(0)
    tally: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "run.zarr"
        for number in range(kills):
            name = list(DEATHS)[rng.choice(4, p=[0.35, 0.35, 0.15, 0.15])]
            before = set(progress(path)) | {None}
            with command(*(["resume", path] if path.exists() else [*RUN.split(), "--out", path])) as process:
                if number % 3:  # the others die while they start
                    wait_until(lambda before=before: set(progress(path)) - before, process)
                end = time.monotonic() + rng.uniform(0, 2)
                while time.monotonic() < end:
                    tally["plain reads"] += read_plainly(path, committed(path))
                    time.sleep(0.02)
                seen = committed(path)
                assert process.poll() is None, process.communicate()[1]
                send, signal_number = DEATHS[name]
                send(process.pid, signal_number)
                process.communicate()
            tally[name] += 1
            tally["plain reads"] += read_plainly(path, seen)
        with command("resume", path, "--sweeps", max(committed(path)) + 1000) as process:
            messages = process.communicate()[1]
            assert process.returncode == 0, messages
        assert_as_if_never_stopped(path)
        print(", ".join(f"{name}: {count}" for name, count in sorted(tally.items())))
        print(f"All {sum(committed(path)):,} sweeps are bit for bit those of a run that never stopped.")


if __name__ == "__main__":
    main()
