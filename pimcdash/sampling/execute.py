"""Carry out orders: start, resume or skip each run, and finish it."""

import shlex
import shutil
import signal
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pimcdash.formatting import duration
from pimcdash.sampling.request import Length
from pimcdash.sampling.scan import Order
from pimcdash.text.decode import size_text
from sampler.checking import flag
from sampler.errors import Interrupted, UserError
from sampler.layout import layout_of
from sampler.runner.drive import drive, open_sampled, start_run
from sampler.runner.planning import default_sweeps
from sampler.runner.progress import Outlook
from sampler.runner.session import Session, open_session
from sampler.spec import RunSpec
from sampler.store.arrays import row_bytes
from sampler.store.creation import check_destination
from sampler.store.reader import StoredRun, open_store
from sampler.store.records import Goal, is_run

MOST_AT_ONCE = 64  # runs of a scan; each holds a thread and a lock


def sample_orders(
    orders: Sequence[Order], *, scheduler: str | None = None, force: bool = False, progress: bool = True
) -> None:
    """Every order is checked before the first sweep. As many runs go on at once as the workers have room for."""
    for order in orders:
        if _exists(order, force):
            _check_same(order)
        else:
            check_destination(order.out, force=force)
    with open_session(scheduler, progress=progress) as session:
        if len(orders) == 1 and not orders[0].in_scan:
            with _advising_to_resume(orders[0].out):
                _start(orders[0], session, force)
                _finish(orders[0].out, session)
        else:
            _scan(orders, session, force)


def resume_run(path: Path, length: Length, *, scheduler: str | None = None, progress: bool = True) -> None:
    """Go on to the length that the run was asked for, or to a new one. A time counts from now."""
    record = open_sampled(path).record
    assert record.spec
    length.check_reachable(record.spec.xi_ref)
    with open_session(scheduler, progress=progress) as session, _advising_to_resume(path):
        goal = length.goal()
        _finish(path, session, goal and goal.after(record.seconds_spent))


def _scan(orders: Sequence[Order], session: Session, force: bool) -> None:
    """A run that fails does not hold up the others."""

    def carry_out(order: Order) -> None:
        session.raise_if_stopped()
        if not _exists(order, force):
            _start(order, session, force)
        if open_store(order.out).record.kind == "compact":
            session.display.note(f"{order.out} is finished and compact already.")
        else:
            _finish(order.out, session, order.request.settings.goal(), compact=order.request.settings.compact)

    workers = session.pool.size
    chains = max(order.request.settings.chains or workers for order in orders)
    # A cluster's workers may be yet to come, and turns can wait for them in its queue. A time budget cannot.
    timed = any(order.request.settings.time for order in orders)
    at_once = workers // chains if session.pool.local or timed else MOST_AT_ONCE
    threads = ThreadPoolExecutor(min(max(at_once, 1), MOST_AT_ONCE))
    try:
        outcomes = [threads.submit(carry_out, order) for order in orders]
        while wait(outcomes, 0.2).not_done:
            pass  # the main thread must wake to handle signals
    except BaseException:
        session.stop_signal = session.stop_signal or signal.SIGINT
        raise
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
    failures = [error for outcome in outcomes if (error := outcome.exception())]
    for error in failures:
        if isinstance(error, Interrupted):
            raise Interrupted(error.signal, "The same command, without --force, goes on with the scan.")
        if not isinstance(error, UserError):
            raise error
    if failures:
        raise UserError(f"{len(failures)} of the scan's {len(orders)} runs are unfinished; the first: {failures[0]}")


def _exists(order: Order, force: bool) -> bool:
    return order.in_scan and not force and is_run(order.out)


def _check_same(order: Order) -> None:
    """A scan never passes off a run with other parameters as its own."""
    record, settings = open_store(order.out).record, order.request.settings
    if record.spec is None or record.spec.system != order.request.system:
        difference = "another system"
    else:
        stored = dict(record.spec) | {"xi_ref": record.details.get("weights", record.spec.xi_ref)}
        asked = ((name, value) for name, value in settings if name in stored and value is not None)
        other = {name: f"{flag(name)} {stored[name]}" for name, value in asked if stored[name] != value}
        # A derived seed means nothing to the user, and changes with every other parameter.
        if order.scan_seed is not None and other.pop("seed", "") and not other:
            other["seed"] = f"another --seed than {order.scan_seed}, or with other options"
        difference = ", ".join(other.values())
        if record.kind == "compact" and not _covers(record.goal, settings.goal()):
            difference = difference or "another length and is compact"
    if difference:
        raise UserError(f"{order.out} was made with {difference}; move it away, or redo the whole scan with --force")


