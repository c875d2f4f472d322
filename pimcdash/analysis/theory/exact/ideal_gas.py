"""Exact observables of a state point with its interaction switched off, against ξ or sector by sector."""

import decimal
import math
from collections import Counter
from decimal import Decimal
from functools import lru_cache

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from pimcdash.analysis.theory.exact.recursion import positive_recursion, sector_recursion, signed_recursion
from pimcdash.analysis.theory.exact.single_cycle import Array, Grid, cycle_values, partition_functions
from sampler.errors import UserError
from sampler.observables.radial_density import RADIAL_BINS, radial_reach
from sampler.systems import StatePoint

DIMS = {"itcf": ("q", "tau"), "ssf": ("q",), "chi": ("q",), "density": ("r",), "cycles": ("length",)}
DIMS |= {f"pair_correlation{part}": ("distance",) for part in ("", "_same", "_opposite")}
FREE_AXES = ("q", "tau", "distance")  # those whose points the caller chooses
SPARE_DIGITS = 18  # kept beyond those that cancel
PRECISIONS = (38, 76, 152, 304, 608, 1216, 2432)  # Decimal works in words of 19 digits
FLOAT_CANCELLATION = 1e4  # the largest Σ|P(l)| that float64 takes


def ideal(
    state: StatePoint,
    xi: ArrayLike,
    q: ArrayLike | None = None,
    tau: ArrayLike | None = None,
    distance: ArrayLike | None = None,
) -> xr.Dataset:
    """The ideal gas or trap over `xi`: energies per particle, `sign`, `n_pp`, `cycles` and `log_z` = ln|Z(ξ)/Z(0)|.

    A trap adds `density` on the sampler's radial bins. A box has a `pressure`, and the shells `q` add `itcf`, `ssf`
    and `chi`; `tau` is by default nine times from 0 to β/2. `distance`, the centres of equal bins from 0, adds g(r).
    A plasma's energy includes the kinetic energy of its nuclei.
    """
    points = np.atleast_1d(np.asarray(xi, dtype=float))
    if not np.all(np.abs(points) <= 1):
        raise UserError("ξ must lie between −1 (fermions) and 1 (bosons)")
    grid, coords = _grid(state, q, tau, distance)
    log_z = np.log(partition_functions(state, float))
    log_partition = np.zeros(len(points))
    cycles = np.zeros((len(points), len(log_z)))
    for particles, spins in Counter(state.populations).items():
        log_spin, shares = positive_recursion(log_z, particles, np.abs(points))
        log_partition += spins * (log_spin - _log_boltzmann(log_z, particles))
        cycles[:, :particles] += spins * particles / state.particles * shares
    values = _observables(state, grid, cycles) | {"sign": np.ones(len(points)), "log_z": log_partition}
    for index in np.flatnonzero(points < 0):
        for name, value in _with_signs(state, grid, points[index], log_partition[index]).items():
            values[name][index] = value
    return _dataset(values, "xi", coords | {"xi": points})


def ideal_sectors(
    state: StatePoint, q: ArrayLike | None = None, tau: ArrayLike | None = None, distance: ArrayLike | None = None
) -> xr.Dataset:
    """`log_c` = ln(c_k/c_0) of Z(ξ) = Σ c_k ξ^k, and the mean of each observable of `ideal` at N_pp = k."""
    grid, coords = _grid(state, q, tau, distance)
    log_c, cycles = _sectors(state)
    values = _observables(state, grid, cycles.copy()) | {"log_c": log_c - log_c[0]}
    return _dataset(values, "k", coords | {"k": np.arange(len(log_c))})


@lru_cache(maxsize=16)
def _sectors(state: StatePoint) -> tuple[Array, Array]:
    log_z = np.log(partition_functions(state, float))
    cycles = np.zeros((state.max_n_pp + 1, len(log_z)))
    for particles, spins in Counter(state.populations).items():
        others = list(state.populations)
        others.remove(particles)
        log_c = np.zeros(1)
        for population in (*others, particles):
            log_c, shares = sector_recursion(log_z, population, log_c)
        cycles[:, :particles] += spins * particles / state.particles * shares
    return log_c, cycles


def _log_boltzmann(log_z: Array, particles: int) -> float:
    return particles * log_z[0] - math.lgamma(particles + 1)


def _observables(state: StatePoint, grid: Grid, cycles: Array) -> dict[str, Array]:
    values = {name: np.tensordot(cycles, table, axes=1) for name, table in _float_values(state, grid).items()}
    return values | {"cycles": cycles}


