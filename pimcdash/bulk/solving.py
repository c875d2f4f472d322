"""Sample a state point in rounds, and give each round's time to the runs that leave the largest error."""

import math
import time
from collections.abc import Iterator
from dataclasses import replace

from pimcdash.analysis.extrapolation.model_verdict import judge_matter
from pimcdash.analysis.theory.dielectric.model import Matter
from pimcdash.bulk.plan import SHORTEST_TURN, PlannedRun, next_turns, possible_runs
from pimcdash.bulk.points import BulkPoint, find_points, matter_label, same_matter
from pimcdash.bulk.request import Problem
from pimcdash.bulk.stores import Stores
from pimcdash.formatting import duration, value_error
from sampler.errors import Interrupted, UserError
from sampler.runner.drive import drive
from sampler.runner.planning import check_memory, complete_spec
from sampler.runner.session import Session, open_session
from sampler.store.reader import open_store
from sampler.store.records import Goal, is_run
from sampler.systems import System

FIRST_ROUND = 10.0  # seconds
TIME_GROWTH, PRECISION_GROWTH = 4.0, 2.0  # from one round's total time to the next; a precision must not be overshot
TOLERANCES = {"potential": 1.0, "xc_free_energy": 1.5, "energy": 4.0}  # errors that count alike, in those of V/N
LONGEST_OVERHEAD = 2.0  # seconds around a turn; more is the sampler compiling, which is no part of the time
PATIENCE = 300.0  # seconds after which a search for a precision gives up, if it has no value or has stalled
STALLED = 0.97  # the error over that of the round before


def solve_problem(problem: Problem, *, scheduler: str | None = None, progress: bool = True) -> list[BulkPoint]:
    """The state points in the order asked for. What the folder holds already counts towards each."""
    if is_run(problem.folder) or problem.folder.is_file():
        raise UserError(f"{problem.folder} is a run or a file; give solve a folder for its runs")
    reachable = [system for system in problem.systems if not judge_matter(Matter.of(system.state)).objections]
    for system in reachable:
        spec = complete_spec(possible_runs(system)[0].system, chains=problem.effort.chains)
        if scheduler is None:
            check_memory(spec)
    with open_session(scheduler, progress=progress) as session:
        try:
            notes = {system: _Solver(system, problem, session).solve() for system in reachable}
        except Interrupted as stop:
            raise Interrupted(stop.signal, "All that was sampled is kept. The same command carries on.") from None
    points = find_points([problem.folder])[0]
    return [replace(_point_of(system, points), notes=notes.get(system, ())) for system in problem.systems]


def _point_of(system: System, points: list[BulkPoint]) -> BulkPoint:
    matter = Matter.of(system.state)
    return next((point for point in points if same_matter(point.matter, matter)), BulkPoint(system, ()))


