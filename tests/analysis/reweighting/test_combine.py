from dataclasses import replace

import numpy as np
import pytest

from pimcdash.analysis.reweighting.combine import solve_multi_histogram
from pimcdash.analysis.reweighting.compare import compare_runs
from pimcdash.analysis.reweighting.ensemble import build_ensemble
from pimcdash.analysis.reweighting.reweight import reweight
from pimcdash.analysis.reweighting.weights import log_powers, normalised
from sampler.errors import UserError
from tests.synthetic import exact_value, ideal_gas, sectors_of, synthetic_run

SECTORS = sectors_of(ideal_gas())[["log_c", "energy"]]


def run_at(xi_ref, sweeps=5000, sectors=SECTORS, **settings):
    return synthetic_run(xi_ref=xi_ref, sweeps=sweeps, sectors=sectors, **settings)


def relabelled(run, **fields):
    return replace(run, info=replace(run.info, **fields))


def test_the_combination_agrees_with_pymbar():
    import pymbar

    references, targets, chains = [0.1, 0.5, 1], [0.05, 0.3, 0.75, 1], []
    runs = [run_at(xi, 4000, chains=1, tau=1, edit=lambda chain, _: chains.append(chain)) for xi in references]
    n_pp, energy = (np.concatenate([chain[name] for chain in chains]) for name in ("n_pp", "energy"))
    mbar = pymbar.MBAR(-np.log(references)[:, None] * n_pp, [4000] * 3)
    theirs = mbar.compute_expectations(energy, -np.log(targets)[:, None] * n_pp)
    value, error = reweight(build_ensemble(runs, cut=0), targets)["energy"].values
    np.testing.assert_allclose(value, theirs["mu"], rtol=1e-8)
    np.testing.assert_allclose(error, theirs["sigma"], rtol=0.3)


def test_the_equations_recover_exact_coefficients_across_hundreds_of_sectors():
    k = np.arange(900)
    log_c = np.cumsum(np.log(600 / np.maximum(k, 1)))
    log_weights = log_powers([1, 0.8, 0.6, 0.45, 0.3], k)
    counts = 1e5 * normalised(log_c + log_weights)
    solved = solve_multi_histogram(counts[None], log_weights)[0]
    assert np.ptp((solved - log_c)[150:700]) < 1e-6


@pytest.mark.parametrize("slowness", [1, 25])
def test_the_combined_error_is_no_worse_than_the_best_runs(slowness):
    xi = [-0.5, 0, 0.3, 0.6, 1]
    runs = [run_at(0, 20_000), run_at(0.5, 20_000, tau=4 * slowness), run_at(1, 20_000)]
    singles = [reweight(build_ensemble([run]), xi) for run in runs]
    best = np.nanmin([one["energy"].sel(stat="error").where(one["reliable"]) for one in singles], axis=0)
    value, error = reweight(build_ensemble(runs), xi)["energy"].values
    assert (error < 1.1 * best).all()  # an error bar is itself known to 9 %
    assert (np.abs(value - [exact_value(SECTORS, one, "energy") for one in xi]) < 4 * error).all()


def test_a_brief_run_does_not_spoil_a_long_one():
    long = run_at(0.5)
    ensemble = build_ensemble([run_at(1, sweeps=10), long, run_at(0.7, sweeps=250)])
    assert [run.info.xi_ref for run in ensemble.runs] == [0.5, 0.7]
    assert "left out" in ensemble.warnings[0]
    assert ensemble.log_c.sizes["replica"] == 65
    errors = [reweight(one, 0.5)["energy"].values[1, 0] for one in (ensemble, build_ensemble([long]))]
    assert errors[0] == pytest.approx(errors[1], rel=0.1)


def test_runs_keep_what_they_have_in_common():
    few, many, none = (synthetic_run(4, sweeps=1000, seed=shells, q_shells=shells) for shells in (2, 3, 0))
    assert build_ensemble([many, few]).means.sizes["q"] == 2
    ensemble = build_ensemble([many, none])
    assert "itcf" not in ensemble.observables
    assert "itcf is left out" in ensemble.warnings[0]


