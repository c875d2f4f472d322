"""F(q,τ), and the structure factors with the nuclei.

The waves exp(2πi n·r) for all signs of (n_x, n_y, n_z) span the same space as the eight real products
{cos, sin}(2π n_x x) {cos, sin}(2π n_y y) {cos, sin}(2π n_z z). So one octant of wave vectors and real arithmetic do.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from sampler.kernel.compiling import compiled, entry_point, inlined
from sampler.kernel.lanes import WIDTH, cos_sin, first_lanes, load, splat, store, total
from sampler.kernel.memory import reference
from sampler.kernel.state import EXCHANGING, NUCLEUS, Doubles, Floats, Integers, lane_array, padded


class Waves(NamedTuple):
    """The wave vectors of one octant, and scratch space for their Fourier components."""

    exchanging: int
    nuclei: int
    slices: int
    vectors: Integers  # (vector, 3)
    shell: Integers
    weight: Doubles  # of a vector's real components in the mean over its shell
    harmonics: Floats  # (axis, n, particle, cos or sin, lane)
    components: Floats  # (kind, vector, product, slice): 1.5 periods, so that t + τ needs no wrapping


def make_waves(norms: list[int], exchanging: int, nuclei: int, slices: int) -> Waves:
    orders = math.isqrt(max(norms, default=1)) + 1
    found = [n for n in itertools.product(range(orders), repeat=3) if n[0] ** 2 + n[1] ** 2 + n[2] ** 2 in norms]
    vectors = np.array(found, dtype=np.int64).reshape(-1, 3)
    shell = np.searchsorted(norms, np.sum(vectors**2, axis=1))
    signs = 2.0 ** np.count_nonzero(vectors, axis=1)
    return Waves(
        exchanging,
        nuclei,
        slices,
        vectors,
        shell,
        signs / np.bincount(shell, signs)[shell],
        lane_array(3, orders, exchanging + nuclei, 2, WIDTH),
        lane_array(2, len(vectors), 8, padded(slices + slices // 2) + WIDTH),
    )


@inlined
def _fill_harmonics(beads: Floats, row: int, harmonics: Floats, t: int) -> None:
    for axis in range(3):
        for particle in range(beads.shape[1]):
            first_cosine, first_sine = cos_sin((load(beads, (row, particle, axis, t)),))
            cosine, sine = splat(1.0), splat(0.0)
            for n in range(harmonics.shape[1]):
                store(harmonics, (axis, n, particle, 0, 0), cosine)
                store(harmonics, (axis, n, particle, 1, 0), sine)
                cosine, sine = cosine * first_cosine - sine * first_sine, sine * first_cosine + cosine * first_sine


@compiled
def _sum_products(waves: Waves, kind: int, low: int, high: int, t: int) -> None:
    harmonics = waves.harmonics
    for vector in range(waves.vectors.shape[0]):
        nx, ny, nz = waves.vectors[vector, 0], waves.vectors[vector, 1], waves.vectors[vector, 2]
        ccc = ccs = csc = css = scc = scs = ssc = sss = splat(0.0)
        for i in range(low, high):
            cx, sx = load(harmonics, (0, nx, i, 0, 0)), load(harmonics, (0, nx, i, 1, 0))
            cy, sy = load(harmonics, (1, ny, i, 0, 0)), load(harmonics, (1, ny, i, 1, 0))
            cz, sz = load(harmonics, (2, nz, i, 0, 0)), load(harmonics, (2, nz, i, 1, 0))
            ccc, ccs, csc, css = ccc + cx * cy * cz, ccs + cx * cy * sz, csc + cx * sy * cz, css + cx * sy * sz
            scc, scs, ssc, sss = scc + sx * cy * cz, scs + sx * cy * sz, ssc + sx * sy * cz, sss + sx * sy * sz
        sums = (ccc, ccs, csc, css, scc, scs, ssc, sss)
        for product in range(8):
            store(waves.components, (kind, vector, product, t), sums[product])


@inlined
def _correlation(waves: Waves, vector: int, kind: int, later_kind: int, lag: int) -> float:
    """A vector's share of ⟨ρ(t) ρ*(t + lag)⟩, averaged over t and over its shell."""
    overlap = splat(0.0)
    for t in range(0, waves.slices, WIDTH):
        block = splat(0.0)
        for product in range(8):
            earlier = load(waves.components, (kind, vector, product, t))
            block += earlier * load(waves.components, (later_kind, vector, product, t + lag))
        overlap += first_lanes(waves.slices - t, block, 0.0)
    return total(overlap) * waves.weight[vector] / waves.slices


@compiled
def _measure(waves: Waves, beads: Floats, row: int, itcf: Floats, ssf_ei: Floats, ssf_ii: Floats) -> None:
    particles, nuclei, slices = waves.exchanging, waves.nuclei, waves.slices
    for t in range(0, slices, WIDTH):
        _fill_harmonics(beads, row, waves.harmonics, t)
        _sum_products(waves, EXCHANGING, 0, particles, t)
        if nuclei:
            _sum_products(waves, NUCLEUS, particles, particles + nuclei, t)
    for vector in range(waves.vectors.shape[0]):
        for product in range(8):
            for t in range(0, slices // 2, WIDTH):
                repeat = load(waves.components, (EXCHANGING, vector, product, t))
                store(waves.components, (EXCHANGING, vector, product, slices + t), repeat)
    for vector in range(waves.vectors.shape[0]):
        shell = waves.shell[vector]
        for lag in range(slices // 2 + 1):
            itcf[row, shell, lag] += _correlation(waves, vector, EXCHANGING, EXCHANGING, lag) / particles
        if nuclei:
            ssf_ei[row, shell] += _correlation(waves, vector, EXCHANGING, NUCLEUS, 0) / math.sqrt(particles * nuclei)
            ssf_ii[row, shell] += _correlation(waves, vector, NUCLEUS, NUCLEUS, 0) / nuclei


@entry_point
def measure_waves(waves: Waves, beads: Floats, itcf: Floats, ssf_ei: Floats, ssf_ii: Floats) -> None:
    """Add each frame's values to its zeroed rows."""
    for row in range(beads.shape[0]):
        _measure(reference(waves), beads, row, itcf, ssf_ei, ssf_ii)
