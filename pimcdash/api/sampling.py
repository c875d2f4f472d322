"""Sample and resume runs."""

from typing import Any, Literal

from pimcdash.api.runs import Run, open_run
from pimcdash.sampling.execute import resume_run, sample_orders
from pimcdash.sampling.request import Length
from pimcdash.sampling.run_file import plan_from_file
from pimcdash.sampling.scan import plan_runs
from sampler.api import Place
from sampler.checking import checked, checked_path
from sampler.errors import UserError
from sampler.systems import System, check_system


def sample(
    system: System,
    out: Place | None = None,
    *,
    xi_ref: float | Literal["auto", "flat"] | None = None,
    sweeps: int | None = None,
    time: float | str | None = None,
    target_error: float | None = None,
    slices: int | None = None,
    chains: int | None = None,
    seed: int | None = None,
    q_shells: int | None = None,
    r_bins: int | None = None,
    action: Literal["pair", "primitive"] = "pair",
    warmup: int | None = None,
    compact: bool = False,
    scheduler: str | None = None,
    force: bool = False,
    progress: bool = True,
) -> Run:
    """Sample a system and store the run. Interrupting it loses nothing, and `resume` goes on.

    Args:
        system: What to simulate, such as `ElectronGas(n=14, rs=2, theta=1)`.
        out: Where the run goes; by default in `./runs`, named after the system.
        xi_ref: The ξ that is sampled, from 0 to 1. "auto" lets pilot runs choose it, and "flat" visits all N_pp alike.
            The default is 0.5, and 1 for helium.
        sweeps: Sweeps of each chain after the warm-up.
        time: Wall time to sample for, in seconds or like "10m".
        target_error: Stop once the recommended E/N has this statistical error.
        slices: Slices of imaginary time, P, an even number. By default it follows from the system.
        chains: Independent Markov chains; by default one for each core.
        seed: The same seed and options give the same sweeps. By default a fresh one is drawn and recorded.
        q_shells: Shells of wave numbers on which F(q,τ) is measured; 0 switches it off.
        r_bins: Bins of g(r), up to half the box; 0 switches it off.
        action: The short-time action. "primitive" needs more slices than "pair" for the same accuracy.
        warmup: Unrecorded first sweeps, which tune the moves. By default it follows from the system.
        compact: Whether to keep only the sector sums once the run is finished. It cannot be extended then.
        scheduler: The address of a Dask scheduler whose workers do the sampling. By default this machine does.
        force: Whether to replace a run that is already at `out`.
        progress: Whether to show progress.

    Returns:
        The finished run.
    """
    check_system(system)
    values = {
        "system": system.kind,
        **system.model_dump(exclude={"kind"}),
        "out": out and checked_path(out, "the new run"),
    }
    values |= {"xi_ref": xi_ref, "sweeps": sweeps, "time": time, "target_error": target_error, "slices": slices}
    values |= {"chains": chains, "seed": seed, "action": action, "warmup": warmup}
    values |= {"q_shells": q_shells, "r_bins": r_bins}
    if any(isinstance(value, list) for value in values.values()):
        raise UserError("sample makes one run and takes no lists; call it in a loop, or use sample_config")
    orders = plan_runs(values | {"compact": compact}, local=scheduler is None)
    sample_orders(orders, scheduler=scheduler, force=force, progress=progress)
    return open_run(orders[0].out)


def sample_config(
    file: Place, *, scheduler: str | None = None, force: bool = False, progress: bool = True, **overrides: Any
) -> list[Run]:
    """Make the run or the scan that a TOML file describes.

    Args:
        file: The run file.
        scheduler: The address of a Dask scheduler whose workers do the sampling. By default this machine does.
        force: Whether to replace runs that exist.
        progress: Whether to show progress.
        **overrides: Values that replace the file's. A list makes a scan.

    Returns:
        One run for each point of the scan.
    """
    orders = plan_from_file(checked_path(file, "a TOML file"), overrides, local=scheduler is None)
    sample_orders(orders, scheduler=scheduler, force=force, progress=progress)
    return [open_run(order.out) for order in orders]


def resume(
    run: Place,
    *,
    sweeps: int | None = None,
    time: float | str | None = None,
    target_error: float | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> Run:
    """Finish a run, or extend it.

    Args:
        run: The run, or its path.
        sweeps: The total of sweeps that each chain is to have.
        time: Further wall time, in seconds or like "10m".
        target_error: Stop once the recommended E/N has this statistical error.
        scheduler: The address of a Dask scheduler whose workers do the sampling. By default this machine does.
        progress: Whether to show progress.

    Returns:
        The run.
    """
    length = checked(Length, {"sweeps": sweeps, "time": time, "target_error": target_error})
    resume_run(checked_path(run), length, scheduler=scheduler, progress=progress)
    return open_run(run)
