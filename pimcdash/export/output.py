"""Write a file whole or not at all, and never over another unless asked."""

import os
from collections.abc import Collection
from pathlib import Path

from sampler.drafts import replacing
from sampler.errors import UserError
from sampler.store.files import replace_file, writing

REMEDY = "free some space or choose another place"


def checked_format(path: Path, formats: Collection[str], *, force: bool) -> str:
    """The format that the name asks for. Call this before the work, so that a refusal comes at once."""
    chosen = path.suffix.lower().removeprefix(".")
    if chosen not in formats:
        endings = ", ".join(f".{name}" for name in formats)
        raise UserError(f"cannot tell the format from the name {path}; end it in one of {endings}")
    _check_free(path, force=force)
    return chosen


def _check_free(path: Path, *, force: bool) -> None:
    with writing(path, REMEDY):
        if path.is_dir():
            raise UserError(f"{path} is a folder; give the name of a file")
        if not path.parent.is_dir():
            raise UserError(f"there is no folder {path.parent}; create it first")
        if os.path.lexists(path) and not force:
            raise UserError(f"{path} exists; choose another name, or overwrite it with --force (force=True in Python)")


def write_whole(path: Path, content: bytes, *, force: bool) -> Path:
    with writing(path, REMEDY), replacing(path) as draft:
        replace_file(draft, content)
        _check_free(path, force=force)  # again, since making the content took a while
    return path
