"""Check the rows that a reader delivers and store them as a run, whole or not at all."""

import hashlib
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pimcdash.runs.description import Description
from pimcdash.runs.importing.checks import RowChecker
from pimcdash.runs.importing.options import ImportOptions, state_point
from pimcdash.runs.importing.series import Series, check_chain_count
from pimcdash.runs.importing.variables import ENERGIES, Plan, make_plan
from pimcdash.runs.sums import FINGERPRINT_SWEEPS, is_distinctive
from sampler.checking import checked, flag
from sampler.errors import UserError
from sampler.layout import Batch, Layout
from sampler.store.arrays import row_bytes, rows_per_chunk
from sampler.store.creation import Draft, create_run
from sampler.store.writer import ChainWriter

_OPEN_CHAIN_BYTES = 2**30  # every chain of a table with a chain column holds one chunk of each variable in memory
_COUNTER_ROWS = 20  # a measured value rises this often in a row only by a chance of 1/20!

Rows = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Imported:
    path: Path
    sweeps: int  # of all chains
    chains: int
    observables: tuple[str, ...]
    warnings: tuple[str, ...]


def write_run(sources: Iterable[Series], out: Path, options: ImportOptions, *, force: bool) -> Imported:
    """Each series gives one chain, or several if it has a chain column."""
    with create_run(out, "imported", force=force) as draft:
        importer = None
        for series in sources:
            importer = importer or _Importer(draft, _with_known(options, series))
            importer.add(series)
        if importer is None:
            raise UserError("there is nothing to import; give at least one table or set of arrays")
        importer.describe()
    observables = tuple(name for name in importer.layout.variables if name != "n_pp")
    return Imported(out, importer.sweeps, draft.record.chains, observables, importer.notes)


def _with_known(options: ImportOptions, series: Series) -> ImportOptions:
    """The options, completed by what the data says of itself."""
    for name, value in series.known.items():
        given = getattr(options, name)
        if given is not None and not math.isclose(given, value, rel_tol=1e-6):
            raise UserError(f"{series.name} has {name} = {value:g}, not {given:g}; leave out {flag(name)} or the file")
    missing = {name: value for name, value in series.known.items() if getattr(options, name) is None}
    options = checked(ImportOptions, dict(options) | missing)
    if options.xi_ref is None and not options.log_weights:
        raise UserError(
            f"{series.name} cannot be re-weighted without the ξ_ref at which it was sampled; give --xi-ref "
            "(xi_ref in Python), which is 1 for a code that samples bosons or fermions"
        )
    if options.xi_ref is not None and options.log_weights:
        raise UserError("give only one of --xi-ref and --log-weights")
    return options


def _signature(layout: Layout) -> tuple[dict[str, Any], dict[str, Any]]:
    variables = {name: (variable.dims, variable.units) for name, variable in layout.variables.items()}
    return variables, {name: axis.values.tolist() for name, axis in layout.coordinates.items()}