def _with_signs(state: StatePoint, grid: Grid, xi: float, log_unsigned: float) -> dict[str, Array | float]:
    """Everything at one ξ < 0. The digits that cancel are those of the sign, so the precision rises until it shows."""
    for digits in PRECISIONS:
        with decimal.localcontext(prec=digits, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN):
            z = _decimal_partition_functions(state, digits)
            ratio, cycles = Decimal(1), np.full(len(z), Decimal(0))
            for particles, spins in Counter(state.populations).items():
                partition, terms = signed_recursion(z, particles, xi)
                ratio *= (partition * math.factorial(particles) / z[0] ** particles) ** spins
                if partition:
                    cycles[:particles] += terms / partition * (spins * particles) / state.particles
            log_partition = float(ratio.copy_abs().ln(decimal.Context(prec=SPARE_DIGITS)))
            # Equal spins cancel alike and separately.
            lost = (log_unsigned - log_partition) / math.log(10) / min(Counter(state.populations).values())
            if lost + SPARE_DIGITS > digits:
                continue
            if np.abs(cycles).sum() < FLOAT_CANCELLATION:
                values = _observables(state, grid, cycles.astype(float))
            else:
                tables = _decimal_values(state, grid, digits)
                values = {name: np.tensordot(cycles, table, axes=1).astype(float) for name, table in tables.items()}
            sign = math.exp(log_partition - log_unsigned) * (1 if ratio > 0 else -1)
            return {**values, "cycles": cycles.astype(float), "sign": sign, "log_z": log_partition}
    raise UserError(f"at ξ = {xi:g} the exact sum cancels over more than {digits} digits; raise the temperature")


@lru_cache(maxsize=16)
def _float_values(state: StatePoint, grid: Grid) -> dict[str, Array]:
    return cycle_values(state, grid, float)


@lru_cache(maxsize=8)
def _decimal_values(state: StatePoint, grid: Grid, digits: int) -> dict[str, Array]:
    with decimal.localcontext(prec=digits):
        return cycle_values(state, grid, Decimal)


@lru_cache(maxsize=16)
def _decimal_partition_functions(state: StatePoint, digits: int) -> Array:
    with decimal.localcontext(prec=digits):
        return partition_functions(state, Decimal)


def _grid(
    state: StatePoint, q: ArrayLike | None, tau: ArrayLike | None, distance: ArrayLike | None
) -> tuple[Grid, dict[str, Array]]:
    coords = {"length": np.arange(1, max(state.populations) + 1)}
    if state.box_length is None:
        radii = (np.arange(RADIAL_BINS) + 0.5) * radial_reach(state) / RADIAL_BINS
        return Grid(radii=tuple(radii)), coords | {"r": radii}
    centres = () if distance is None else _bins(distance, state.box_length)
    coords |= {"distance": np.array(centres)} if centres else {}
    if q is None:
        return Grid(radii=centres), coords
    numbers = np.atleast_1d(np.asarray(q, dtype=float))
    times = np.linspace(0, state.beta / 2, 9) if tau is None else np.atleast_1d(np.asarray(tau, dtype=float))
    if not np.all((times >= 0) & (times <= state.beta * (1 + 1e-9))):
        raise UserError(f"τ must lie between 0 and β = {state.beta:g}")
    shells = tuple(_shell(number, state.box_length) for number in numbers)
    return Grid(shells, tuple(times), centres), coords | {"q": numbers, "tau": times}


def _bins(distance: ArrayLike, box_length: float) -> tuple[float, ...]:
    centres = np.asarray(distance, dtype=float).ravel()
    even = centres.size and centres[0] > 0 and np.allclose(centres / centres[0], 2 * np.arange(centres.size) + 1)
    if not even or centres[-1] + centres[0] > box_length / 2 * (1 + 1e-6):
        raise UserError(f"distance must hold the centres of equal bins from 0 to at most L/2 = {box_length / 2:g}")
    return tuple(centres)


def _shell(q: float, box_length: float) -> int:
    squared = (q * box_length / (2 * math.pi)) ** 2
    norm = core = round(squared) if math.isfinite(squared) else 0
    while core and core % 4 == 0:
        core //= 4
    if not norm or core % 8 == 7 or not math.isclose(squared, norm, rel_tol=1e-3):  # Legendre's three squares
        raise UserError(f"q = {q:g} is no wave number of this box; take |n| × {2 * math.pi / box_length:g}, n integer")
    return norm


def _dataset(values: dict[str, Array], dim: str, coords: dict[str, Array]) -> xr.Dataset:
    return xr.Dataset({name: ((dim, *DIMS.get(name, ())), value) for name, value in values.items()}, coords)
