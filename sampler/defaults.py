"""Settings that follow from the state point when the user gives none."""

import math

from sampler.systems import StatePoint

SLICE_MULTIPLE = 16  # the kernel works on this many links at once


def default_slices(state: StatePoint) -> int:
    """The fewest slices that resolve each of the system's time scales. docs/sampler.md has the measured error."""
    needed = state.needed_slices if state.coupling else 1  # the ideal action is exact
    return SLICE_MULTIPLE * math.ceil(needed / SLICE_MULTIPLE)


def default_q_shells(state: StatePoint) -> int:
    return 0 if state.trapped else 12


def default_warmup(state: StatePoint) -> int:
    """Enough sweeps for each round of tuning to see some thousand moves, and for atoms to form."""
    return max(400, min(4000, 40_000 // state.electrons)) * (2 if state.nuclei else 1)


def chain_bytes(state: StatePoint, slices: int, q_shells: int) -> int:
    """Memory of one chain's kernel: mostly the cached action of every pair on every link."""
    particles = state.electrons + state.nuclei
    return 4 * (slices + 16) * (particles**2 // 2 + 100 * particles + 8 * q_shells**2)
