"""Check the rows that the readers deliver, and sort them into the chains of a run. Nothing is stored yet."""

import hashlib
from collections.abc import Iterable, Iterator
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from pimcdash.runs.description import Description
from pimcdash.runs.importing.checks import RowChecker, SignChecker
from pimcdash.runs.importing.options import ImportOptions, state_point
from pimcdash.runs.importing.roles import ENERGIES, OTHER_CHAIN_NAMES
from pimcdash.runs.importing.series import MAX_CHAINS, RowSource, check_chain_count
from pimcdash.runs.importing.settings import check_state_point, contradictions, refuse_other_settings, with_known
from pimcdash.runs.importing.spool import Records, Spool, Stretch
from pimcdash.runs.importing.steps import PLACE, Chain, Untangler
from pimcdash.runs.importing.trends import Trend, repeated_share, trends_of
from pimcdash.runs.importing.variables import Plan, make_plan
from pimcdash.runs.sums import FINGERPRINT_SWEEPS, is_distinctive
from pimcdash.text.cells import quoted
from pimcdash.text.labels import plain_name
from pimcdash.text.titles import settings_in
from sampler.errors import UserError
from sampler.layout import Layout

_CLOCK = "_clock"  # the spool's field for the step, NaN without one
_STEPS_OF_A_BLOCK = 2.0**32  # a step that starts again in each block still makes a rising clock with it
_ROWS_OF_A_CHAIN = 20  # at least, on average, for a column such as "walker" or "seed" to number chains
_ROWS_OF_A_FRAME = 500  # an index that starts again sooner comes from appending to a file, not from joining chains
_HARMLESS_REPEATS = 0.05  # of the rows; they shrink the errors by about as much
_RARE_CHANGES = 0.01  # a column that changes in fewer of the rows holds a setting

Rows = dict[str, NDArray[Any]]


def _signature(layout: Layout) -> tuple[dict[str, Any], dict[str, Any]]:
    variables = {name: (variable.dims, variable.units) for name, variable in layout.variables.items()}
    return variables, {name: axis.values.round(10).tolist() for name, axis in layout.coordinates.items()}


