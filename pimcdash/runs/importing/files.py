"""Import files and folders, telling their formats apart."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from pimcdash.runs.importing import hdf5
from pimcdash.runs.importing.npz import npz_series
from pimcdash.runs.importing.options import ImportOptions
from pimcdash.runs.importing.series import MAX_BYTES, RowSource, check_chain_count
from pimcdash.runs.importing.tables import table_series
from pimcdash.runs.importing.worm import FILE_NAME, is_worm_file, worm_series
from pimcdash.runs.importing.writing import Imported, write_run
from pimcdash.runs.pimd.importing import import_ipi, input_file
from pimcdash.text.decode import Source, TextStream, explaining_os_errors
from sampler.checking import checked
from sampler.errors import UserError
from sampler.store.records import is_run

_DATA_FILE = re.compile(r"[^.].*\.(?:npz|nc|h5|hdf5|(?:csv|tsv|dat|txt)(?:\.gz)?)", re.IGNORECASE)


def import_run(
    source: str | Path | Sequence[str | Path], out: str | Path, *, force: bool = False, **options: Any
) -> Imported:
    """Store a table, a .npz file or a folder of the worm code or i-PI as the run `out`. Several are its chains.

    The options are those of `pimcdash import`, such as `xi_ref=0.5, n=14, rs=0.5, theta=1`.
    """
    chosen = checked(ImportOptions, options)
    paths = [Path(source)] if isinstance(source, str | os.PathLike) else list(map(Path, source))
    for path in paths:
        if path.resolve().is_relative_to(Path(out).resolve()):
            raise UserError(f"--out would replace {path}; choose another name")
    if any(map(input_file, paths)):
        return import_ipi(paths, Path(out), chosen, force=force)
    files: dict[str, Source] = {str(file): file for path in paths for file in _files_at(path)}
    return write_run(read_files(files, chosen, MAX_BYTES), Path(out), chosen, force=force)


def _files_at(path: Path) -> list[Path]:
    with explaining_os_errors(str(path)):
        if match := FILE_NAME.fullmatch(path.name):  # one file of the worm code stands for its set
            path.stat()
            others = ((file, FILE_NAME.fullmatch(file.name)) for file in sorted(path.parent.iterdir()))
            return [file for file, other in others if other and other["run"] == match["run"]]
        if not path.is_dir():
            return [path]
        if is_run(path):
            raise UserError(f"{path} is already a run; open it with `pimcdash report` or `pimcdash serve`")
        files = sorted(file for file in path.iterdir() if _DATA_FILE.fullmatch(file.name) and file.is_file())
    if worm_files := [file for file in files if is_worm_file(file.name)]:
        return worm_files
    if len(files) > 1:  # a folder may as well hold several state points, which must never be merged unasked
        raise UserError(f"{path} holds {len(files)} data files; name one, or name all that are chains of one run")
    if not files:
        raise UserError(f"{path} holds no table, .npz file or output of the worm code or i-PI; check the path")
    return files


def _first_bytes(source: Source, name: str) -> bytes:
    if isinstance(source, bytes):
        return source[:4]
    with explaining_os_errors(name):
        if not source.is_file():  # a pipe can be read only once
            return b""
        with source.open("rb") as file:
            return file.read(4)


def read_files(files: Mapping[str, Source], options: ImportOptions, limit: int) -> Iterator[RowSource]:
    """The series in these files, which are keyed by name. `limit` bounds the unpacked bytes of each."""
    if any(map(is_worm_file, files)):
        if other := next((name for name in files if not is_worm_file(name)), None):
            raise UserError(f"{other} is not a file of the worm code, unlike the others; import it separately")
        yield from worm_series(files, limit)
        return
    check_chain_count(len(files), "this set of files")
    for name, source in files.items():
        start = _first_bytes(source, name)
        with ExitStack() as stack:
            if start == b"PK\x03\x04":
                yield from npz_series(source, name, options, limit, stack)
            elif start == hdf5.MAGIC and isinstance(source, Path):  # never an upload: HDF5 can link to other files
                yield from hdf5.hdf5_series(source, name, options, limit, stack)
            else:
                yield table_series(TextStream(source, name, limit), options)
