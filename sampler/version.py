"""The installed version."""

import functools
import hashlib
from importlib import metadata
from pathlib import Path


def program_version() -> str:
    try:
        return metadata.version("pimcdash")
    except metadata.PackageNotFoundError:
        return "unknown"


@functools.cache
def source_digest() -> str:
    """Tells two states of the sampler's code apart, which the version number does not."""
    return digest_of("**/*.py")


def digest_of(*patterns: str) -> str:
    package = Path(__file__).parent
    sources = sorted(source for pattern in patterns for source in package.glob(pattern))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:16]
