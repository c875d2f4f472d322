"""How many blocks at the start of each chain are plainly out of equilibrium."""

from collections.abc import Sequence

import numpy as np

from pimcdash.analysis.health import series
from pimcdash.analysis.health.blocks import Blocks, within_sectors
from pimcdash.analysis.health.series import Series
from pimcdash.analysis.jackknife import significance
from pimcdash.analysis.thresholds import health as limits


def warm_up_blocks(chains: Sequence[Blocks]) -> list[int]:
    """For each chain the longest cut that any scalar asks for, as sampled or within its sectors; about half at most."""
    # More chains are more tests, and shorter ones, whose noise is less well known.
    false_cuts = limits.FALSE_CUT_PROBABILITY / len(chains) ** 2
    firsts = [_own_cut(chain, false_cuts) for chain in chains]
    # A few early sweeps far from the usual N_pp move no block mean, but would rule the ξ that favours them.
    later = [chain.k[chain.counts[first + 1 :].any(axis=0)] for chain, first in zip(chains, firsts, strict=True)]
    usual = np.concatenate(later)
    for index, chain in enumerate(chains):
        if len(chain) >= limits.MIN_BLOCKS:
            start = chain.k[chain.counts[firsts[index]] > 0]
            low, high = usual.min() - limits.SECTORS_BELOW, usual.max() + limits.SECTORS_ABOVE
            firsts[index] += int(((start < low) | (start > high)).any())
    return firsts


def _own_cut(chain: Blocks, false_cuts: float) -> int:
    if len(chain) < limits.MIN_BLOCKS:
        return 0
    sampled = [chain.series(name) for name in chain.squares]
    within = [within_sectors([chain], name)[0] for name in chain.squares if name != "n_pp"]
    first = max(_transient_blocks(one, false_cuts) for one in sampled + [one for one in within if one.variance])
    frozen = first > limits.FROZEN_CUT_SHARE * len(chain) and not any(one[first:].variance for one in sampled)
    return 0 if frozen else first


def _transient_blocks(chain: Series, false_cuts: float) -> int:
    """The candidate minimises the error of what remains (White's MSER rule, 1997).

    It counts only if the start differs significantly from the rest, since cutting at noise would shrink the error bar
    for nothing.
    """
    blocks = len(chain.sizes)
    residuals = chain.residuals(chain[blocks // 2 :].mean)[:, 0]
    terms = np.stack([chain.sizes, residuals * np.sqrt(chain.sizes), residuals**2])
    sweeps, first, second = np.cumsum(terms[:, ::-1], axis=1)[:, ::-1][:, : blocks // 2 + 1]
    cut = int(np.argmin((second - first**2 / sweeps) / (sweeps * np.arange(blocks, 0, -1)[: len(sweeps)])))
    if not cut or not _starts_elsewhere(chain[:cut], chain[cut:], false_cuts):
        return 0
    return min(int(cut * limits.CUT_MARGIN), blocks // 2)


def _starts_elsewhere(head: Series, rest: Series, false_cuts: float) -> bool:
    """Whether the head has wild first points or a lasting offset. One rare excursion further in is neither."""
    rounding = limits.BLOCK_ROUNDING * rest.sizes.mean() * rest.mean[0] ** 2 + 1e-200
    scatter = np.sqrt(series.block_variance(rest) + rounding)
    pulls = head.residuals(rest.mean)[:, 0] / scatter
    usual = max(limits.USUAL_PULL, np.abs(rest.residuals(rest.mean)).max() / scatter)
    early = np.abs(pulls[: limits.EARLY_BLOCKS]) / usual
    if early[0] > limits.WILD_FIRST_BLOCK or early.max() > limits.WILD_EARLY_BLOCK:
        return True
    if pulls[: 1 + len(pulls) // 4].mean() * np.sign(pulls.mean()) < limits.OFFSET_AT_START * abs(pulls.mean()):
        return False
    lengths, slowness = np.arange(1, len(pulls) + 1), series.integrated_time(series.block_autocorrelation([rest]))
    noise = np.sqrt(np.minimum(slowness, lengths) * lengths * (1 + lengths / len(rest.sizes)))
    threshold = significance(max(4, round(len(rest.sizes) / slowness)), false_cuts)
    offsets = np.cumsum(pulls.clip(-limits.CLIPPED_PULL, limits.CLIPPED_PULL))
    return bool((np.abs(offsets) > threshold * noise).any())
