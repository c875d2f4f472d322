"""A chain's attributes in the types that NetCDF has, so that xarray can save a chain as it opens it."""

import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Any


def netcdf_attributes(attributes: Mapping[str, Any]) -> dict[str, Any]:
    return {name: _netcdf_value(value) for name, value in attributes.items()}


def _netcdf_value(value: Any) -> Any:
    if isinstance(value, bool):
        return int(value)
    if isinstance(value, dict):
        return json.dumps(value, allow_nan=False)
    return "" if value is None else value


class TableText(str):
    """A dictionary as JSON text, which can still be read as the dictionary that `read_sweeps` used to give."""

    def __getitem__(self, key: Any) -> Any:
        return json.loads(self)[key] if isinstance(key, str) else super().__getitem__(key)

    def __getattr__(self, name: str) -> Any:
        if name not in ("get", "items", "keys", "values"):
            raise AttributeError(name)
        return getattr(json.loads(self), name)


def for_users(stored: Mapping[str, Any]) -> dict[str, Any]:
    """Equal to what plain xarray reads."""
    return {
        name: TableText(value) if name == "acceptance" and isinstance(value, str) else value
        for name, value in stored.items()
    }


def restored(stored: Mapping[str, Any]) -> dict[str, Any]:
    """With the fields of a commit in their own types again, as format 1 stored them."""
    attributes = dict(stored)
    if attributes.get("checkpoint") == "":
        attributes["checkpoint"] = None
    if "checkpoint" in attributes and isinstance(attributes.get("acceptance"), str):
        with suppress(ValueError, RecursionError):  # the checksum will tell
            attributes["acceptance"] = json.loads(attributes["acceptance"])
    return attributes
