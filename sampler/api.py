"""The sampler alone, for those who do their own analysis."""

from collections.abc import Sequence
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Literal

import numpy as np
import xarray as xr

from sampler.checking import checked, checked_path
from sampler.errors import UserError
from sampler.layout import Snapshot
from sampler.runner.drive import drive, open_sampled, start_run
from sampler.runner.planning import check_memory, complete_spec, default_sweeps
from sampler.runner.session import open_session
from sampler.store.creation import check_destination
from sampler.store.reader import StoredChain, open_store
from sampler.store.records import Goal
from sampler.systems import System, check_system

Place = str | PathLike[str]


def sample(
    system: System,
    out: Place,
    *,
    xi_ref: float | None = None,
    log_weights: Sequence[float] | None = None,
    sweeps: int | None = None,
    seconds: float | None = None,
    slices: int | None = None,
    chains: int | None = None,
    seed: int | None = None,
    q_shells: int | None = None,
    r_bins: int | None = None,
    action: Literal["pair", "primitive"] = "pair",
    warmup: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: bool = True,
) -> Path:
    """Sample a system and store the run. It ends after `sweeps` or `seconds`, whichever comes first.

    Args:
        system: What to simulate, such as `ElectronGas(n=14, rs=2, theta=1)`.
        out: Where the new run goes, such as "runs/gas.zarr".
        xi_ref: A configuration has the weight ξ_ref^N_pp. The default is 0.5, and 1 for helium.
        log_weights: Any other weights, as ln w(N_pp) for N_pp = 0, 1 and so on.
        sweeps: Sweeps of each chain after the warm-up.
        seconds: Wall time to sample for.
        slices: Slices of imaginary time, P, an even number. By default it follows from the system.
        chains: Independent Markov chains; by default one for each core.
        seed: The same seed and options give the same sweeps. By default a fresh one is drawn and recorded.
        q_shells: Shells of wave numbers on which F(q,τ) is measured; 0 switches it off.
        r_bins: Bins of g(r), up to half the box; 0 switches it off.
        action: The short-time action. "primitive" needs more slices than "pair" for the same accuracy.
        warmup: Unrecorded first sweeps, which tune the moves. By default it follows from the system.
        scheduler: The address of a Dask scheduler whose workers do the sampling. By default this machine does.
        force: Whether to replace a run that is already at `out`.
        progress: Whether to show progress.

    Returns:
        The run's path.
    """
    check_system(system)
    path, goal = checked_path(out, "the new run"), checked(Goal, {"sweeps": sweeps, "seconds": seconds})
    check_destination(path, force=force)
    given = {"slices": slices, "chains": chains, "seed": seed, "action": action, "warmup": warmup}
    given |= {"q_shells": q_shells, "r_bins": r_bins}
    with open_session(scheduler, progress=progress) as session:
        spec = complete_spec(system, workers=session.pool.size, xi_ref=xi_ref, log_weights=log_weights, **given)
        if session.pool.local:
            check_memory(spec)
        start_run(path, spec, goal if sweeps or seconds else Goal(sweeps=default_sweeps(spec)), force=force)
        drive(path, session)
    return path


def resume(
    run: Place,
    *,
    sweeps: int | None = None,
    seconds: float | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> Path:
    """Finish a run, or extend it.

    Args:
        run: The run's path.
        sweeps: The total of sweeps that each chain is to have.
        seconds: Further wall time.
        scheduler: The address of a Dask scheduler whose workers do the sampling. By default this machine does.
        progress: Whether to show progress.

    Returns:
        The run's path.
    """
    path, goal = checked_path(run), checked(Goal, {"sweeps": sweeps, "seconds": seconds})
    spent = open_sampled(path).record.seconds_spent
    with open_session(scheduler, progress=progress) as session:
        drive(path, session, goal.after(spent) if sweeps or seconds else None)
    return path


def read_sweeps(run: Place, chain: int = 0, start: int = 0, stop: int | None = None) -> xr.Dataset:
    """A chain's committed sweeps, in memory. Unlike plain xarray, this notices a missing chunk.

    Args:
        run: The run's path.
        chain: Which chain, counted from 0.
        start: The first sweep to read.
        stop: The sweep before which to stop; by default the end.
    """
    if not all(isinstance(end, Integral | None) for end in (start, stop)):
        raise UserError(f"start and stop count sweeps, and cannot be {start!r} and {stop!r}; give integers")
    stored = _chain(run, chain)
    # Their numbers show later whether some were picked out.
    return stored.dataset(start, stop).assign_coords(sweep=np.arange(*slice(start, stop).indices(stored.sweeps)))


def read_snapshots(run: Place, chain: int = 0) -> xr.Dataset:
    """The paths of a chain when it first reached each N_pp.

    Args:
        run: The run's path.
        chain: Which chain, counted from 0.
    """
    return snapshot_dataset(_chain(run, chain).snapshots())


def snapshot_dataset(snapshots: Sequence[Snapshot]) -> xr.Dataset:
    ordered = sorted(snapshots, key=lambda snapshot: snapshot.n_pp)
    positions = np.array([snapshot.positions for snapshot in ordered] or np.empty((0, 0, 0, 0), np.float32))
    successors = np.array([snapshot.successors for snapshot in ordered] or np.empty((0, 0), np.int32))
    return xr.Dataset(
        {
            "positions": (("n_pp", "particle", "bead", "axis"), positions, {"long_name": "unwrapped bead positions"}),
            "successors": (("n_pp", "particle"), successors, {"long_name": "particle that continues the path"}),
        },
        {"n_pp": [snapshot.n_pp for snapshot in ordered]},
    )


def _chain(run: Place, index: int) -> StoredChain:
    stored = open_store(checked_path(run))
    if stored.record.kind == "compact":
        raise UserError(f"{stored.path} is compact and holds no single sweeps; use the run that it was made from")
    if not isinstance(index, Integral) or index not in range(stored.record.chains):
        raise UserError(f"{stored.path} has no chain {index!r}; choose from 0 to {stored.record.chains - 1}")
    return stored.chain(index)
