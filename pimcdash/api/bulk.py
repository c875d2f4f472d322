"""Fermions in infinite matter."""

import os
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from pimcdash.bulk.output import as_dataset
from pimcdash.bulk.points import BulkPoint, existing_points
from pimcdash.bulk.request import SOLVABLE, matter_fields, parse_problem
from pimcdash.bulk.solving import solve_problem
from pimcdash.formatting import printable
from sampler.api import Place
from sampler.checking import checked_path
from sampler.systems import System, check_system


def solve(
    system: System | str,
    out: Place | None = None,
    *,
    time: float | str | None = None,
    precision: float | None = None,
    seed: int | None = None,
    chains: int | None = None,
    compact: bool = False,
    scheduler: str | None = None,
    progress: bool = True,
    **parameters: Any,
) -> xr.Dataset:
    """Sample what the equation of state of infinite matter needs at a state point.

    Interrupting it loses nothing, and the same call carries on.

    Args:
        system: An ElectronGas or a Plasma, whose size is ignored, or "ueg" or "plasma" with `parameters`.
        out: The folder where the runs go and are found again; by default `runs/bulk`.
        time: Wall time in all for each state point, in seconds or like "10m"; by default two minutes.
        precision: Stop at this relative total error of V/N. A `time` is then a cap.
        seed: Each run derives its own from it. The lengths follow the clock, so a result is not reproduced exactly.
        chains: Independent Markov chains; by default one for each core.
        compact: Whether to keep only the sector sums once a point is finished.
        scheduler: The address of a Dask scheduler whose workers do the sampling. By default this machine does.
        progress: Whether to show progress.
        **parameters: Those of a system given by name, such as `rs=2, theta=0.5`. Lists make a grid.

    Returns:
        The `equation_of_state` of these state points.
    """
    values: dict[str, Any] = {"system": system}
    if not isinstance(system, str):
        check_system(system)
        own = matter_fields(system.kind) if system.kind in SOLVABLE else []
        values = {"system": system.kind, **system.model_dump(include=set(own))}
    values |= {name: _listed(value) for name, value in parameters.items()}
    values |= {"out": None if out is None else checked_path(out, "a folder"), "time": time, "precision": precision}
    problem = parse_problem(values | {"seed": seed, "chains": chains, "compact": compact})
    return _result(solve_problem(problem, scheduler=scheduler, progress=progress))


def equation_of_state(runs: Place | Sequence[Place]) -> xr.Dataset:
    """What runs give for fermions at N → ∞ and P → ∞, per electron and in atomic units.

    Args:
        runs: Runs, or folders of them. They are sorted into state points, whatever their N, P and weights.

    Returns:
        Each quantity as `name(point, stat)`, where `stat` is "value", its total "error", or one of its parts
        "statistical", "extrapolation", "size" and "time_step". `name_verdict` and `name_reasons` stand beside it, and
        an "unsupported" value is NaN. The coordinates of a point, such as `rs` and `theta`, give its state.
    """
    several = isinstance(runs, Iterable) and not isinstance(runs, str | bytes | os.PathLike | xr.Dataset)
    places: list[Any] = list(runs) if several else [runs]  # type: ignore[arg-type]
    return _result(*existing_points([checked_path(place, "a run or a folder") for place in places]))


def _listed(value: Any) -> Any:
    return np.asarray(value).tolist() if isinstance(value, tuple | range | np.ndarray) else value


def _result(points: Sequence[BulkPoint], notes: Sequence[str] = ()) -> xr.Dataset:
    for text in (*notes, *(f"{point.label}: {text}" for point in points for text in point.warnings)):
        warnings.warn(printable(text), stacklevel=3)
    return as_dataset(points)
