import numpy as np
import pytest

from pimcdash.analysis.derived.response import density_response, quadrature_error
from pimcdash.analysis.reweighting.ensemble import build_ensemble
from pimcdash.analysis.theory.exact import ideal
from tests.synthetic import ideal_gas, synthetic_run


def exact_gas(xi, slices, norms):
    state = ideal_gas().state
    q, tau = 2 * np.pi / state.box_length * np.sqrt(norms), np.linspace(0, state.beta / 2, slices // 2 + 1)
    return state, ideal(state, xi, q, tau).isel(xi=0)


@pytest.mark.parametrize("xi", [-1, 0, 1])
def test_chi_on_nine_points_is_exact_where_the_trapezoidal_rule_is_not(xi):
    state, exact = exact_gas(xi, 16, [1, 4, 13])
    np.testing.assert_allclose(density_response(exact["itcf"], state), exact["chi"], rtol=2e-5)
    assert -2 * state.density * exact["itcf"].integrate("tau")[-1] / exact["chi"][-1] > 1.02


@pytest.mark.parametrize(("xi", "slices"), [(-1, 4), (1, 4), (1, 16)])
def test_the_size_of_the_quadrature_error_is_known(xi, slices):
    state, exact = exact_gas(xi, slices, [8, 13, 30, 64])
    actual = np.abs(density_response(exact["itcf"], state) - exact["chi"]).values
    arguments = exact["ssf"].values, exact["n_pp"].item(), exact["q"].values, exact["tau"].values
    assert (np.abs(np.log(quadrature_error(*arguments, state) / actual)) < np.log(2)).all()


def test_a_coarse_grid_gets_a_warning():
    coarse, fine = (synthetic_run(4, 0.5, sweeps=2000, q_shells=8, slices=slices, noise=0) for slices in (4, 32))
    assert "τ grid is coarse" in build_ensemble([coarse]).warnings[0]
    assert build_ensemble([fine]).warnings == ()
