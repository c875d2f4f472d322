"""The health of runs in words: one for each row of the catalogue, and a report on the run in view."""

import math
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from cachetools import LRUCache

from pimcdash.analysis.health.diagnostics import MAX_R_HAT, RunDiagnostics, diagnose
from pimcdash.analysis.reweighting.sectors import RunSummary
from pimcdash.dashboard.background import explain
from pimcdash.dashboard.control_names import naming_controls
from pimcdash.figures.markup import Html, Tone, bullets, join, table, tag
from pimcdash.figures.text import count
from pimcdash.figures.units import Units
from pimcdash.runs.catalogue import RunEntry
from pimcdash.runs.summary import summarise_run

Verdict = tuple[str, Tone]
UNKNOWN: Verdict = ("…", "plain")
MOST_OBSERVABLES = 4


def verdict_of(diagnostics: RunDiagnostics) -> Verdict:
    if diagnostics.flaws:
        return "flawed", "bad"
    return ("stuck chain", "warn") if diagnostics.stuck else ("sound", "good")


class Verdicts:
    """Judging a run means reading it, so one thread does that for all visitors, and nobody waits for it."""

    def __init__(self) -> None:
        self._known: LRUCache[Path, tuple[RunEntry, Verdict]] = LRUCache(20_000)
        self._queued: dict[Path, RunEntry] = {}
        self._lock = threading.Lock()
        self._judge = ThreadPoolExecutor(1, thread_name_prefix="health")

    def __call__(self, entry: RunEntry) -> Verdict:
        """The latest verdict on the run; if it has changed since, a new one is on its way."""
        if entry.status == "broken" or entry.sweeps < 2:
            return "", "plain"
        with self._lock:
            judged, verdict = self._known.get(entry.path, (None, UNKNOWN))
            if judged != entry:
                if not self._queued:
                    self._judge.submit(self._work)
                self._queued[entry.path] = entry
        return verdict

    def _work(self) -> None:
        """One run at a time, so that a server that is shutting down waits for no more than that."""
        with self._lock:
            entry = next(iter(self._queued.values()))
        try:
            verdict = verdict_of(diagnose(summarise_run(entry.path)))
        except Exception as error:
            explain(error)  # logs a fault of ours; the run's own card tells the cause
            verdict = "unreadable", "bad"
        with self._lock:
            self._known[entry.path] = entry, verdict
            del self._queued[entry.path]
            if self._queued and threading.main_thread().is_alive():
                self._judge.submit(self._work)


VERDICTS = Verdicts()


def health_report(run: RunSummary, diagnostics: RunDiagnostics) -> Html:
    rows = [
        [
            "N_{pp}" if name == "n_pp" else Units().named(name).symbol,
            _figure(diagnostics.autocorrelation[name], ",.1f"),
            _r_hat(r_hat),
        ]
        for name, r_hat in _worst_first(diagnostics.r_hat)[:MOST_OBSERVABLES]
    ]
    cut = max(diagnostics.cuts)
    warm_up = f"up to {count(cut)} sweeps a chain" if cut else "none"
    accepted = ", ".join(f"{move.replace('_', ' ')} {share:.0%}" for move, share in run.acceptance.items())
    doubts = [naming_controls(text) for text in (*diagnostics.warnings, *run.info.notes)]
    return join(
        table(["quantity", "sweeps per independent sample", "R-hat"], rows),
        tag(
            "p", tag("span", "Warm-up cut: ", class_="muted"), f"{warm_up}; {count(diagnostics.used)} sweeps are used."
        ),
        tag("p", tag("span", "Accepted moves: ", class_="muted"), accepted or "not recorded", "."),
        tag("div", bullets(doubts), class_="warn") if doubts else "",
    )


def _worst_first(r_hat: dict[str, float]) -> list[tuple[str, float]]:
    """In their own order, but for those that fail, which must not be cut off the list."""
    return sorted(r_hat.items(), key=lambda item: not item[1] > MAX_R_HAT)


def _figure(value: float, spec: str) -> str:
    return "constant" if math.isnan(value) else format(value, spec)


def _r_hat(value: float) -> Html:
    return tag("span", "–" if math.isnan(value) else f"{value:.3f}", class_="bad" * (value > MAX_R_HAT))
