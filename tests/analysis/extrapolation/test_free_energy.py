import numpy as np
import pytest

from pimcdash.analysis.extrapolation.free_energy import fermi_bose_difference, free_energy
from pimcdash.analysis.theory.exact import ideal
from tests.analysis.extrapolation.cases import assert_close, assert_recommends, ensemble_of, without_state_point
from tests.synthetic import ideal_gas

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(("n", "extrapolated", "largest_error"), [(8, False, 0.05), (66, True, 0.25), (200, True, 0.6)])
def test_free_energy_and_sign_match_the_exact_gas(n, extrapolated, largest_error):
    system, xi = ideal_gas(n), [-1, -0.3, 0, 0.5, 1]
    ensemble, exact = ensemble_of(system, None), ideal(system.state, xi)
    result = free_energy(ensemble, xi)
    assert result["extrapolated"].sel(xi=[-1, 0.5]).values.tolist() == [extrapolated, False]
    assert_close(result["log_z"], (exact["log_z"] - exact["log_z"].sel(xi=0.5)).values, largest_error)
    value, error = result["sign"].values
    assert_close([np.log(value), np.log1p(error / value)], np.log(exact["sign"].values), largest_error)
    scale = system.state.beta * n
    assert_recommends(fermi_bose_difference(ensemble), -np.log(exact["sign"].values[0]) / scale, largest_error / scale)


def test_without_a_state_point_the_difference_is_dimensionless():
    result = fermi_bose_difference(without_state_point(4, 1.0))
    assert result.value.attrs["units"] == "1"
    assert_recommends(result, -np.log(ideal(ideal_gas(4).state, -1)["sign"].item()), 0.02)


def test_a_failed_fit_leaves_the_errors_at_reliable_xi_alone():
    for seed in range(6):
        result = free_energy(ensemble_of(ideal_gas(4, 0.1), None, sweeps=5000, seed=seed), [0, 1])
        assert (result["log_z"].sel(stat="error") < 0.05).all()
