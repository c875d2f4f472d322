"""The view's settings as the query of its URL, so that a link reproduces the view."""

import json
import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any
from urllib.parse import urlencode

import param


class Address(param.Parameterized):
    query = param.String(doc="The settings that differ from their defaults.")

    def __init__(self, given: Mapping[str, str]) -> None:
        super().__init__()
        self._settings = dict(given)  # those of a tab not yet built wait here
        self.given = frozenset(given)  # the keys of the link that opened the page
        self._always: set[str] = set()
        self._records: dict[str, Callable[[], None]] = {}

    def keep(self, owner: param.Parameterized, name: str, key: str) -> None:
        """Set a parameter from the URL, where that gives a valid value, and keep the URL up to date with it."""
        default = getattr(owner, name)
        if key in self._settings:
            for value in _readings(self._settings[key], default):
                if _offered(owner, value):
                    with suppress(ValueError, TypeError):
                        setattr(owner, name, value)
                        break

        def record(*_: object) -> None:
            value = getattr(owner, name)
            if value == default and not (key in self._always and value):
                self._settings.pop(key, None)
            else:
                self._settings[key] = value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))
            self.query = urlencode(self._settings, safe=",[]")

        self._records[key] = record
        owner.param.watch(record, name)
        record()

    def spell_out(self, key: str) -> None:
        """Keep a setting in the URL even at its default, where a link without it would open on another value."""
        self._always.add(key)
        self._records[key]()


def _readings(text: str, default: Any) -> list[Any]:
    """What the text may mean: itself, or its JSON."""
    if isinstance(default, str):
        return [text]
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        return [text] if default is None else []
    if isinstance(default, tuple) and isinstance(value, list):
        return [tuple(value)]
    return [value, text] if default is None else [value]


def _offered(owner: Any, value: Any) -> bool:
    """Widgets accept values that their options or their ends rule out."""
    parts = value if isinstance(value, list | tuple) else [value]
    if any(isinstance(part, float) and not math.isfinite(part) for part in parts):
        return False
    if "options" in owner.param:
        return all(part in owner.values for part in parts)
    if "start" in owner.param and "end" in owner.param:
        low, high = (-math.inf if owner.start is None else owner.start), (math.inf if owner.end is None else owner.end)
        return all(isinstance(part, int | float) and low <= part <= high for part in parts)
    return True
