"""A package's public names, imported when first used, so that `--help` need not wait for NumPy."""

import importlib
from collections.abc import Callable, Mapping
from typing import Any


def lazy_names(package: str, modules: Mapping[str, list[str]]) -> Callable[[str], Any]:
    """A module's `__getattr__`, from the names that each of some modules gives."""
    homes = {name: module for module, names in modules.items() for name in names}

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(importlib.import_module(homes[name]), name)

    return find
