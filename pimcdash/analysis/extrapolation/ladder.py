"""Which order to take, and how far it may still be from the truth.

The value at ξ = −1 changes by a step from each order to the next, and the steps shrink about geometrically. The
systematic error is the sum of the sizes of all steps not taken, since they often share their sign. The first is
measured, if noisily; what the noise hides, and the later ones, are inferred from the steps already taken.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from pimcdash.analysis.jackknife import Floats, significance, standard_error
from pimcdash.analysis.thresholds.verdicts import (
    CHEAP_STEP,
    CREDIBLE_STEP,
    FALSE_ALARM,
    FIRST_ORDER,
    LAST_ORDER,
    LATER_STEPS,
    MOST_ELEMENTS,
    ROUNDING,
    SURPRISE,
)


@dataclass(frozen=True)
class Rung:
    order: int
    replicas: Floats  # (replica, element)
    systematic: Floats  # (element,)
    next_step: Floats | None  # replicas of the change to the next order, if the data support that one
    settled: bool = True  # whether that change may be noise
    complete: bool = False  # whether there is a parameter for every sector


def climb(value_at: Callable[[int], Floats], ratio: float, complete_at: int | None) -> Rung | None:
    """Raise the order while there is evidence for it. `ratio` is the expected size of a step over the one before."""
    value_at = cache(value_at)

    def supported(order: int) -> bool:
        return bool(np.isfinite(value_at(order)).all())

    def step(order: int) -> Floats:
        return value_at(order) - value_at(max(order - 1, 0))

    order = next((order for order in range(FIRST_ORDER, 0, -1) if supported(order)), None)
    if order is None:
        return None
    while complete_at is None or order < complete_at:
        before, last = (np.abs(step(taken)[0]) for taken in (order - 1, order))
        expected = _expected_step(last, before, ratio)
        ahead = step(order + 1) if supported(order + 1) else None
        real = ahead is not None and _is_real(ahead, expected)
        if ahead is None or order == LAST_ORDER or not (real or _is_cheap(ahead, expected)):
            first = expected if ahead is None else _inferred_step(ahead, expected)
            return Rung(order, value_at(order), _all_steps(first, last, ratio), ahead, settled=not real)
        order += 1
    return Rung(complete_at, value_at(order), np.zeros_like(value_at(order)[0]), None, complete=True)


def is_significant(difference: Floats, systematic: Floats | float = 0.0) -> bool:
    """Whether any element of a difference (replica, element) lies beyond noise, allowing for their number."""
    threshold = significance(len(difference) - 1, FALSE_ALARM / difference.shape[1])
    rounding = ROUNDING * (np.abs(difference[0]).max() + 1e-3)
    return bool((np.abs(difference[0]) > threshold * np.hypot(standard_error(difference), systematic) + rounding).any())


def _is_real(step: Floats, expected: Floats) -> bool:
    """The noise of a high order has heavy tails, so a step far larger than expected needs twice the significance."""
    surprising = np.abs(step[0]) > SURPRISE * expected
    return is_significant(step, np.sqrt(3) * standard_error(step) * surprising)


def _is_cheap(step: Floats, expected: Floats) -> bool:
    return bool(np.mean(expected > CHEAP_STEP * standard_error(step)) > MOST_ELEMENTS)


def _expected_step(last: Floats, before: Floats, ratio: float) -> Floats:
    """Steps oscillate, so one can be small by accident. Two together give their envelope."""
    last, before = np.where(np.isnan(last), ratio * before, last), np.where(np.isnan(before), last / ratio, before)
    return ratio * np.hypot(last, ratio * before) / np.sqrt(2)


def _inferred_step(step: Floats, expected: Floats) -> Floats:
    """The posterior root mean square of a measured step, for a Gaussian prior that widens if the data demand it."""
    noise = standard_error(step) ** 2
    prior = np.fmax(expected**2, step[0] ** 2 - CREDIBLE_STEP**2 * noise)
    share = np.divide(prior, prior + noise, out=np.ones_like(prior), where=prior + noise > 0)
    return np.sqrt((share * step[0]) ** 2 + share * noise)


def _all_steps(first: Floats, last_taken: Floats, ratio: float) -> Floats:
    steps = [last_taken, first]
    for _ in range(LATER_STEPS):
        steps.append(_expected_step(steps[-1], steps[-2], ratio))
    return np.sum(steps[1:], axis=0)
