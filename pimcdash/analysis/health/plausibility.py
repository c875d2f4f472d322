"""Whether imported numbers can be what they are said to be, and if not, which slip is the likely cause."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.optimize import brentq

from pimcdash.analysis.health.diagnostics import RunDiagnostics
from pimcdash.analysis.health.expectations import Range, expectations
from pimcdash.analysis.jackknife import Floats, significance, standard_error
from pimcdash.analysis.reweighting.sectors import RunInfo, RunSummary
from pimcdash.analysis.reweighting.weights import normalised, sampled_log_weights
from pimcdash.analysis.theory.exact import ideal_sectors
from pimcdash.analysis.thresholds import plausibility as limits
from sampler.systems import StatePoint
from sampler.units import ATOMIC, ENERGY, constant

_SYMBOLS = {"energy": "E/N", "kinetic": "K/N"}


@dataclass(frozen=True)
class _Sample:
    """One run's histogram (replica, k), and the sector means of all runs."""

    info: RunInfo
    counts: Floats
    means: xr.Dataset
    mixing_time: float  # how many of the counts make one independent sample

    @property
    def k(self) -> NDArray[np.int64]:
        return self.means["k"].values

    def average(self, by_sector: Floats | NDArray[np.int64]) -> Floats:
        return (self.counts * by_sector).sum(axis=1) / self.counts.sum(axis=1)

    def covariance_with_n_pp(self, by_sector: Floats | NDArray[np.int64]) -> Floats:
        return self.average((self.k - self.average(self.k)[:, None]) * by_sector)

    @property
    def has_exchange(self) -> bool:
        """Whether enough samples lie outside the commonest sector to give the histogram a shape."""
        return bool(self.counts[0].sum() - self.counts[0].max() >= limits.FEWEST_EXCHANGES * self.mixing_time)


def judge_imports(
    runs: Sequence[RunSummary],
    diagnostics: Sequence[RunDiagnostics],
    counts: Floats,
    means: xr.Dataset,
    state: StatePoint | None,
) -> tuple[list[str], list[str]]:
    """Doubts, which forbid the verdict "trusted", and flaws. `counts` is shaped (replica, run, k).

    Only an imported run has no seed. Our own sampler cannot make these slips.
    """
    doubts, flaws = [], []
    mixing_time = min(health.mixing_time for health in diagnostics)
    for index, (run, health) in enumerate(zip(runs, diagnostics, strict=True)):
        own_doubts, own_flaws = list(run.info.doubts), list(run.info.flaws)
        if run.info.seed is None and health.used >= limits.FEWEST_SWEEPS:
            sample = _Sample(run.info, counts[:, index], means, mixing_time)
            own_flaws += _missing_sector(sample)
            own_doubts += _sum_of_parts(sample)
            if state and max(state.populations) <= limits.MOST_PER_SPIN:
                own_doubts += _against_ideal_gas(sample, state, settled=not (health.flaws or own_flaws))
        prefix = f"Run {run.info.name!r}: " if len(runs) > 1 else ""
        doubts += [prefix + text for text in own_doubts]
        flaws += [prefix + text for text in own_flaws]
    return doubts, flaws


def _is_outside(replicas: Floats, bounds: Range) -> bool:
    margin = significance(len(replicas) - 1, limits.FALSE_ALARM) * standard_error(replicas)
    return bool(replicas[0] + margin < bounds[0] or replicas[0] - margin > bounds[1])


def _missing_sector(sample: _Sample) -> list[str]:
    """c_k falls off below its peak no faster than about a Poisson distribution, so a histogram cannot end abruptly."""
    visits = np.append(sample.counts[0] / sample.mixing_time, 0)
    at = int(np.flatnonzero(visits)[0])
    lowest = int(sample.k[at])
    if lowest == 0 or not visits[at + 1]:
        return []
    below, here, above = sampled_log_weights(sample.info, lowest + np.arange(-1, 2))
    ratio = visits[at] / visits[at + 1] * lowest / (lowest + 1) * math.exp(min(below + above - 2 * here, 0))
    if visits[at] * min(ratio, 1) < limits.MISSING_VISITS:
        return []
    return [
        f"N_pp = {lowest - 1} never occurs, though N_pp = {lowest} is common. N_pp may be counted from {lowest}, be "
        "the number of cycles, or be a rounded average over a bin. It must be the number of particles minus the number "
        "of cycles of one configuration, which is 0 without exchange."
    ]


def _sum_of_parts(sample: _Sample) -> list[str]:
    names = ("energy", "kinetic", "potential")
    if not all(name in sample.means for name in names):
        return []
    energy, kinetic, potential = (sample.average(sample.means[name].values) for name in names)
    slack = limits.SUM_TOLERANCE * (abs(kinetic[0]) + abs(potential[0]))
    if not _is_outside(energy - kinetic - potential, (-slack, slack)):
        return []
    return [
        f"K + V is {kinetic[0] + potential[0]:.4g}, but E is {energy[0]:.4g}. The three columns may be in different "
        "units, some may be totals and others per particle, or one may lack a term, such as the trap's potential or "
        "the Madelung energy. Give each its unit, or leave the wrong one out with --ignore."
    ]


