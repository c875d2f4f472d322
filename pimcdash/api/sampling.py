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
    """Sample an ElectronGas, a QuantumDot or a Plasma. The options are those of `pimcdash sample`.

    `time` is in seconds, or like "10m". Interrupting it loses nothing, and `resume` goes on.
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
    """Make the run or the scan that a TOML file describes. `overrides` replace its values, and may be lists."""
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
    """Finish a run, or extend it: to a total of `sweeps` in each chain, by a `time`, or to a `target_error`."""
    length = checked(Length, {"sweeps": sweeps, "time": time, "target_error": target_error})
    resume_run(checked_path(run), length, scheduler=scheduler, progress=progress)
    return open_run(run)
