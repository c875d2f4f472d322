"""How far a run has come, read from its commits, so that it is the same for local workers and a cluster."""

import math
import time
from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from sampler.store.reader import StoredChain, StoredRun

_MOST_BLOCKS = 64
_SHORTEST_BLOCK = 32  # sweeps; shorter blocks are too correlated to give an error
_READ_SWEEPS = 2**20
STALLED_SECONDS = 60.0  # a chain commits every few seconds, unless one sweep takes longer


@dataclass(frozen=True)
class Outlook:
    """What a stop callback makes of the sweeps so far."""

    reached: bool
    done: float | None = None  # the share of the sweeps that the target needs
    text: str = ""


class RunningEnergy:
    """The mean E/N of the sampled ensemble, with a rough error from blocks that double as the chains grow."""

    def __init__(self, chains: int) -> None:
        self._length = 1
        self._totals = [[0.0] for _ in range(chains)]  # each chain's running sum at the end of each block

    def update(self, chains: list[StoredChain]) -> None:
        while max(chain.sweeps for chain in chains) > _MOST_BLOCKS * self._length:
            self._length *= 2
            self._totals = [totals[::2] for totals in self._totals]
        for chain, totals in zip(chains, self._totals, strict=True):
            step = max(self._length, _READ_SWEEPS)
            end = chain.sweeps // self._length * self._length
            for start in range((len(totals) - 1) * self._length, end, step):
                energy = chain.read(start, min(start + step, end), ["energy"])["energy"]
                totals.extend(totals[-1] + energy.reshape(-1, self._length).sum(axis=1).cumsum())

    def text(self) -> str:
        means = np.concatenate([np.diff(totals) for totals in self._totals]) / self._length
        if not len(means):
            return ""
        error = float(means.std()) / math.sqrt(max(len(means) - 1, 1))
        if self._length < _SHORTEST_BLOCK or error <= 1e-9 * abs(means.mean()):
            return f"E/N before re-weighting ≈ {means.mean():.4g}"
        decimals = max(0, 1 - math.floor(math.log10(error)))
        return f"E/N before re-weighting {means.mean():.{decimals}f} ± {error:.{decimals}f}"


class Progress:
    def __init__(self, run: StoredRun) -> None:
        assert run.record.spec
        assert run.record.goal
        self._run, self._warmup, self._goal = run, run.record.spec.warmup, run.record.goal
        self._energy = RunningEnergy(run.record.chains)
        self._began = time.monotonic()
        self._first = self._made(run.chains())
        self._changed = [self._began] * run.record.chains
        self._last = self._first

    def describe(self, seconds_spent: float, outlook: Outlook | None) -> tuple[float | None, str]:
        """The share that is done, and the rate, the time left and the estimate in words."""
        chains, now = self._run.chains(), time.monotonic()
        made = self._made(chains)
        self._changed = [now if a != b else then for a, b, then in zip(made, self._last, self._changed, strict=True)]
        self._last = made
        rates = zip(made, self._first, self._changed, strict=True)
        rate = sum((count - first) / (then - self._began) for count, first, then in rates if count > first)
        sweeps = sum(chain.sweeps for chain in chains)
        idle = now - max(self._changed)
        if stalled := idle > STALLED_SECONDS:
            rate = 0

        ends = []  # for each way to finish: the seconds left, and the share done
        if self._goal.seconds:
            ends.append((self._goal.seconds - seconds_spent, seconds_spent / self._goal.seconds))
        if self._goal.sweeps and rate:
            each = self._warmup + self._goal.sweeps
            left = sum(max(each - count, 0) for count in made)
            ends.append((left / rate, 1 - left / (each * len(made))))
        if outlook and outlook.done and rate:
            ends.append((sweeps * (1 / outlook.done - 1) / rate, outlook.done))
        seconds, done = min(ends) if ends else (math.inf, None)

        self._energy.update(chains)
        parts = [
            f"{sweeps:,} sweeps" if sweeps else "warming up",
            f"{rate:,.{0 if rate >= 10 else 1}f}/s" if rate else "",
            f"no worker has committed for {timedelta(seconds=round(idle))}" if stalled else "",
            f"{timedelta(seconds=round(max(seconds, 0)))} left" if seconds < 1e9 else "",
            outlook.text if outlook and outlook.text else self._energy.text(),
        ]
        return None if done is None else min(done, 1.0), ", ".join(filter(None, parts))

    def _made(self, chains: list[StoredChain]) -> list[int]:
        return [self._warmup - chain.commit.warmup_left + chain.sweeps for chain in chains]
