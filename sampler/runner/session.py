"""What the runs of one command share: the workers, the display and the wish to stop."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from types import FrameType

from sampler.errors import Interrupted
from sampler.runner.cluster import ClusterPool
from sampler.runner.display import Display
from sampler.runner.pool import LocalPool, Pool
from sampler.runner.worker import STOP_SIGNALS

_ECHO_SECONDS = 1.0  # one stop request often arrives twice, for the process and for its group


@dataclass
class Session:
    pool: Pool
    display: Display
    stop_signal: int | None = None  # set it, and every run commits and raises Interrupted
    compiling: threading.Lock = field(default_factory=threading.Lock)

    def raise_if_stopped(self) -> None:
        if self.stop_signal is not None:
            raise Interrupted(self.stop_signal)


@contextmanager
def open_session(scheduler: str | None = None, *, progress: bool = True) -> Iterator[Session]:
    with ExitStack() as stack:
        pool = stack.enter_context(closing(LocalPool() if scheduler is None else ClusterPool(scheduler)))
        session = Session(pool, stack.enter_context(closing(Display(shown=progress))))
        if threading.current_thread() is threading.main_thread():
            stack.enter_context(_stopping_on_signals(session))
        yield session


@contextmanager
def _stopping_on_signals(session: Session) -> Iterator[None]:
    """The first signal lets the chains commit. A later one does not wait, and loses only what is not committed."""
    first = 0.0

    def on_signal(number: int, frame: FrameType | None) -> None:
        nonlocal first
        if session.stop_signal is None:
            session.stop_signal, first = number, time.monotonic()
        elif time.monotonic() - first > _ECHO_SECONDS:
            raise Interrupted(number)

    under_nohup = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    numbers = [number for number in STOP_SIGNALS if not (number == signal.SIGHUP and under_nohup)]
    previous = {number: signal.signal(number, on_signal) for number in numbers}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
