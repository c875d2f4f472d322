"""Sector sums: all that any ξ needs of a run, since Z(ξ) = Σ_k c_k ξ^k with k = N_pp."""

from dataclasses import dataclass, field

import xarray as xr

from sampler.systems import StatePoint, System

SQUARED = "__squared"


@dataclass(frozen=True)
class RunInfo:
    """Where a run's samples come from. An imported run may lack everything but its weights."""

    name: str  # the user's text: never treat it as markup
    xi_ref: float | None  # None when log_weights is given
    log_weights: tuple[float, ...] | None = None  # ln w(k) for k = 0, 1, ...
    system: System | None = None
    particles: int | None = None  # exchanging particles
    slices: int | None = None
    action: str | None = None
    seed: int | None = None
    cpu_seconds: float | None = None
    run_id: str = ""
    program_version: str = ""
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()  # of the import: no value is "trusted"
    flaws: tuple[str, ...] = ()  # of the import: no estimate is reliable

    @property
    def state(self) -> StatePoint | None:
        return None if self.system is None else self.system.state


@dataclass(frozen=True)
class RunSummary:
    """A run's sector sums, one dataset a chain.

    A chain is cut into consecutive blocks of one length, the attribute `block_length`, which all chains share. The
    last block may be shorter. Chains without a sweep are left out, and the arrays are read-only. A dataset holds

    - `count(block, k)`: sweeps with N_pp = k, where the coordinate k runs over the range that the chain visited,
      empty sectors included. A frame of path integral MD counts in each sector by its weight, so these may be
      fractions, but over a block they still add up to exactly its sweeps;
    - `<observable>(block, k, ...)`: the sum over those sweeps, with `units` and `long_name`. `cycles(length)` is the
      share of particles in cycles of each length. N_pp itself has no variable, since its sum is k × count;
    - `<observable>__squared(block, k)`: the sum of squares, for each scalar observable;
    - the coordinate `start(block)`: the block's first sweep;
    - the attribute `fingerprint`: a hash of the first sweeps, which tells the same samples met twice.
    """

    info: RunInfo
    chains: tuple[xr.Dataset, ...]
    acceptance: dict[str, float] = field(default_factory=dict)  # by move

    @property
    def sweeps(self) -> int:
        return sum(int(chain["count"].sum()) for chain in self.chains)
