"""Workers of a Dask cluster, which must all see the run's folder under the same path."""

import pkgutil
import socket
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from pathlib import Path
from typing import Any

from sampler.errors import UserError
from sampler.runner.turn import Turn, take_turn
from sampler.store.files import FileFault, refresh_name, retrying
from sampler.version import source_digest

CONNECT_SECONDS = 10
_INSTALL = "start it from the same Python environment as this command, or install the same pimcdash there"


class ClusterPool:
    """Dask repeats the turn of a worker that dies, and the turn goes on from the chain's last commit."""

    local = False

    def __init__(self, scheduler: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise UserError("--scheduler needs Dask; install it with: pip install 'dask[distributed]'") from None
        place = {"scheduler_file" if scheduler.endswith(".json") else "address": scheduler}
        if not scheduler.strip() or ("scheduler_file" in place and not Path(scheduler).is_file()):
            raise UserError(f"{scheduler!r} names no scheduler; give tcp://HOST:PORT, or the scheduler's .json file")
        try:
            self._client = Client(**place, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, KeyError) as error:
            raise UserError(
                f"cannot reach a Dask scheduler at {scheduler} ({error}); start one, or check the address"
            ) from error
        self._executor = self._client.get_executor(pure=False)
        try:
            self._check_installations(scheduler)
        except BaseException:
            self.close()
            raise

    def _check_installations(self, scheduler: str) -> None:
        """The scheduler unpacks every task too. Only the standard library is sure to be there to ask with."""
        task = f"{__name__}:{take_turn_remotely.__name__}"
        try:
            self._client.run_on_scheduler(pkgutil.resolve_name, task)
        except (ImportError, AttributeError):
            raise UserError(f"the Dask scheduler at {scheduler} needs this pimcdash too; {_INSTALL}") from None
        except OSError as error:
            raise _lost(error) from error
        for worker, answer in self._client.run(pkgutil.resolve_name, task, on_error="return").items():
            if isinstance(answer, ImportError | AttributeError):
                raise UserError(f"the Dask worker at {worker} needs this pimcdash too; {_INSTALL}")

    @property
    def size(self) -> int:
        try:
            return max(1, sum(self._client.nthreads().values()))
        except Exception as error:  # Dask raises a bare Exception once its client has closed
            raise _lost(error) from error

    def reserve(self, workers: int) -> None:
        """The cluster's owner decides how many there are."""

    def submit(self, turn: Turn) -> Future[int]:
        try:
            remote = self._executor.submit(take_turn_remotely, turn, source_digest())
        except Exception as error:
            raise _lost(error) from error
        outcome: Future[int] = Future()
        remote.add_done_callback(lambda done: _pass_on(done, outcome))
        return outcome

    def close(self) -> None:
        with suppress(OSError):
            self._executor.shutdown(wait=False)
            self._client.close()


def take_turn_remotely(turn: Turn, digest: str) -> int:
    """Two checkouts with one version number can sample differently, so the sources are compared."""
    host, path = socket.gethostname(), Path(turn.path)
    if digest != source_digest():
        raise UserError(
            f"the worker on {host} has another pimcdash than this command (sampler {source_digest()}, not {digest}); "
            "install the same on both, and restart the workers"
        )
    try:
        retrying(path.stat)
    except OSError:
        refresh_name(path)
        raise FileFault(
            f"the worker on {host} cannot see {path}; put the run in a folder that all workers share"
        ) from None
    return take_turn(turn)


def _pass_on(remote: Future[Any], outcome: Future[int]) -> None:
    from distributed import KilledWorker

    if not outcome.set_running_or_notify_cancel():
        return
    try:
        outcome.set_result(remote.result())
    except KilledWorker:
        advice = "check in their logs that they have pimcdash and enough memory, then resume the run"
        outcome.set_exception(UserError(f"one chain's workers keep dying; {advice}"))
    except (CancelledError, OSError) as error:
        outcome.set_exception(_lost(error))
    except BaseException as error:
        outcome.set_exception(error)


def _lost(error: BaseException) -> UserError:
    return UserError(f"the Dask scheduler is gone ({type(error).__name__}); all that was committed is kept, so resume")
