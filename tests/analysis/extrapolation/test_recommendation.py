import gc
import weakref
from dataclasses import replace

import numpy as np
import pytest

from pimcdash.analysis.extrapolation import fit, recommend
from pimcdash.analysis.extrapolation.curves import direct_curve
from pimcdash.analysis.extrapolation.ideal_choice import best_rung, ideal_choice
from pimcdash.analysis.extrapolation.recommendation import _direct_if_better
from pimcdash.analysis.jackknife import standard_error
from pimcdash.analysis.reweighting.reweight import reweight
from pimcdash.analysis.theory.exact import ideal
from sampler.systems import QuantumDot
from tests.analysis.extrapolation.cases import (
    assert_close,
    assert_recommends,
    dressed,
    dressed_ensemble,
    ensemble_of,
    without_state_point,
)
from tests.synthetic import exact_value, ideal_gas, sectors_of

pytestmark = pytest.mark.filterwarnings("error")


def test_a_small_cold_gas_gets_the_direct_value_and_the_parabola_is_said_to_fail():
    ensemble, sectors = dressed_ensemble(4, 0.5)
    result = recommend(ensemble)
    assert (result.method, result.verdict, float(result.systematic)) == ("direct", "trusted", 0)
    assert_recommends(result, exact_value(sectors, -1, "energy"), 0.3)
    np.testing.assert_allclose([result.value, result.error], reweight(ensemble, -1)["energy"].isel(xi=0))
    assert "parabola" in result.reasons[-1] and "fails" in result.reasons[-1]


@pytest.mark.parametrize(("errors", "method", "verdict"), [(0, "fit", "trusted"), (5, "direct", "doubtful")])
def test_a_noisy_direct_value_is_not_trusted_for_straying_from_a_good_fit(errors, method, verdict):
    ensemble = dressed_ensemble(14, 1.0)[0]
    good = replace(ideal_choice(ensemble, "energy"), method="fit")
    noise = direct_curve(ensemble, "energy")(np.array([-1.0]))[:, 0]
    direct = good.replicas[0] + noise - noise[0] + errors * standard_error(noise)
    choice = _direct_if_better(ensemble, "energy", direct, best_rung(ensemble, "energy"), good)
    assert (choice.method, choice.judgement.verdict) == (method, verdict)


def test_an_unresolved_sign_gets_a_fit_and_no_direct_value():
    ensemble, sectors = dressed_ensemble(66, 1.0)
    result, ideal_fit = recommend(ensemble), ideal_choice(ensemble, "energy")
    assert (result.method, result.verdict) == ("model-referenced", "trusted")
    assert (ideal_fit.method, ideal_fit.judgement.verdict) == ("ideal-referenced, order 2", "trusted")
    assert abs(ideal_fit.replicas[0] - exact_value(sectors, -1, "energy")) < 4 * ideal_fit.total_error < 0.32
    assert result.direct.isnull().all()
    assert_recommends(result, exact_value(sectors, -1, "energy"), 0.08)
    np.testing.assert_allclose(result.parabola, fit(ensemble, method="polynomial").fermions)
    sign = exact_value(sectors, -1, "sign")
    assert_recommends(recommend(ensemble, "sign"), sign, 0.4 * sign)


def test_the_order_rises_on_evidence():
    system, sectors = dressed(40, cubic=-0.002)
    ensemble = ensemble_of(system, sectors, sweeps=100_000)
    truth, second = exact_value(sectors, -1, "energy"), fit(ensemble).fermions.values
    assert abs(second[0] - truth) > 6 * second[1]
    assert recommend(ensemble).order == 3
    assert_recommends(recommend(ensemble), truth, 0.25)


@pytest.mark.parametrize(("n", "theta"), [(14, 1.0), (20, 0.75), (66, 1.0)])
def test_the_systematic_error_covers_a_bias_that_is_no_polynomial(n, theta):
    """The truth is a hotter ideal gas, which exchanges less, as a repulsive one does."""
    sectors = sectors_of(ideal_gas(n, 1.5 * theta))
    ensemble = ensemble_of(ideal_gas(n, theta), sectors, sweeps=100_000)
    result = recommend(ensemble, use_direct=False)
    assert result.verdict == "trusted"
    assert 0 < result.systematic < 0.08
    assert_recommends(result, exact_value(sectors, -1, "energy"), 0.08)


def test_short_runs_are_unbiased_and_their_errors_cover():
    system = ideal_gas(40)
    sectors = sectors_of(system)[["log_c", "energy"]]
    results = [recommend(ensemble_of(system, sectors, sweeps=1000, chains=1, seed=seed)) for seed in range(60)]
    values, errors = np.array([(result.value, result.error) for result in results]).T
    assert_close([values.mean(), values.std() / np.sqrt(60)], exact_value(sectors, -1, "energy"), 0.04)
    assert errors.mean() == pytest.approx(values.std(), rel=0.35)


