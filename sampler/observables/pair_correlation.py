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

PADDING = 16  # for the last load of lanes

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
    def count_pairs(beads: Any, slices: int, spans: Any, points: Any, shells: Any, counts: Any) -> None:
        """A span pairs one particle with a range of others, for one histogram, whose last bin takes the rest."""
        row, bins = points.shape[1], counts.shape[2]
        x, found, span = address(points, 0), address(shells, 0), address(spans, 0)
        for frame in range(beads.shape[0]):
            for t in range(0, slices, SLICES_APART):
                for i in range(beads.shape[1]):
                    for axis in range(3):
                        x[axis * row + i] = address(beads, (frame, i, axis, t))[0]
                pairs, histograms = 0, address(counts, (frame, 0, 0))
                for at in range(0, spans.size, 4):
                    i, low, high = span[at], span[at + 1], span[at + 2]
                    for j in range(low, high, WIDTH):
                        gap = load(x, j) - x[i], load(x, row + j) - x[row + i], load(x, 2 * row + j) - x[2 * row + i]
                        store(found, pairs + j - low, shell_of((gap, bins - 1)) + span[at + 3] * bins)
                    pairs += high - low
                for n in range(pairs):
                    histograms[int(found[n])] += 1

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
    visited = np.bincount(spans[:, 3], spans[:, 2] - spans[:, 1])
    volumes = 4 * np.pi / 3 * np.diff(np.linspace(0, 0.5, bins + 1) ** 3) * math.ceil(spec.slices / SLICES_APART)
    weights = {}  # by observable and couple, for each bin
    for name in filter(lambda name: _applies(name, spec), _SORTS):
        pairs = {n: _pairs(spec, *couple) for n, couple in enumerate(couples) if couple in _SORTS[name][2]}
        weights[name] = {n: np.float32(pairs[n] / sum(pairs.values()) / visited[n] / volumes) for n in pairs}
    points, shells = np.zeros((3, starts[-1] + PADDING), np.float32), np.zeros(int(visited.sum()) + PADDING, np.float32)

    def measure(frames: Frames) -> dict[str, Any]:
        counts = np.zeros((len(frames.beads), len(couples), bins + 1), np.float32)
        _counter()(frames.beads, spec.slices, spans, points, shells, counts)
        return {name: sum(counts[:, n, :bins] * weight for n, weight in by.items()) for name, by in weights.items()}

    return measure


def _bin_centres(spec: RunSpec) -> NDArray[np.float64]:
    return (np.arange(spec.r_bins) + 0.5) * spec.system.state.length / (2 * spec.r_bins)


DISTANCE = Axis("distance", "r", "Distance between two particles", LENGTH, grid=_bin_centres)

OBSERVABLES = tuple(
    Observable(name, symbol, title, axes=(DISTANCE,), applies=functools.partial(_applies, name), estimator=_estimator)
    for name, (symbol, title, _) in _SORTS.items()
)
