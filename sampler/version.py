"""The installed version."""

from importlib import metadata


def program_version() -> str:
    try:
        return metadata.version("pimcdash")
    except metadata.PackageNotFoundError:
        return "unknown"
