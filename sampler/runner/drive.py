"""Hand out turns to the workers until a run reaches its goal.

The workers do all the writing. The driver holds the run's lock and stops them by withdrawing its lease.
"""

import math
import time
from collections.abc import Callable, Collection
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from sampler.errors import UserError
from sampler.layout import layout_of
from sampler.runner.display import Show
from sampler.runner.progress import Outlook, Progress
from sampler.runner.session import Session
from sampler.runner.setbacks import Setbacks
from sampler.runner.turn import Turn
from sampler.spec import RunSpec
from sampler.store.creation import create_run
from sampler.store.files import FileFault, writing
from sampler.store.locks import CHAIN_PATIENCE, LOCK, Lease, locked, owning
from sampler.store.reader import StoredRun, open_store
from sampler.store.records import Goal, write_record
from sampler.store.writer import KEPT

StopCallback = Callable[[StoredRun], Outlook]

POLL_SECONDS, SHOW_SECONDS, JUDGE_SECONDS = 0.1, 0.3, 1.0
LONG_TURN, SHARED_TURN = 60.0, 10.0  # seconds, with a worker for each chain and without
SAVE_SECONDS = 2.0  # how much of its time budget a killed run may get back
LOCK_SECONDS = 1.0  # how soon a deleted lock file is noticed
LAST_COMMIT_SECONDS = 60.0
GROWTH = 1.15  # the stop callback is asked again when the run has grown by this factor


def start_run(
    path: Path, spec: RunSpec, goal: Goal, *, details: dict[str, Any] | None = None, force: bool = False
) -> None:
    """Create a run that has all it needs to be driven, and no sweeps."""
    layout = layout_of(spec)
    with create_run(path, "sampled", spec=spec, details=details, force=force) as draft:
        draft.update(goal=goal, finished=False)
        for _ in range(spec.chains):
            draft.add_chain(layout)


def open_sampled(path: Path) -> StoredRun:
    run = open_store(path)
    if run.record.kind != "sampled":
        raise UserError(
            f"{path} is {run.record.kind} and holds no chains to go on from; "
            "sample a new run with another seed, and give both to `pimcdash report`"
        )
    return run


def drive(
    path: Path, session: Session, goal: Goal | None = None, stop: StopCallback | None = None, name: str | None = None
) -> StoredRun:
    """Sample until the run's goal, or a new one, is reached. `stop` judges a goal's target error."""
    open_sampled(path)
    with session.display.bar(name or path.name) as show, owning(path, partial(_await_lock, session, show)) as lease:
        driver = _Driver(open_sampled(path), lease, session, show, stop)
        driver.run_to(goal)
        return driver.run


def _await_lock(session: Session, show: Show) -> None:
    show(None, "waiting for another process's lock; if its machine has crashed, that ends within a few minutes")
    session.raise_if_stopped()


class _Throttle:
    """Keeps a recurring chore to a small part of the time."""

    def __init__(self, seconds: float) -> None:
        self._seconds, self._due = seconds, 0.0

    def __call__(self, chore: Callable[[], object]) -> None:
        start = time.monotonic()
        if start >= self._due:
            cpu = time.thread_time()
            chore()
            self._due = time.monotonic() + max(self._seconds, min(20 * (time.thread_time() - cpu), 10 * self._seconds))


