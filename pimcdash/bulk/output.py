"""An equation of state as JSON, as text, as a Dataset and in files."""

import math
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

import pimcdash
from pimcdash.analysis.limits.bulk import QUANTITIES, BulkValue
from pimcdash.analysis.records import shown_unit
from pimcdash.analysis.theory.published import GDSMFB
from pimcdash.analysis.uncertain import PARTS
from pimcdash.bulk.figure import image_bytes
from pimcdash.bulk.points import BulkPoint
from pimcdash.export.csv_file import csv_bytes
from pimcdash.export.output import checked_format, write_whole
from pimcdash.figures.bulk import fits_for, percent_gap
from pimcdash.formatting import duration, printable, value_error
from sampler.units import constant

IMAGE_FORMATS = ("pdf", "svg", "png")
FORMATS = ("csv", "nc", *IMAGE_FORMATS)
STATS = ("value", "error", *PARTS)
MEANING = "Fermions in infinite matter, with no time step, per electron. The error is the total of its four parts."
PUBLISHED = f"The GDSMFB fit is a published equation of state, which enters none of our values:\n{GDSMFB.source}."
WIDTH = 110
# The symbol, the meaning and the stored unit.
NAMES = {
    "energy": ("E/N", "total energy per electron", "hartree"),
    "kinetic": ("K/N", "kinetic energy per electron", "hartree"),
    "potential": ("V/N", "potential energy per electron", "hartree"),
    "pressure": ("p", "pressure", "hartree/bohr^3"),
    "xc_energy": ("e_xc", "energy per electron, less that of the ideal Fermi gas", "hartree"),
    "xc_free_energy": ("f_xc", "free energy per electron, less that of the ideal Fermi gas", "hartree"),
    "free_energy": ("F/N", "free energy per electron", "hartree"),
}


def as_json(points: Sequence[BulkPoint]) -> dict[str, Any]:
    return {"version": pimcdash.__version__, "points": [_point_json(point) for point in points]}


def as_dataset(points: Sequence[BulkPoint]) -> xr.Dataset:
    """`<quantity>(point, stat)`, `<quantity>_verdict(point)` and `<quantity>_reasons(point)`; NaN or "" if left out."""
    parameters = pd.DataFrame([_parameters(point) for point in points])
    coords: dict[str, Any] = {"stat": list(STATS), "label": ("point", [point.label for point in points])}
    for name, column in parameters.items():
        coords[str(name)] = "point", column.to_numpy(dtype=str if pd.api.types.is_string_dtype(column) else None)
    dataset = xr.Dataset(coords=coords, attrs={"description": MEANING, "program_version": pimcdash.__version__})
    for name in QUANTITIES:
        results = [point.results.get(name) for point in points]
        if any(results):
            numbers = [_numbers(result) if result else [math.nan] * len(STATS) for result in results]
            dataset[name] = ("point", "stat"), numbers, {"long_name": NAMES[name][1], "units": NAMES[name][2]}
            dataset[f"{name}_verdict"] = "point", [result.verdict if result else "" for result in results]
            dataset[f"{name}_reasons"] = "point", [_line(result.reasons if result else ()) for result in results]
    dataset["cpu_seconds"] = "point", [point.cpu_seconds for point in points]
    dataset["runs"] = "point", [_line([entry.name for entry in point.runs], ", ") for point in points]
    dataset["warnings"] = "point", [_line(point.warnings) for point in points]
    return dataset


def file_bytes(points: Sequence[BulkPoint], kind: str) -> bytes:
    """CSV has a row for each state point and quantity."""
    if kind == "nc":
        return bytes(as_dataset(points).to_netcdf(engine="h5netcdf"))
    rows = [
        _parameters(point)
        | {"quantity": name, "units": NAMES[name][2]}
        | dict(zip(STATS, _numbers(result), strict=True))
        | {"verdict": result.verdict, "reasons": _line(result.reasons)}
        for point in points
        for name, result in point.results.items()
    ]
    warnings = [f"Warning for {point.label}: {text}" for point in points for text in point.warnings]
    return csv_bytes(pd.DataFrame(rows), [f"pimcdash {pimcdash.__version__}", MEANING, *warnings])


def write_file(points: Sequence[BulkPoint], path: Path, *, force: bool, quantity: str = "energy") -> Path:
    kind = checked_format(path, FORMATS, force=force)
    content = image_bytes(points, kind, quantity) if kind in IMAGE_FORMATS else file_bytes(points, kind)
    return write_whole(path, content, force=force)


def as_text(points: Sequence[BulkPoint]) -> str:
    tables = ["\n".join(map(printable, _point_lines(point))) for point in points]
    return "\n\n".join([MEANING, *tables, *[PUBLISHED] * any(map(_is_compared, points))])


def _point_json(point: BulkPoint) -> dict[str, Any]:
    return {
        "parameters": point.parameters,
        "runs": [str(entry.path) for entry in point.runs],
        "cpu_seconds": point.cpu_seconds,
        "warnings": point.warnings,
        **{name: result.as_json() for name, result in point.results.items()},
    }


def _parameters(point: BulkPoint) -> dict[str, Any]:
    """The same columns for every kind of system."""
    matter = point.matter
    return {
        "system": point.system.kind,
        "element": point.parameters.get("element", ""),
        "rs": point.parameters["rs"],
        "theta": point.parameters["theta"],
        "temperature_ev": matter.temperature * constant("Hartree energy in eV"),
        "polarized": matter.spins == 1,
        "coupling": matter.coupling,
    }


def _numbers(result: BulkValue) -> list[float]:
    return [result.value, result.error, *(result.budget[part] for part in PARTS)]


def _line(texts: Sequence[str], separator: str = " ") -> str:
    return printable(separator.join(texts))


def _is_compared(point: BulkPoint) -> bool:
    return GDSMFB in fits_for(point.matter)


def _point_lines(point: BulkPoint) -> list[str]:
    matter, runs = point.matter, len(point.runs)
    compared = _is_compared(point)
    published = GDSMFB.values(matter.rs, matter.theta, polarized=matter.spins == 1) if compared else {}
    rows = [["", "value", "verdict", "statistical", "extrapolation", "size", "time step"]]
    rows[0] += ["GDSMFB fit", "ours − fit"] * compared
    for name, result in point.results.items():
        unit, factor = _shown_unit(name)
        if result.verdict == "unsupported":
            cells = ["-", result.verdict, *"-" * (len(rows[0]) - 3)]
        else:
            cells = [value_error(factor * result.value, factor * result.error), result.verdict]
            cells += [_two_digits(factor * result.budget[part]) for part in PARTS]
            if compared:
                cells += [f"{factor * published[name]:.6g}", percent_gap(result, float(published[name]))]
        rows.append([f"{NAMES[name][0]} ({unit})", *cells])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    reasons = dict.fromkeys(reason for result in point.results.values() for reason in result.reasons)
    return [
        f"{point.label}: {runs} run{'s' * (runs != 1)}, {duration(point.cpu_seconds)} of CPU time",
        *([table[0], "─" * max(map(len, table)), *table[1:]] if point.results else ["  No run gives a value."]),
        *(
            line
            for text in reasons
            for line in textwrap.wrap(text, WIDTH, initial_indent="  - ", subsequent_indent="    ")
        ),
    ]


def _two_digits(number: float) -> str:
    """130 rather than 1.3e+02."""
    return f"{float(f'{number:.2g}'):g}"


def _shown_unit(name: str) -> tuple[str, float]:
    return shown_unit("pressure" if name == "pressure" else "energy", NAMES[name][2])