def test_refusals_name_the_reason():
    run = run_at(0.5, 500)
    others = {
        "physics differs": synthetic_run(theta=2, sweeps=500, seed=1),
        "16 and 32 slices": run_at(0.5, 500, seed=1, slices=32),
        "primitive action": run_at(0.5, 500, seed=1, action="primitive"),
        "same seed": run_at(0.5, 900),
        "same samples, as a copy": relabelled(run, name="copy", seed=None, run_id="other"),
    }
    for reason, other in others.items():
        with pytest.raises(UserError, match=reason):
            build_ensemble([run, other])
    with pytest.raises(UserError, match="two chains"):
        build_ensemble([replace(run, chains=run.chains[:1] * 2)])
    with pytest.raises(UserError, match="no run"):
        build_ensemble([])


def test_histograms_that_do_not_meet_are_refused():
    sectors = sectors_of(ideal_gas(200))[["log_c"]]
    with pytest.raises(UserError, match="no value of N_pp in common"):
        build_ensemble([synthetic_run(200, xi_ref=xi, sweeps=1000, sectors=sectors) for xi in (0.01, 1)])


@pytest.mark.parametrize("mistake", ["xi_ref", "energy"])
def test_a_mislabelled_import_is_caught(mistake):
    if mistake == "xi_ref":
        other = relabelled(run_at(0.7), xi_ref=1)
    else:
        other = run_at(1, sectors=SECTORS.assign(energy=SECTORS["energy"] + 0.05))
    ensemble = build_ensemble([run_at(0.5), relabelled(other, system=None, slices=None)])
    assert "runs disagree" in ensemble.flaws[0]
    assert "taken on trust" in ensemble.warnings[0]


def test_comparison_shows_where_each_reference_is_best():
    sectors = sectors_of(ideal_gas(40))[["log_c", "energy"]]
    runs = [run_at(xi, 50_000, sectors, n=40) for xi in (0.1, 0.5, 1)]
    result = compare_runs([build_ensemble([run]) for run in runs], np.linspace(-1, 1, 21))
    errors = result["error_at_equal_cost"].where(result["reliable"], np.inf)
    assert errors.sel(xi=[0, 0.5, 1], method="nearest").argmin("run").values.tolist() == [0, 1, 2]
    assert result.attrs["verdict"].startswith("The runs agree")
    assert np.abs(result["pull"]).max() < 4
    np.testing.assert_allclose(result["pull"], -result["pull"].values.transpose(1, 0, 2))
    exact = normalised(sectors["log_c"].values + log_powers([0.1, 1], sectors["k"].values))
    assert result["overlap"][0, 2].item() == pytest.approx(exact.min(axis=0).sum(), abs=0.01)


def test_errors_are_scaled_to_equal_cost():
    run = run_at(0.5)
    ensembles = [build_ensemble([relabelled(run, cpu_seconds=seconds)]) for seconds in (3600, 4 * 3600, None)]
    result = compare_runs(ensembles[:2], 0.5)
    np.testing.assert_allclose(result["error_at_equal_cost"][:, 0], result["curve"][1, 0, 0].item() * np.array([1, 2]))
    assert "same samples" in result.attrs["verdict"]
    assert compare_runs(ensembles, 0.5)["error_at_equal_cost"].attrs["basis"] == "10⁶ sweeps"


def test_comparison_finds_a_disagreement_and_refuses_other_physics():
    first, shifted = build_ensemble([run_at(0.5)]), SECTORS.assign(energy=SECTORS["energy"] + 0.05)
    result = compare_runs([first, build_ensemble([run_at(1, sectors=shifted)])], np.linspace(-1, 1, 41))
    assert result["p_value"][0, 1] < 1e-5
    assert "disagree" in result.attrs["verdict"]
    with pytest.raises(UserError, match="physics differs"):
        compare_runs([first, build_ensemble([synthetic_run(4, sweeps=100)])], 0)
