import itertools

import numpy as np
import pytest

from pimcdash.figures.marks import Line, Text
from pimcdash.figures.paths import EXCHANGES, MOST_NUMBERS, Scene, space_figure, spread, time_figure
from pimcdash.figures.units import Units
from sampler.systems import ElectronGas, Plasma, QuantumDot
from tests.analysis.test_paths import straight_paths

DOT = QuantumDot(n_up=6, dim=2, coupling=0, beta=1).state
STARTS = [[0, 0], [0.1, 2], [0, 4], [0.1, 6], [0, 8], [0.1, 10]]
TRIPLE_AND_PAIR = straight_paths(STARTS, [1, 2, 0, 4, 3, 5])


def numbers(figure):
    (text,) = (mark for mark in figure.marks if isinstance(mark, Text))
    return list(zip(text.texts, text.x, text.y, strict=True))


def legend(figure):
    return [mark.label for mark in figure.marks if mark.legend]


def test_the_numbers_end_in_the_order_of_the_permutation():
    figure = time_figure(Scene.of(TRIPLE_AND_PAIR, DOT), Units.at(DOT))
    left_to_right = sorted(numbers(figure), key=lambda entry: entry[1])
    assert [number for number, _, y in left_to_right if y < 0] == list("12345")
    assert [number for number, _, y in left_to_right if y > 1] == list("31254")
    assert figure.x.label == "y (ℓ₀)"
    assert legend(figure) == ["no exchange", "1 → 2 → 3 → 1", "4 → 5 → 4"]


def test_a_close_up_keeps_the_cycles_colours_and_the_aspect():
    whole, close = (Scene.of(TRIPLE_AND_PAIR, DOT, focus, "x") for focus in (EXCHANGES, "4 → 5 → 4"))
    assert [strand.colour for strand in close.strands] == [strand.colour for strand in whole.strands[3:]]
    assert len({strand.colour for strand in whole.strands}) == 5
    figure = space_figure(close, Units.at(DOT))
    assert legend(figure) == ["4 → 5 → 4"] and figure.x.label == "x (ℓ₀)"
    np.testing.assert_allclose([place for _, *place in numbers(figure)], STARTS[3:5], atol=1e-5)
    assert np.ptp(figure.limits[0]) == pytest.approx(np.ptp(figure.limits[1]))


def test_no_exchange_shows_all_paths_and_the_nuclei_in_angstrom():
    state = Plasma(element="He", atoms=1, rs=2, theta=1).state
    snapshot = straight_paths([[1, 1, 1], [2, 1, 1], [1, 2, 1]], [0, 1, 2])
    figure = time_figure(Scene.of(snapshot, state, EXCHANGES), Units("ev"))
    assert legend(figure) == ["no exchange", "nuclei"]
    assert np.unique(figure.table["x (Å)"]) == pytest.approx([0.529177, 1.058354], rel=1e-5)


@pytest.mark.parametrize("length", [2, 200])
def test_many_exchanges_are_all_drawn_with_few_marks_and_numbers(length):
    state = ElectronGas(n=200, rs=1, theta=1, polarized=True).state
    successors = np.roll(np.arange(200).reshape(-1, length), -1, axis=1).ravel()
    scene = Scene.of(straight_paths(np.random.default_rng(1).random((200, 3)), successors), state)
    for figure in (space_figure(scene, Units()), time_figure(scene, Units())):
        assert len(figure.table) == 200 * 5
        assert sum(isinstance(mark, Line) for mark in figure.marks) < 20
    assert len(scene.numbered) == (MOST_NUMBERS if length == 2 else 0)


@pytest.mark.parametrize("dim", [1, 2])
def test_coincident_numbers_are_moved_apart(dim):
    moved = spread(np.array([[0.0] * dim] * 5 + [[50.0] * dim]), gap=1)
    assert min(np.linalg.norm(a - b) for a, b in itertools.combinations(moved, 2)) > 0.95
    assert moved[-1] == pytest.approx(50, abs=1e-4)
