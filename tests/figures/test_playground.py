import numpy as np
import pytest

from pimcdash.figures import playground
from pimcdash.figures.grid import XI_GRID
from pimcdash.figures.playground import ideal_gas

FIGURES = (playground.energy_figure, playground.sign_figure, playground.sector_figure, playground.cycle_figure)


def test_two_fermions_of_each_spin_match_the_sum_over_their_levels():
    box, fermi_energy = (16 * np.pi / 3) ** (1 / 3), (9 * np.pi / 4) ** (2 / 3) / 2
    levels = (np.mgrid[-4:5, -4:5, -4:5] ** 2).sum(axis=0).ravel() * (2 * np.pi / box) ** 2 / 2 / fermi_energy
    pairs = (levels[:, None] + levels)[np.triu_indices(len(levels), 1)]
    expected = np.average(pairs, weights=np.exp(-pairs / 0.5)) / 2
    assert ideal_gas(4, 0.5).energy[0] == pytest.approx(expected, rel=1e-8)


def test_the_bars_add_up_to_the_sign():
    gas = ideal_gas(14, 1.0)
    np.testing.assert_allclose(gas.sectors.sum(axis=1), gas.sign, rtol=1e-8)


def test_the_lessons_answer_holds():
    warm, cold = ideal_gas(100, 1.0), ideal_gas(4, 0.5)
    assert warm.sign[0] < 1e-10 and abs(warm.parabola[0] / warm.energy[0] - 1) < 1e-3
    assert cold.sign[0] > 0.01 and abs(cold.parabola[0] / cold.energy[0] - 1) > 0.3


def test_the_energy_is_not_drawn_across_its_poles():
    # Near the ground state Z(ξ) ∝ (1 + ξ)(1 + 2ξ)... for each spin; four of each put a zero near −1/3 and −1/2.
    gas = ideal_gas(8, 0.1)
    assert XI_GRID[gas.poles][-2:] == pytest.approx([-1 / 2, -1 / 3], abs=0.02)
    (exact,) = (mark for mark in playground.energy_figure(gas).marks if mark.label == "exact")
    assert np.isnan(exact.y).sum() == len(gas.poles)


@pytest.mark.parametrize(("n", "theta"), [(4, 0.2), (4, 3.0), (100, 0.2), (100, 3.0)])
def test_the_sliders_corners_give_finite_axes(n, theta):
    for draw in FIGURES:
        figure = draw(ideal_gas(n, theta))
        assert np.isfinite(figure.limits).all() and len(figure.printed(-1).table)


def test_a_note_explains_the_poles_where_there_are_any():
    assert "pole" in playground.energy_figure(ideal_gas(100, 0.2)).note
    assert "pole" not in playground.energy_figure(ideal_gas(14, 1.0)).note
