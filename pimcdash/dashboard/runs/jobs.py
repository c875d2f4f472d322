"""Runs started from the dashboard: one `pimcdash` process each, with a cap on how many go at once.

What is known of a job is kept in the runs folder, so visitors and later servers all see the same jobs.
"""

import hashlib
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil
from filelock import FileLock
from pydantic import BaseModel, ValidationError

from sampler.errors import UserError

COMMAND = [sys.executable, "-P", "-m", "pimcdash"]  # -P keeps the working directory off the import path
MAX_NAME_BYTES = 120
LOG_TAIL_BYTES = 1500
START_TIME_TOLERANCE = 2.0  # seconds; a process's start time shifts a little when the clock is set


class Job(BaseModel):
    """A process that writes a run."""

    run: str  # the run's folder name
    pid: int
    started: float  # tells the process from a later one with the same pid
    exit_status: int | None = None
    stop_requested: bool = False

    def process(self) -> psutil.Process | None:
        if self.exit_status is None:
            with suppress(psutil.Error):
                process = psutil.Process(self.pid)
                same = abs(process.create_time() - self.started) < START_TIME_TOLERANCE
                if same and process.status() != psutil.STATUS_ZOMBIE:
                    return process
        return None

    @property
    def active(self) -> bool:
        return self.process() is not None

    @property
    def failed(self) -> bool:
        return bool(self.exit_status) and not self.stop_requested


@dataclass(frozen=True)
class Launcher:
    """Starts, stops and resumes runs in one folder, and nowhere else."""

    folder: Path
    max_jobs: int

    def path_for(self, name: str) -> Path:
        """Where a run of this name goes."""
        name = name.strip().removesuffix(".zarr")
        if not name:
            raise UserError("The run has no name. Type one.")
        if name.startswith(".") or "/" in name or "\\" in name or not name.isprintable():
            raise UserError(f"{name!r} cannot name a run. Leave out slashes, control characters and a leading dot.")
        if len(name.encode()) > MAX_NAME_BYTES:
            raise UserError(f"The run's name is too long. Keep it within {MAX_NAME_BYTES} bytes.")
        return self.folder / f"{name}.zarr"

    def is_taken(self, name: str) -> bool:
        run = self.path_for(name)
        job = self.job(run)
        return run.exists() or run.is_symlink() or (job is not None and job.active)

    def owns(self, run: Path) -> bool:
        return run.resolve().parent == self.folder.resolve()

    def start(self, name: str, arguments: Sequence[str]) -> Path:
        """Run `pimcdash sample ARGUMENTS` into a new run."""
        run = self.path_for(name)
        with self._lock():
            if self.is_taken(name):
                raise UserError(f"There is already a run called {run.stem!r}. Choose another name.")
            self._spawn(run, ["sample", *arguments, f"--out={run.absolute()}"])
        return run

    def resume(self, run: Path, arguments: Sequence[str] = ()) -> None:
        """Run `pimcdash resume RUN ARGUMENTS`."""
        if not self.owns(run):
            raise UserError(f"{run.stem!r} lies outside the runs folder. Resume it with `pimcdash resume`.")
        with self._lock():
            if (job := self.job(run)) and job.active:
                raise UserError(f"{run.stem!r} is running already.")
            self._spawn(run, ["resume", str(run.absolute()), *arguments])

    def solve(self, folder: Path, arguments: Sequence[str]) -> None:
        """Run `pimcdash solve ARGUMENTS` into a folder within the runs folder, which stands for the job's run."""
        with self._lock():
            if (job := self.job(folder)) and job.active:
                raise UserError("A state point is being solved already. Stop that, or wait for it to end.")
            self._spawn(folder, ["solve", *arguments, f"--out={folder.absolute()}"])

    def stop(self, run: Path) -> None:
        """Ask the run's process to commit what it has and end."""
        with self._lock():
            job = self.job(run)
            process = job.process() if job else None
            if job is None or process is None:
                raise UserError(f"No process of this dashboard writes {run.stem!r}. Stop it where it was started.")
            self._save(job.model_copy(update={"stop_requested": True}))
            with suppress(psutil.NoSuchProcess):
                process.terminate()

    def job(self, run: Path) -> Job | None:
        return _read_job(self._file(run.name, ".json")) if self.owns(run) else None

    def jobs(self) -> list[Job]:
        """The last job of each run, oldest first."""
        jobs = (_read_job(path) for path in self._records.glob("*.json"))
        return sorted((job for job in jobs if job), key=lambda job: job.started)

    def log_tail(self, job: Job) -> str:
        """The last words of the job's process."""
        try:
            return self._file(job.run, ".log").read_bytes()[-LOG_TAIL_BYTES:].decode(errors="replace").strip()
        except OSError:
            return ""

    @property
    def _records(self) -> Path:
        return self.folder / ".jobs"

    def _file(self, run_name: str, suffix: str) -> Path:
        return self._records / (hashlib.sha256(run_name.encode(errors="replace")).hexdigest()[:16] + suffix)

    def _lock(self) -> FileLock:
        try:
            self._records.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise UserError(f"Cannot write to {self.folder}: {error.strerror}. Serve a writable folder.") from error
        return FileLock(self._records / "lock")

    def _spawn(self, run: Path, arguments: list[str]) -> None:
        if sum(job.active for job in self.jobs()) >= self.max_jobs:
            raise UserError(f"This server runs at most {self.max_jobs} at a time. Stop a run or wait for one to end.")
        with self._file(run.name, ".log").open("wb") as log:
            process = psutil.Popen(
                [*COMMAND, *arguments, "--quiet"],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=log,
                start_new_session=True,  # so that it outlives the server's Ctrl-C
            )
        with suppress(psutil.Error):
            process.nice(10)  # the dashboard stays responsive while every core samples
        self._save(Job(run=run.name, pid=process.pid, started=process.create_time()))
        threading.Thread(target=self._record_exit, args=(run, process), daemon=True).start()

    def _record_exit(self, run: Path, process: psutil.Popen) -> None:
        exit_status = int(process.wait())
        with suppress(OSError), FileLock(self._records / "lock"):  # the folder may be gone by now
            job = self.job(run)
            if job is not None and job.pid == process.pid:
                self._save(job.model_copy(update={"exit_status": exit_status}))

    def _save(self, job: Job) -> None:
        draft = self._file(job.run, ".draft")
        draft.write_text(job.model_dump_json(), encoding="utf-8")
        draft.replace(self._file(job.run, ".json"))


def _read_job(path: Path) -> Job | None:
    try:
        return Job.model_validate_json(path.read_bytes())
    except (OSError, ValidationError):
        return None
