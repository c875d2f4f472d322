"""g(r): how many pairs lie in each spherical shell, over what uncorrelated particles would give."""

import functools
import itertools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sampler.observables.record import Axis, Frames, Measure, Observable
from sampler.spec import RunSpec
from sampler.units import LENGTH

SLICES_APART = 16  # closer slices say nearly the same
MOST_CENTRES = 64  # of one species; each is paired with all particles, so a large box costs N and not N²

UP, DOWN, NUCLEI = range(3)
# name: symbol, description, and the pairs of species that it counts
_SORTS = {
    "pair_correlation": ("g(r)", "Pair correlation function", [(UP, UP), (UP, DOWN), (DOWN, DOWN)]),
    "pair_correlation_same": ("g_{↑↑}(r)", "Pair correlation of equal spins", [(UP, UP), (DOWN, DOWN)]),
    "pair_correlation_opposite": ("g_{↑↓}(r)", "Pair correlation of opposite spins", [(UP, DOWN)]),
    "pair_correlation_ei": ("g_{eI}(r)", "Electron-nucleus pair correlation", [(UP, NUCLEI), (DOWN, NUCLEI)]),
    "pair_correlation_ii": ("g_{II}(r)", "Nucleus-nucleus pair correlation", [(NUCLEI, NUCLEI)]),
}


def _sizes(spec: RunSpec) -> list[int]:
    state = spec.system.state
    return [*(*state.populations, 0)[:2], state.nuclei]


def _pairs(spec: RunSpec, first: int, second: int) -> int:
    sizes = _sizes(spec)
    return math.comb(sizes[first], 2) if first == second else sizes[first] * sizes[second]


def _applies(name: str, spec: RunSpec) -> bool:
    return bool(spec.r_bins and sum(_pairs(spec, *species) for species in _SORTS[name][2]))


@functools.cache
def _counter() -> Any:
    from sampler.action.link import nearest_image, norm_squared  # numba is loaded in the workers only
    from sampler.kernel.compiling import entry_point
    from sampler.kernel.lanes import WIDTH, lanewise, load, store
    from sampler.kernel.memory import address

    def bin_formula(gap: list[Any], bins: Any) -> Any:
        return np.rint(np.minimum(np.sqrt(norm_squared(nearest_image(gap))) * (2.0 * bins) - 0.5, bins))

    shell_of = lanewise(bin_formula)

    @entry_point
    def count_pairs(points: Any, spans: Any, shells: Any, counts: Any) -> None:
        """A span pairs one particle with a range of others, for one histogram, whose last bin takes the rest."""
        for frame in range(points.shape[0]):
            for t in range(points.shape[1]):
                found = 0
                for span in range(spans.shape[0]):
                    i, low, high = spans[span, 0], spans[span, 1], spans[span, 2]
                    for j in range(low, high, WIDTH):
                        gap = (
                            load(points, (frame, t, 0, j)) - points[frame, t, 0, i],
                            load(points, (frame, t, 1, j)) - points[frame, t, 1, i],
                            load(points, (frame, t, 2, j)) - points[frame, t, 2, i],
                        )
                        first_bin = spans[span, 3] * counts.shape[2]
                        store(shells, found + j - low, shell_of((gap, counts.shape[2] - 1)) + first_bin)
                    found += high - low
                histograms = address(counts, (frame, 0, 0))
                for n in range(found):
                    histograms[int(shells[n])] += 1

    return count_pairs


def _estimator(spec: RunSpec) -> Measure:
    starts, bins = np.cumsum([0, *_sizes(spec)]), spec.r_bins
    couples = list(itertools.combinations_with_replacement(range(3), 2))
    couples = [couple for couple in couples if _pairs(spec, *couple)]
    spans = np.array(
        [
            (i, i + 1 if first == second else starts[second], starts[second + 1], index)
            for index, (first, second) in enumerate(couples)
            for i in range(starts[first], starts[first + 1])[:MOST_CENTRES]
        ]
    )
    slices = slice(0, spec.slices, SLICES_APART)
    visited = np.bincount(spans[:, 3], spans[:, 2] - spans[:, 1])
    shell_volumes = 4 * np.pi / 3 * np.diff(np.linspace(0, 0.5, bins + 1) ** 3) * len(range(spec.slices)[slices])
    names = [name for name in _SORTS if _applies(name, spec)]
    shares = np.array([[_pairs(spec, *couple) * (couple in _SORTS[name][2]) for couple in couples] for name in names])
    weights = shares / shares.sum(axis=1, keepdims=True) / visited
    shells = np.zeros(int(visited.sum()) + 16, np.float32)

    def measure(frames: Frames) -> dict[str, NDArray[np.float64]]:
        points = np.pad(frames.beads[..., slices].transpose(0, 3, 2, 1), [(0, 0)] * 3 + [(0, 16)])
        counts = np.zeros((len(points), len(couples), bins + 1), np.int32)
        _counter()(np.ascontiguousarray(points), spans, shells, counts)
        return {
            name: sum(weight * counts[:, n, :bins] for n, weight in enumerate(row) if weight) / shell_volumes
            for name, row in zip(names, weights, strict=True)
        }

    return measure


def _bin_centres(spec: RunSpec) -> NDArray[np.float64]:
    return (np.arange(spec.r_bins) + 0.5) * spec.system.state.length / (2 * spec.r_bins)


DISTANCE = Axis("distance", "r", "Distance between two particles", LENGTH, grid=_bin_centres)

OBSERVABLES = tuple(
    Observable(name, symbol, title, axes=(DISTANCE,), applies=functools.partial(_applies, name), estimator=_estimator)
    for name, (symbol, title, _) in _SORTS.items()
)
