"""The exact ideal gas at every ξ: what a perfect simulation would give, for any N and Θ."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from pimcdash.analysis.reweighting.weights import log_powers, normalised, sector_signs
from pimcdash.analysis.theory.exact import ideal, ideal_sectors
from pimcdash.figures.common import XI_AXIS, cursor
from pimcdash.figures.figure import Axis, Figure
from pimcdash.figures.grid import XI_GRID, xi_index
from pimcdash.figures.layers import Floats
from pimcdash.figures.marks import Bars, Line, Points
from pimcdash.figures.style import ACCENT
from sampler.systems import ElectronGas

RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
PAPERS_NODES = slice(xi_index(0), None, 10)  # 11 equally spaced ξ in [0, 1]


@dataclass(frozen=True)
class IdealGas:
    """Arrays over XI_GRID. In units of the Fermi energy nothing depends on the density."""

    energy: Floats
    parabola: Floats
    sign: Floats
    poles: NDArray[np.intp]  # the first index after each zero of Z, where E = −∂ ln Z/∂β diverges
    cycles: Floats  # (xi, length)
    sectors: Floats  # (xi, N_pp): the signed share of Z(|ξ|)


@lru_cache(32)
def ideal_gas(n: int, theta: float) -> IdealGas:
    state = ElectronGas(n=n, rs=1, theta=theta, coupling=0).state
    exact, log_c = ideal(state, XI_GRID), ideal_sectors(state)["log_c"]
    energy = exact["energy"].values / (state.fermi_wave_number**2 / 2)
    k = log_c["k"].values
    # Z is the square of that of one spin, which keeps its sign.
    one_spin = ideal(replace(state, populations=(n // 2,)), XI_GRID)["sign"].values
    return IdealGas(
        energy,
        np.polyval(np.polyfit(XI_GRID[PAPERS_NODES], energy[PAPERS_NODES], 2), XI_GRID).astype(float),
        exact["sign"].values,
        np.flatnonzero(np.diff(np.sign(one_spin))) + 1,
        exact["cycles"].transpose("xi", "length").values,
        normalised(log_c.values + log_powers(XI_GRID, k)) * sector_signs(XI_GRID, k),
    )


def energy_figure(gas: IdealGas) -> Figure:
    frame = np.concatenate([gas.energy[:1], gas.energy[xi_index(0) :], gas.parabola])
    margin = 0.2 * np.ptp(frame) + 1e-3
    x, energy = np.insert(XI_GRID, gas.poles, np.nan), np.insert(gas.energy, gas.poles, np.nan)
    miss = 100 * (gas.parabola[0] / gas.energy[0] - 1)
    size = f"{abs(miss):.2f}" if abs(miss) < 10 else f"{abs(miss):.0f}"
    return Figure(
        "Exact energy",
        XI_AXIS,
        Axis("E/N (Fermi energy)", (frame.min() - margin, frame.max() + margin)),
        [
            cursor(),
            Line(XI_GRID, gas.parabola, dash="dotted", color=ACCENT, label="parabola through ξ ≥ 0"),
            Line(x, energy, label="exact"),
            Points(XI_GRID[:, None], gas.energy[:, None], size=9, guide=True, pointer=True),
        ],
        caption="The energy has a pole wherever Z(ξ) vanishes. No polynomial follows it past one.",
        note=f"At ξ = −1 the parabola is {size} % too {'high' if miss > 0 else 'low'}."
        + " The breaks are real: E has a pole at each zero of Z(ξ)." * bool(len(gas.poles)),
    )


def sign_figure(gas: IdealGas) -> Figure:
    size = np.where(gas.sign > 0, gas.sign, np.nan)
    return Figure(
        "Exact sign",
        XI_AXIS,
        Axis("S", log=True),
        [
            cursor(),
            Line(XI_GRID, size, label="exact"),
            Points(XI_GRID[:, None], size[:, None], size=9, guide=True, pointer=True),
        ],
        caption="A direct simulation needs about 1/S² independent samples before it sees the sign at all.",
        note=f"Fermions: S = {_power_of_ten(gas.sign[0])}." + " The dips are zeros of Z(ξ)." * bool(len(gas.poles)),
    )


def sector_figure(gas: IdealGas) -> Figure:
    weights = gas.sectors / np.abs(gas.sectors).max(axis=1, keepdims=True)
    last = max(2, np.flatnonzero(np.abs(weights).max(axis=0) > 1e-3)[-1])
    return Figure(
        "Weight of each N_{pp}",
        Axis("N_{pp}", (-0.7, last + 0.7), integer=True),
        Axis("weight / largest", (-1.12, 1.12)),
        [Bars(np.arange(weights.shape[1]), weights)],
        caption="The terms of Z(ξ). The more bars there are, the better they cancel at ξ < 0.",
    )


def cycle_figure(gas: IdealGas) -> Figure:
    lengths, floor = np.arange(1, gas.cycles.shape[1] + 1), 1e-4
    last = max(3, lengths[np.abs(gas.cycles).max(axis=0) > floor][-1])
    top = 3 * max(1, np.abs(gas.cycles[0]).max())
    return Figure(
        "Exact cycle lengths",
        Axis("cycle length ℓ", (0.5, last + 0.5), integer=True),
        Axis("|P(ℓ)|", (floor, top), log=True),
        [
            Points(lengths, np.where(side * gas.cycles > 0, np.abs(gas.cycles), np.nan), hollow=side < 0, label=label)
            for side, label in ((1, "positive"), (-1, "negative"))
        ],
        caption="The probability that a particle is in a cycle of length ℓ. For ξ < 0 it alternates in sign and can "
        "exceed 1: it is then a weight, no longer a probability.",
    )


def _power_of_ten(value: float) -> str:
    digits, _, exponent = f"{value:.2g}".partition("e")
    return f"{digits} × 10{str(int(exponent)).translate(RAISED)}" if exponent else digits
