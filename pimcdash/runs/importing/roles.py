"""What each column is for, judged by its name: N_pp, an energy, bookkeeping, or an observable."""

import difflib
from collections.abc import Sequence

from pimcdash.runs.importing.options import ImportOptions
from pimcdash.runs.importing.series import Column, RowSource
from pimcdash.text.cells import quoted
from pimcdash.text.labels import plain_name
from sampler.checking import flag
from sampler.errors import UserError

_PER = ("", "/n", *(joint + one for joint in ("/", "per") for one in ("particle", "electron", "atom")))
ALIASES = {
    "n_pp": {"npp", "npairpermutations", "pairpermutations", "numberofpairpermutations"},
    "energy": {"e/n", *(f"energy{per}" for per in _PER)},
    "kinetic": {"k/n", *(name + per for name in ("kinetic", "kineticenergy") for per in _PER)},
    "potential": {"v/n", *(name + per for name in ("potential", "potentialenergy") for per in _PER)},
    "chain": {"chain"},
    "xi_ref": {"xi", "xiref", "ξ", "ξref"},
}
ENERGIES = {"energy": "total", "kinetic": "kinetic", "potential": "potential"}

_STEPS = ("sweep", "step", "iter", "iteration", "config", "configuration", "sample", "draw")
# Columns that are read for what they say of the rows, and not stored. A cell of theirs may be anything.
LENIENT = {
    "step": (*_STEPS, *(start + name for start in ("mc", "md", "i") for name in _STEPS[:2]), "sweeps", "steps"),
    "index": ("index", "", "#", "unnamed:0"),
    "block": ("block", "iblock", "blk", "bin", "ibin", "batch"),
    "sign": ("sign", "sgn"),
}
# These number the chains, if their values suit that.
OTHER_CHAIN_NAMES = ("chainid", "walker", "walkerid", "replica", "rank", "thread", "run", "runid", "job", "seed")


def is_lenient(column: Column) -> bool:
    return not column.axes and any(plain_name(column.name) in names for names in LENIENT.values())


def is_n_pp(name: str, options: ImportOptions) -> bool:
    return plain_name(name) in ({plain_name(options.n_pp_column)} if options.n_pp_column else ALIASES["n_pp"])


def _listing(columns: Sequence[Column]) -> str:
    return ", ".join(quoted(column.name) for column in columns[:12]) + ", ..." * (len(columns) > 12)


def _matching(series: RowSource, name: str) -> list[Column]:
    """Case matters only where columns differ in nothing else."""
    exact = [column for column in series.columns if column.name == name]
    return exact or [column for column in series.columns if plain_name(column.name) == plain_name(name)]


def _named(series: RowSource, name: str, option: str) -> Column:
    found = _matching(series, name)
    if len(found) == 1:
        return found[0]
    close = difflib.get_close_matches(name, [column.name for column in series.columns], 1)
    hint = f"did you mean {quoted(close[0])}?" if close else f"its columns are {_listing(series.columns)}"
    raise UserError(f"{series.name} has no single column {quoted(name)} for {flag(option)}; {hint}")


def assign_roles(series: RowSource, options: ImportOptions) -> tuple[dict[str, Column], list[Column]]:
    """The columns with a fixed meaning, and the rest."""
    roles = {
        role: _named(series, name, f"{role}_column")
        for role in ("n_pp", *ENERGIES)
        if (name := getattr(options, f"{role}_column"))
    }
    taken = {column.name for column in roles.values()}
    taken |= {column.name for name in options.ignore for column in _matching(series, name)}
    rest = [column for column in series.columns if column.name not in taken]
    for role, aliases in ALIASES.items():
        found = [column for column in rest if plain_name(column.name) in aliases and role not in roles]
        if len(found) > 1:
            raise UserError(f"{series.name}: columns {_listing(found)} could each be {role}; drop one with --ignore")
        if found:
            roles[role] = found[0]
            rest = [column for column in rest if column is not found[0]]
    if "n_pp" not in roles:
        raise UserError(
            f"{series.name} has no N_pp column among {_listing(series.columns)}; "
            "call it n_pp, or name it with --n-pp-column"
        )
    for role, column in roles.items():
        if column.axes:
            raise UserError(f"{series.name}: {quoted(column.name)} is {role}, and so needs one number a configuration")
    for role, names in LENIENT.items():
        found = [column for name in names for column in rest if plain_name(column.name) == name and not column.axes]
        if found and found[0].numeric:
            roles[role] = found[0]
        rest = [column for column in rest if column not in found]
    return roles, rest