def _covers(reached: Goal | None, asked: Goal | None) -> bool:
    if reached and asked and reached.sweeps and asked.sweeps and not (reached.seconds or reached.target_error):
        return reached.sweeps >= asked.sweeps
    return asked in (None, reached)


def _start(order: Order, session: Session, force: bool) -> None:
    request = order.request
    spec = request.spec(session.pool.size)
    session.pool.reserve(spec.chains)
    details: dict[str, Any] = {"compact": True} if request.settings.compact else {}
    if isinstance(method := request.settings.xi_ref, str):
        from pimcdash.sampling.pilots import learn_weights  # the analysis takes seconds to import

        try:
            spec, cost = learn_weights(spec, method, order.out, session)
        except Interrupted as stop:
            raise Interrupted(stop.signal, "Only pilot runs had been made; the same command starts again.") from None
        details |= {"weights": method, **cost}
    goal = request.settings.goal() or Goal(sweeps=default_sweeps(spec))
    start_run(order.out, spec, goal, details=details, force=force)
    weights = "flat weights" if spec.xi_ref is None else f"ξ_ref = {spec.xi_ref:g}"
    seed = f"seed {spec.seed}" if order.scan_seed is None else f"its own seed, derived from {order.scan_seed}"
    session.display.note(
        f"{order.out}: {spec.system.label}; {weights}, {spec.slices} slices, "
        f"{spec.chains} chain{'s' * (spec.chains > 1)}, {seed}"
    )
    _warn_of_full_disk(order.out, spec, goal, session)


def _warn_of_full_disk(out: Path, spec: RunSpec, goal: Goal, session: Session) -> None:
    layout = layout_of(spec)
    row = sum(row_bytes(layout.row_shape(name), variable.dtype) for name, variable in layout.variables.items())
    size, free = row * spec.chains * (goal.sweeps or 0), shutil.disk_usage(out).free
    if size > free:
        session.display.note(
            f"Warning: all sweeps take up to {size_text(size)}, and the disk has {size_text(free)} free. "
            "Fewer --q-shells make a smaller run."
        )


def _finish(path: Path, session: Session, goal: Goal | None = None, *, compact: bool = False) -> None:
    before = _sweeps(open_store(path))
    run = drive(path, session, goal, _judge)
    commits = [chain.commit for chain in run.chains()]
    sweeps, cpu = sum(commit.sweeps for commit in commits), duration(sum(commit.cpu_seconds for commit in commits))
    if not all(commit.sweeps for commit in commits):
        session.display.note(f"Warning: the time ran out in the warm-up of {path}; resume it with more --time.")
    elif sweeps == before:
        session.display.note(f"{path} has reached that length already, with {sweeps:,} sweeps in all.")
    else:
        session.display.note(f"{path} is finished, with {sweeps:,} sweeps in all and {cpu} of CPU time.")
    if run.record.goal and run.record.goal.target_error:
        outlook = _judge(run)
        verdict = "The target error is reached" if outlook.reached else "Warning: the target error is not reached"
        session.display.note(f"{verdict}: {outlook.text or 'there are too few sweeps to tell'}.")
    if (compact or run.record.details.get("compact")) and sweeps:
        from pimcdash.runs.compact import compact_run

        try:
            compact_run(path, path, force=True)
        except UserError as error:
            raise UserError(f"{path} has all its sweeps, but was not compacted: {error}") from None
        session.display.note(f"{path} is compact now.")


def _judge(run: StoredRun) -> Outlook:
    from pimcdash.sampling.target import judge_error

    assert run.record.goal
    assert run.record.goal.target_error
    return judge_error(run.path, run.record.goal.target_error)


def _sweeps(run: StoredRun) -> int:
    return sum(chain.sweeps for chain in run.chains())


@contextmanager
def _advising_to_resume(path: Path) -> Iterator[None]:
    try:
        yield
    except Interrupted as stop:
        advice = str(stop) or f"All that was committed is kept. To go on: pimcdash resume {shlex.quote(str(path))}"
        raise Interrupted(stop.signal, advice) from None
