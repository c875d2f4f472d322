"""One of a few names, in whatever letter case it was typed."""

from collections.abc import Sequence
from typing import TypeVar

from sampler.errors import UserError

Name = TypeVar("Name", bound=str)


def chosen(given: object, names: Sequence[Name], meaning: str) -> Name:
    """Only for names that case cannot confuse, as it would meV and MeV."""
    for name in names:
        if isinstance(given, str) and given.casefold() == name.casefold():
            return name
    raise UserError(f"{meaning} cannot be {given!r}; choose from {', '.join(names)}")
