"""The table of all runs. The browser sorts and filters it."""

from typing import Any

from pimcdash.dashboard.runs.health import VERDICTS
from pimcdash.figures.markup import Tone
from pimcdash.figures.text import count, number
from pimcdash.formatting import duration
from pimcdash.runs.catalogue import RunEntry

COLUMNS = [
    ["name", "Run", "Click a heading to sort, and a row to see that run."],
    ["system", "System", "The state point."],
    ["reference", "ξ<sub>ref</sub>", "The ξ that was sampled; flat for weights that flatten the histogram."],
    ["slices", "P", "Imaginary-time slices."],
    ["sweeps", "Sweeps", "Of all chains together."],
    ["cpu", "CPU", "CPU time of all chains together."],
    ["state", "State", "Whether the run is still being written, and whether it reached its goal."],
    ["health", "Health", "Flawed: too short to judge, or the chains disagree, so no error bar is to be trusted."],
]
STATUS_TONES: dict[str, Tone] = {"running": "good", "stopped": "warn", "finished": "plain", "broken": "bad"}


def row_of(entry: RunEntry, colour: str) -> dict[str, Any]:
    """Each cell is its text, the value to sort by, and the tone of its badge if it is one."""
    info = entry.info
    system = (entry.error or "") if info is None else info.system.label if info.system else "No state point given"
    xi_ref, slices, seconds = (info.xi_ref, info.slices, info.cpu_seconds) if info else (None, None, None)
    status = "imported" if entry.kind == "imported" and entry.status == "finished" else entry.status
    health, tone = VERDICTS(entry)
    cells = [
        [entry.name, entry.name, ""],
        [system, system, ""],
        ["flat" * (info is not None), -1, ""] if xi_ref is None else [number(xi_ref, ".3g"), xi_ref, ""],
        [str(slices or ""), slices or 0, ""],
        [count(entry.sweeps) * (info is not None), entry.sweeps, ""],
        [duration(seconds) if seconds else "", seconds or 0, ""],
        [status, status, STATUS_TONES[entry.status]],
        [health, health, tone if health else ""],
    ]
    return {"name": entry.name, "colour": colour, "cells": cells}
