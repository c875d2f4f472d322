"""Tell that files have changed without reading them."""

import hashlib
from collections.abc import Iterable
from pathlib import Path


def stamp(files: Iterable[Path]) -> str:
    """Changes when any file is written, replaced or removed. The change time cannot be set back, unlike `mtime`."""
    digest = hashlib.blake2b(digest_size=16)
    for file in files:
        try:
            status = file.stat()
        except OSError:
            digest.update(b"missing;")
        else:
            digest.update(b"%d %d %d %d;" % (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns))
    return digest.hexdigest()
