"""From values, some of them lists, to the runs that they stand for and the places of those."""

import hashlib
import itertools
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pimcdash.sampling.request import Length, Request, describe, parse_request, short
from sampler.checking import Spelling
from sampler.errors import UserError

DEFAULT_FOLDER = Path("runs")
MOST_RUNS = 10_000
_PLACEHOLDER = re.compile(r"\{([^{}]*)\}")


@dataclass(frozen=True)
class Order:
    request: Request
    out: Path
    in_scan: bool = False  # then a run that exists is resumed, not refused
    scan_seed: int | None = None  # what the user gave, if the run's own seed is derived from it


def plan_runs(
    values: Mapping[str, Any], spell: Spelling = str, *, local: bool = True, patterns: bool = False
) -> list[Order]:
    """One order for each combination of the lists. `out` is a path, a scan's folder or, if allowed, a pattern."""
    values = dict(values)
    out = values.pop("out", None)
    lists = {name: value for name, value in values.items() if isinstance(value, list)}
    if "system" in lists:
        raise UserError("a scan has one system; write a run file for each")
    orders: dict[Path, Order] = {}
    for combination in combinations(lists, MOST_RUNS, "runs", "scan"):
        request = parse_request(values | combination, spell, local=local)
        parsed = dict(request.system) | dict(request.settings)
        point = {name: parsed[name] for name in sorted(lists)}
        if patterns and _PLACEHOLDER.search(str(out)):
            path = _filled(str(out), parsed)
        else:
            path = _place(out, request, point, alone=all(len(one) == 1 for one in lists.values()))
        if path in orders:
            raise UserError(f"two runs of the scan would both be {path}; drop the repeated value, or add it to out")
        own = _with_own_seed(request, point)
        orders[path] = Order(own, path, bool(lists), None if own is request else request.settings.seed)
    return list(orders.values())


def combinations(lists: Mapping[str, list[Any]], most: int, members: str, whole: str) -> list[dict[str, Any]]:
    """Each way to take one value of every list. A refusal calls these the `members` of a `whole`."""
    if empty := [name for name, values in lists.items() if not values]:
        raise UserError(f"{empty[0]!r} is an empty list; give it a value or leave it out")
    if (count := math.prod(map(len, lists.values()))) > most:
        raise UserError(f"the lists make {count:,} {members}, and a {whole} has at most {most:,}; shorten them")
    return [dict(zip(lists, combination, strict=True)) for combination in itertools.product(*lists.values())]


def _filled(pattern: str, parsed: dict[str, Any]) -> Path:
    def fill(match: re.Match[str]) -> str:
        if parsed.get(match[1]) is None:
            raise UserError(f"out holds {match[0]!r}, which is not set; name one that is, as in n{{n}}.zarr")
        return short(parsed[match[1]])

    return Path(_PLACEHOLDER.sub(fill, pattern)).expanduser()


def _place(out: str | Path | None, request: Request, point: dict[str, Any], *, alone: bool) -> Path:
    if out is not None and (not point or (alone and str(out).endswith(".zarr"))):
        return Path(out).expanduser()
    if str(out).endswith(".zarr"):
        raise UserError(f"a scan makes several runs, and {out} is one; give a folder, or a pattern like n{{n}}.zarr")
    # The name holds the whole system, so that it stays the same when the scan grows.
    rest = {name: value for name, value in point.items() if name not in (*type(request.system).model_fields, "xi_ref")}
    name = "-".join(filter(None, (request.name, describe(rest))))
    return Path(DEFAULT_FOLDER if out is None else out).expanduser() / f"{name}.zarr"


def _with_own_seed(request: Request, point: dict[str, Any]) -> Request:
    """Runs that share a seed are correlated, and could not be combined."""
    settings = request.settings
    if settings.seed is None or point.keys() <= {"seed"}:
        return request
    lengths = Length.model_fields.keys() - point.keys()
    given = request.system.model_dump(exclude_defaults=True) | settings.model_dump(exclude_defaults=True)
    identity = sorted((name, value) for name, value in given.items() if name not in {*lengths, "compact"})
    return replace(request, settings=settings.model_copy(update={"seed": derived_seed(repr(identity))}))


def derived_seed(text: str) -> int:
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:6], "big")
