"""The ideal response of N particles in a periodic cube, whose wave vectors are the whole vectors n times a spacing.

Short vectors are summed one by one. A smooth window hands the long ones over to an integral, whose integrand is taken
along an axis of the cube.
"""

import math
from collections import Counter
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import erfc

from pimcdash.analysis.jackknife import Floats
from pimcdash.analysis.theory.dielectric.infinite import infinite_response
from pimcdash.analysis.theory.dielectric.lindhard import (
    IdealResponse,
    WaveNumbers,
    momentum_reach,
    transition_kernel,
    unit_quadrature,
)
from pimcdash.analysis.theory.dielectric.occupations import Occupations, occupations
from pimcdash.analysis.theory.exact.single_cycle import stars_of
from sampler.action.ewald import MADELUNG

WINDOW_CENTRE = 4.6  # in |n|; its width of 1 leaves 10⁻⁴ of the far sum's departure from an integral
LARGEST_SHELL = 50  # n², where the window has fallen to 2 × 10⁻⁴
FEWEST_AXIS_NODES = 16
TAIL_NODES = 8
LARGEST_LATTICE = 40  # |n| of occupied states; a hotter or larger gas does not feel that they are discrete


class Box:
    """The geometry of a box at about one temperature."""

    def __init__(self, populations: tuple[int, ...], spins: int, theta: float) -> None:
        self.populations, self.particles = populations, sum(populations)
        self.spacing = (4 * math.pi * spins / (3 * self.particles)) ** (1 / 3)
        reach = math.ceil(momentum_reach(theta) / self.spacing) + 1
        self._discrete = reach <= LARGEST_LATTICE
        self._reach = min(reach, LARGEST_LATTICE)
        self._axis = np.arange(1, max(2 * self._reach + 1, FEWEST_AXIS_NODES) + 1)
        self.shells = np.array(list(_stars()))
        self.wave_numbers = self._wave_numbers()

    def _wave_numbers(self) -> WaveNumbers:
        near = np.sqrt(self.shells)
        vectors = np.array([stars.total() for stars in _stars().values()])
        t, tail_weights = unit_quadrature(TAIL_NODES if self._discrete else 4 * TAIL_NODES)
        edge = self._axis[-1] + 0.5
        far = np.concatenate([self._axis, edge / t])
        widths = np.concatenate([np.ones(len(self._axis)), edge * tail_weights / t**2])
        counts = [vectors * erfc(near - WINDOW_CENTRE), 4 * np.pi * far**2 * widths * erfc(WINDOW_CENTRE - far)]
        return WaveNumbers(
            np.concatenate([near, far]) * self.spacing,
            np.concatenate(counts) / (2 * self.particles),
            1 / self.particles,
            MADELUNG * math.pi / (self.particles * self.spacing**2),
        )

    def responses(self, thetas: tuple[float, ...], xi: Floats) -> list[IdealResponse]:
        """One for each temperature. A negative ξ must be −1/g for a whole number g."""
        if not self._discrete:
            return [infinite_response(theta, xi, self.wave_numbers.x) for theta in thetas]
        lattice = _lattice(self._reach)
        levels = (lattice**2).sum(axis=1)
        states = np.bincount(levels).astype(float)
        energies = np.arange(len(states)) * self.spacing**2
        filled = [self._filled(energies / theta, states, xi) for theta in thetas]
        stacked = np.array([[one.mean, one.elastic] for one in filled])  # (theta, 2, xi, level)

        def projected(vector: tuple[int, ...]) -> Floats:
            """The share of particles with each k·vector, centred on 0."""
            products = lattice @ vector
            width = 2 * products.max() + 1
            table = np.bincount(levels * width + products + width // 2, minlength=len(states) * width)
            return stacked @ table.reshape(len(states), width).astype(float)

        rows = [
            sum(count * self._row(projected(star), 1, norm, thetas) for star, count in stars.items()) / stars.total()
            for norm, stars in _stars().items()
        ]
        along_axis = projected((1, 0, 0))
        rows += [self._row(along_axis, n, n * n, thetas) for n in self.wave_numbers.x[len(rows) :] / self.spacing]
        return [
            IdealResponse(
                theta,
                table[..., :-1],
                table[..., -1],
                one.mean @ (states * energies),
                1 - one.cycles,
                one.log_partition,
            )
            for theta, table, one in zip(thetas, np.stack(rows, axis=2), filled, strict=True)
        ]

    def _filled(self, exponents: Floats, states: Floats, xi: Floats) -> Occupations:
        """Of all spins together, per particle."""
        spins = [
            [share * count / self.particles for share in occupations(exponents, states, particles, xi)]
            for particles, count in Counter(self.populations).items()
        ]
        return Occupations(*(np.sum(parts, axis=0) for parts in zip(*spins, strict=True)))

    def _row(self, projected: Floats, stride: float, norm: float, thetas: tuple[float, ...]) -> Floats:
        """−χ⁰/n at each frequency and then S⁰, shaped (theta, xi, frequency + 1), for one vector of this n²."""
        width = projected.shape[-1]
        steps = 2 * stride * (np.arange(width) - width // 2) + norm  # ε(k + q) − ε(k) over the square of the spacing
        elastic = np.abs(steps) < 1e-6
        rows = []
        for theta, (mean, slope) in zip(thetas, projected, strict=True):
            row = mean[:, ~elastic] @ transition_kernel(steps[~elastic] * self.spacing**2, theta)
            row[:, [0, -1]] += slope[:, elastic].sum(axis=1, keepdims=True) * [1 / theta, 1]
            rows.append(row)
        return np.array(rows)


@cache
def _stars() -> dict[int, Counter[tuple[int, ...]]]:
    """By n², for the shells that have any vector."""
    return {norm: stars for norm in range(1, LARGEST_SHELL + 1) if (stars := stars_of(norm))}


def _lattice(reach: int) -> NDArray[np.int64]:
    cube = np.mgrid[-reach : reach + 1, -reach : reach + 1, -reach : reach + 1].reshape(3, -1).T
    return cube[(cube**2).sum(axis=1) <= reach**2]
