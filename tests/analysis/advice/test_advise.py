import sys
from dataclasses import replace

import numpy as np
import pytest

from pimcdash.analysis.advice.advise import (
    CANDIDATES,
    advise,
    aimed_errors,
    flat_log_weights,
    predict_error,
    recommend_xi_ref,
)
from pimcdash.analysis.advice.aims import aim_of
from pimcdash.analysis.advice.forecast import forecast
from pimcdash.analysis.extrapolation import recommend
from pimcdash.analysis.reweighting.ensemble import build_ensemble
from pimcdash.analysis.reweighting.reweight import reweight
from pimcdash.analysis.reweighting.weights import normalised
from pimcdash.runs.catalogue import bundled_folder
from pimcdash.runs.summary import summarise_run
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


def test_a_poor_reference_is_told_to_change_and_the_aim_is_named():
    pilot = ensemble_at(0.1)
    fermions, curve = advise(pilot), advise(pilot, aim="range")
    assert curve.gain > 5
    assert f"ξ_ref = {curve.xi_ref:g} would lower the largest error of E/N" in curve.lines[0]
    assert f"ξ_ref = {fermions.xi_ref:g} would lower the total error of the fermionic E/N" in fermions.lines[0]
    worst = predict_error(pilot, [curve.xi_ref, 0.5, 1], np.linspace(0, 1, 11)).max("xi").values
    assert worst[0] < 1.02 * worst.min()


def test_the_promised_error_and_saving_are_those_of_a_real_run():
    poor, good = (summarise_run(bundled_folder() / f"ueg-n40-xi{xi_ref}.zarr") for xi_ref in (0.1, 0.5))
    pilot = build_ensemble([poor])
    advice, present = advise(pilot), float(recommend(pilot).total_error)
    assert abs(advice.xi_ref - 0.5) <= 0.15
    assert advice.gain > 2
    promised = aimed_errors(aim_of(pilot, "physical"))[CANDIDATES == 0.5].item()
    assert float(recommend(build_ensemble([good])).total_error) == pytest.approx(promised, rel=0.2)
    share = poor.info.cpu_seconds / advice.gain / good.info.cpu_seconds
    shortened = build_ensemble([good], round((1 - share) * good.sweeps / len(good.chains)))
    assert float(recommend(shortened).total_error) == pytest.approx(present, rel=0.2)


def test_a_histogram_that_is_sharper_than_its_counts_lowers_the_forecast():
    pilot = ensemble_at(0.5, 10_000)
    counts = pilot.counts.copy(data=pilot.counts.values[0] + (pilot.counts.values - pilot.counts.values[0]) / 3)
    plain, sharp = (forecast(one, "sign") for one in (pilot, replace(pilot, counts=counts)))
    xi = np.array([-0.1])
    assert sharp.error(sharp.pilot, xi) == pytest.approx(plain.error(plain.pilot, xi) / 3, rel=0.15)


def test_a_pilot_without_a_fermionic_value_promises_no_saving():
    advice = advise(build_ensemble([synthetic_run(14, theta=0.125, sweeps=2000)]))
    assert advice.gain == 1
    assert "no fermionic value yet" in advice.lines[0]


def test_bad_requests_are_refused():
    pilot = ensemble_at(0.5, 500)
    for target in (0, -1, np.nan, np.inf):
        with pytest.raises(UserError, match="target error"):
            advise(pilot, target)
    with pytest.raises(UserError, match="negative"):
        predict_error(pilot, -0.5, 0)


def test_a_direct_fermionic_value_is_best_had_from_bosons():
    advice = advise(build_ensemble([synthetic_run(4, theta=0.5, xi_ref=1, sweeps=50_000, tau=1, noise=1)]))
    assert advice.xi_ref >= 0.9
    assert "Keep the present weights" in advice.lines[0]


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
