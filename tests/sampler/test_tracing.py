"""Formulas on SIMD lanes and on dual numbers, against NumPy and finite differences."""

import numpy as np
import pytest
from numba import njit

from sampler.action.link import horner
from sampler.kernel.lanes import WIDTH, lanewise, load, store
from sampler.kernel.tracing import Dual


def formulas(x):
    damped = np.exp(-(np.maximum(1.2 / x - 1, 0.0) ** 2))
    return np.exp(-13 * x), np.log(x + 1.1), x**-0.5, x**-6, x**5, x**1.7, damped, horner([1.0, x, 2.0, x * x], x)


def test_lanes_give_numpys_values():
    apply = lanewise(formulas, outputs=8)

    @njit
    def on_lanes(x, out):
        for at in range(0, len(x), WIDTH):
            results = apply((load(x, at),))
            for n in range(8):
                store(out, (n, at), results[n])

    x, out = np.geomspace(0.3, 5, 160, dtype=np.float32), np.zeros((8, 160), np.float32)
    on_lanes(x, out)
    assert out == pytest.approx(np.array(formulas(x.astype(float))), rel=1e-5, abs=0)


def test_dual_numbers_give_the_derivative():
    x, step = np.geomspace(0.3, 5, 50), 1e-6
    differences = (np.array(formulas(x + step)) - np.array(formulas(x - step))) / (2 * step)
    assert np.array([y.slope for y in formulas(Dual(x, 1.0))]) == pytest.approx(differences, rel=1e-6, abs=1e-9)
