"""What made an export: the program, the runs and the settings."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any, TypeVar

from pimcdash.analysis.reweighting.ensemble import Ensemble
from pimcdash.analysis.reweighting.sectors import RunSummary
from pimcdash.formatting import printable
from pimcdash.overlays.tables import OverlayTable

Source = Ensemble | RunSummary
AnySource = TypeVar("AnySource", Ensemble, RunSummary)
_noted: ContextVar[list[Source] | None] = ContextVar("noted", default=None)


@dataclass(frozen=True)
class Provenance:
    runs: Sequence[Mapping[str, Any]] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    state_points: Sequence[str] = field(default=(), kw_only=True)  # the label of each run's system
    doubted: bool = field(default=False, kw_only=True)  # whether an import left doubts about the data themselves
    program: str = field(default_factory=lambda: f"pimcdash {version('pimcdash')}")
    created: str = field(default_factory=lambda: datetime.now(UTC).isoformat(timespec="seconds"))

    @classmethod
    def of(cls, sources: Iterable[Source], tables: Sequence[OverlayTable] = (), **settings: Any) -> "Provenance":
        runs: dict[int, dict[str, Any]] = {}
        warnings = [warning for table in tables for warning in table.warnings]
        if tables:
            settings["overlays"] = [table.name for table in tables]
        labels: list[str] = []
        doubted = False
        for source in sources:
            members = [source] if isinstance(source, RunSummary) else source.runs
            labels += [run.info.system.label if run.info.system else "" for run in members]
            if isinstance(source, RunSummary):
                runs.setdefault(id(source), _described(source))
                continue
            warnings += source.warnings
            doubted |= bool(source.doubts)
            for run, health in zip(source.runs, source.diagnostics, strict=True):
                runs[id(run)] = _described(run) | {"warmup_cuts": [int(cut) for cut in health.cuts]}
        return cls(list(runs.values()), settings, list(dict.fromkeys(warnings)), state_points=labels, doubted=doubted)

    @property
    def stem(self) -> str:
        """The runs, as the start of a file name; empty if there is none."""
        names = list(dict.fromkeys(str(run["name"]).removesuffix(".zarr") for run in self.runs))
        first = re.sub(r"[^\w.-]+", "-", "".join(names[:1])).strip(".-")[:80]
        return first + f"-and-{len(names) - 1}-more" * bool(first and names[1:])

    def lines(self) -> list[str]:
        """For people to read."""
        lines = [f"made by {self.program} on {self.created}"]
        lines += [f"run: {_pairs(run)}" for run in self.runs]
        lines += [f"settings: {_pairs(self.settings)}"] * bool(self.settings)
        return [printable(line) for line in (*lines, *(f"warning: {warning}" for warning in self.warnings))]

    def attributes(self) -> dict[str, str]:
        """For programs to read; the last three are JSON."""
        parts = {"runs": list(self.runs), "settings": dict(self.settings), "warnings": list(self.warnings)}
        return {"program": self.program, "created": self.created} | {key: json.dumps(v) for key, v in parts.items()}


@contextmanager
def noting() -> Iterator[list[Source]]:
    """Collects what passes through `noted` meanwhile, so that a figure knows its runs whoever made it."""
    sources: list[Source] = []
    token = _noted.set(sources)
    try:
        yield sources
    finally:
        _noted.reset(token)


def noted(source: AnySource) -> AnySource:
    if (sources := _noted.get()) is not None:
        sources.append(source)
    return source


def _described(run: RunSummary) -> dict[str, Any]:
    info = run.info
    described = {
        "name": info.name,
        **({} if info.system is None else info.system.model_dump()),
        "xi_ref": info.xi_ref,
        "log_weights": info.log_weights,
        "slices": info.slices,
        "action": info.action,
        "seed": info.seed,
        "sweeps": run.sweeps,
        "id": info.run_id or None,
        "written_by": info.program_version or None,
    }
    return {key: value for key, value in described.items() if value is not None}


def _pairs(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {value}" for key, value in values.items())
