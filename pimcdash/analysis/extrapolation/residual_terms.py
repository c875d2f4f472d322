"""The terms of a residual: powers of the exchange energy t, times factors of the box and of the time step."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyvander

from pimcdash.analysis.jackknife import Floats
from pimcdash.analysis.reweighting.ensemble import Ensemble
from pimcdash.analysis.thresholds import model as limits
from pimcdash.analysis.uncertain import Part

HIGHEST_POWER = 4
_NONE = np.zeros(1)


class Setting(NamedTuple):
    """How far a box is from the limit. All three vanish there."""

    smallness: float = 0.0  # REFERENCE_SIZE/N
    correction: float = 0.0  # the model's own size correction, relative to V
    step: float = 0.0  # see `time_step_measure`


class Scales(NamedTuple):
    """The expected sizes of one quantity's leading terms, each shaped (element,)."""

    offset: Floats = _NONE
    slope: Floats = _NONE
    curvature: Floats = _NONE
    size: Floats = _NONE
    box_slope: Floats = _NONE  # how much of the slope may be the box's own
    correction: Floats = _NONE
    step: Floats = _NONE
    ratio: float = 0.0  # of one power of t to the one before


class Term(NamedTuple):
    part: Part  # of the error budget
    power: int  # of t
    factor: float
    size: Floats


def terms_of(box: Setting, scales: Scales) -> list[Term]:
    curvature, ratio = scales.curvature, scales.ratio
    return [
        Term("extrapolation", 0, 1, scales.offset),
        Term("extrapolation", 1, 1, scales.slope),
        *(Term("extrapolation", power, 1, curvature * ratio ** (power - 2)) for power in range(2, HIGHEST_POWER + 1)),
        Term("size", 0, box.smallness, scales.size),
        Term("size", 0, box.smallness**2, limits.SECOND_ORDER_SIZE * scales.size),
        Term("size", 0, box.correction, scales.correction),
        Term("size", 1, box.smallness, np.hypot(limits.SIZE_OF_SHAPE * curvature, scales.box_slope)),
        Term("size", 2, box.smallness, limits.SIZE_OF_SHAPE * curvature),
        Term("time_step", 0, box.step, scales.step),
        Term("time_step", 0, box.step**1.5, limits.THIRD_ORDER_STEP * scales.step),
        Term("time_step", 1, box.step, ratio * scales.step),
    ]


def design(t: Floats, box: Setting) -> Floats:
    """The value of each term, shaped (*t.shape, term)."""
    terms = terms_of(box, Scales())
    powers = polyvander(t, HIGHEST_POWER).reshape(*t.shape, -1)
    return np.asarray(powers[..., [term.power for term in terms]] * [term.factor for term in terms])


def time_step_measure(ensemble: Ensemble) -> float:
    """About the time-step error, as a multiple of that with just the slices that the state point needs."""
    info, state = ensemble.runs[0].info, ensemble.state
    assert state is not None
    ratio = state.needed_slices / info.slices if info.slices else 1.0
    return ratio**2 if info.action == "pair" else limits.PRIMITIVE_FACTOR * ratio**1.5
