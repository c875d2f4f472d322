"""A relaxation that all chains share: where it ends, if it does, and what bias it leaves.

Chains start alike, so their warm-up does not average out as their noise does. It can be invisible in each chain and
yet be many errors of their mean. Decays and steps of every length are fitted to all chains at once. The bias that is
left after a cut is the root mean square over these shapes, each weighted by its likelihood.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax, stdtr

from pimcdash.analysis.health import series
from pimcdash.analysis.health.blocks import Blocks, within_sectors
from pimcdash.analysis.health.series import Series
from pimcdash.analysis.jackknife import Floats
from pimcdash.analysis.thresholds import health as limits

LENGTHS = 24  # of the decays that are fitted, and of the steps


@dataclass(frozen=True)
class Relaxation:
    blocks: int  # to cut from each chain; 0 if no cut would help
    bias: Floats  # in errors of the mean, against the number of blocks that are cut
    certain: bool  # whether chance is ruled out, or only unlikely

    def leftover(self, blocks: int) -> float:
        return float(self.bias[min(blocks, len(self.bias) - 1)])


@dataclass(frozen=True)
class _Fit:
    sigmas: float  # of the best decay
    probability: float  # that noise gives as much
    bias: Floats  # in errors of the mean, against the cut
    sweeps: Floats  # that are left, against the cut


def find_relaxation(chains: Sequence[Blocks], name: str, false_alarms: float, *, may_cut: bool) -> Relaxation | None:
    """The relaxation of a scalar within its sectors; None if noise would give as much with `false_alarms` or more."""
    chains = [chain for chain in chains if len(chain) >= limits.MIN_BLOCKS and _moves(chain, name)]
    fit = _fit(chains, name, 0)
    if fit is None or fit.probability >= false_alarms:
        return None
    certain = fit.probability < limits.CERTAIN_DRIFT_PROBABILITY
    uncut = Relaxation(0, fit.bias[:1], certain)
    first, most = 0, int(limits.LONGEST_WARM_UP * max(len(chain) for chain in chains)) if may_cut else 0
    while fit.sigmas > limits.TAIL_SIGMAS and first < most:
        first = min(first + 1 + first // 8, most)
        fit = _fit(chains, name, first)
        if fit is None or fit.probability >= false_alarms:
            blocks = int(first * limits.CUT_MARGIN)
            return Relaxation(blocks, np.zeros(1), certain) if blocks <= most else uncut
    costs = (1 + limits.BIAS_WEIGHT * fit.bias**2) / fit.sweeps
    best = int(costs[: most - first + 1].argmin())
    # A cut at the limit may be short of the best one, and must leave next to nothing.
    if fit.bias[best] > (limits.MAX_LEFTOVER if first + best < most else limits.LEFTOVER_AT_LIMIT):
        return uncut
    return Relaxation(first + best, np.concatenate([np.full(first, fit.bias[0]), fit.bias]), certain)


def _moves(chain: Blocks, name: str) -> bool:
    """A chain that ends frozen has not settled, and is judged as stuck."""
    return bool(chain.series(name)[len(chain) // 2 :].variance)


def _fit(whole: Sequence[Blocks], name: str, first: int) -> _Fit | None:
    """Fit to the blocks from `first` on, with a level of its own for each chain. None if nothing varies there."""
    kept = [chain.after(first) for chain in whole if len(chain) - first >= limits.MIN_BLOCKS // 2]
    chains = within_sectors(kept, name) if kept else []
    if not chains or not series.joined(chains).variance:
        return None
    sizes = _padded([chain.sizes for chain in chains])  # (chain, block)
    sums = _padded([chain.centred().sums[:, 0] for chain in chains])
    shapes = _shapes(sizes.shape[1], len(chains))  # (shape, block)
    levels = shapes @ sizes.T / sizes.sum(axis=1)  # (shape, chain)
    norms = shapes**2 @ sizes.sum(axis=0) - levels**2 @ sizes.sum(axis=1)
    overlaps = shapes @ sums.sum(axis=0)
    gains = overlaps**2 / norms  # the drop of χ², times the variance of a sweep

    best = int(gains.argmax())
    rest = sums - overlaps[best] / norms[best] * (shapes[best] - levels[best][:, None]) * sizes
    variance, freedom = _noise([Series(n[n > 0], own[n > 0, None]) for n, own in zip(sizes, rest, strict=True)])
    variance = max(variance, limits.ROUNDING * gains[best], 1e-200)

    # One burst of a rare event near the start is no relaxation.
    largest = limits.CLIPPED_PULL * np.sqrt(sizes * (sums**2).sum() / sizes.sum())
    clipped = sums.clip(-largest, largest)
    clipped -= sizes * (clipped.sum(axis=1) / sizes.sum(axis=1))[:, None]
    sigmas = float((np.abs(shapes @ clipped.sum(axis=0)) / np.sqrt(norms * variance))[:LENGTHS].max())
    probability = 2 * limits.RELAXATION_TRIALS * float(stdtr(freedom, -sigmas))

    sweeps = _from_the_end(sizes.sum(axis=0))
    squared_amplitudes = (gains + variance) / norms
    # A step is taken to last longer than it seems to. One that ends near the middle may be a state that comes back.
    lasting = _shapes(sizes.shape[1], len(chains), limits.CUT_MARGIN)
    means = _from_the_end(lasting * sizes.sum(axis=0)) / sweeps
    bias = np.sqrt((softmax(gains / variance / 2) * squared_amplitudes) @ means**2 * sweeps / variance)
    return _Fit(float(np.sqrt(gains[best] / variance)), probability, bias, sweeps)


def _shapes(blocks: int, chains: int, step_margin: float = 1.0) -> Floats:
    """Decays, of which the longest is nearly a straight line, and then steps."""
    time = np.arange(blocks)
    shortest = min(max(0.5, limits.SHORTEST_RELAXATION / chains), blocks / 2)
    decays = np.exp(-time / np.geomspace(shortest, blocks, LENGTHS)[:, None])
    return np.concatenate([decays, time < step_margin * np.geomspace(shortest, 0.75 * blocks, LENGTHS)[:, None]])


def _noise(chains: Sequence[Series]) -> tuple[float, float]:
    """The variance of a mean times its sweeps, and the degrees of freedom behind it."""
    whole, slowness = series.joined(chains), series.correlated_blocks(chains)
    blocks = len(whole.sizes)
    # Each chain's level and the fitted shape have taken one independent sample out of the scatter.
    samples = max(blocks / slowness - len(chains) - 1, blocks / slowness / 2)
    freedom = samples if slowness == 1 else samples / 3  # the sum over the lags is the less certain part
    return series.block_variance(whole) * (blocks - 1) / samples, max(freedom, 2.0)


def _padded(rows: Sequence[Floats]) -> Floats:
    table = np.zeros((len(rows), max(len(row) for row in rows)))
    for line, row in zip(table, rows, strict=True):
        line[: len(row)] = row
    return table


def _from_the_end(terms: Floats) -> Floats:
    return np.cumsum(terms[..., ::-1], axis=-1)[..., ::-1]
