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


def restored(stored: Mapping[str, Any]) -> dict[str, Any]:
    """With the fields of a commit in their own types again, as format 1 stored them."""
    attributes = dict(stored)
    if attributes.get("checkpoint") == "":
        attributes["checkpoint"] = None
    if "checkpoint" in attributes and isinstance(attributes.get("acceptance"), str):
        with suppress(ValueError, RecursionError):  # the checksum will tell
            attributes["acceptance"] = json.loads(attributes["acceptance"])
    return attributes
