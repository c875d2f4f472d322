"""F(q,τ), the structure factors with the nuclei, and a dot's radial density.

The waves exp(2πi n·r) for all signs of (n_x, n_y, n_z) span the same space as the eight real products
{cos, sin}(2π n_x x) {cos, sin}(2π n_y y) {cos, sin}(2π n_z z). So one octant of wave vectors and real arithmetic do.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from sampler.kernel.lanes import WIDTH, compiled, cos_sin, inlined, lanewise, load, splat, store, total
from sampler.kernel.state import ELECTRON, NUCLEUS, Doubles, Floats, Integers, Model, Paths
from sampler.layout import shell_norms


class Waves(NamedTuple):
    """The wave vectors of one octant, and scratch space for their Fourier components."""

    vectors: Integers  # (vector, 3)
    shell: Integers
    weight: Doubles  # of a vector's real components in the mean over its shell
    harmonics: Floats  # (axis, n, particle, cos or sin, lane)
    components: Floats  # (kind, vector, product, slice): 1.5 periods, so that t + τ needs no wrapping


def make_waves(shells: int, particles: int, slices: int) -> Waves:
    norms = shell_norms(shells)
    orders = math.isqrt(max(norms, default=1)) + 1
    found = [n for n in itertools.product(range(orders), repeat=3) if n[0] ** 2 + n[1] ** 2 + n[2] ** 2 in norms]
    vectors = np.array(found, dtype=np.int64).reshape(-1, 3)
    shell = np.searchsorted(norms, np.sum(vectors**2, axis=1))
    signs = 2.0 ** np.count_nonzero(vectors, axis=1)
    return Waves(
        vectors,
        shell,
        signs / np.bincount(shell, signs)[shell],
        np.zeros((3, orders, particles, 2, WIDTH), np.float32),
        np.zeros((2, len(vectors), 8, slices + slices // 2 + WIDTH), np.float32),
    )


_cos_sin = lanewise(cos_sin, outputs=2)


@inlined
def _fill_harmonics(model: Model, paths: Paths, harmonics: Floats, t: int) -> None:
    for axis in range(3):
        for particle in range(model.particles):
            first_cosine, first_sine = _cos_sin((load(paths.beads, (particle, axis, t)),))
            cosine, sine = splat(1.0), splat(0.0)
            for n in range(harmonics.shape[1]):
                store(harmonics, (axis, n, particle, 0, 0), cosine)
                store(harmonics, (axis, n, particle, 1, 0), sine)
                cosine, sine = cosine * first_cosine - sine * first_sine, sine * first_cosine + cosine * first_sine


@compiled
def _sum_products(waves: Waves, kind: int, low: int, high: int, t: int) -> None:
    harmonics = waves.harmonics
    for vector in range(len(waves.vectors)):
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
def _correlation(model: Model, waves: Waves, vector: int, kind: int, later_kind: int, lag: int) -> float:
    """A vector's share of ⟨ρ(t) ρ*(t + lag)⟩, averaged over t and over its shell."""
    overlap = splat(0.0)
    for t in range(0, model.slices, WIDTH):
        block = splat(0.0)
        for product in range(8):
            earlier = load(waves.components, (kind, vector, product, t))
            block += earlier * load(waves.components, (later_kind, vector, product, t + lag))
        overlap += block * load(model.live, (t,))
    return total(overlap) * waves.weight[vector] / model.slices


@compiled
def measure_waves(
    model: Model, paths: Paths, waves: Waves, itcf: Floats, ssf_ei: Floats, ssf_ii: Floats, row: int
) -> None:
    electrons, nuclei, slices = model.electrons, model.particles - model.electrons, model.slices
    for t in range(0, slices, WIDTH):
        _fill_harmonics(model, paths, waves.harmonics, t)
        _sum_products(waves, ELECTRON, 0, electrons, t)
        if nuclei:
            _sum_products(waves, NUCLEUS, electrons, model.particles, t)
    for vector in range(len(waves.vectors)):
        for product in range(8):
            for t in range(0, slices // 2, WIDTH):
                repeat = load(waves.components, (ELECTRON, vector, product, t))
                store(waves.components, (ELECTRON, vector, product, slices + t), repeat)
    for vector in range(len(waves.vectors)):
        shell = waves.shell[vector]
        for lag in range(slices // 2 + 1):
            itcf[row, shell, lag] += _correlation(model, waves, vector, ELECTRON, ELECTRON, lag) / electrons
        if nuclei:
            ssf_ei[row, shell] += _correlation(model, waves, vector, ELECTRON, NUCLEUS, 0) / math.sqrt(
                electrons * nuclei
            )
            ssf_ii[row, shell] += _correlation(model, waves, vector, NUCLEUS, NUCLEUS, 0) / nuclei


@compiled
def measure_density(model: Model, paths: Paths, bin_width: float, density: Floats, row: int) -> None:
    """Electrons per volume in concentric shells."""
    for particle in range(model.electrons):
        for t in range(model.slices):
            radius_squared = 0.0
            for axis in range(model.dim):
                radius_squared += paths.beads[particle, axis, t] ** 2
            shell = int(math.sqrt(radius_squared) / bin_width)
            if shell < density.shape[1]:
                density[row, shell] += 1
    ball = (math.pi if model.dim == 2 else 4 * math.pi / 3) * bin_width**model.dim
    for shell in range(density.shape[1]):
        density[row, shell] /= model.slices * ball * ((shell + 1) ** model.dim - shell**model.dim)
