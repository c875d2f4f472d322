"""A report as plain text for a terminal. It is made from the JSON form, so the two cannot differ."""

import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from pimcdash.analysis.records import AXES, RECORDS, shown_unit
from pimcdash.formatting import duration, printable, value_error
from pimcdash.report.content import Report
from sampler.units import shown_as

WIDTH = 100
COLUMNS = 4  # values of ξ in one table
MOST_ROWS = 40  # of a table along an axis; the JSON form has every point
NOTHING = "-"
AMOUNTS = ("value", "error", "systematic")
SIZE_CORRECTED = (
    "Every other number in this report is for the run's own box. These are corrected by a dielectric model, and their "
    "error is a total that holds the size and the time step. `pimcdash solve` measures both with several boxes."
)
BOSONS = "These particles are bosons: the real system is that at ξ = 1, and every other ξ is fictitious."


def render_report(report: Report) -> str:
    report = _in_shown_units(report)
    sections = [_heading(report), _direct(report)]
    if report["physical_xi"] < 0:
        sections += [_fermions(report), _size_corrected(report)]
    sections += [_along(report, axis) for axis in AXES]
    return _joined([*sections, _health(report), ["Advice", *_bullets(report["advice"]["text"])]])


def render_time_step_report(report: Report) -> str:
    report = _in_shown_units(report)
    sections = [_heading(report), [f"Limit of many slices, fitted as O(P) = O(∞) + a/P^{report['power']:g}"]]
    titled = [(f"ξ = {point['xi']:g}", point) for point in (report["at"][i] for i in _physical_first(report))]
    for title, limits in [*titled, ("Fermions, recommended", report["extrapolated"])]:
        rows = [[title, *(f"P = {count}" for count in report["slices"]), "P → ∞", "systematic"]]
        for name in _scalars(limits):
            limit = limits[name]
            points = zip(limit["by_slices"]["value"], limit["by_slices"]["error"], limit["fitted"], strict=True)
            cells = [
                _number(value, error) + "*" * (value is not None and not fitted) for value, error, fitted in points
            ]
            rows.append([_label(report, name), *cells, _estimate(limit), _rounded(limit["systematic"])])
        sections.append(_table(rows) if len(rows) > 1 else [f"{title}: fewer than two runs are reliable."])
        if any(cell.endswith("*") for row in rows[1:] for cell in row[1:]):
            sections[-1].append("  * too coarse for the fit")
    return _joined([*sections, _health(report)])


def _in_shown_units(report: Report) -> Report:
    """A copy in the units that the labels state, where custom prefers another to the stored one."""
    factors = {name: shown_unit(name, units)[1] for name, units in report["units"].items()}

    def scaled(part: Any, factor: float, is_amount: bool = False) -> Any:
        if isinstance(part, dict):
            return {key: scaled(inner, factor, key in AMOUNTS) for key, inner in part.items()}
        if isinstance(part, list):
            return [scaled(inner, factor, is_amount) for inner in part]
        return part * factor if is_amount and part is not None else part

    def converted(section: Report) -> Report:
        return {name: scaled(entry, factors.get(name, 1.0)) for name, entry in section.items()}

    sections = {key: converted(report[key]) for key in ("extrapolated", "size_corrected") if key in report}
    return report | {"at": list(map(converted, report["at"]))} | sections


def _heading(report: Report) -> list[str]:
    cost = f", {duration(report['cpu_seconds'])} of CPU time" if "cpu_seconds" in report else ""
    combined = f" in {len(report['runs'])} runs" * (len(report["runs"]) > 1)
    lines = [report["system"] or "State point not recorded", f"{report['sweeps']:,} sweeps{combined}{cost}"]
    return lines + [BOSONS] * (report["physical_xi"] > 0)


def _physical_first(report: Report) -> list[int]:
    """The indices of the report's values of ξ: as given, but beginning with ξ = 1 if the particles are bosons."""
    later = [point["xi"] != 1 or report["physical_xi"] < 0 for point in report["at"]]
    return sorted(range(len(later)), key=later.__getitem__)


def _direct(report: Report) -> list[str]:
    """An unreliable value gets no error bar, since the one it has would mislead."""
    lines, free, order = [], report["free_energy"], _physical_first(report)
    for start in range(0, len(report["at"]), COLUMNS):
        part = order[start : start + COLUMNS]
        points = [report["at"][index] for index in part]
        rows = [["Re-weighted", *(f"ξ = {point['xi']:g}" for point in points)]]
        rows += [[_label(report, name), *(_cell(point, name) for point in points)] for name in _scalars(points[0])]
        values, errors = free["log_z"]["value"], free["log_z"]["error"]
        cells = [_number(values[i], errors[i]) if report["at"][i]["reliable"] else NOTHING for i in part]
        rows.append([f"ln Z(ξ)/Z({free['xi_ref']:g})", *cells])
        rows.append(["effective samples", *(f"{point['ess'] or 0:,.0f}" for point in points)])
        rows.append(["", *("reliable" if point["reliable"] else "UNRELIABLE" for point in points)])
        lines += [""] * bool(start) + _table(rows)
    reasons: dict[str, list[str]] = {}
    for point in report["at"]:
        if not point["reliable"]:
            reasons.setdefault(point["why_unreliable"], []).append(f"{point['xi']:g}")
    return lines + _bullets(f"ξ = {', '.join(values)}: {reason}" for reason, values in reasons.items())


def _cell(point: Report, name: str) -> str:
    if point["sign_reliable" if name == "sign" else "reliable"]:
        return _estimate(point[name])
    # At ξ < 0 it is likely to be a ratio of two noisy zeros, which is not even roughly right.
    return _number(point[name]["value"], None) if point["xi"] >= 0 else NOTHING