class Gatherer:
    """`file` is scratch space. With `most_rows`, only about so many rows of each source are read."""

    def __init__(self, options: ImportOptions, file: IO[bytes], most_rows: int | None = None) -> None:
        self.options, self._file, self._most_rows = options, file, most_rows
        self.plan = Plan()  # of the first source
        self.chains: list[Chain] = []
        self.complete = True  # whether all rows were read
        self.notes: list[str] = []
        self.doubts: list[str] = []
        self.flaws: list[str] = []
        self._signs = SignChecker()
        self._settings: dict[str, tuple[float | str, str]] = {}
        self._spool: Spool | None = None

    def gather(self, sources: Iterable[RowSource]) -> None:
        """Each source gives one chain, or several if it has a chain column or its steps start again."""
        for series in sources:
            if not self.chains:
                self._begin(with_known(self.options, series))
            self._add(series)
        if not self.chains:
            raise UserError("there is nothing to import; give at least one table or set of arrays")
        self._sort_out()
        self._refuse_same_beginnings()
        self._look_for_copies()
        self.doubts += self._signs.doubts()
        self.flaws += self._signs.flaws()

    def pieces(self, chain: Chain) -> Iterator[Records]:
        return self._untangler.pieces(chain)

    def description(self) -> Description:
        options = self.options
        return Description(
            xi_ref=options.xi_ref,
            log_weights=options.log_weights or None,
            system=self._system,
            particles=self._checker.particles,
            slices=options.slices,
            cpu_seconds=options.cpu_seconds,
            notes=tuple(dict.fromkeys(self.notes)),
            doubts=tuple(self.doubts[:3]),  # each of many files may give the same
            flaws=tuple(self.flaws),
        )

    def _begin(self, options: ImportOptions) -> None:
        self.options = options
        self._system, particles, self.notes = state_point(options)
        self._checker = RowChecker(options, self._system, particles)
        if self._system and options.log_weights and len(options.log_weights) != self._system.state.max_n_pp + 1:
            raise UserError(f"--log-weights needs one value for each N_pp from 0 to {self._system.state.max_n_pp}")

    def _add(self, series: RowSource) -> None:
        with_known(self.options, series)
        if self._system:
            self.doubts += check_state_point(series, self._system)
        plan = make_plan(series, self.options, self._system, self._checker.particles)
        self.plan = self.plan if self.chains else plan
        tracks: dict[float, Stretch] = {}
        for rows in self._checked_rows(series, plan):
            spool = self._spool if tracks and self._spool else self._spool_for(series, plan, rows)
            chain_of_row = rows.get(self._chain_key)
            chains = [0.0] if chain_of_row is None else np.unique(chain_of_row).tolist()
            check_chain_count(len(self.chains) + len({*chains, *tracks}), series.name)
            for chain in chains:
                own = slice(None) if chain_of_row is None else chain_of_row == chain
                fields = {name: rows[name][own] for name in spool.dtype.names or ()}
                tracks[chain] = tracks.get(chain, Stretch(spool)) + spool.append(fields, len(fields[PLACE]))
            if self._most_rows and sum(map(len, tracks.values())) >= self._most_rows:
                self.complete = False
                break
        if not tracks:
            raise UserError(f"{series.name} holds no configuration; check that it is the right file")
        for chain, stretch in tracks.items():
            name = series.name if len(tracks) == 1 else f"{series.name}, chain {chain:g}"
            self.chains.append(Chain(name, series.place, stretch))
        refuse_other_settings(series, self._settings)
        self.doubts += contradictions(series.settings, series.name, self.options)
        self.notes += plan.notes + series.warnings

    def _checked_rows(self, series: RowSource, plan: Plan) -> Iterator[Rows]:
        columns, where = dict(plan.columns), f"{series.name}, {series.place}"
        for piece in series.read(list(columns.values())):
            rows = dict(zip(columns, piece.values, strict=True))
            for name, values in rows.items():
                if values.dtype.kind not in "biuf":
                    raise UserError(f"{series.name}: {name} holds {values.dtype.name}; give it as real numbers")
                rows[name] = values.astype(np.float64, copy=False)
            self._checker.check(rows, columns, where, piece.places)
            if "sign" in rows:
                self._signs.check(rows["sign"], rows["n_pp"], where, piece.places, self.options.xi_ref or 1)
            clock = rows.get("step", rows.get("index", np.full(len(piece.places), np.nan)))
            if "step" in rows and "block" in rows:
                clock = rows["block"] * _STEPS_OF_A_BLOCK + clock
            scaled = {name: rows[name] * scale.factor for name, scale in plan.scales.items()}
            yield rows | scaled | {_CLOCK: clock, PLACE: piece.places}

    def _spool_for(self, series: RowSource, plan: Plan, rows: Rows) -> Spool:
        """The first rows of a source settle which column numbers its chains, and so its layout."""
        self._chain_key = "chain"
        for name in [] if "chain" in rows else list(plan.layout.variables):
            if plain_name(plan.columns[name].name) in OTHER_CHAIN_NAMES and _numbers_chains(rows[name]):
                self._chain_key = name
                plan.notes.append(f"Column {quoted(plan.columns[name].name)} was taken to number the chains.")
                plan.columns["chain"] = plan.columns.pop(name)
                del plan.layout.variables[name]
                break
        layout = self.plan.layout
        if _signature(plan.layout) != _signature(layout):
            different = ", ".join(sorted(plan.layout.variables.keys() ^ layout.variables.keys()))
            raise UserError(
                f"{series.name} differs from the first chain in {different or 'its units or coordinates'}; "
                "give all chains the same columns, or import them as separate runs"
            )
        if self._spool is None:
            fields = [(name, variable.dtype, layout.row_shape(name)) for name, variable in layout.variables.items()]
            self._spool = Spool(self._file, np.dtype([*fields, (_CLOCK, "float64", ()), (PLACE, "int64", ())]))
        return self._spool

    def _sort_out(self) -> None:
        """Leave out the columns that only count, and mend the rows by them."""
        variables, columns = self.plan.layout.variables, self.plan.columns
        others = [name for name, variable in variables.items() if not variable.dims and name not in ("n_pp", *ENERGIES)]
        trends = trends_of((chain.rows for chain in self.chains), [_CLOCK, *others])
        names = {name: columns[name].name for name in others}
        for name in others:
            self._check_setting(name, trends[name])
        counters = [name for name in others if trends[name].is_one_way]
        for name in counters:
            way = "rises" if trends[name].rises > trends[name].falls else "falls"
            self.notes.append(
                f"Column {quoted(names[name])} was left out: it steadily {way}, like a counter or a clock."
            )
            del variables[name], columns[name]
        # A counter whose name we do not know may start again in each block, so it never begins a chain.
        named = columns.get("step") or columns.get("index")
        rising = [name for name in counters if trends[name].rises > trends[name].pairs / 2]
        clock = _CLOCK if named or not rising else rising[0]
        self._untangler = Untangler(clock, named.name if named else names.get(clock, ""), list(variables))
        if named or rising:
            long_parts = trends[clock].pairs >= _ROWS_OF_A_FRAME * trends[clock].falls
            may_split = "step" in columns or ("index" in columns and long_parts)
            self.chains = self._untangler.untangle(self.chains, trends[clock], may_split=may_split)
            self.notes += self._untangler.notes
            self.doubts += self._untangler.doubts

    def _check_setting(self, name: str, trend: Trend) -> None:
        """A column such as rs or beta says what a title would."""
        column, changes = self.plan.columns[name].name, trend.rises + trend.falls
        firsts = {chain.rows.value(name, 0) for chain in self.chains}
        settings = settings_in(f"{column} = {min(firsts)}")
        if not settings or changes >= _RARE_CHANGES * trend.pairs:
            return
        if changes or len(firsts) > 1:
            self.doubts.append(
                f"Column {quoted(column)} holds a setting that changes, so the rows may be of several state points. "
                f"Import each as a run of its own, or with --ignore {column} if it is no setting."
            )
        else:
            self.doubts += contradictions(settings, f"Column {quoted(column)}", self.options)

    def _refuse_same_beginnings(self) -> None:
        """The same samples twice would shrink the error bar and add nothing."""
        beginnings: dict[bytes, Chain] = {}
        for chain in self.chains:
            head = chain.rows[:FINGERPRINT_SWEEPS].read()
            table = np.hstack([head[name].reshape(len(head), -1) for name in self.plan.layout.variables])
            first = beginnings.setdefault(hashlib.sha256(table.tobytes()).digest(), chain)
            if first is not chain and is_distinctive(table):
                raise UserError(
                    f"{chain.name} begins with the same samples as {first.name}; "
                    "leave one out, and give each chain its own seed"
                )

    def _look_for_copies(self) -> None:
        share = repeated_share([chain.rows for chain in self.chains], list(self.plan.layout.variables))
        if share > _HARMLESS_REPEATS:
            self.flaws.append(
                f"About {100 * share:.0f} % of the rows repeat earlier passages exactly, as when files are joined "
                "twice or overlap, so the errors are too small. Remove the repeats, or add a column 'step' that "
                "gives a repeated row the number it had before."
            )


def _numbers_chains(values: NDArray[Any]) -> bool:
    most = min(MAX_CHAINS, max(1, len(values) // _ROWS_OF_A_CHAIN))
    return values.ndim == 1 and bool((values % 1 == 0).all()) and len(np.unique(values)) <= most
