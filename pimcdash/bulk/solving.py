"""Sample a state point in rounds, and give each round's time to the runs that leave the largest error."""

import json
import math
import secrets
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from pimcdash.analysis.advice.model_weights import model_log_weights
from pimcdash.analysis.extrapolation.model_verdict import judge_matter
from pimcdash.analysis.theory.dielectric.model import Matter
from pimcdash.bulk.plan import SHORTEST_TURN, PlannedRun, next_turns, planned_runs
from pimcdash.bulk.points import BulkPoint, find_points, matter_label, same_matter
from pimcdash.bulk.request import Effort, Problem, point_name
from pimcdash.formatting import duration, value_error
from pimcdash.runs.catalogue import describe_run
from pimcdash.runs.compact import compact_run
from pimcdash.sampling.scan import derived_seed
from sampler.errors import Interrupted, UserError
from sampler.runner.drive import drive, start_run
from sampler.runner.planning import check_memory, complete_spec
from sampler.runner.session import Session, open_session
from sampler.spec import RunSpec
from sampler.store.files import replace_file, writing
from sampler.store.reader import open_store
from sampler.store.records import Goal, is_run
from sampler.systems import System

LEDGERS = ".solve"  # in the folder: the wall time that each state point has had
FIRST_ROUND, GROWTH = 15.0, 2.0  # seconds, and the factor from one round's total to the next
TOLERANCES = {"potential": 1.0, "xc_free_energy": 1.5, "energy": 4.0}  # errors that count alike, in those of V/N
LONGEST_OVERHEAD = 2.0  # seconds around a turn; more is the sampler compiling, which is no part of the time
PATIENCE = 300.0  # seconds after which a search for a precision gives up, if it has no value or has stalled
STALLED = 0.97  # the error over that of the round before
COMPACT_BLOCKS = 128  # twice the jackknife's groups
REMEDY = "free some space or choose another --out"


def solve_problem(problem: Problem, *, scheduler: str | None = None, progress: bool = True) -> list[BulkPoint]:
    """The state points in the order asked for. What the folder holds already counts towards each."""
    if is_run(problem.folder) or problem.folder.is_file():
        raise UserError(f"{problem.folder} is a run or a file; give solve a folder for its runs")
    for system in filter(_within_reach, problem.systems):
        first = planned_runs(system, 0, 1)[0]
        spec = complete_spec(first.system, chains=problem.effort.chains)
        if scheduler is None:
            check_memory(spec)
    with open_session(scheduler, progress=progress) as session:
        try:
            notes = [_Solver(system, problem, session).solve() for system in problem.systems]
        except Interrupted as stop:
            raise Interrupted(stop.signal, "All that was sampled is kept. The same command carries on.") from None
    points = find_points([problem.folder])[0]
    pairs = zip(problem.systems, notes, strict=True)
    return [replace(_point_of(system, points), notes=tuple(own)) for system, own in pairs]


def _within_reach(system: System) -> bool:
    return not judge_matter(Matter.of(system.state)).objections


def _point_of(system: System, points: list[BulkPoint]) -> BulkPoint:
    matter = Matter.of(system.state)
    return next((point for point in points if same_matter(point.matter, matter)), BulkPoint(system, ()))


