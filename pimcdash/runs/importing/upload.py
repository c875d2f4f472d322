"""Import files that a browser sent. Their names are the sender's text, and never become paths as they are."""

import os
import re
import threading
import unicodedata
from collections.abc import Mapping
from pathlib import Path

from pimcdash.runs.importing.files import read_files
from pimcdash.runs.importing.options import ImportOptions
from pimcdash.runs.importing.worm import FILE_NAME
from pimcdash.runs.importing.writing import Imported, write_run
from pimcdash.text.decode import size_text
from sampler.errors import UserError

MAX_UPLOAD_BYTES = 100 * 10**6
MAX_UNPACKED_BYTES = 10**9

_one_at_a_time = threading.Lock()  # bounds a server's memory, and keeps two uploads from choosing one name


def _base_name(name: str) -> str:
    return re.split(r"[/\\]", name)[-1]


def safe_name(name: str) -> str:
    """Letters, digits and a few marks: nothing that a file system, a shell or a page would read as more."""
    name = re.sub(r"(\.(gz|csv|tsv|dat|txt|npz|zarr))+$", "", _base_name(name), flags=re.IGNORECASE)
    name = re.sub(r"[^\w.]+", "-", unicodedata.normalize("NFKC", name))
    return name[:50].strip("-.") or "imported"


def check_upload(files: Mapping[str, bytes]) -> None:
    if not files:
        raise UserError("there is nothing to import; choose a file first")
    if (size := sum(map(len, files.values()))) > MAX_UPLOAD_BYTES:
        raise UserError(
            f"the upload is {size_text(size)}, over the limit of {size_text(MAX_UPLOAD_BYTES)}; "
            "gzip it, or use `pimcdash import`"
        )


def import_upload(files: Mapping[str, bytes], folder: Path, options: ImportOptions, name: str = "") -> Imported:
    """Make a run in `folder`, under an unused name like `name` or the first file's. Several files are its chains."""
    check_upload(files)
    first = next(iter(files))
    worm = FILE_NAME.fullmatch(_base_name(first))
    stem = safe_name(name.strip() or (f"worm-{worm['run'][:34]}" if worm else first))
    with _one_at_a_time:
        out, number = folder / f"{stem}.zarr", 1
        while os.path.lexists(out):
            number += 1
            out = folder / f"{stem}-{number}.zarr"
        return write_run(read_files(files, options, MAX_UNPACKED_BYTES // len(files)), out, options, force=False)