class _Driver:
    def __init__(self, run: StoredRun, lease: Lease, session: Session, show: Show, stop: StopCallback | None) -> None:
        assert run.record.goal
        self.run, self._goal = run, run.record.goal
        self._lease, self._session, self._show, self._stop = lease, session, show, stop
        self._spent = run.record.seconds_spent
        self._outlook: Outlook | None = None
        self._judged_at, self._times_reached = 0, 0
        self._setbacks = Setbacks(local=session.pool.local, while_waiting=session.raise_if_stopped)

    def run_to(self, goal: Goal | None) -> None:
        if goal:
            self._goal = goal
            self.run = StoredRun(self.run.path, self.run.record.model_copy(update={"goal": goal}))
        if self._goal.target_error and self._stop is None:
            raise UserError(f"{self.run.path} aims at a target error; resume it with pimcdash, or give it a length")
        self._verify()
        if not self._reached():
            self._save(finished=False)
            self._setbacks.insist(self._prepare)
            self._sample()
            while not self._setbacks.insist(self._reached):
                self._sample()
        elif self.run.record.finished:
            return  # and keeps the goal that it reached
        self._save(finished=True)

    def _verify(self) -> None:
        """A damaged run is not extended."""
        for index in range(self.run.record.chains):
            self._show(None, "checking the stored sweeps")
            self._session.raise_if_stopped()
            with locked(self.run.chain(index).folder, CHAIN_PATIENCE, partial(_await_lock, self._session, self._show)):
                self.run.chain(index).verify()

    def _reached(self) -> bool:
        if self._out_of_time() or not self._unfinished_chains():
            return True
        if self._goal.target_error and self._stop:
            self._outlook = self._stop(self.run)
            return self._outlook.reached
        return False

    def _out_of_time(self) -> bool:
        return self._spent >= (self._goal.seconds or math.inf)

    def _unfinished_chains(self) -> list[int]:
        """Those that are furthest behind come first."""
        commits = sorted((chain.commit for chain in self.run.chains()), key=lambda c: c.sweeps - c.warmup_left)
        return [commit.chain for commit in commits if commit.sweeps < (self._goal.sweeps or math.inf)]

    def _prepare(self) -> None:
        """One worker fills the caches, so that the others need not each compile."""
        pool = self._session.pool
        waiting = "loading the sampler" if pool.local else "waiting for a worker to start and load the sampler"
        pool.reserve(self.run.record.chains)
        with self._session.compiling:
            self._session.raise_if_stopped()
            ready = pool.submit(self._turn(None, 0.0))
            while not wait([ready], POLL_SECONDS).done:
                self._session.raise_if_stopped()
                self._show(None, f"{waiting}, which is compiled when it is first used")
        ready.result()

    def _sample(self) -> None:
        with writing(self.run.path, KEPT):
            self._lease.grant()
        turns: dict[Future[int], int] = {}
        try:
            self._hand_out(turns)
        finally:
            self._lease.withdraw()
            self._await(turns)
            with suppress(UserError):  # on a full disk the workers' error says it
                self._save()
        self._session.raise_if_stopped()
        for turn in turns:
            if turn.done():
                with suppress(FileFault):  # a turn that began after the lease was withdrawn
                    turn.result()

    def _hand_out(self, turns: dict[Future[int], int]) -> None:
        session, setbacks = self._session, self._setbacks
        progress = setbacks.insist(lambda: Progress(self.run))
        showing, saving, judging, checking = map(_Throttle, (SHOW_SECONDS, SAVE_SECONDS, JUDGE_SECONDS, LOCK_SECONDS))
        waiting, origin = setbacks.insist(self._unfinished_chains), time.monotonic() - self._spent
        self._times_reached = 0
        # An error estimate is noisy, and stopping at its first dip below the target would flatter it.
        while (turns or waiting) and session.stop_signal is None and self._times_reached < 2:
            if self._out_of_time():
                return
            checking(self._check_lock)
            self._submit(waiting, turns)
            self._collect(turns, waiting)
            self._spent = time.monotonic() - origin
            if self._goal.seconds:
                saving(self._save)
            if self._goal.target_error:
                judging(lambda: setbacks.attempt("judging", self._judge))
            if session.display.shown:
                showing(lambda: setbacks.attempt("showing", lambda: self._describe(progress)))

    def _submit(self, waiting: list[int], turns: dict[Future[int], int]) -> None:
        if due := list(filter(self._setbacks.is_due, waiting)):
            seconds = self._turn_seconds(len(turns) + len(waiting))
            for index in due:
                turns[self._session.pool.submit(self._turn(index, seconds))] = index
                waiting.remove(index)

    def _collect(self, turns: dict[Future[int], int], waiting: list[int]) -> None:
        timeout = min(POLL_SECONDS, (self._goal.seconds or math.inf) - self._spent)
        if not turns:
            time.sleep(timeout)  # every chain has just had a setback
        for turn in wait(turns, timeout, FIRST_COMPLETED).done:
            index = turns.pop(turn)
            sweeps = self._setbacks.attempt(index, turn.result)
            if sweeps is None or sweeps < (self._goal.sweeps or math.inf):
                waiting.append(index)

    def _describe(self, progress: Progress) -> None:
        self._show(*progress.describe(self._spent, self._outlook))

    def _check_lock(self) -> None:
        if self._lease.is_lost():
            raise UserError(
                f"the lock file {self.run.path / LOCK} was deleted or replaced, so another process could write the "
                "run too; all that was committed is kept, so resume the run if it is still there"
            )

    def _turn_seconds(self, chains: int) -> float:
        """With more chains than workers, every chain gets several turns before the time is up."""
        workers = self._session.pool.size
        if chains <= workers:
            return LONG_TURN
        left = (self._goal.seconds or math.inf) - self._spent
        return min(SHARED_TURN, max(left * workers / chains / 3, POLL_SECONDS))

    def _turn(self, chain: int | None, seconds: float) -> Turn:
        return Turn(str(self.run.path.absolute()), self._lease.text, chain, self._goal.sweeps, seconds)

    def _judge(self) -> None:
        sweeps = sum(chain.sweeps for chain in self.run.chains())
        if self._stop and sweeps > GROWTH * self._judged_at:
            self._outlook, self._judged_at = self._stop(self.run), sweeps
            self._times_reached = self._times_reached + 1 if self._outlook.reached else 0

    def _await(self, turns: Collection[Future[int]]) -> None:
        """The last commits. On a cluster that has lost its workers they never come."""
        give_up = time.monotonic() + LAST_COMMIT_SECONDS
        while wait(turns, POLL_SECONDS).not_done and time.monotonic() < give_up:
            self._show(None, "committing")

    def _save(self, **changes: Any) -> None:
        self._check_lock()  # the folder may hold another run by now
        record = self.run.record.model_copy(update={"seconds_spent": self._spent, **changes})
        with writing(self.run.path, KEPT):
            write_record(self.run.path, record)
        self.run = StoredRun(self.run.path, record)