def _fermions(report: Report) -> list[str]:
    extrapolated, free = report["extrapolated"], report["free_energy"]
    names = [name for name in _scalars(report["at"][0]) if name in extrapolated and name != "n_pp"]
    entries = {_label(report, name): extrapolated[name] for name in names}
    difference = "βΔF" if free["units"] == "1" else "ΔF/N"
    entries[_with_unit(f"{difference} from bosons", shown_unit("energy", free["units"])[0])] = free["fermi_minus_bose"]
    rows = [["Fermions (ξ = -1)", "recommended", "systematic", "verdict", "method", "parabola"]]
    for label, entry in entries.items():
        best, shown = entry["recommended"], entry["verdict"] != "unsupported"
        numbers = [_estimate(best), _rounded(best["systematic"])] if shown else [NOTHING, NOTHING]
        rows.append([label, *numbers, entry["verdict"], best["method"], _estimate(entry["parabola"])])
    return _table(rows) + _bullets(extrapolated.get("energy", extrapolated["sign"])["reasons"])


def _size_corrected(report: Report) -> list[str]:
    limits = {name: limit for name, limit in report.get("size_corrected", {}).items() if name in report["units"]}
    if not limits:
        return []
    rows = [["Fermions in infinite matter (N → ∞)", "size-corrected", "verdict"]]
    rows += [[_label(report, name), _estimate(limit), limit["verdict"]] for name, limit in limits.items()]
    doubts = [reason for limit in limits.values() if limit["verdict"] != "trusted" for reason in limit["reasons"][:1]]
    return _table(rows) + _bullets([SIZE_CORRECTED, *dict.fromkeys(doubts)])


def _physical(report: Report) -> tuple[str, dict[str, Report]]:
    """What the real particles are, and each value that the data support for them."""
    if report["physical_xi"] < 0:
        supported = {name: one for name, one in report["extrapolated"].items() if one["verdict"] != "unsupported"}
        return "Fermions", {name: one["recommended"] | {"verdict": one["verdict"]} for name, one in supported.items()}
    points = [point for point in report["at"] if point["xi"] == report["physical_xi"] and point["reliable"]]
    return "Bosons", {name: one[name] | {"verdict": "reliable"} for one in points for name in report["extrapolated"]}


def _along(report: Report, axis: str) -> list[str]:
    """A table of the observables that have just this axis."""
    particles, results = _physical(report)
    names = [name for name in results if name in RECORDS and RECORDS[name].axes == (AXES[axis],)]
    entries = {name: results[name] for name in names if np.ndim(results[name]["value"]) == 1}
    if entries.get("pair_correlation_same") == entries.get("pair_correlation"):  # there is only one kind of spin
        entries.pop("pair_correlation_same", None)
    if not entries or axis not in report:
        return []
    heading = _with_unit(AXES[axis].symbol, shown_unit(axis, report["axis_units"][axis])[0])
    rows = [[heading, *(f"{_label(report, name)}, {entry['verdict']}" for name, entry in entries.items())]]
    for index in range(0, len(report[axis]), math.ceil(len(report[axis]) / MOST_ROWS)):
        parts = [[one[key][index] for key in AMOUNTS if key in one] for one in entries.values()]
        rows.append([f"{report[axis][index]:.4g}", *(_number(value, _total(*errors)) for value, *errors in parts)])
    return [f"{particles} against the {AXES[axis].description.lower()}, with total errors", *_table(rows)]


def _health(report: Report) -> list[str]:
    rows = [["Run", "ξ_ref", "slices", "chains", "sweeps used", "warm-up cut", "autocorrelation", "R-hat"]]
    for run in report["runs"]:
        time, r_hat = (max(filter(None, run[key].values()), default=None) for key in ("autocorrelation", "r_hat"))
        rows.append(
            [
                run["name"],
                "flat" if run["xi_ref"] is None else f"{run['xi_ref']:g}",
                str(run["slices"] or NOTHING),
                str(run["chains"]),
                f"{run['sweeps_used']:,}",
                f"{max(run['cuts']):,}",
                NOTHING if time is None else f"{time:.1f} sweeps",
                NOTHING if r_hat is None else f"{r_hat:.3f}",
            ]
        )
    return _table(rows)


def _scalars(point: Report) -> list[str]:
    return [name for name, entry in point.items() if isinstance(entry, dict) and not isinstance(entry["value"], list)]


def _label(report: Report, name: str) -> str:
    """A user's own column keeps its name."""
    units, record = report["units"][name], None if name == "sign" else RECORDS.get(name)
    ours = record and (record.per_particle or shown_as(units, record.dimension))
    symbol = re.sub("[{}⟨⟩]", "", record.symbol) if record and ours else name
    return _with_unit(symbol, shown_unit(name, units)[0])


def _with_unit(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label


def _estimate(estimate: Report) -> str:
    return _number(estimate["value"], estimate["error"])


def _number(value: float | None, error: float | None) -> str:
    return NOTHING if value is None else value_error(value, math.nan if error is None else error)


def _rounded(error: float | None) -> str:
    return NOTHING if error is None else f"{error:.2g}"


def _total(error: float | None, systematic: float | None = 0.0) -> float | None:
    return None if error is None or systematic is None else math.hypot(error, systematic)


def _table(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows]
    return [lines[0], "─" * max(map(len, lines)), *lines[1:]]


def _bullets(texts: Iterable[str]) -> list[str]:
    return [
        line for text in texts for line in textwrap.wrap(text, WIDTH, initial_indent="  - ", subsequent_indent="    ")
    ]


def _joined(sections: Iterable[Sequence[str]]) -> str:
    """Names are the user's text: no control character in them may reach the terminal."""
    return "\n\n".join("\n".join(map(printable, lines)) for lines in sections if lines)
