"""Run files: the options of `pimcdash sample` as TOML. A list in place of a value makes a scan."""

import datetime
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pimcdash.sampling.request import Length
from pimcdash.sampling.scan import Order, plan_runs
from pimcdash.text.decode import read_text
from sampler.checking import flag
from sampler.errors import UserError

_EXAMPLE = 'each line is like n = 14, rs = 0.5 or time = "10m", with text in straight quotes and decimal points'
_OTHER_SPELLINGS = {"kind": "system", "polarised": "polarized", "warm_up": "warmup", "output": "out"}


def plan_from_file(path: Path, overrides: Mapping[str, Any], *, local: bool = True) -> list[Order]:
    """The runs of a file. A length among the overrides replaces the file's, of whatever kind."""
    values = read_run_file(path)
    scanned = {name for name, value in values.items() if isinstance(value, list)}
    if scanned & Length.model_fields.keys():
        scanned |= Length.model_fields.keys()
    # One value in place of a list picks a run of the scan, with the place and the seed that the scan would give it.
    overrides = {
        name: [value] if name in scanned and not isinstance(value, list | None) else value
        for name, value in overrides.items()
    }
    if overrides.keys() & Length.model_fields.keys():
        values = {name: value for name, value in values.items() if name not in Length.model_fields}
    try:
        return plan_runs(
            values | overrides, lambda name: flag(name) if name in overrides else name, local=local, patterns=True
        )
    except UserError as error:
        raise UserError(f"{path}: {error}") from None


def read_run_file(path: Path) -> dict[str, Any]:
    """Names as in the schema, whatever their case and with - or _."""
    text = read_text(path).replace("\N{NO-BREAK SPACE}", " ")  # as pasted from a web page
    try:
        document = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, ValueError, RecursionError) as error:
        raise UserError(f"{path} is not valid TOML: {error}{_quoted_line(text, str(error))}; {_EXAMPLE}") from None
    if not document:
        raise UserError(f"{path} sets nothing; {_EXAMPLE}")
    values: dict[str, Any] = {}
    for key, value in document.items():
        name = key.strip().lower().replace("-", "_")
        name = _OTHER_SPELLINGS.get(name, name)
        if name in values:
            raise UserError(f"{path} sets {name!r} twice; keep one")
        values[name] = [_plain(path, key, v) for v in value] if isinstance(value, list) else _plain(path, key, value)
    out = values.get("out", "default")
    if not isinstance(out, str) or not out.strip() or not out.isprintable():
        raise UserError(f'{path}: out cannot be {out!r}; give one path with forward slashes, like "runs/first.zarr"')
    if not out.isascii() and path.is_file() and out.encode("cp1252", "replace") in path.read_bytes():
        raise UserError(f"{path} is in a legacy code page, so out = {out!r} may be misread; save the file as UTF-8")
    return values


def _plain(path: Path, key: str, value: Any) -> Any:
    if isinstance(value, dict):
        raise UserError(f"{path} has a section [{key}]; a run file has none, so drop that line and set system = ...")
    if isinstance(value, list):
        raise UserError(f"{path}: {key!r} is a list of lists; a scan takes plain lists, like n = [4, 14]")
    return str(value) if isinstance(value, datetime.time | datetime.date) else value


def _quoted_line(text: str, message: str) -> str:
    match = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(match[1]) - 1] if match else text.rstrip().rpartition("\n")[2]
    return f", in {line.strip()[:80]!r}"