class _Importer:
    def __init__(self, draft: Draft, options: ImportOptions) -> None:
        self.layout = Layout({}, {})
        self.sweeps = 0
        self._draft, self._options = draft, options
        self._system, particles, self._notes = state_point(options)
        self._checker = RowChecker(options, self._system, particles)
        self._beginnings: dict[bytes, str] = {}
        if self._system and options.log_weights and len(options.log_weights) != self._system.state.max_n_pp + 1:
            raise UserError(f"--log-weights needs one value for each N_pp from 0 to {self._system.state.max_n_pp}")

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self._notes))

    def add(self, series: Series) -> None:
        _with_known(self._options, series)
        plan = make_plan(series, self._options, self._system, self._checker.particles)
        writers: dict[float, ChainWriter] = {}
        for rows in self._checked_rows(series, plan):
            if not writers:
                self._settle_layout(series, plan, rows)
            chain_of_row = rows.get("chain")
            chains = [0.0] if chain_of_row is None else np.unique(chain_of_row).tolist()
            check_chain_count(len(chains), series.name)
            for chain in chains:
                if chain not in writers:
                    writers[chain] = self._new_chain(series, len(writers))
                own = slice(None) if chain_of_row is None else chain_of_row == chain
                writers[chain].append(Batch({name: rows[name][own] for name in self.layout.variables}, []))
        if not writers:
            raise UserError(f"{series.name} holds no configuration; check that it is the right file")
        for chain, writer in writers.items():
            writer.commit()
            self.sweeps += writer.sweeps
            self._refuse_repeat(writer, series.name if len(writers) == 1 else f"{series.name}, chain {chain:g}")
        self._notes += plan.notes + series.warnings

    def describe(self) -> None:
        options = self._options
        description = Description(
            xi_ref=options.xi_ref,
            log_weights=options.log_weights or None,
            system=self._system,
            particles=self._checker.particles,
            slices=options.slices,
            cpu_seconds=options.cpu_seconds,
            notes=self.notes,
        )
        self._draft.update(details=description.model_dump(mode="json"))

    def _checked_rows(self, series: Series, plan: Plan) -> Iterator[Rows]:
        columns = dict(plan.columns)
        for piece in series.read(list(columns.values())):
            rows = dict(zip(columns, piece.values, strict=True))
            for name, values in rows.items():
                if values.dtype.kind not in "biuf":
                    raise UserError(f"{series.name}: {name} holds {values.dtype.name}; give it as real numbers")
                rows[name] = values.astype(np.float64, copy=False)
            self._checker.check(rows, columns, f"{series.name}, {series.place}", piece.places)
            yield rows | {name: rows[name] * factor for name, factor in plan.factors.items()}

    def _settle_layout(self, series: Series, plan: Plan, rows: Rows) -> None:
        """A counter under an unknown name would look like an observable that never equilibrates."""
        first_chain = rows["chain"] == rows["chain"][0] if "chain" in rows else slice(None)
        for name in [name for name in plan.layout.variables if name not in ("n_pp", *ENERGIES)]:
            values = rows[name][first_chain]
            if values.ndim == 1 and len(values) >= _COUNTER_ROWS and (np.diff(values) > 0).all():
                plan.leave_out(name, "it only ever rises, like a counter or a clock")
        if not self.layout.variables:
            self.layout = plan.layout
            self.describe()  # the chains copy these attributes
        elif _signature(plan.layout) != _signature(self.layout):
            different = ", ".join(sorted(plan.layout.variables.keys() ^ self.layout.variables.keys()))
            raise UserError(
                f"{series.name} differs from the first chain in {different or 'its units or coordinates'}; "
                "give all chains the same columns, or import them as separate runs"
            )

    def _new_chain(self, series: Series, already_open: int) -> ChainWriter:
        check_chain_count(self._draft.record.chains + 1, series.name)
        rows = [(self.layout.row_shape(name), variable.dtype) for name, variable in self.layout.variables.items()]
        if already_open * sum(row_bytes(*row) * rows_per_chunk(*row) for row in rows) > _OPEN_CHAIN_BYTES:
            raise UserError(f"{series.name} has too many chains and columns for one table; write a file a chain")
        return self._draft.add_chain(self.layout)

    def _refuse_repeat(self, writer: ChainWriter, name: str) -> None:
        """The same samples twice would shrink the error bar and add nothing."""
        head = writer.run.chain(writer.stored.commit.chain).read(0, FINGERPRINT_SWEEPS)
        table = np.concatenate([head[key].reshape(len(head["n_pp"]), -1) for key in sorted(head)], axis=1)
        if is_distinctive(table):
            beginning = hashlib.sha256(table.tobytes()).digest()
            if beginning in self._beginnings:
                raise UserError(
                    f"{name} begins with the same samples as {self._beginnings[beginning]}; "
                    "leave one out, and give each chain its own seed"
                )
            self._beginnings[beginning] = name
