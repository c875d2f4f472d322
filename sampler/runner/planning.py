"""From what a user gives to a complete spec, with a refusal of what this machine cannot hold."""

import secrets
from typing import Any

from sampler import defaults
from sampler.checking import checked
from sampler.errors import UserError
from sampler.runner.machine import usable_cores, usable_memory
from sampler.spec import RunSpec
from sampler.systems import System

MOST_SLICES = 10**5  # as in RunSpec
LIQUID_COST = 6  # of a sweep with a worm and a dozen close pairs an atom, against one of charges
PROCESS_BYTES = 250 * 2**20  # Python with numba, and the writer's buffers


def complete_spec(system: System, *, workers: int | None = None, **given: Any) -> RunSpec:
    """Fill in the fields of RunSpec that are not given, or are None. There is a chain for each worker."""
    state = system.state
    fields: dict[str, Any] = {
        "xi_ref": defaults.default_xi_ref(state) if given.get("log_weights") is None else None,
        "slices": defaults.default_slices(state),
        "ewald": defaults.default_ewald(state),
        "q_shells": defaults.default_q_shells(state),
        "r_bins": defaults.default_r_bins(state),
        "rehearsals": 0 if given.get("xi_ref") == 0 else defaults.default_rehearsals(state),
        "control": state.is_jellium and state.coupling > 0,
        "warmup": defaults.default_warmup(state),
        "chains": min(workers or usable_cores(), 4096),
        "seed": secrets.randbits(48),  # exact in every reader of JSON
    }
    if given.get("slices") is None and fields["slices"] > MOST_SLICES:
        raise UserError(f"this system is too cold: it needs {fields['slices']:.2g} slices; raise the temperature")
    return checked(RunSpec, fields | {"system": system} | {k: v for k, v in given.items() if v is not None})


def default_sweeps(spec: RunSpec) -> int:
    """Under a minute, since a sweep costs up to N²P × 10 ns; but enough to judge, and no needless gigabytes."""
    state = spec.system.state
    sweeps = 5e9 / ((state.particles + state.nuclei) ** 2 * spec.slices)
    sweeps /= LIQUID_COST if state.is_neutral_fluid else 1
    return int(float(f"{min(max(sweeps, 1e3), 1e5):.0e}"))


def check_memory(spec: RunSpec) -> None:
    each = defaults.chain_bytes(spec) + PROCESS_BYTES
    at_once, memory = min(spec.chains, usable_cores()), usable_memory()
    if at_once * each > memory:
        remedy = f"use --chains {memory // each}" if each <= memory else "use fewer particles or slices"
        raise UserError(
            f"a chain of this size needs {each / 1e9:,.1f} GB of memory, {at_once} would run at once, "
            f"and this machine has {memory / 1e9:,.1f} GB; {remedy}"
        )
