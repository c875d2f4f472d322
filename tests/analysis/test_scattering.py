import numpy as np
import pytest

from pimcdash.analysis.scattering import analyse_scattering, make_spectrum, synthetic_measurement
from sampler.errors import UserError
from tests.spectra import BOHR_ANGSTROM, HARTREE_EV, SyntheticPlasmon

PLASMON = SyntheticPlasmon()


def temperature_ev(result):
    value, *errors = result["temperature"].values * HARTREE_EV
    return value, np.hypot(*errors)


@pytest.mark.parametrize("errors", [True, False])
def test_a_synthetic_plasmon_gives_its_temperature_and_its_itcf(errors):
    result = analyse_scattering(*PLASMON.measure(errors=errors), PLASMON.q)
    value, error = temperature_ev(result)
    assert abs(value - 12) < 4 * error < 0.3
    itcf = result["itcf"].isel(tau=slice(21))
    total = np.hypot(*itcf.values[1:])
    assert result["reliable"][:21].all()
    assert (np.abs(itcf.values[0] - PLASMON.itcf(itcf["tau"])) < 4 * total).all()
    assert total.max() < 0.01
    assert len(result.attrs["warnings"]) == (0 if errors else 2)


def test_the_built_in_example_is_labelled_synthetic_and_has_the_itcf_of_a_maxwell_gas():
    result = analyse_scattering(*synthetic_measurement(155.5, 8.03, elastic=0.2), 8.03)
    value, error = temperature_ev(result)
    assert abs(value - 155.5) < 4 * error < 15
    beta, tau = HARTREE_EV / 155.5, result["tau"].values[:21]
    exact = np.exp(-((8.03 * BOHR_ANGSTROM) ** 2) * tau * (beta - tau) / (2 * beta)) + 0.2
    measured, *errors = result["itcf"].values[:, :21]
    assert (np.abs(measured - exact) < 4 * np.hypot(*errors)).all()
    assert np.hypot(*errors).max() < 0.02
    assert "synthetic" in result.attrs["spectrum"]


def test_the_statistical_error_is_the_scatter_between_repeated_measurements():
    results = [analyse_scattering(*PLASMON.measure(seed), PLASMON.q) for seed in range(12)]
    pulls = [
        (result["temperature"][0] * HARTREE_EV - 12) / (result["temperature"][1] * HARTREE_EV) for result in results
    ]
    assert 0.4 < np.sqrt(np.mean(np.square(pulls))) < 1.7


def test_the_axis_the_unit_the_order_and_the_scale_do_not_matter():
    photon = [
        make_spectrum((9000 - loss[::-1]) / 1e3, scale * counts[::-1], scale * error[::-1], axis="photon", unit="keV")
        for (loss, counts, error), scale in zip(PLASMON.tables(), (1e-9, 40), strict=True)
    ]
    expected, result = analyse_scattering(*PLASMON.measure(), PLASMON.q), analyse_scattering(*photon, PLASMON.q)
    np.testing.assert_allclose(result["temperature"], expected["temperature"], rtol=1e-6)
    np.testing.assert_allclose(result["itcf"], expected["itcf"], rtol=1e-6)


def test_an_offset_error_adds_what_a_shift_of_the_axis_does():
    (loss, *counts), line = SyntheticPlasmon(photons=1e10).tables()
    results = [
        analyse_scattering(make_spectrum(loss + shift, *counts), make_spectrum(*line), 1.5, offset_error_ev=0.1)
        for shift in (0, 0.1)
    ]
    (value, error), (shifted, _) = map(temperature_ev, results)
    assert error == pytest.approx(value - shifted, rel=0.05)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("change", [{"gain": 30}, {"background": 500}, {"photons": 300}], ids=str)
def test_no_temperature_is_given_without_convergence(change, seed):
    result = analyse_scattering(*SyntheticPlasmon(**change).measure(seed), PLASMON.q)
    assert set(result.data_vars) == {"temperature_by_range"}
    assert result.attrs["refusal"]


def test_the_wrong_direction_of_the_axis_is_named():
    mirrored = [make_spectrum(*table, axis="photon") for table in PLASMON.tables()]
    assert "direction of the energy axis" in analyse_scattering(*mirrored, PLASMON.q).attrs["refusal"]


def test_two_temperatures_are_not_passed_off_as_one():
    (loss, cold, error), line = SyntheticPlasmon(temperature=6, photons=1e9).tables()
    (_, hot, hot_error), _ = SyntheticPlasmon(temperature=60, plasmon=12, damping=3, photons=1e9).tables(1)
    result = analyse_scattering(make_spectrum(loss, cold + hot, np.hypot(error, hot_error)), make_spectrum(*line), 1.5)
    assert "not symmetric" in " ".join(result.attrs["warnings"])


def test_errors_that_are_smaller_than_the_scatter_are_pointed_out():
    (loss, counts, error), _ = PLASMON.tables()
    assert "twice its errors" in make_spectrum(loss, counts, error / 5).attrs["warnings"][0]


def test_spectra_on_different_axes_are_refused():
    (loss, *counts), line = PLASMON.tables()
    with pytest.raises(UserError, match="same energy axis"):
        analyse_scattering(make_spectrum(9000 - loss, *counts, axis="photon"), make_spectrum(*line), 1.5)


@pytest.mark.parametrize("q", [0, -1, float("nan"), float("inf")])
def test_an_impossible_wave_number_is_refused(q):
    with pytest.raises(UserError, match="wave number"):
        analyse_scattering(*PLASMON.measure(), q)
