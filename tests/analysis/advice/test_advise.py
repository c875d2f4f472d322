import sys
from dataclasses import replace

import numpy as np
import pytest

from pimcdash.analysis.advice.advise import advise, flat_log_weights, predict_error, recommend_xi_ref
from pimcdash.analysis.extrapolation import recommend
from pimcdash.analysis.reweighting.ensemble import build_ensemble
from pimcdash.analysis.reweighting.reweight import reweight
from pimcdash.analysis.reweighting.weights import normalised
from sampler.errors import UserError
from tests.synthetic import ideal_gas, sectors_of, synthetic_run

IDEAL = sectors_of(ideal_gas(40))[["log_c", "energy"]]
# Repulsion suppresses exchange and changes its energy, so the ideal gas alone does not give the answer.
SECTORS = IDEAL.assign(log_c=IDEAL["log_c"] - 0.4 * IDEAL["k"], energy=IDEAL["energy"] - 0.1 * IDEAL["k"])


def ensemble_at(xi_ref, sweeps=50_000, **settings):
    return build_ensemble([synthetic_run(40, xi_ref=xi_ref, sweeps=sweeps, sectors=SECTORS, **settings)])


@pytest.mark.parametrize("observable", ["energy", "sign"])
def test_predicted_errors_match_other_runs(observable):
    xi, pilot = [-0.5, -0.2, 0, 0.3, 0.6, 1] if observable == "energy" else [-0.3, -0.2, -0.1], ensemble_at(0.5)
    for xi_ref in (0.1, 1):
        measured = reweight(ensemble_at(xi_ref), xi, [observable])
        ratio = predict_error(pilot, xi_ref, xi, observable).values[0] / measured[observable].values[1]
        assert measured["reliable"].sum() >= 2
        assert (np.abs(np.log(ratio[measured["reliable"].values])) < np.log(1.5)).all()


@pytest.mark.parametrize("pilot", [0, 0.05, 0.5, 1])
def test_any_pilot_recommends_a_middling_reference(pilot):
    assert 0.45 <= recommend_xi_ref(ensemble_at(pilot, 5000)) <= 0.75


def test_a_pilot_without_state_point_advises_too():
    run = synthetic_run(40, sectors=SECTORS)
    bare = replace(run, info=replace(run.info, system=None, particles=None, cpu_seconds=None))
    advice = advise(build_ensemble([bare]))
    assert 0.45 <= advice.xi_ref <= 0.75
    assert advice.more_cpu_seconds is None


def test_flat_weights_flatten_what_bosons_need():
    weights = flat_log_weights(ensemble_at(0.5, 5000))
    sampled, bosons = normalised(SECTORS["log_c"].values + weights), normalised(SECTORS["log_c"].values)
    needed = sampled[bosons > 2e-3]
    assert len(weights) == 39
    assert needed.max() < 1.5 * needed.min()
    assert needed.sum() > 0.7


def test_flat_weights_are_finite_after_a_pilot_that_saw_no_exchange():
    weights = flat_log_weights(build_ensemble([synthetic_run(4, theta=1e4, sweeps=200)]))
    assert np.isfinite(weights).all()
    assert weights[1] > 10


def test_the_advised_time_reaches_the_target():
    pilot = ensemble_at(0.6, 10_000)
    advice = advise(pilot, target_error=float(recommend(pilot).error) / 3)
    assert advice.more_cpu_seconds == pytest.approx(8 * pilot.cpu_seconds)
    assert float(recommend(ensemble_at(0.6, 90_000, seed=1)).error) == pytest.approx(advice.error / 3, rel=0.4)
    assert advise(pilot, 10).more_cpu_seconds == 0


def test_a_poor_reference_is_told_to_change():
    advice = advise(ensemble_at(0.1))
    assert advice.gain > 5
    assert f"ξ_ref = {advice.xi_ref:g} would" in advice.lines[0]


def test_bad_requests_are_refused():
    pilot = ensemble_at(0.5, 500)
    for target in (0, -1, np.nan, np.inf):
        with pytest.raises(UserError, match="target error"):
            advise(pilot, target)
    with pytest.raises(UserError, match="negative"):
        predict_error(pilot, -0.5, 0)


def test_a_direct_fermionic_value_is_best_had_from_bosons():
    advice = advise(build_ensemble([synthetic_run(4, theta=0.5, xi_ref=1, sweeps=50_000, tau=1, noise=1)]))
    assert advice.xi_ref < 0.7
    assert "alone, ξ_ref = 1 is best" in " ".join(advice.lines)


def test_the_target_and_the_sentences_are_in_the_unit_asked_for():
    pilot = ensemble_at(0.6, 10_000)
    error = float(recommend(pilot).error)
    assert f"{error:.2g} Ha, which meets the target" in " ".join(advise(pilot, 2 * error).lines)
    in_ev = advise(pilot, 2 * error, ("eV", 27.2))
    assert in_ev.more_cpu_seconds == pytest.approx((13.6**2 - 1) * pilot.cpu_seconds)
    assert f"from {27.2 * error:.2g} eV to {2 * error:.2g} eV" in " ".join(in_ev.lines)


@pytest.mark.parametrize("ratio", [0.5, 5])
def test_a_dominant_systematic_error_is_named_first(ratio, monkeypatch):
    pilot = ensemble_at(0.6, 10_000)
    best = replace(recommend(pilot), systematic=ratio * recommend(pilot).error)
    monkeypatch.setattr(sys.modules[advise.__module__], "recommend", lambda _: best)
    before_the_offer = " ".join(advise(pilot).lines).partition("Lowering")[0]
    assert ("hardly change the total" in before_the_offer) == (ratio > 1)
    assert "which does not" in advise(pilot, 1.05 * float(best.error)).lines[-1]
