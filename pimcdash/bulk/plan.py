"""Which runs a state point gets for its time, and how the time is shared among them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from pimcdash.bulk.request import point_name, resized
from sampler.defaults import default_slices, default_warmup
from sampler.systems import System

# Runs by their electrons, with their PlannedRun.share. Small boxes are cheap and sharp; large ones test the correction.
BOX_SHARES = {14: math.inf, 34: 0.35, 66: 0.15, 128: 0.15, 256: 0.15}
HELPER_COUPLINGS = (0.15, 0.5)  # of runs at ξ = 0 that switch the interaction on
HELPER_SHARES = {34: math.inf, 128: 0.03}
COARSE_RATIO = 2.5  # of the needed slices to those of a run that measures the time-step error, about 6 times enlarged
FINE_ENOUGH = 0.55  # of needed to actual slices, below which the time-step error is not worth a run

# Work is counted in pairs times slices. How much of it a second buys is measured on the runs so far.
SWEEP_OVERHEAD, FEWEST_COSTED_SLICES = 1500, 16
USEFUL_SWEEPS, USEFUL_HELPER_SWEEPS = 20_000, 3000
USEFUL_CHAINS = 4  # more chains share those sweeps no further, since each must mix by itself
COARSE_SHARE = 0.05  # until the coarse run is this cheap, the time step is not the largest error

# Shares of a round for runs that cannot yet say what they are worth.
BOX_OPENING, SIDE_OPENING, MOST_FOR_NEW = 0.25, 0.07, 0.7
SHORTEST_TURN = 0.5  # seconds; a shorter one is all overhead


@dataclass(frozen=True)
class PlannedRun:
    system: System
    slices: int
    boltzmann: bool = False  # whether it samples ξ = 0 alone
    share: float = math.inf  # it is begun once its useful length is no more than this part of all the work

    @property
    def name(self) -> str:
        return f"{point_name(self.system)}-n{self.system.state.particles}-p{self.slices}{'-xi0' * self.boltzmann}"

    @property
    def sweep_work(self) -> float:
        state = self.system.state
        return SWEEP_OVERHEAD + (state.particles + state.nuclei) ** 2 * max(self.slices, FEWEST_COSTED_SLICES)

    @property
    def opening_share(self) -> float:
        """A run at ξ = 0 or with few slices has one number to measure, and a box a whole curve."""
        return SIDE_OPENING if self.boltzmann or self.slices < default_slices(self.system.state) else BOX_OPENING

    def first_work(self, chains: int) -> float:
        """About what it needs to be of any use."""
        useful = (USEFUL_HELPER_SWEEPS if self.boltzmann else USEFUL_SWEEPS) * max(chains / USEFUL_CHAINS, 1)
        return self.sweep_work * (chains * default_warmup(self.system.state) + useful)

    def is_affordable(self, work: float, chains: int) -> bool:
        return math.isinf(self.share) or self.first_work(chains) <= self.share * work


def possible_runs(matter: System) -> list[PlannedRun]:
    """All that a state point may get, the smallest box first. Those with an infinite `share` it always gets."""

    def planned(electrons: int, share: float, **weaker: float) -> PlannedRun:
        system = resized(matter, electrons, **weaker)
        return PlannedRun(system, default_slices(system.state), bool(weaker), share)

    runs = [planned(*box) for box in BOX_SHARES.items()]
    state, first = matter.state, runs[0]
    if not state.coupling:
        return runs[:2]
    if state.is_jellium:
        couplings = [float(f"{one * state.coupling:.6g}") for one in HELPER_COUPLINGS]
        runs += [planned(*helper, coupling=coupling) for helper in HELPER_SHARES.items() for coupling in couplings]
    coarse = 2 * math.ceil(max(state.needed_slices / COARSE_RATIO, state.beta / state.longest_step) / 2)
    if state.needed_slices > FINE_ENOUGH * first.slices and coarse < first.slices:
        runs.append(PlannedRun(first.system, coarse, share=COARSE_SHARE))
    return runs


def next_turns(
    needs: Mapping[PlannedRun, float],
    spent: Mapping[PlannedRun, float],
    variances: Mapping[PlannedRun, float],
    seconds: float,
) -> dict[PlannedRun, float]:
    """The seconds of a round for each run that has had `spent`, and that `needs` so many to be of use.

    A run that has no variance has given nothing yet, and is begun or doubled.
    """
    known = {run: spent[run] for run in spent if run in variances}
    turns = {run: run.opening_share * seconds for run in spent if run not in known}
    if known:
        turns = {run: max(turn, needs[run], spent[run]) for run, turn in turns.items()}
    allowed = min(sum(turns.values()), MOST_FOR_NEW * seconds) if known else seconds
    turns = {run: turn * allowed / sum(turns.values()) for run, turn in turns.items()}
    rest = seconds - sum(turns.values())
    return turns | _shares(known, variances, rest) if known and rest >= SHORTEST_TURN else turns


def _shares(
    spent: Mapping[PlannedRun, float], variances: Mapping[PlannedRun, float], seconds: float
) -> dict[PlannedRun, float]:
    """A variance falls as 1/time, so their sum is least when each run's time is in proportion to √(variance × time)."""
    needs = {run: math.sqrt(variances[run] * spent[run]) for run in spent}
    if not any(needs.values()):
        needs = dict.fromkeys(spent, 1.0)
    while True:
        scale = (seconds + sum(spent[run] for run in needs)) / sum(needs.values())
        extra = {run: scale * need - spent[run] for run, need in needs.items()}
        least = min(extra, key=extra.__getitem__)
        if extra[least] >= SHORTEST_TURN or len(extra) == 1:
            return extra
        del needs[least]
