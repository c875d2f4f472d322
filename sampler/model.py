"""From a state point and a number of slices to the kernel's description of the action."""

import math
from collections.abc import Sequence

import numpy as np

from sampler.action import link
from sampler.action.pair_fit import cached_fit
from sampler.kernel import state as kernel
from sampler.kernel.tracing import WIDTH
from sampler.systems import StatePoint

MADELUNG = -2.837297479480620  # the limit of φ(r) − 1/r at r = 0 in the unit cube
LONGEST_REACH = 4.0  # of the pair action, in σ
STRONGEST_REPULSION = 4.0  # beyond this γ a pair never comes close enough to need more than the primitive action


def padded(count: int) -> int:
    return -(-count // WIDTH) * WIDTH


def _pair_row(state: StatePoint, tau: float, charges: float, reduced_mass: float, exact: bool) -> kernel.Floats:
    length = state.box_length or 1.0
    variance = tau / reduced_mass / length**2
    gamma = charges * math.sqrt(reduced_mass * tau)
    row = np.zeros(kernel.PAIR_COLUMNS, np.float32)
    row[kernel.STRENGTH] = tau * charges / length
    row[kernel.FLOOR_SQUARED] = 1e-6 * variance
    if exact and gamma and gamma <= STRONGEST_REPULSION:
        # The correction is of second order in γ, so a weak pair needs it over a shorter range. It acts on the nearest
        # image alone, so it must fade out inside the cell.
        reach = min(2.5 + 5 * abs(gamma), LONGEST_REACH) * math.sqrt(variance)
        reach_squared = min(reach, 0.5 if state.box_length else math.inf) ** 2
        row[kernel.FLOOR_SQUARED] = link.FLOOR**2 * variance
        row[[kernel.VARIANCE, kernel.REACH_SQUARED, kernel.GAMMA]] = variance, reach_squared, gamma
        row[kernel.BACKGROUND] = row[kernel.STRENGTH]
        row[kernel.ACTION_FIT :] = cached_fit(state.dim, gamma).ravel()
    return row


def _pair_table(state: StatePoint, tau: float, exact: bool) -> kernel.Floats:
    rows = [_pair_row(state, tau, state.coupling, 0.5, exact)]
    if state.nuclei:
        charge, mass = state.nuclear_charge, state.nuclear_mass
        rows.append(_pair_row(state, tau, -state.coupling * charge, mass / (mass + 1), exact))
        rows.append(_pair_row(state, tau, state.coupling * charge**2, mass / 2, exact))
    return np.array(rows)


def build_model(state: StatePoint, slices: int, action: str, log_weights: Sequence[float]) -> kernel.Model:
    tau = state.beta / slices
    if state.box_length is None:
        # The oscillator's exact density matrix is a free link of variance sinh τ times exp(−tanh(τ/2)(r² + r'²)/2).
        variance, variance_slope = math.sinh(tau), tau / math.tanh(tau)
        trap, trap_slope, madelung = math.tanh(tau / 2), tau / 2 / math.cosh(tau / 2) ** 2, 0.0
    else:
        variance, variance_slope, trap, trap_slope = tau / state.box_length**2, 1.0, 0.0, 0.0
        charges_squared = state.electrons + state.nuclei * state.nuclear_charge**2
        madelung = state.coupling * charges_squared * MADELUNG / (2 * state.box_length)
    floored_weights = np.maximum(log_weights, -1e300)  # ξ_ref = 0 gives −∞
    return kernel.Model(
        particles=state.electrons + state.nuclei,
        electrons=state.electrons,
        spin_up=state.populations[0],
        dim=state.dim,
        slices=slices,
        periodic=state.box_length is not None,
        interacting=state.coupling > 0,
        beta=float(state.beta),
        link_variance=np.array([variance, variance / (state.nuclear_mass or 1.0)]),
        variance_slope=variance_slope,
        trap=trap,
        trap_slope=trap_slope,
        madelung_energy=madelung,
        atom_radius=min(2.5 / state.nuclear_charge / state.box_length, 0.5)
        if state.nuclei and state.box_length
        else 0.0,
        pairs=_pair_table(state, tau, action == "pair"),
        merge_ratio=np.append(np.exp(np.diff(floored_weights)), 0.0),
        live=(np.arange(padded(slices) + WIDTH) < slices).astype(np.float32),
    )