class _Solver:
    def __init__(self, system: System, problem: Problem, session: Session) -> None:
        self._system, self._folder, self._session = system, problem.folder, session
        self._effort: Effort = problem.effort
        self._ledger = problem.folder / LEDGERS / f"{point_name(system)}.json"
        self._workers = min(self._effort.chains or math.inf, max(session.pool.size, 1))
        self._origin = time.monotonic() - self._earlier_seconds()
        self._point: BulkPoint | None = None

    @property
    def _spent(self) -> float:
        return time.monotonic() - self._origin

    def solve(self) -> list[str]:
        """Returns warnings."""
        label = matter_label(self._system)
        if not _within_reach(self._system):
            self._session.display.note(f"{label} is too cold for the method, so nothing is sampled.")
            return []
        error, notes = math.inf, []
        if self._spent >= self._effort.seconds - SHORTEST_TURN:
            self._session.display.note(
                f"{label} has had its {duration(self._effort.seconds)}; a longer --time goes on."
            )
        for total in self._rounds():
            if self._is_settled() or (notes := self._why_give_up(error)):
                break
            error = self._relative_error()
            self._sample(total)
            self._session.display.note(f"{label}: {self._outlook()} after {duration(self._spent)}.")
        if self._effort.precision and not notes and not self._is_settled():
            notes = [f"The time ran out before the precision of {100 * self._effort.precision:g} % was reached."]
        if self._effort.compact:
            self._compact()
        return notes

    def _rounds(self) -> Iterator[float]:
        """The total time at the end of each round that is still to come."""
        seconds = self._effort.seconds
        while self._spent < seconds - SHORTEST_TURN:
            total = max(
                GROWTH * self._spent, min(FIRST_ROUND, seconds / 2), 0 if self._effort.precision else seconds / 4
            )
            if total * math.sqrt(GROWTH) > seconds or seconds < FIRST_ROUND:
                yield seconds
                return
            yield total

    def _sample(self, total: float) -> None:
        horizon = total if self._effort.precision else self._effort.seconds
        runs = {run.name: run for run in planned_runs(self._system, horizon, int(self._workers))}
        spent = {name: self._seconds_of(name) for name in runs}
        variances = self._variances()
        turns = next_turns(runs, spent, variances, max(total - self._spent, SHORTEST_TURN))
        while turns:
            name = next(iter(turns))
            share = turns[name] / sum(turns.values())
            self._extend(runs[name], max(share * (total - self._spent), SHORTEST_TURN))
            del turns[name]

    def _extend(self, run: PlannedRun, seconds: float) -> None:
        self._session.raise_if_stopped()
        path = next(path for path in self._paths(run.name) if describe_run(path).kind != "compact")
        if not is_run(path):
            start_run(path, self._spec(run, path), Goal(seconds=seconds))
        record, began = open_store(path).record, time.monotonic()
        if record.spec is None or record.spec.system != run.system or record.spec.slices != run.slices:
            raise UserError(f"{path} is not the run that its name says; move it away, or choose another --out")
        after = drive(path, self._session, Goal(seconds=record.seconds_spent + seconds)).record.seconds_spent
        self._origin += max(time.monotonic() - began - (after - record.seconds_spent) - LONGEST_OVERHEAD, 0)
        self._point = None
        with writing(self._ledger, REMEDY):
            self._ledger.parent.mkdir(exist_ok=True)
            replace_file(self._ledger, json.dumps({"seconds": round(self._spent, 1)}).encode())

    def _spec(self, run: PlannedRun, path: Path) -> RunSpec:
        seed = secrets.randbits(48) if self._effort.seed is None else derived_seed(f"{self._effort.seed} {path.name}")
        weights = {"xi_ref": 0.0} if run.boltzmann else {"log_weights": model_log_weights(run.system.state)}
        return complete_spec(
            run.system,
            workers=self._session.pool.size,
            chains=self._effort.chains,
            slices=run.slices,
            q_shells=0,
            r_bins=0,
            seed=seed,
            **weights,
        )

    def _paths(self, name: str) -> Iterator[Path]:
        """A planned run's stores, and then a free place. A compact one cannot grow, so another follows it."""
        yield (path := self._folder / f"{name}.zarr")
        number = 1
        while is_run(path):
            number += 1
            yield (path := self._folder / f"{name}-part{number}.zarr")

    def _seconds_of(self, name: str) -> float:
        """The wall time that a planned run is worth on today's workers."""
        infos = [describe_run(path).info for path in self._paths(name)]
        return sum(info.cpu_seconds or 0.0 for info in infos if info) / self._workers

    def _own_stores(self) -> list[Path]:
        runs = planned_runs(self._system, math.inf, 1) if _within_reach(self._system) else []
        return [path for run in runs for path in self._paths(run.name) if is_run(path)]

    def _earlier_seconds(self) -> float:
        """A kill loses the ledger's last entry, but not the runs' own."""
        seconds = sum(open_store(path).record.seconds_spent for path in self._own_stores())
        with suppress(OSError, ValueError, KeyError, TypeError):
            seconds = max(seconds, float(json.loads(self._ledger.read_bytes())["seconds"]))
        return seconds

    def _current(self) -> BulkPoint:
        if self._point is None:
            self._point = _point_of(self._system, find_points(self._own_stores())[0])
        return self._point

    def _variances(self) -> dict[str, float]:
        """What each planned run that is of use adds to the squared errors, on the scale of their tolerances."""
        point = self._current()
        results = [(result, TOLERANCES[name]) for name, result in point.results.items() if name in TOLERANCES]
        return {
            ensemble.runs[0].info.name.partition("-part")[0]: sum(
                result.noise.get(id(ensemble), 0) / tolerance**2 for result, tolerance in results
            )
            for one in (point, *point.helpers)
            for ensemble in one.ensembles
            if any(id(ensemble) in result.noise for result, _ in results)
        }

    def _relative_error(self) -> float:
        result = self._current().results.get("potential")
        if result is None or result.verdict == "unsupported":
            return math.inf
        return result.error / abs(result.value) if result.value else 0.0

    def _is_settled(self) -> bool:
        """Whether the precision is reached, or no amount of sampling would give a value."""
        results = self._current().results.values()
        if results and all(result.final for result in results):
            return True
        complete = all(result.final or result.verdict != "unsupported" for result in results)
        return complete and self._relative_error() <= (self._effort.precision or -1)

    def _why_give_up(self, error_before: float) -> list[str]:
        if self._effort.time or not self._effort.precision or self._spent < PATIENCE:
            return []
        if math.isinf(error := self._relative_error()):
            return [f"There was still no value after {duration(self._spent)}. Give a --time to sample for longer."]
        if error > STALLED * error_before and error > self._effort.precision:
            return [
                f"The precision of {100 * self._effort.precision:g} % is out of reach: the error has stopped falling "
                f"at {100 * error:.2g} %, because most of it is systematic."
            ]
        return []

    def _outlook(self) -> str:
        result = self._current().results.get("potential")
        if result is None or result.verdict == "unsupported":
            return "no value"
        return f"V/N = {value_error(result.value, result.error)} Ha, {result.verdict},"

    def _compact(self) -> None:
        for path in self._own_stores():
            if (entry := describe_run(path)).kind == "sampled" and entry.sweeps:
                compact_run(path, path, force=True, most_blocks=COMPACT_BLOCKS)
