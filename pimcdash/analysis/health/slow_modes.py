"""Wandering that is slower than the jackknife's groups, and so is missing from its errors.

Each chain is split into cosine waves, of which the slowest is its offset from the other chains. In a sound run all slow
waves have one variance, which is that of the mean, and the jackknife averages over as many of them as it has groups. If
the slowest few are significantly stronger than the rest, they are the better measure of the error.
"""

from collections.abc import Sequence

import numpy as np
from scipy.fft import dct
from scipy.special import fdtrc

from pimcdash.analysis.health import series
from pimcdash.analysis.health.series import Series
from pimcdash.analysis.jackknife import Floats
from pimcdash.analysis.thresholds import health as limits

WAVES_A_CHAIN = (1, 2, 4, 8)  # each in turn is taken to be the slow ones


def slow_widening(chains: Sequence[Series], time: float, groups: int, false_alarms: float) -> float:
    """The factor by which errors from so many groups are too small, for the worst component; 1 if there is no sign.

    `time` is the autocorrelation time in sweeps, which limits how many waves are slow enough to be compared.
    """
    powers = _wave_powers(chains)
    sweeps = sum(chain.sizes.sum() for chain in chains)
    waves = min(len(powers), int(sweeps / (limits.FLAT_SPECTRUM * time)), limits.MOST_WAVES + 2 * len(chains))
    splits = [each * len(chains) for each in WAVES_A_CHAIN]
    splits = [slow for slow in splits if 1 < slow <= waves - limits.FEWEST_NOISE_WAVES]
    if not splits or not powers.size:
        return 1.0

    def mean_power(slow: int) -> Floats:
        return powers[:slow].sum(axis=0) / (slow - 1)  # the overall mean has taken one of the offsets

    seen, factor = mean_power(max(groups, len(chains))), 1.0
    for slow in splits:
        probability = fdtrc(slow - 1, waves - slow, mean_power(slow) / powers[slow:waves].mean(axis=0))
        found = probability * len(splits) * len(probability) < false_alarms
        # The offsets of many chains measure all that is slow. A few waves do not.
        margin = 1 + (limits.SLOWER_STILL - 1) * (1 / (slow - 1) if slow == len(chains) else 1 / len(chains))
        factor = max(factor, float(np.max(margin * mean_power(slow) / seen, where=found, initial=1)))
    return float(np.sqrt(factor))


def _wave_powers(chains: Sequence[Series]) -> Floats:
    """Squared amplitudes (wave, component), the slowest wave first, of the components that vary."""
    whole = series.joined(chains)
    amplitudes, frequencies = [], []
    for chain in chains:
        waves = dct(chain.residuals(chain.mean), axis=0, norm="ortho")
        waves[0] = (chain.mean - whole.mean) * np.sqrt(chain.sizes.sum())
        amplitudes.append(waves)
        frequencies.append(np.arange(len(waves)) / len(waves))
    powers = np.concatenate(amplitudes)[np.argsort(np.concatenate(frequencies), kind="stable")] ** 2
    varies = powers.sum(axis=0) > limits.BLOCK_ROUNDING * whole.sizes.sum() * whole.mean**2
    return powers[:, varies] + 1e-200
