import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pimcdash.analysis.extrapolation.regression import Data, Regression
from pimcdash.analysis.jackknife import leave_one_out
from pimcdash.analysis.uncertain import PARTS, Uncertain

SOURCES = [("extrapolation", power) for power in range(4)]
SIZES = np.array([[10, 1, 0.3, 0.1]])


def measured(rng, truth, points, noise, key=0, groups=64):
    design = np.vander(points, 4, increasing=True)
    samples = design @ truth + noise * np.sqrt(groups) * rng.standard_normal((groups, len(points)))
    replicas = leave_one_out(samples) / np.append(groups, np.full(groups, groups - 1))[:, None]
    return Data(key, replicas[..., None], design, np.zeros(1))


def test_errors_cover_when_the_terms_have_their_expected_sizes():
    rng, target = np.random.default_rng(1), np.array([1, -1, 1, -1.0])
    pulls, p_values = [], []
    for truth in SIZES * rng.standard_normal((300, 4)):
        data = [measured(rng, truth, [0, 0.5, 1], 0.03), measured(rng, truth, [0.2], 0.01, key=1)]
        regression = Regression(data, SOURCES, SIZES)
        found = regression.predict(target)
        pulls.append((found.value[0] - truth @ target) / found.error()[0])
        p_values.append(regression.p_value()[0])
    assert np.std(pulls) == pytest.approx(1, abs=0.15)
    assert np.mean(p_values) == pytest.approx(0.5, abs=0.08)


def test_a_term_that_the_data_cannot_see_is_all_systematic():
    data = [measured(np.random.default_rng(2), np.ones(4), [0.0], 0.01)]
    slope = Regression(data, SOURCES, SIZES).predict(np.array([0, 1.0, 0, 0]))
    assert (slope.value[0], slope.error("statistical")[0]) == pytest.approx((0, 0), abs=1e-12)
    assert slope.error("extrapolation")[0] == pytest.approx(1)


def test_contradicting_data_have_a_small_p_value():
    rng = np.random.default_rng(3)
    data = [measured(rng, np.array([offset, 0, 0, 0]), [0.0], 0.01, key=offset) for offset in (0, 0.1)]
    assert Regression(data, SOURCES, SIZES).p_value()[0] < 1e-6


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(st.floats(0, 10), min_size=4, max_size=4), st.floats(-5, 5))
def test_shared_errors_add_linearly_and_the_parts_in_quadrature(sizes, factor):
    value = sum(
        (Uncertain.noise((part, 0), size) for part, size in zip(PARTS, sizes, strict=True)), Uncertain(np.ones(()))
    )
    assert value.error() == pytest.approx(np.linalg.norm([value.error(part) for part in PARTS]))
    assert (value * factor - value).error() == pytest.approx(abs(factor - 1) * np.linalg.norm(sizes), abs=1e-12)
