"""Random numbers: NumPy's SFC64 stream, inlined, and normal deviates in bulk.

Calling NumPy's generator once for every coordinate of every bead would take half of a small system's time.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sampler.kernel.compiling import compiled, inlined
from sampler.kernel.lanes import WIDTH, cos_sin_formula, lanewise, load_integers, store
from sampler.kernel.state import Floats, Trial

Word = Any  # a uint64
Stream = NDArray[np.uint64]  # the four words of numpy.random.SFC64's state


@inlined
def _step(a: Word, b: Word, c: Word, counter: Word) -> tuple[Word, Word, Word, Word, Word]:
    """The output, and the next state."""
    word = a + b + counter
    rotated = (c << np.uint64(24)) | (c >> np.uint64(40))
    return word, b ^ (b >> np.uint64(11)), c + (c << np.uint64(3)), rotated + word, counter + np.uint64(1)


@inlined
def next_word(stream: Stream) -> Word:
    word, stream[0], stream[1], stream[2], stream[3] = _step(stream[0], stream[1], stream[2], stream[3])
    return word


@inlined
def uniform(stream: Stream) -> float:
    return float(np.int64(next_word(stream) >> np.uint64(11))) * 2.0**-53


@inlined
def below(stream: Stream, limit: int) -> int:
    return int(uniform(stream) * limit)


def box_muller(radial: Any, turns: Any) -> tuple[Any, Any]:
    """Two independent normal deviates from two uniform ones, in [−1, 1] without 0 and over one turn."""
    radius = np.sqrt(np.maximum(-2.0 * np.log(np.maximum(radial, -radial)), 0.0))
    cosine, sine = cos_sin_formula(turns)
    return radius * cosine, radius * sine


_box_muller = lanewise(box_muller, outputs=2)


@compiled
def fill_normal(stream: Stream, words: NDArray[np.uint64], normal: Floats) -> None:
    """Fill `normal` with standard normal deviates, two from each of the `words`. They reach 6.6σ."""
    a, b, c, counter = stream[0], stream[1], stream[2], stream[3]
    for at in range(words.shape[0]):
        words[at], a, b, c, counter = _step(a, b, c, counter)
    stream[0], stream[1], stream[2], stream[3] = a, b, c, counter
    for at in range(0, words.shape[0], WIDTH):
        radial = (load_integers(words, (at,)) + 0.5) * 2.0**-31
        first, second = _box_muller((radial, load_integers(words, (at + WIDTH // 2,)) * 2.0**-32))
        store(normal, (2 * at,), first)
        store(normal, (2 * at + WIDTH,), second)


@inlined
def take_normal(trial: Trial, count: int) -> int:
    """Where `count` unused normal deviates start in Trial.normal. The lanes after them may be read, not used."""
    if trial.normal_used[0] + count + WIDTH > trial.normal.shape[0]:
        fill_normal(trial.rng, trial.words, trial.normal)
        trial.normal_used[0] = 0
    trial.normal_used[0] += count
    return trial.normal_used[0] - count
