"""Statistics of one time series that is known only through its sums over consecutive blocks of sweeps."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import fdtrc

from pimcdash.analysis.jackknife import Floats
from pimcdash.analysis.thresholds import health as limits


@dataclass(frozen=True)
class Series:
    """One chain of one observable."""

    sizes: Floats  # (block,) sweeps
    sums: Floats  # (block, component)
    squares: Floats | None = None  # (block,) for a scalar

    def __getitem__(self, blocks: slice | NDArray[np.bool_]) -> "Series":
        return Series(self.sizes[blocks], self.sums[blocks], None if self.squares is None else self.squares[blocks])

    @cached_property
    def mean(self) -> Floats:
        return self.sums.sum(axis=0) / self.sizes.sum()

    @cached_property
    def variance(self) -> float:
        """Of single sweeps of a scalar; zero when it is lost in rounding."""
        assert self.squares is not None
        mean_square = self.squares.sum() / self.sizes.sum()
        variance = float(mean_square - self.mean[0] ** 2)
        return variance if variance > limits.ROUNDING * mean_square else 0.0

    def centred(self) -> "Series":
        return Series(self.sizes, self.sums - self.sizes[:, None] * self.mean)

    def residuals(self, mean: Floats) -> Floats:
        """Block means about `mean`, scaled so that their variance is that of one sweep if sweeps are independent."""
        return (self.sums - self.sizes[:, None] * mean) / np.sqrt(self.sizes)[:, None]


def joined(chains: Sequence[Series]) -> Series:
    squares = [chain.squares for chain in chains if chain.squares is not None]
    return Series(
        np.concatenate([chain.sizes for chain in chains]),
        np.concatenate([chain.sums for chain in chains]),
        np.concatenate(squares) if squares else None,
    )


def block_autocorrelation(chains: Sequence[Series]) -> Floats:
    """The autocorrelation function of the block means, averaged over the components that vary.

    It is taken about the mean of all chains, so chains that disagree look slow (Vehtari et al. 2021).
    """
    whole = joined(chains)
    longest = max(len(chain.sizes) for chain in chains)
    mean = whole.mean
    power = sum(np.abs(np.fft.rfft(chain.residuals(mean), 2 * longest, axis=0)) ** 2 for chain in chains)
    covariance = np.fft.irfft(power, axis=0)[:longest]
    varies = covariance[0] > limits.BLOCK_ROUNDING * whole.sizes.sum() * whole.mean**2
    if not varies.any():
        return np.ones(1)
    return (covariance[:, varies] / covariance[0, varies]).mean(axis=1)


def integrated_time(autocorrelation: Floats) -> float:
    """1 + 2 Σ ρ, summed over Geyer's (1992) initial monotone sequence, and at least 1."""
    pairs = autocorrelation[: len(autocorrelation) // 2 * 2].reshape(-1, 2).sum(axis=1)
    return max(1.0, 2 * float(np.minimum.accumulate(pairs).clip(min=0).sum()) - 1)


def autocorrelation_time(chains: Sequence[Series]) -> float:
    """Sweeps per independent sample of a scalar; NaN if it is constant."""
    whole = joined(chains)
    if not whole.variance or len(whole.sizes) < 2:
        return np.nan
    return max(1.0, block_variance(whole) * correlated_blocks(chains) / whole.variance)


def correlated_blocks(chains: Sequence[Series]) -> float:
    """Blocks per independent sample."""
    autocorrelation, blocks = block_autocorrelation(chains), sum(len(chain.sizes) for chain in chains)
    return integrated_time(autocorrelation) if _correlated(autocorrelation, blocks, limits.CORRELATED_SIGMAS) else 1.0


def memory(chains: Sequence[Series], sigmas: float) -> float:
    """For how many sweeps the blocks stay correlated; 0 if they are not.

    This finds a slow drift under large fast noise, which hardly shows in the autocorrelation time.
    """
    sizes = np.concatenate([chain.sizes for chain in chains])
    autocorrelation = block_autocorrelation(chains)
    if not _correlated(autocorrelation, len(sizes), sigmas):
        return 0.0
    return integrated_time(autocorrelation) * float(sizes.mean())


def longest_freeze(chain: Series) -> NDArray[np.bool_]:
    """The blocks of the longest stretch over which a scalar keeps one value."""
    means = chain.sums[:, 0] / chain.sizes
    flat = ~_varies_within(chain)
    continues = flat[1:] & flat[:-1] & (np.abs(np.diff(means)) <= limits.ROUNDING * np.abs(means[1:]))
    stretch = np.concatenate([[0], np.cumsum(~continues)])
    return flat & (stretch == np.bincount(stretch, chain.sizes * flat).argmax())


def change_rate(chains: Sequence[Series]) -> float:
    """A lower bound on the independent changes of a scalar per sweep."""
    whole = joined(chains)
    means = whole.sums[:, 0] / whole.sizes
    changes = max(np.count_nonzero(_varies_within(whole)), np.count_nonzero(np.diff(means)) // 2)
    return changes / whole.sizes.sum() / integrated_time(block_autocorrelation(chains))


def _varies_within(chain: Series) -> NDArray[np.bool_]:
    assert chain.squares is not None
    return chain.squares - chain.sums[:, 0] ** 2 / chain.sizes > limits.ROUNDING * chain.squares


def split_r_hat(chains: Sequence[Series]) -> float:
    """Gelman and Rubin's R-hat of a scalar over the halves of all chains; NaN if it is constant."""
    halves = _halves(chains)
    if len(halves) < 2 or not joined(chains).variance:
        return np.nan
    sweeps = np.array([half.sizes.sum() for half in halves])
    within = np.average([half.variance for half in halves], weights=sweeps)
    between = _scatter(halves) / sweeps.mean()
    return float(np.sqrt(1 + between / within)) if within else np.inf


def halves_agree_probability(chains: Sequence[Series]) -> float:
    """The p-value of an F test that the halves of all chains share one mean.

    In a long run this sees offsets that are many errors large and yet too small to move R-hat.
    """
    halves = _halves(chains)
    if len(halves) < 2 or min(len(half.sizes) for half in halves) < limits.MIN_BLOCKS or not joined(chains).variance:
        return 1.0
    centred = [half.centred() for half in halves]
    slowness = integrated_time(block_autocorrelation(centred))
    within = np.mean([block_variance(half) for half in halves]) * slowness
    freedom = sum(len(half.sizes) - 1 for half in halves) / (2 * slowness)
    return float(fdtrc(len(halves) - 1, freedom, _scatter(halves) / within)) if within else 0.0


def _halves(chains: Sequence[Series]) -> list[Series]:
    middles = [(chain, len(chain.sizes) // 2) for chain in chains if len(chain.sizes) > 1]
    return [half for chain, middle in middles for half in (chain[:middle], chain[middle:])]


def _scatter(parts: Sequence[Series]) -> float:
    totals = Series(np.array([part.sizes.sum() for part in parts]), np.array([part.sums.sum(0) for part in parts]))
    return block_variance(totals)


def block_variance(series: Series) -> float:
    """The variance of one sweep that the scatter of the blocks implies."""
    return float((series.residuals(series.mean) ** 2).sum() / (len(series.sizes) - 1))


def _correlated(autocorrelation: Floats, blocks: int, sigmas: float) -> bool:
    """Whether the first lag, or the first few together, stand out of the noise."""
    lags = autocorrelation[1 : limits.CORRELATION_LAGS + 1]
    return bool((np.cumsum(lags) > sigmas * np.sqrt(np.arange(1, len(lags) + 1) / blocks)).any())