def test_zeros_near_the_way_make_an_ideal_referenced_fit_doubtful():
    result = ideal_choice(dressed_ensemble(14, 0.5)[0], "energy").judgement
    assert result.verdict == "doubtful"
    assert "zeros" in result.reasons[0]


def test_a_large_cold_gas_is_unsupported():
    assert recommend(dressed_ensemble(66, 0.25, sweeps=5000)[0]).verdict == "unsupported"


COLD = [ideal_gas(4, 0.1), ideal_gas(6, 0.1), ideal_gas(14, 0.2)]
COLD += [QuantumDot(n_up=n, dim=2, coupling=0, beta=6) for n in (3, 6)]


@pytest.mark.parametrize("system", COLD, ids=lambda system: system.label)
def test_a_cold_system_with_no_sign_is_unsupported_though_its_fit_looks_precise(system):
    sectors = sectors_of(system)[["log_c", "energy"]]
    for seed, sweeps in enumerate((300, 1000, 3000, 10_000) * 2):
        result = recommend(ensemble_of(system, sectors, sweeps=sweeps, seed=seed, chains=1))
        assert result.verdict == "unsupported"


def test_a_barely_resolved_sign_makes_the_direct_value_doubtful():
    ensemble, sectors = dressed_ensemble(4, 0.5, sweeps=4000)
    sign, error = reweight(ensemble, -1)["sign"].values[:, 0]
    assert 6 < sign / error < 10
    result = recommend(ensemble)
    assert (result.method, result.verdict) == ("direct", "doubtful")
    assert_recommends(result, exact_value(sectors, -1, "energy"), 0.8)


def test_a_fit_whose_noise_reaches_a_pole_is_not_trusted():
    system = ideal_gas()
    sectors = sectors_of(system)[["log_c", "energy"]]
    short = [ensemble_of(system, sectors, sweeps=100, chains=1, seed=seed) for seed in range(60)]
    second_order = [ensemble for ensemble in short if recommend(ensemble).order == 2]
    at_pole = [ensemble for ensemble in second_order if fit(ensemble, "sign").fermions.isnull().any()]
    assert at_pole
    assert all(recommend(ensemble).verdict != "trusted" for ensemble in at_pole)


def test_a_sign_known_only_in_size_is_doubtful_and_its_error_reaches_the_truth():
    system = ideal_gas(200)
    result = recommend(ensemble_of(system, None, sweeps=5000), "sign")
    assert (result.verdict, result.order) == ("doubtful", 2)
    assert result.total_error > 0.6 * result.value
    assert abs(result.value - ideal(system.state, -1)["sign"].item()) < 4 * result.total_error


def test_a_gas_beyond_double_precision_is_as_well_served():
    truth = ideal_gas(300, 0.9)
    result = recommend(ensemble_of(ideal_gas(300, 0.75), sectors_of(truth), sweeps=50_000))
    assert (result.method, result.verdict) == ("ideal-referenced, order 2", "trusted")
    assert_recommends(result, ideal(truth.state, -1)["energy"].item(), 0.06)


def test_an_array_gets_one_method_and_an_error_for_each_element():
    ensemble, sectors = dressed_ensemble(q_shells=2)
    result = recommend(ensemble, "itcf")
    assert (result.value.dims, result.verdict) == (("q", "tau"), "trusted")
    assert_recommends(result, exact_value(sectors, -1, "itcf"), 0.008)


def test_without_a_state_point_only_the_direct_value_is_trusted():
    assert recommend(without_state_point(4, 1.0)).verdict == "trusted"
    result = recommend(without_state_point(66, 1.0))
    assert (result.method, result.verdict) == ("polynomial, order 2", "doubtful")
    assert_recommends(result, 12.464696, 0.5)


def test_energies_in_other_units_are_not_referred_to_hartree_values():
    system, sectors = dressed()
    sectors["energy"] = (1e-3 * sectors["k"] + 1).assign_attrs(units="K")
    result = recommend(ensemble_of(system, sectors, noise=0.0, sweeps=5000), use_direct=False)
    assert_recommends(result, exact_value(sectors, -1, "energy"), 2e-4)


@pytest.mark.parametrize("settings", [{"xi_ref": 0.0}, {"sweeps": 10}, {"sweeps": 1}])
@pytest.mark.parametrize("observable", ["energy", "sign", "cycles"])
def test_a_run_that_cannot_tell_is_unsupported(settings, observable):
    result = recommend(dressed_ensemble(**settings)[0], observable)
    assert result.verdict == "unsupported"
    assert result.reasons


def test_the_cache_lets_an_ensemble_go():
    ensemble = ensemble_of(*dressed(), sweeps=2000)
    assert recommend(ensemble) is recommend(ensemble)
    alive = weakref.ref(ensemble)
    del ensemble
    gc.collect()
    assert alive() is None
