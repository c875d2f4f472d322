"""Settings that follow from the state point when the user gives none."""

import math

from sampler.systems import StatePoint


def default_slices(state: StatePoint) -> int:
    return 16 * max(1, math.ceil(state.beta * max(1, state.nuclear_charge) ** 2 / 16))


def default_q_shells(state: StatePoint) -> int:
    return 0 if state.box_length is None else 12


def default_warmup(state: StatePoint) -> int:
    return 1000


def chain_bytes(state: StatePoint, slices: int, q_shells: int) -> int:
    """Memory of one chain's kernel: mostly the cached action of every pair on every link."""
    particles = state.electrons + state.nuclei
    return 4 * (slices + 16) * (particles**2 // 2 + 100 * particles + 8 * q_shells**2)
