"""What arrays say of themselves: the attributes of xarray, pandas and HDF5, and the texts in a .npz file."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from pimcdash.text.labels import plain_name
from pimcdash.text.titles import Settings, settings_in

_PROSE = re.compile(r"(?i)unit|title|comment|description|note")


def _single(value: Any) -> Any:
    """A text or a number, out of the array or the bytes in which a file may keep it."""
    if hasattr(value, "shape") and value.size == 1:
        value = np.asarray(value).item()
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def own_unit(values: Any) -> str:
    """The unit in an array's attributes, or that of a quantity of Pint or Astropy."""
    attributes = getattr(values, "attrs", {})
    units = [_single(unit) for key, unit in attributes.items() if str(key).lower() in ("units", "unit")]
    for holder in (values, getattr(getattr(values, "variable", None), "_data", None)):
        units += [getattr(holder, name) for name in ("units", "unit") if hasattr(type(holder), name)]
    return next((str(unit) for unit in units if unit is not None and not isinstance(unit, Mapping)), "")


def unit_beside(name: str, constants: Mapping[str, Any]) -> str:
    """From an entry such as energy_unit="eV", or units={"energy": "eV"}."""
    for key, value in constants.items():
        value, plain = _single(value), re.sub(r"[\W_]", "", key).casefold()
        if isinstance(value, Mapping) and plain in ("unit", "units") and name in value:
            return str(value[name])
        if isinstance(value, str) and re.fullmatch(rf"{re.escape(plain_name(name))}units?", plain):
            return value
    return ""


def titles_in(constants: Mapping[str, Any]) -> list[str]:
    """As the lines above a table would put it."""
    texts = {key: _single(value) for key, value in constants.items() if _PROSE.search(key)}
    return [
        f"{key.replace('_', ' ')}: {line}" if "unit" in key.lower() else line
        for key, text in texts.items()
        if isinstance(text, str)
        for line in text.splitlines()
    ]


def settings_among(constants: Mapping[str, Any]) -> Settings:
    numbers = {key: value for key, given in constants.items() if type(value := _single(given)) in (int, float)}
    lines = [*titles_in(constants), *(f"{key} = {value}" for key, value in numbers.items())]
    return {name: value for line in lines for name, value in settings_in(line).items()}


def stated_xi_ref(constants: Mapping[str, Any]) -> dict[str, Any]:
    """A single number called xi_ref stands for the option."""
    found = [_single(value) for name, value in constants.items() if plain_name(name) == "xiref"]
    return {"xi_ref": float(found[0])} if found and type(found[0]) in (int, float) else {}
