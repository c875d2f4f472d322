"""Chains that stand still, for good or for a while."""

from collections.abc import Mapping, Sequence

from pimcdash.analysis.health import series
from pimcdash.analysis.health.blocks import Blocks
from pimcdash.analysis.health.series import Series
from pimcdash.analysis.thresholds import health as limits


def stuck_chains(chains: Mapping[int, Blocks]) -> tuple[int, ...]:
    """Chains in which a scalar is frozen, though by the other chains it should have changed many times.

    A rare event, such as an exchange in a hot gas, may well be missing from a chain that is sound.
    """
    stuck = set()
    for name in next(iter(chains.values())).squares:
        own = {index: chain.series(name) for index, chain in chains.items()}
        frozen = {index: one.sizes.sum() for index, one in own.items() if series.longest_freeze(one).all()}
        moving = [one for index, one in own.items() if index not in frozen]
        if frozen and moving:
            rate = series.change_rate(moving)
            stuck |= {index for index, sweeps in frozen.items() if rate * sweeps > limits.MISSING_CHANGES}
    return tuple(sorted(stuck)) if len(stuck) < len(chains) else ()


def stalled_sweeps(chains: Sequence[Series]) -> int:
    """For how long a chain stands still that moves briskly otherwise; 0 if none does for a good part of its length."""
    for chain in chains:
        frozen = series.longest_freeze(chain)
        sweeps = chain.sizes[frozen].sum()
        if sweeps < limits.STALL_SHARE * chain.sizes.sum() or frozen.all():
            continue
        moving = chain[~frozen]
        rate = series.change_rate([moving])
        if moving.sizes.sum() * rate > limits.MIN_CHANGES and sweeps * rate > limits.MISSING_CHANGES:
            return int(sweeps)
    return 0
