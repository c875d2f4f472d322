"""Move settings, adjusted during warm-up from the acceptance so far and frozen afterwards."""

import math

import numpy as np

from sampler.kernel import state as kernel
from sampler.kernel.tracing import WIDTH

ROUNDS = 20  # of equal length in the warm-up
TRANSLATION_ACCEPTANCE = 0.35
BRIDGE_ACCEPTANCE = (0.3, 0.7)
REDRAW_ABOVE = 0.65  # bridge acceptance at which bridging and translating in one move pays


def initial_tuning(model: kernel.Model) -> kernel.Tuning:
    step = 0.3 * model.particles ** (-1 / 3) if not model.trap else 1.0
    return kernel.Tuning(
        window=np.full(2, min(model.slices, WIDTH)),
        step=np.full(2, step),
        redraw=np.zeros(2, np.bool_),
        drag_step=np.full(1, step),
        tally=np.zeros((len(kernel.MOVES), 2, 2), np.int64),
    )


def _acceptance(tuning: kernel.Tuning, moves: list[int], kind: int) -> float | None:
    tried, accepted = tuning.tally[moves, kind].sum(axis=0)
    return float(accepted / tried) if tried else None


def _adjusted_step(model: kernel.Model, step: float, acceptance: float | None) -> float:
    if acceptance is None:
        return step
    return min(step * math.exp(2 * (acceptance - TRANSLATION_ACCEPTANCE)), 0.5 if not model.trap else math.inf)


def _adjusted_window(slices: int, window: int, acceptance: float) -> int:
    ladder = [*(2**n for n in range(1, (slices - 1).bit_length())), slices]
    # A window shorter than the lanes costs as much as a full one, so it is a last resort.
    too_low = BRIDGE_ACCEPTANCE[0] / (3 if window <= WIDTH else 1)
    rung = ladder.index(window) + (acceptance > BRIDGE_ACCEPTANCE[1]) - (acceptance < too_low)
    return ladder[min(max(rung, 0), len(ladder) - 1)]


def retune(model: kernel.Model, tuning: kernel.Tuning, finished_rounds: int) -> None:
    """Adjust the settings at the end of a round: windows in the first half of the warm-up, steps throughout."""
    for kind in (kernel.EXCHANGING, kernel.NUCLEUS):
        bridged = _acceptance(tuning, [kernel.BRIDGE], kind)
        if bridged is not None and finished_rounds < ROUNDS // 2:
            tuning.window[kind] = _adjusted_window(model.slices, int(tuning.window[kind]), bridged)
        elif bridged is not None and finished_rounds == ROUNDS // 2:
            captured = _acceptance(tuning, [kernel.CAPTURE], kind)  # in a plasma that move does the redrawing
            mobile = bridged > REDRAW_ABOVE and (captured is None or captured > TRANSLATION_ACCEPTANCE)
            tuning.redraw[kind] = tuning.window[kind] == model.slices and mobile
        translated = _acceptance(tuning, [kernel.TRANSLATE, kernel.REDRAW], kind)
        tuning.step[kind] = _adjusted_step(model, tuning.step[kind], translated)
    tuning.drag_step[0] = _adjusted_step(model, tuning.drag_step[0], _acceptance(tuning, [kernel.DRAG], kernel.NUCLEUS))
    tuning.tally[:] = 0
