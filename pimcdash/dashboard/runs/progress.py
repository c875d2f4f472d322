"""How far a running run has come, and how long it still needs."""

from pathlib import Path

from pimcdash.figures.markup import Html, join, tag
from pimcdash.sampling.target import judge_error
from sampler.runner.progress import Outlook, Progress
from sampler.store.reader import StoredRun, open_store

GROWTH = 1.2  # of the sweeps, before the way to a target error is judged again: that takes a whole analysis


class RunProgress:
    """The terminal's line of progress, read from the store, so that it works wherever the run was started.

    The rate is measured between calls of `report`, so make a new one for each stretch of running.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._progress: Progress | None = None
        self._outlook: Outlook | None = None
        self._judged_at = 0

    def report(self) -> Html:
        run = open_store(self.path)
        if run.record.spec is None or run.record.goal is None:
            return Html()
        self._progress = self._progress or Progress(run)
        self._judge(run)
        done, words = self._progress.describe(run.record.seconds_spent, self._outlook)
        share = {} if done is None else {"value": f"{done:.3f}"}
        bar = tag("progress", **share, **{"aria-label": "Progress of the run"})
        return join(bar, tag("p", "" if done is None else tag("b", f"{done:.0%} done: "), words, class_="note"))

    def _judge(self, run: StoredRun) -> None:
        target = run.record.goal and run.record.goal.target_error
        if target and (sweeps := sum(chain.sweeps for chain in run.chains())) > GROWTH * self._judged_at:
            self._outlook, self._judged_at = judge_error(self.path, target), sweeps
