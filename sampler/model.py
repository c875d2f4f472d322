"""From a run's spec to the kernel's description of the action."""

import itertools
import math

import numpy as np

from sampler.action import coulomb, link
from sampler.action.central import central_action
from sampler.defaults import keeps_pairs
from sampler.kernel import control
from sampler.kernel import state as kernel
from sampler.kernel.long_range import LINK_TERMS, STRETCH
from sampler.kernel.memory import Constant
from sampler.kernel.rates import RATE_ROWS
from sampler.kernel.tracing import WIDTH
from sampler.kernel.worm import worm_links
from sampler.spec import RunSpec
from sampler.systems.state import COULOMB


def link_action(spec: RunSpec) -> link.LinkAction:
    state = spec.system.state
    if state.potential == COULOMB:
        return coulomb.Coulomb(not state.trapped, split=spec.ewald == "split")
    return central_action(state, state.beta / spec.slices, spec.action == "pair")


def _wave_terms(waves: tuple[float, ...]) -> tuple[list[tuple[int, ...]], list[int], list[float]]:
    """LongRange's planes and counts, and each real wave's weight in ½ Σ_n waves[n²] |ρ_n|²."""
    order = [(harmonic + 1) // 2 for harmonic in range(2 * math.isqrt(len(waves) - 1) + 1)]
    planes = sorted(itertools.product(range(len(order)), repeat=2), key=lambda xy: sum(order[h] ** 2 for h in xy))
    counts, weights = [], []
    for nz in order:
        vectors = [n for x, y in planes if np.dot(n := (order[x], order[y], nz), n) < len(waves)]
        counts.append(len(vectors))
        weights += [any(n) * 2.0 ** (3 - n.count(0)) * waves[np.dot(n, n)] / 2 for n in vectors]
    return planes[: counts[0]], counts, weights


def _long_range(spec: RunSpec, link_variance: kernel.Doubles, averages_background: bool) -> kernel.LongRange:
    state = spec.system.state
    z, strength = coulomb.charges(state), state.beta / spec.slices * state.coupling / state.length
    planes, counts, weights = _wave_terms(coulomb.split_of(state).waves) if spec.ewald == "split" else ([], [], [])
    background = strength * averages_background
    variances = np.repeat(link_variance, [state.particles, state.nuclei])
    return kernel.LongRange(
        charges=z.astype(np.float32),
        total_charge=float(z.sum()),
        background=background,
        background_spread=float(background * spec.slices * math.pi / 3 * np.sum(z * (z.sum() - z) * variances)),
        planes=np.array(planes, np.int64).reshape(-1, 2),
        counts=np.array(counts, np.int64),
        weights=np.array([*[-STRETCH * background] * LINK_TERMS, *np.multiply(strength, weights)], np.float32),
        sums=kernel.lane_array(2, LINK_TERMS + len(weights), kernel.padded(spec.slices)),
        current=np.zeros(1, np.int64),
        harmonics=kernel.lane_array(2, 3, max(len(counts), 1), WIDTH),
        plane_values=kernel.lane_array(len(planes), 2, WIDTH),
    )


def _sharpening(spec: RunSpec) -> kernel.Sharpening:
    state = spec.system.state
    row = kernel.padded(state.particles) + WIDTH
    return kernel.Sharpening(
        rehearsals=spec.rehearsals,
        rates=kernel.lane_array(RATE_ROWS, row),
        softness=math.pi**2 * state.beta / (2 * state.mass * state.length**2),
        mix=np.zeros(control.TERMS),
        learning=np.zeros(1, np.bool_),
        moments=np.zeros((control.MOMENTS, control.MOMENTS)),
        sample=np.zeros(control.MOMENTS),
        centroids=kernel.lane_array(control.CONTROL_ROWS, row),
    )


def _reach_by_particle(spec: RunSpec, table: kernel.Doubles) -> kernel.Floats:
    state = spec.system.state
    kinds = np.repeat([kernel.EXCHANGING, kernel.NUCLEUS], [state.particles, state.nuclei])
    reach = kernel.lane_array(kinds[-1] + 1, kernel.padded(len(kinds)))
    for kind, row in enumerate(reach):
        row[: len(kinds)] = np.sqrt(table[kind + kinds, link.VALUE, link.REACH_SQUARED])
    return reach


def build_model(spec: RunSpec) -> kernel.Model:
    state, formula = spec.system.state, link_action(spec)
    tau = state.beta / spec.slices
    if state.trapped:
        # The oscillator's exact density matrix is a free link of variance sinh τ times exp(−tanh(τ/2)(r² + r'²)/2).
        variance, variance_slope = math.sinh(tau), tau / math.tanh(tau)
        trap, trap_slope = math.tanh(tau / 2), tau / 2 / math.cosh(tau / 2) ** 2
    else:
        variance, variance_slope, trap, trap_slope = tau / state.length**2, 1.0, 0.0, 0.0
    link_variance = variance / np.array([state.mass, state.nuclear_mass or state.mass])
    table = formula.table(state, tau, spec.action == "pair")
    pairs = kernel.lane_array(*table.swapaxes(1, 2).shape, WIDTH)
    pairs[...] = table.swapaxes(1, 2)[..., None]
    has_pair_action = bool(table[0, link.VALUE, link.REACH_SQUARED])
    floored_weights = np.maximum(spec.sector_log_weights, -1e300)  # ξ_ref = 0 gives −∞
    return kernel.Model(
        formula=Constant(formula, formula.key),
        particles=state.particles + state.nuclei,
        exchanging=state.particles,
        spin_up=state.populations[0],
        dim=state.dim,
        slices=spec.slices,
        interacting=state.coupling > 0,
        beta=float(state.beta),
        link_variance=link_variance,
        variance_slope=variance_slope,
        trap=trap,
        trap_slope=trap_slope,
        constant_energy=formula.constant_energy(state),
        atom_radius=min(2.5 / state.nuclear_charge / state.length, 0.5) if state.nuclei else None,
        worm_links=worm_links(state, link_variance[kernel.EXCHANGING], spec.slices),
        pairs=pairs,
        reach=_reach_by_particle(spec, table),
        cutoff=0.0 if keeps_pairs(spec) else coulomb.split_of(state).cutoff,
        long_range=_long_range(spec, link_variance, has_pair_action) if state.is_coulomb_box else None,
        merge_ratio=np.append(np.exp(np.diff(floored_weights)), 0.0),
        sharpening=_sharpening(spec) if state.is_jellium else None,
    )
