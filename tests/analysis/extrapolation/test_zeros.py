import numpy as np
import pytest

from pimcdash.analysis.extrapolation.zeros import partition_zeros
from pimcdash.analysis.theory.exact import ideal
from pimcdash.analysis.theory.exact.zeros import ideal_zeros
from sampler.systems import QuantumDot
from tests.analysis.extrapolation.cases import dressed_ensemble, ensemble_of, without_state_point
from tests.synthetic import ideal_gas, sectors_of

pytestmark = pytest.mark.filterwarnings("error")


def assert_resolved_zeros_are_true(found, truth, at_least):
    found = found.isel(zero=found["resolved"].values)
    assert found.sizes["zero"] >= at_least
    zeros = found["real"].values[0] + 1j * found["imag"].values[0]
    errors = np.hypot(found["real"].values[1], found["imag"].values[1])
    np.testing.assert_array_less(np.abs(zeros[:, None] - truth).min(axis=1), 4 * errors)


def test_two_particles_in_a_trap_have_one_known_zero():
    state = QuantumDot(n_up=2, dim=2, coupling=0, beta=1).state
    np.testing.assert_allclose(ideal_zeros(state), [-1 / np.tanh(0.5) ** 2])


def test_ideal_zeros_rebuild_the_partition_function():
    state = ideal_gas(20).state
    assert 2 * np.log(np.abs(1 + 1 / ideal_zeros(state))).sum() == pytest.approx(ideal(state, -1)["log_z"].item())


def test_a_large_gas_has_its_zeros_where_a_smaller_one_does():
    assert abs(ideal_zeros(ideal_gas(1000).state)[0]) == pytest.approx(
        abs(ideal_zeros(ideal_gas(40).state)[0]), rel=0.05
    )


@pytest.mark.parametrize(("n", "theta"), [(4, 0.5), (14, 0.5), (14, 1.0)])
def test_measured_zeros_match_the_true_ones(n, theta):
    ensemble, sectors = dressed_ensemble(n, theta)
    assert_resolved_zeros_are_true(partition_zeros(ensemble), np.roots(np.exp(sectors["log_c"].values[::-1])), 2)


def test_rounding_makes_no_zeros_for_a_large_gas():
    sectors = sectors_of(ideal_gas(66, 1.3))
    found = partition_zeros(ensemble_of(ideal_gas(66), sectors))
    assert "rescaled" in found.attrs["note"]
    assert_resolved_zeros_are_true(found, ideal_zeros(ideal_gas(66, 1.3).state), 10)


def test_zeros_from_a_cut_off_histogram_are_not_called_resolved():
    found = partition_zeros(without_state_point(66, 1.0))
    assert found.sizes["zero"] > 5
    assert not found["resolved"].any()


def test_a_complete_histogram_needs_no_state_point():
    assert_resolved_zeros_are_true(
        partition_zeros(without_state_point(4, 0.5)), ideal_zeros(ideal_gas(4, 0.5).state), 2
    )


def test_a_run_without_exchange_has_no_zeros():
    assert partition_zeros(dressed_ensemble(xi_ref=0.0)[0]).sizes["zero"] == 0
