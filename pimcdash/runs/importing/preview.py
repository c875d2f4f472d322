"""How files would be imported, without storing anything: for a user to check before an upload becomes a run."""

import tempfile
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from pimcdash.runs.importing.files import read_files
from pimcdash.runs.importing.first_look import implausibilities
from pimcdash.runs.importing.gathering import Gatherer
from pimcdash.runs.importing.options import ImportOptions, state_point
from pimcdash.runs.importing.roles import ENERGIES
from pimcdash.runs.importing.series import Column, RowSource
from pimcdash.runs.importing.upload import MAX_UNPACKED_BYTES, check_upload
from pimcdash.runs.importing.variables import Plan, make_plan
from sampler.errors import UserError

FIRST_ROWS = 5
_MOST_ROWS = 100_000  # of all files together
_ROLES = {
    "n_pp": "N_pp",
    **{role: f"{kind} energy" for role, kind in ENERGIES.items()},
    "chain": "chain number",
    "xi_ref": "checked against ξ_ref",
    "sign": "checked against N_pp",
    **dict.fromkeys(("step", "index", "block"), "counter"),
}


@dataclass(frozen=True)
class ColumnPreview:
    name: str  # the user's text: never treat it as markup
    role: str  # in words: "N_pp", "total energy", "observable", "counter", "left out", ...
    stated_unit: str = ""
    stored_unit: str = ""
    reading: str = ""  # of an energy: "per particle", "per atom" or "total"


@dataclass(frozen=True)
class Preview:
    columns: tuple[ColumnPreview, ...]  # of the first file
    first_rows: dict[str, tuple[float, ...]]  # as they would be stored, by the name of each column of single numbers
    configurations: int  # that were looked at
    complete: bool  # whether that is all of them
    chains: int
    notes: tuple[str, ...]
    doubts: tuple[str, ...]  # the import would go through, but no value would be "trusted"
    refusal: str | None  # why it would not go through; the rest then holds what was known by that point


def preview_upload(files: Mapping[str, bytes], options: ImportOptions) -> Preview:
    """Bad files give a `refusal`, not an error. The columns are listed even before the options hold a ξ_ref."""
    weighted = options.xi_ref is not None or bool(options.log_weights)
    sources: list[RowSource] = []
    with tempfile.SpooledTemporaryFile(2**25) as scratch:
        gatherer = Gatherer(options, scratch, _MOST_ROWS // max(1, len(files)))
        try:
            check_upload(files)
            gatherer.gather(_noted(read_files(files, options, MAX_UNPACKED_BYTES // len(files)), sources))
        except UserError as error:
            plan = gatherer.plan if weighted or not sources else _plan_alone(sources[0], options)
            return Preview(_columns(sources, plan), {}, 0, False, 0, tuple(plan.notes), (), str(error))
        known, plan, rows = gatherer.description(), gatherer.plan, gatherer.chains[0].rows[:FIRST_ROWS].read()
        scalars = [name for name, variable in plan.layout.variables.items() if not variable.dims]
        return Preview(
            _columns(sources, plan),
            {plan.columns[name].name: tuple(rows[name].tolist()) for name in scalars},
            sum(len(piece) for chain in gatherer.chains for piece in gatherer.pieces(chain)),
            gatherer.complete,
            len(gatherer.chains),
            known.notes,
            (*known.flaws, *known.doubts, *implausibilities(gatherer)),
            None,
        )


def _noted(sources: Iterable[RowSource], seen: list[RowSource]) -> Iterator[RowSource]:
    for source in sources:
        seen.append(source)
        yield source


def _plan_alone(source: RowSource, options: ImportOptions) -> Plan:
    try:
        system, particles, _ = state_point(options)
        return make_plan(source, options, system, particles)
    except UserError:
        return Plan()


def _columns(sources: list[RowSource], plan: Plan) -> tuple[ColumnPreview, ...]:
    keys = {column.name: key for key, column in plan.columns.items()}
    return tuple(_column(column, keys.get(column.name), plan) for source in sources[:1] for column in source.columns)


def _column(column: Column, key: str | None, plan: Plan) -> ColumnPreview:
    if key is None:
        return ColumnPreview(column.name, "left out" if plan.columns else "")
    if scale := plan.scales.get(key):
        return ColumnPreview(column.name, _ROLES[key], scale.stated, scale.stored, scale.reading)
    unit = "" if key in _ROLES else plan.layout.variables[key].units
    return ColumnPreview(column.name, _ROLES.get(key, "observable"), unit, unit)
