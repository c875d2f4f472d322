"""The runs that `solve` keeps for one state point, and the time that they have had."""

import json
import secrets
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from pimcdash.analysis.advice.model_weights import model_log_weights
from pimcdash.bulk.plan import PlannedRun, possible_runs
from pimcdash.bulk.request import Problem, point_name
from pimcdash.runs.catalogue import RunEntry, describe_run
from pimcdash.runs.compact import compact_run
from pimcdash.sampling.scan import derived_seed
from sampler.errors import UserError
from sampler.runner.drive import start_run
from sampler.runner.planning import complete_spec
from sampler.store.files import replace_file, writing
from sampler.store.reader import open_store
from sampler.store.records import Goal
from sampler.systems import System

LEDGERS = ".solve"  # in the folder: the wall time that each state point has had
COMPACT_BLOCKS = 128  # twice the jackknife's groups
REMEDY = "free some space or choose another --out"


class Stores:
    def __init__(self, system: System, problem: Problem) -> None:
        self.runs, self._folder, self._seed = possible_runs(system), problem.folder, problem.effort.seed
        self._ledger = problem.folder / LEDGERS / f"{point_name(system)}.json"

    def entries(self, run: PlannedRun) -> list[RunEntry]:
        """What exists of a planned run."""
        entries = [describe_run(path) for path in self._paths(run) if path.exists()]
        for entry in entries:
            if entry.info is None:
                raise UserError(f"{entry.error}. Move {entry.path} away, and the same command samples it anew")
            if (entry.info.system, entry.info.slices) != (run.system, run.slices) or entry.kind == "imported":
                raise UserError(f"{entry.path} is not the run that its name says; move it, or choose another --out")
        return entries

    def all_entries(self) -> list[RunEntry]:
        return [entry for run in self.runs for entry in self.entries(run)]

    def growing(self, run: PlannedRun, chains: int) -> Path:
        """The store to which a planned run's next sweeps go. It is made if need be."""
        if sampled := [entry.path for entry in self.entries(run) if entry.kind == "sampled"]:
            return sampled[0]
        *_, path = self._paths(run)
        seed = secrets.randbits(48) if self._seed is None else derived_seed(f"{self._seed} {path.name}")
        weights = {"xi_ref": 0.0} if run.boltzmann else {"log_weights": model_log_weights(run.system.state)}
        spec = complete_spec(run.system, workers=chains, slices=run.slices, q_shells=0, r_bins=0, seed=seed, **weights)
        start_run(path, spec, Goal(seconds=1))
        return path

    def seconds(self) -> float:
        """A kill loses the ledger's last entry, but not the runs' own."""
        entries = self.all_entries()
        seconds = sum(open_store(entry.path).record.seconds_spent for entry in entries)
        with suppress(OSError, ValueError, KeyError, TypeError):
            seconds = max(seconds, float(json.loads(self._ledger.read_bytes())["seconds"]))
        return seconds if entries else 0.0

    def record(self, seconds: float) -> None:
        with writing(self._ledger, REMEDY):
            self._ledger.parent.mkdir(exist_ok=True)
            replace_file(self._ledger, json.dumps({"seconds": round(seconds, 1)}).encode())

    def compact(self) -> None:
        for entry in self.all_entries():
            if entry.kind == "sampled" and entry.sweeps:
                compact_run(entry.path, entry.path, force=True, most_blocks=COMPACT_BLOCKS)

    def _paths(self, run: PlannedRun) -> Iterator[Path]:
        """A planned run's stores, and then a free place. A compact one cannot grow, so another follows it."""
        yield (path := self._folder / f"{run.name}.zarr")
        number = 1
        while path.exists():
            number += 1
            yield (path := self._folder / f"{run.name}-part{number}.zarr")
