"""Output of the worm code DelMaestroGroup/pimc: an estimator, a pcycle and a log file for each PIMCID."""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import PurePath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pimcdash.runs.importing.series import Column, Piece, RowSource
from pimcdash.runs.importing.worm_log import read_log, refuse_different_physics
from pimcdash.text.cells import to_number
from pimcdash.text.decode import Source, TextStream
from pimcdash.text.table import TableReader
from sampler.errors import UserError

# ensemble-kind-T-N-density-step-PIMCID.dat; a grand canonical run has L and μ in place of N and the density.
FILE_NAME = re.compile(r"(?P<ensemble>g?ce)-(?P<kind>[a-z]\w*)-(?P<run>[\d.]+-(?P<n>[\d.]+)-.+)\.dat(?:\.gz)?")
_ENERGIES = {"E/N": "energy", "K/N": "kinetic", "V/N": "potential"}
_TOTALS = {"E", "K", "V"}
_IN_KELVIN = {*_ENERGIES.values(), "V_ext", "V_int", "E_mu"}
_BINNED = (
    "Re-weighting needs each configuration's own N_pp next to its own observables, and an average over a bin has "
    "lost that. Run the code again with --bin_size 1"
)

Rows = tuple[NDArray[np.float64], NDArray[np.int64]]


def is_worm_file(name: str) -> bool:
    return FILE_NAME.fullmatch(PurePath(name).name) is not None


def worm_series(files: Mapping[str, Source], limit: int) -> list[RowSource]:
    """One series for each PIMCID among these files, which are keyed by name."""
    runs: dict[str, dict[str, str]] = defaultdict(dict)
    for name in files:
        if match := FILE_NAME.fullmatch(PurePath(name).name):
            if match["ensemble"] == "gce":
                raise UserError(f"{name} is grand canonical, but the method needs a fixed N; run with --canonical")
            runs[match["run"]][match["kind"]] = name
    series, logs = [], {}
    for run, names in sorted(runs.items()):
        log = read_log(files[names["log"]], names["log"]) if "log" in names else {}
        if log.get("Bin Size", "1") != "1":
            raise UserError(f"{names['log']}: each row averages {log['Bin Size']} configurations. {_BINNED}")
        for kind, estimator in (("estimator", "energy"), ("pcycle", '"permutation cycle"')):
            if kind not in names:
                raise UserError(f"ce-{kind}-{run}.dat is missing; supply it, or run with --estimator={estimator}")
        known: dict[str, Any] = {"xi_ref": 1.0, "n": log.get("Initial Number Particles", run.split("-")[1])}
        if "Number Time Slices" in log:
            known["slices"] = log["Number Time Slices"]
        if not all(str(known.get(name, 1)).isdecimal() for name in ("n", "slices")):
            raise UserError(f"cannot tell the particles and slices of run {run}; restore the files' names and the log")
        known = {name: value if name == "xi_ref" else int(value) for name, value in known.items()}
        energies, cycles = (TextStream(files[names[kind]], names[kind], limit) for kind in ("estimator", "pcycle"))
        series.append(_series(TableReader(energies), TableReader(cycles), known, to_number(log.get("Temperature", ""))))
        logs[run] = log
    refuse_different_physics(logs)
    return series


def _in_step(first: Iterator[Rows], second: Iterator[Rows]) -> Iterator[tuple[Rows, Rows]]:
    """Pieces of equal length from two tables, for as long as both last. The rest is read only to count it."""
    a, b = next(first, None), next(second, None)
    while a and b:
        size = min(len(a[1]), len(b[1]))
        yield (a[0][:size], a[1][:size]), (b[0][:size], b[1][:size])
        a = (a[0][size:], a[1][size:]) if size < len(a[1]) else next(first, None)
        b = (b[0][size:], b[1][size:]) if size < len(b[1]) else next(second, None)
    for _ in itertools.chain(first, second):
        pass


def _cycle_counts(shares: NDArray[np.float64], lines: NDArray[np.int64], particles: int, name: str) -> NDArray[Any]:
    """Column l is the share of particles in cycles of length l, so there are N P_l / l such cycles."""
    lengths = np.arange(1, shares.shape[1] + 1)
    counts = particles * shares / lengths
    if (fractional := (np.abs(counts - np.rint(counts)) > 1e-3).any(axis=1)).any():
        raise UserError(
            f"{name}, line {lines[fractional.argmax()]}: not a whole number of cycles of {particles} particles, "
            f"so the row averages several configurations. {_BINNED}"
        )
    counts = np.rint(counts)
    if (incomplete := counts @ lengths != particles).any():
        raise UserError(
            f"{name}, line {lines[incomplete.argmax()]}: the cycles do not add up to {particles} particles. The file "
            f"stops at length {len(lengths)}, and a run with longer cycles cannot be imported"
        )
    return np.pad(counts[:, :particles], [(0, 0), (0, max(0, particles - len(lengths)))])


def _column(name: str) -> Column:
    long_name = f"{name} per particle" if name in _ENERGIES.values() else ""
    return Column(name, units="K" if name in _IN_KELVIN else "", long_name=long_name)


def _series(estimator: TableReader, pcycle: TableReader, known: dict[str, Any], kelvin: float | None) -> RowSource:
    names, particles = estimator.dialect.names, known["n"]
    if names is None or "E/N" not in names:
        raise UserError(f"{estimator.name} has no header with E/N; restore the first two lines of the file")
    index_of = {_ENERGIES.get(name, name): index for index, name in enumerate(names) if name not in _TOTALS}
    columns = [Column("n_pp"), Column("cycle_counts", {"length": particles}, "1", "number of cycles of each length")]
    columns += [_column(name) for name in index_of]
    warnings: list[str] = []

    def read(wanted: Sequence[Column]) -> Iterator[Piece]:
        measured = [column.name for column in wanted if column.name in index_of]
        tables = estimator.rows([index_of[name] for name in measured]), pcycle.rows(range(pcycle.dialect.columns))
        for (values, lines), cycles in _in_step(*tables):
            counts = _cycle_counts(*cycles, particles, pcycle.name)
            rows = {"n_pp": particles - counts.sum(axis=1), "cycle_counts": counts}
            rows |= dict(zip(measured, values.T, strict=True))
            yield Piece([rows[column.name] for column in wanted], lines)
        warnings.extend(estimator.warnings + pcycle.warnings)
        if abs(estimator.row_count - pcycle.row_count) > 1:
            raise UserError(
                f"{estimator.name} has {estimator.row_count} rows but its pcycle file {pcycle.row_count}, so the rows "
                "may not be the same configurations; if they begin together, cut both files to one length"
            )
        if estimator.row_count != pcycle.row_count:
            warnings.append(f"{estimator.name}: the last row is in only one of the two files and was dropped")

    return RowSource(estimator.name, columns, read, "line", warnings, known, kelvin, spinless=True)
