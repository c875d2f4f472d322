"""Which runs a state point gets for its time, and how the time is shared among them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from pimcdash.bulk.request import point_name, resized
from pimcdash.sampling.request import short
from sampler.defaults import default_slices, default_warmup
from sampler.systems import System

ELECTRONS = (14, 34, 66, 128, 256)  # small boxes are cheap and sharp, and large ones test the size correction
HELPER_ELECTRONS, HELPER_COUPLINGS = 34, (0.15, 0.5)  # runs at ξ = 0 that switch the interaction on
COARSE_RATIO = 2.5  # of the needed slices to those of a run that measures the time-step error, about 6 times enlarged
FINE_ENOUGH = 0.55  # of needed to actual slices, below which the time-step error is not worth a run

PAIR_SECONDS, SWEEP_SECONDS = 6e-9, 1e-5  # a rough cost of a sweep: for each pair and slice, and besides
USEFUL_SWEEPS, USEFUL_HELPER_SWEEPS = 20_000, 3000
LARGEST_FIRST_SHARE = 0.1  # a further run is begun once its useful length costs no more than this of the whole time
MOST_WORKERS_COUNTED = 4  # beyond them every chain's own warm-up and mixing set the pace
NEW_SHARE = 0.4  # of a round, at least, for runs that cannot yet say what they are worth
HELPER_WEIGHT = 0.6  # a run at ξ = 0 has one number to measure
SHORTEST_TURN = 0.5  # seconds; a shorter one is all overhead
COARSE_AFTER = 25.0  # seconds; until then the time step is not the largest error


@dataclass(frozen=True)
class PlannedRun:
    name: str
    system: System
    slices: int
    boltzmann: bool  # whether it samples ξ = 0 alone
    first_seconds: float  # about what it needs to be of any use


def planned_runs(matter: System, seconds: float, workers: int) -> list[PlannedRun]:
    """A longer time only ever adds to the list."""
    speed, state = min(workers, MOST_WORKERS_COUNTED), matter.state
    boxes = [_planned(resized(matter, electrons), speed) for electrons in ELECTRONS]
    runs = [boxes[0], *(box for box in boxes[1:] if box.first_seconds <= LARGEST_FIRST_SHARE * seconds)]
    if not state.coupling:
        return runs[:2]
    if state.is_jellium:
        couplings = (float(f"{share * state.coupling:.6g}") for share in HELPER_COUPLINGS)
        runs += [_planned(resized(matter, HELPER_ELECTRONS, coupling=one), speed, boltzmann=True) for one in couplings]
    fewest = max(state.needed_slices / COARSE_RATIO, state.beta / state.longest_step)
    coarse = _planned(boxes[0].system, speed, slices=2 * math.ceil(fewest / 2))
    worthwhile = state.needed_slices > FINE_ENOUGH * boxes[0].slices and coarse.slices < boxes[0].slices
    if worthwhile and max(coarse.first_seconds / LARGEST_FIRST_SHARE, COARSE_AFTER) <= seconds:
        runs.append(coarse)
    return list({run.name: run for run in runs}.values())


def next_turns(
    runs: Mapping[str, PlannedRun], spent: Mapping[str, float], variances: Mapping[str, float], seconds: float
) -> dict[str, float]:
    """The seconds of a round for each run. One that has no variance has given nothing yet, and is begun or doubled."""
    needs = {name: max(run.first_seconds, spent[name]) for name, run in runs.items() if name not in variances}
    known = {name: spent[name] for name in runs if name in variances}
    for_new = min(max(sum(needs.values()), NEW_SHARE * seconds), seconds) if known else seconds
    weights = {name: math.sqrt(need) * (HELPER_WEIGHT if runs[name].boltzmann else 1) for name, need in needs.items()}
    turns = {name: for_new * weight / sum(weights.values()) for name, weight in weights.items()}
    rest = seconds - sum(turns.values())
    return turns | _shares(known, variances, rest) if known and rest >= SHORTEST_TURN else turns


def _shares(spent: Mapping[str, float], variances: Mapping[str, float], seconds: float) -> dict[str, float]:
    """How to add so many seconds to runs that have had `spent`, and leave these variances in the result.

    A variance falls as 1/time, so their sum is least when each run's time is in proportion to √(variance × time).
    """
    needs = {name: math.sqrt(variances[name] * spent[name]) for name in spent}
    if not any(needs.values()):
        needs = dict.fromkeys(spent, 1.0)
    while True:
        scale = (seconds + sum(spent[name] for name in needs)) / sum(needs.values())
        extra = {name: scale * need - spent[name] for name, need in needs.items()}
        least = min(extra, key=extra.__getitem__)
        if extra[least] >= SHORTEST_TURN or len(extra) == 1:
            return extra
        del needs[least]


def _planned(system: System, speed: int, *, slices: int | None = None, boltzmann: bool = False) -> PlannedRun:
    state = system.state
    slices = slices or default_slices(state)
    sweep = SWEEP_SECONDS + PAIR_SECONDS * (state.particles + state.nuclei) ** 2 * max(slices, 16)
    sweeps = default_warmup(state) + (USEFUL_HELPER_SWEEPS if boltzmann else USEFUL_SWEEPS) / speed
    name = f"{point_name(system)}-n{state.particles}-p{short(slices)}{'-xi0' * boltzmann}"
    return PlannedRun(name, system, slices, boltzmann, max(sweeps * sweep, SHORTEST_TURN))
