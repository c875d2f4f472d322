"""The one way from a visitor to the server's disk and processes."""

from collections.abc import Mapping
from typing import Any

from pimcdash.dashboard.control_names import label_of
from pimcdash.dashboard.options import ServeOptions
from pimcdash.dashboard.runs.jobs import Launcher
from pimcdash.runs.importing.options import ImportOptions
from pimcdash.runs.importing.preview import Preview, preview_upload
from pimcdash.runs.importing.upload import Imported, import_upload
from sampler.checking import checked
from sampler.errors import UserError

SWITCHED_OFF = (
    "Starting and uploading runs is off on this server. It is on when you run pimcdash serve on your own "
    "computer, or with --allow-runs."
)


def launcher(options: ServeOptions) -> Launcher:
    if not options.allow_launch:
        raise UserError(SWITCHED_OFF)
    return Launcher(options.runs_folder, options.max_jobs)


def preview(options: ServeOptions, files: Mapping[str, bytes], values: Mapping[str, Any]) -> Preview:
    launcher(options)  # reading a visitor's files costs the server as much as importing them
    return preview_upload(files, checked(ImportOptions, values, label_of))


def upload(options: ServeOptions, files: Mapping[str, bytes], values: Mapping[str, Any], name: str) -> Imported:
    folder = launcher(options).folder
    if not files:
        raise UserError("Choose a file first.")
    return import_upload(files, folder, checked(ImportOptions, values, label_of), name)
