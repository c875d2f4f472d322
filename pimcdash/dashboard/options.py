"""What the person who starts the server decides, and no visitor can change."""

import argparse
import ipaddress
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from sampler.errors import UserError

DEFAULT_RUNS_FOLDER = Path("runs")
DEFAULT_MAX_JOBS = 2


@dataclass(frozen=True)
class ServeOptions:
    folders: tuple[Path, ...]
    runs_folder: Path  # where started and uploaded runs go; it need not exist yet
    allow_launch: bool = False  # whether visitors may start and upload runs
    max_jobs: int = DEFAULT_MAX_JOBS


def is_loopback(address: str) -> bool:
    try:
        return ipaddress.ip_address(address).is_loopback
    except ValueError:
        return address == "localhost"


def launch_allowed(address: str, hosts: Sequence[str], *, read_only: bool, allow_runs: bool) -> bool:
    """Unless asked, only where every visitor is local. A foreign host name means a proxy, and so remote visitors."""
    if read_only and allow_runs:
        raise UserError("--read-only and --allow-runs contradict each other; give one of them")
    local = is_loopback(address) and all(is_loopback(host.partition(":")[0]) for host in hosts)
    return allow_runs or (local and not read_only)


def serve_options(
    folders: Sequence[Path], *, allow_launch: bool = False, max_jobs: int = DEFAULT_MAX_JOBS
) -> ServeOptions:
    """With no folder, the bundled runs and ./runs. New runs go to the first folder that is not itself a run."""
    from pimcdash.runs.catalogue import bundled_folder

    for folder in folders:
        if not folder.is_dir():
            raise UserError(f"{folder} is not a folder; give a run or a folder of runs, or none for the bundled runs")
    shown = [folder.resolve() for folder in folders] or [bundled_folder()]
    roomy = [folder for folder in shown if not (folder / "zarr.json").exists() and folder != bundled_folder()]
    runs_folder = roomy[0] if roomy else DEFAULT_RUNS_FOLDER.resolve()
    if allow_launch or not folders:
        shown.append(runs_folder)
    return ServeOptions(tuple(dict.fromkeys(shown)), runs_folder, allow_launch, max_jobs)


def options_from_arguments(arguments: Sequence[str]) -> ServeOptions:
    """The words after `panel serve pimcdash/app.py --args`."""
    parser = argparse.ArgumentParser(add_help=False, exit_on_error=False, allow_abbrev=False)
    parser.add_argument("folders", nargs="*", type=Path)
    parser.add_argument("--allow-runs", action="store_true")
    parser.add_argument("--read-only", action="store_true")
    parser.add_argument("--max-jobs", type=int, default=DEFAULT_MAX_JOBS)
    remedy = "after --args give folders, and perhaps --allow-runs and --max-jobs N"
    try:
        given, unknown = parser.parse_known_intermixed_args(arguments)
    except argparse.ArgumentError as error:
        raise UserError(f"{error}; {remedy}") from None
    if unknown:
        raise UserError(f"unknown option {unknown[0]}; {remedy}")
    return serve_options(given.folders, allow_launch=given.allow_runs and not given.read_only, max_jobs=given.max_jobs)
