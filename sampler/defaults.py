"""Settings that follow from the state point when the user gives none."""

import math

from sampler.spec import RunSpec
from sampler.systems import StatePoint

DEFAULT_XI_REF = 0.5
SLICE_MULTIPLE = 16  # the kernel works on this many links at once
WEAK_COUPLING = 1.2  # Γ = β/rs
SPLIT_FROM = 42  # particles; below this the waves of a split Ewald sum cost more than its cheaper pairs save
MANY_PARTICLES = 350  # from here on a split takes a shorter cutoff and looks for neighbours, and keeps no pair's action


def default_xi_ref(state: StatePoint) -> float:
    """Helium-4 is sampled as it is, and helium-3 is too degenerate for anything but the direct value."""
    return 1.0 if state.is_neutral_fluid else DEFAULT_XI_REF


def default_slices(state: StatePoint) -> int:
    """The fewest slices that resolve each of the system's time scales. docs/sampler.md has the measured error."""
    needed = state.needed_slices if state.coupling else 1  # the ideal action is exact
    return SLICE_MULTIPLE * math.ceil(needed / SLICE_MULTIPLE)


def default_ewald(state: StatePoint) -> str:
    split = state.is_coulomb_box and state.coupling and state.particles + state.nuclei >= SPLIT_FROM
    return "split" if split else "polynomial"


def default_q_shells(state: StatePoint) -> int:
    """A liquid needs more, to get beyond the first peak of S(q), which lies near n² = 1.3 N^(2/3)."""
    if state.is_neutral_fluid:
        return min(max(round(1.7 * state.particles ** (2 / 3)), 12), 40)
    return 0 if state.trapped else 12


def default_r_bins(state: StatePoint) -> int:
    """Bins no wider than a tenth of rs, which resolves the hole around a particle; half that for a hard core."""
    width = (0.05 if state.is_neutral_fluid else 0.1) * state.rs if not state.trapped else math.inf
    return min(8 * math.ceil(state.length / 2 / width / 8), 200)


def default_rehearsals(state: StatePoint) -> int:
    """They pay where the interaction rarely vetoes a swap, and where N_pp, not the nuclei, makes the energy's noise."""
    pays = state.is_jellium and 0 < state.coupling * state.beta / state.rs <= WEAK_COUPLING and state.max_n_pp
    return 1 + state.particles // 48 if pays else 0


def default_warmup(state: StatePoint) -> int:
    """Enough sweeps for each round of tuning to see some thousand moves, and for atoms to form."""
    return max(400, min(4000, 40_000 // state.particles)) * (2 if state.nuclei else 1)


def keeps_pairs(spec: RunSpec) -> bool:
    state = spec.system.state
    return spec.ewald != "split" or state.particles + state.nuclei < MANY_PARTICLES


def chain_bytes(spec: RunSpec) -> int:
    """Memory of one chain's kernel: mostly the action of every pair on every link, where that is kept."""
    particles = spec.system.state.particles + spec.system.state.nuclei
    return 4 * (spec.slices + 16) * (keeps_pairs(spec) * particles**2 // 2 + 100 * particles + 8 * spec.q_shells**2)