def _against_ideal_gas(sample: _Sample, state: StatePoint, *, settled: bool) -> list[str]:
    """The shapes are judged only in a run whose errors hold. One slip gets one message: that of its plainest sign."""
    ideal, unit = ideal_sectors(state), state.units.stored(ENERGY)
    energies = [name for name in _SYMBOLS if name in sample.means and sample.means[name].attrs.get("units") == unit]
    level = [text for name in energies for text in _level(sample, state, name, ideal[name].values[sample.k])][:1]
    if not (settled and sample.has_exchange):
        return level
    histogram = _histogram(sample, state, ideal["log_c"].values)
    if level or "energy" not in energies:
        return level + histogram
    return histogram + _slope(sample, state, ideal["energy"].values[sample.k])


def _level(sample: _Sample, state: StatePoint, name: str, ideal: Floats) -> list[str]:
    measured, free = sample.average(sample.means[name].values), sample.average(ideal)[0]
    # Exchange lowers the ideal energy towards 0, where its share is no measure of anything.
    slack = limits.LEVEL_TOLERANCE * max(free, 1 / state.beta)
    low, high = getattr(expectations(state), name)
    low, high = free + low - slack, free + high + slack
    if not _is_outside(measured, (low, high)):
        return []
    causes = [cause for factor, cause in _slips(state) if low <= measured[0] / factor <= high][:3]
    remedy = f"Likely cause: {'; or '.join(causes)}." if causes else "Check the column, its unit and the state point."
    unit = state.units.symbol(ENERGY)
    return [
        f"{_SYMBOLS[name]} is {measured[0]:.4g} {unit}, but at this state point it must lie between {low:.3g} and "
        f"{high:.3g} {unit}. {remedy}"
    ]


def _slips(state: StatePoint) -> list[tuple[float, str]]:
    """The factors by which common slips multiply an energy."""
    particles, size = state.particles, state.units.energy.in_si
    slips = [
        (particles, f"the energies are totals for all {particles} particles, so import them with --totals"),
        (1 / particles, "they were per particle already, so import them without --totals"),
    ]
    if size is None:
        return slips
    joules = {
        "eV": constant("electron volt"),
        "Ry": constant("Hartree energy") / 2,
        "Ha": constant("Hartree energy"),
        "K": constant("Boltzmann constant"),
    }
    for unit, other in joules.items():
        slips.append((size / other, f"they are in {unit}, so import them with --energy-unit {unit}"))
    for unit in ("eV", "Ry") if state.units == ATOMIC else ():
        slips.append((particles * size / joules[unit], f"they are totals in {unit} (--totals --energy-unit {unit})"))
    return slips


def _histogram(sample: _Sample, state: StatePoint, log_c: Floats) -> list[str]:
    """Compare with the ideal gas whose exchange is scaled, c_k → a^k c_k, so that it has the run's mean N_pp."""
    sectors = np.arange(len(log_c))
    log_sampled, mean = log_c + sampled_log_weights(sample.info, sectors), sample.average(sample.k)

    def excess(log_a: float) -> float:
        return float(normalised(log_sampled + log_a * sectors) @ sectors - mean[0])

    if not excess(-limits.WIDEST_SCALING) < 0 < excess(limits.WIDEST_SCALING):
        return []
    log_a = brentq(excess, -limits.WIDEST_SCALING, limits.WIDEST_SCALING)
    variance = normalised(log_sampled + log_a * sectors) @ (sectors - mean[0]) ** 2
    low, high = expectations(state).log_exchange
    measured = sample.covariance_with_n_pp(sample.k)
    if high < 1 and _is_outside(measured / variance, (limits.NARROWEST_HISTOGRAM, math.inf)):  # bound pairs saturate
        return [
            f"N_pp scatters by only {math.sqrt(measured[0]):.2g}, where single configurations of this state point "
            f"scatter by about {math.sqrt(variance):.2g}. The rows may be rounded averages over bins, which cannot be "
            "re-weighted. Write one row a configuration."
        ]
    bounds = low - limits.EXCHANGE_TOLERANCE, high + limits.EXCHANGE_TOLERANCE
    if not _is_outside(log_a + (mean - mean[0]) / variance, bounds):
        return []
    xi_ref = sample.info.xi_ref
    weights = "these weights" if xi_ref is None else f"ξ_ref = {xi_ref:g}"
    instead = (
        "" if xi_ref is None else f" The ideal gas would have this histogram at ξ = {xi_ref * math.exp(log_a):.2g}."
    )
    return [
        f"The histogram of N_pp does not fit {weights}: exchange is {'commoner' if log_a > high else 'rarer'} than "
        f"this state point allows.{instead} Check --xi-ref, the temperature and the spins, and that N_pp is counted "
        "from 0 and summed over the spins."
    ]


def _slope(sample: _Sample, state: StatePoint, ideal: Floats) -> list[str]:
    """Each pair permutation joins two cycles, and so takes away about the kinetic energy of one free particle."""
    variance = sample.covariance_with_n_pp(sample.k)
    measured = sample.covariance_with_n_pp(sample.means["energy"].values) / variance
    free = sample.covariance_with_n_pp(ideal)[0] / variance[0]
    shift = (expectations(state).slope + limits.SLOPE_FLOOR) / (state.beta * state.particles)
    slack = limits.SLOPE_TOLERANCE * abs(free) + shift
    if not _is_outside(measured, (free - slack, free + slack)):
        return []
    cause = "Check the unit of the energy, --totals and the state point."
    if measured[0] > free:
        cause = (
            "The energy may be an average over a bin or a running average, or belong to another configuration than the "
            "N_pp beside it. Write both for the same single configuration."
        )
    unit = state.units.symbol(ENERGY)
    return [
        f"E/N changes by {measured[0]:.2g} {unit} with each pair permutation, but at this state point it must change "
        f"by about {free:.2g} {unit}. {cause}"
    ]