class _Solver:
    def __init__(self, system: System, problem: Problem, session: Session) -> None:
        self._system, self._effort, self._session = system, problem.effort, session
        self._stores = Stores(system, problem)
        self._origin = time.monotonic() - self._stores.seconds()
        self._point: BulkPoint | None = None

    @property
    def _spent(self) -> float:
        return time.monotonic() - self._origin

    @property
    def _chains(self) -> int:
        return self._effort.chains or max(self._session.pool.size, 1)

    def solve(self) -> tuple[str, ...]:
        """Returns warnings."""
        label, seconds, note = matter_label(self._system), self._effort.seconds, self._session.display.note
        if self._is_out_of_time():
            note(f"{label} has already been sampled for {duration(seconds)}. Give a longer --time for a smaller error.")
        error, warning = math.inf, None
        for total in self._rounds():
            if self._is_settled() or (warning := self._why_give_up(error)):
                break
            error = self._relative_error()
            self._sample(total)
            note(f"{label}: {self._outlook()} after {duration(self._spent)}.")
        if self._effort.precision and not warning and not self._is_settled():
            warning = f"The time ran out before the precision of {100 * self._effort.precision:g} % was reached."
        if self._effort.compact:
            self._stores.compact()
        return (warning,) if warning else ()

    def _is_out_of_time(self) -> bool:
        return self._spent > SHORTEST_TURN and self._spent >= self._effort.seconds - SHORTEST_TURN

    def _rounds(self) -> Iterator[float]:
        """The total time at the end of each round that is still to come."""
        seconds, growth = self._effort.seconds, PRECISION_GROWTH if self._effort.precision else TIME_GROWTH
        while not self._is_out_of_time():
            total = max(growth * self._spent, FIRST_ROUND)
            if total * math.sqrt(growth) > seconds:
                yield seconds
                return
            yield total

    def _sample(self, total: float) -> None:
        """The first round has only the runs that every point gets. It shows how much work a second buys."""
        stored = {run: self._stores.entries(run) for run in self._stores.runs}
        work = {run: run.sweep_work * sum(entry.sweeps for entry in entries) for run, entries in stored.items()}
        pace = max(sum(work.values()), 1) / max(self._spent, SHORTEST_TURN)
        horizon = total if self._effort.precision else self._effort.seconds
        runs = [run for run, entries in stored.items() if entries or run.is_affordable(pace * horizon, self._chains)]
        cpu = {run: sum(entry.info.cpu_seconds or 0 for entry in stored[run] if entry.info) for run in runs}
        spent = {run: self._spent * cpu[run] / (sum(cpu.values()) or 1) for run in runs}
        needs = {run: run.first_work(self._chains) / pace for run in runs}
        turns = next_turns(needs, spent, self._variances(), max(total - self._spent, SHORTEST_TURN))
        for run in list(turns):  # what one turn overruns, the later ones give up
            self._extend(run, max(turns[run] / sum(turns.values()) * (total - self._spent), SHORTEST_TURN))
            del turns[run]

    def _extend(self, run: PlannedRun, seconds: float) -> None:
        self._session.raise_if_stopped()
        path, began = self._stores.growing(run, self._chains), time.monotonic()
        before = open_store(path).record.seconds_spent
        after = drive(path, self._session, Goal(seconds=before + seconds)).record.seconds_spent
        self._origin += max(time.monotonic() - began - (after - before) - LONGEST_OVERHEAD, 0)
        self._point = None
        self._stores.record(self._spent)

    def _current(self) -> BulkPoint:
        if self._point is None:
            points = find_points([entry.path for entry in self._stores.all_entries()])[0]
            self._point = _point_of(self._system, points)
        return self._point

    def _variances(self) -> dict[PlannedRun, float]:
        """What each planned run that is of use adds to the squared errors, on the scale of their tolerances."""
        point = self._current()
        planned = {(run.system, run.slices): run for run in self._stores.runs}
        results = [(result, TOLERANCES[name]) for name, result in point.results.items() if name in TOLERANCES]
        variances = {}
        for ensemble in (ensemble for one in (point, *point.helpers) for ensemble in one.ensembles):
            info = ensemble.runs[0].info
            parts = [one.noise[id(ensemble)] / tolerance**2 for one, tolerance in results if id(ensemble) in one.noise]
            if parts and info.system and info.slices:
                variances[planned[info.system, info.slices]] = sum(parts)
        return variances

    def _relative_error(self) -> float:
        result = self._current().results.get("potential")
        if result is None or result.verdict == "unsupported":
            return math.inf
        return result.error / abs(result.value) if result.value else 0.0

    def _is_settled(self) -> bool:
        """Whether the precision is reached with every quantity at hand, or no sampling would give a value."""
        results = self._current().results
        if results and all(result.final for result in results.values()):
            return True
        complete = all(result.final or result.verdict != "unsupported" for result in results.values())
        complete &= "free_energy" in results or not self._system.state.is_jellium
        return complete and self._relative_error() <= (self._effort.precision or -1)

    def _why_give_up(self, error_before: float) -> str | None:
        if self._effort.time or not self._effort.precision or self._spent < PATIENCE:
            return None
        if math.isinf(error := self._relative_error()) or error <= self._effort.precision:
            return f"A quantity still had no value after {duration(self._spent)}. Give a --time to sample for longer."
        if error > STALLED * error_before:
            return (
                f"The precision of {100 * self._effort.precision:g} % is out of reach: the error has stopped falling "
                f"at {100 * error:.2g} %."
            )
        return None

    def _outlook(self) -> str:
        result = self._current().results.get("potential")
        if result is None or result.verdict == "unsupported":
            return "no value"
        return f"V/N = {value_error(result.value, result.error)} Ha, {result.verdict},"
