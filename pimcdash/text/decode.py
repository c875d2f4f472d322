"""From bytes to text: gzip, byte-order marks, UTF-16 and UTF-32, Windows-1252 and any line ending."""

import codecs
import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from sampler.errors import UserError

Source = Path | bytes

_MARKS = {  # UTF-32 first: its little-endian mark begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_FORMATS = {
    b"PK\x03\x04": "a zip archive or a spreadsheet; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV",
    b"\x89HDF": "an HDF5 or NetCDF file; save it as a table, or give it to `pimcdash import`",
    **dict.fromkeys((b"CDF\x01", b"CDF\x02"), "a NetCDF-3 file; open it with xarray and pass it to import_arrays"),
    b"\x93NUMPY": "a .npy file, which has no column names; save named arrays with numpy.savez",
    b"BZh9": "compressed with bzip2; unpack it, or use gzip",
    b"\xfd7zXZ": "compressed with xz; unpack it, or use gzip",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it, or use gzip",
}
_PIECE_BYTES = 2**20
_FALL_BACK = "pimcdash-windows-1252"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """Numbers are the same in every code page, so a wrong guess can only misspell a name or a comment."""
    assert isinstance(error, UnicodeDecodeError)
    return bytes(error.object[error.start : error.end]).decode("cp1252", "replace"), error.end


codecs.register_error(_FALL_BACK, _as_windows_1252)


def size_text(size: float) -> str:
    return f"{size / 1e9:.3g} GB" if size >= 1e9 else f"{size / 1e6:.3g} MB"


@contextmanager
def explaining_os_errors(name: str) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise UserError(f"{name} does not exist; check the path") from None
    except IsADirectoryError:
        raise UserError(f"{name} is a folder; give a file") from None
    except (gzip.BadGzipFile, zlib.error) as error:
        raise UserError(f"{name} is a damaged gzip file ({error}); copy or compress it again") from None
    except OSError as error:
        raise UserError(f"cannot read {name}: {error.strerror or error}") from None


def _decoder(start: bytes, name: str) -> io.IncrementalNewlineDecoder:
    for magic, remedy in _OTHER_FORMATS.items():
        if start.startswith(magic):
            raise UserError(f"{name} is not text but {remedy}")
    encoding = next((encoding for mark, encoding in _MARKS.items() if start.startswith(mark)), None)
    sample = start[:1024].rstrip(b"\0")  # a crash can leave zeros at the end
    if encoding is None and sample.count(0) > len(sample) / 4:
        encoding = "utf-16-le" if sample[1::2].count(0) > sample[::2].count(0) else "utf-16-be"
    encoding = encoding or "utf-8"
    if "\0" in sample.decode(encoding, "ignore"):
        raise UserError(f"{name} is not a text file; save it as plain text")
    errors = _FALL_BACK if encoding == "utf-8" else "replace"
    return io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), translate=True)


class TextStream:
    """A file's text in pieces, with `\\n` for every line ending. `limit` is in bytes, after unpacking."""

    def __init__(self, source: Source, name: str | None, limit: int) -> None:
        self.name = name or (str(source) if isinstance(source, Path) else "the file")
        self.cut_off = False  # known at the end: a gzip stream that stops short
        self._source, self._limit = source, limit

    def __iter__(self) -> Iterator[str]:
        decoder = None
        for data in self._pieces():
            decoder = decoder or _decoder(data, self.name)
            yield decoder.decode(data).replace("\ufeff", "")  # joined files have marks in the middle too
        if decoder:
            yield decoder.decode(b"", final=True)

    def _check_size(self, size: int) -> None:
        if size > self._limit:
            raise UserError(f"{self.name} holds more than the limit of {size_text(self._limit)}; use a smaller file")

    def _pieces(self) -> Iterator[bytes]:
        with explaining_os_errors(self.name), ExitStack() as stack:
            source = self._source
            self._check_size(len(source) if isinstance(source, bytes) else source.stat().st_size)
            raw: io.BufferedReader[Any] = io.BufferedReader(
                io.BytesIO(source) if isinstance(source, bytes) else io.FileIO(source)
            )
            stack.enter_context(raw)
            file = stack.enter_context(gzip.GzipFile(fileobj=raw)) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
            size, piece = 0, bytearray()
            try:
                while data := file.read1(_PIECE_BYTES):
                    size += len(data)
                    self._check_size(size)
                    piece += data
                    if len(piece) >= _PIECE_BYTES:
                        yield bytes(piece)
                        piece.clear()
            except EOFError:
                self.cut_off = True
            if piece:
                yield bytes(piece)


def read_text(source: Source, name: str | None = None, limit: int = 10**6) -> str:
    """The whole text of a small file. `name` is what messages call it."""
    stream = TextStream(source, name, limit)
    text = "".join(stream)
    if stream.cut_off:
        raise UserError(f"{stream.name} is a gzip file that stops short; copy or compress it again")
    return text
