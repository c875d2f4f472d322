import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from pimcdash.analysis.jackknife import leave_one_out, standard_error
from pimcdash.analysis.reweighting.ensemble import build_ensemble
from pimcdash.analysis.reweighting.reliability import assess, why_unreliable
from pimcdash.analysis.reweighting.reweight import reweight, sector_distribution
from pimcdash.analysis.reweighting.sectors import RunInfo
from pimcdash.analysis.theory.exact import ideal
from pimcdash.runs.summary import summarise_arrays
from sampler.errors import UserError
from tests.synthetic import exact_value, ideal_gas, sectors_of, synthetic_run

GRID = np.linspace(-1, 1, 201)


def bare_run(n_pp, xi_ref=0.5, **observables):
    """As imported with no state point."""
    chain = xr.Dataset({name: ("sweep", np.asarray(values)) for name, values in {"n_pp": n_pp, **observables}.items()})
    return summarise_arrays(RunInfo("table", xi_ref), [chain])


def test_jackknife_of_a_mean_is_the_standard_error():
    data = np.random.default_rng(0).normal(size=20)
    means = leave_one_out(data) / leave_one_out(np.ones(20))
    assert standard_error(means) == pytest.approx(data.std(ddof=1) / np.sqrt(20))


@settings(derandomize=True, deadline=None, max_examples=20)
@given(st.integers(0, 1000), st.floats(0.05, 1), st.floats(-1, 1).filter(lambda xi: abs(xi) > 1e-3))
def test_sector_sums_equal_the_papers_estimator_on_single_sweeps(seed, xi_ref, xi):
    rng = np.random.default_rng(seed)
    n_pp, energy = rng.poisson(1, 301), rng.normal(size=301)
    result = reweight(build_ensemble([bare_run(n_pp, xi_ref, energy=energy)], cut=0), xi).sel(stat="value").squeeze()
    weights = (xi / xi_ref) ** n_pp
    assert result["energy"].item() == pytest.approx(weights @ energy / weights.sum(), rel=1e-8)
    assert result["sign"].item() == pytest.approx(weights.sum() / np.abs(weights).sum(), rel=1e-8)


@pytest.mark.parametrize("xi_ref", [1, 0.5])
def test_every_observable_matches_the_exact_gas(xi_ref):
    xi = [-1, -0.5, 0, 1]
    ensemble = build_ensemble([synthetic_run(n=4, xi_ref=xi_ref, q_shells=2)])
    result = reweight(ensemble, xi)
    exact = ideal(ensemble.state, xi, result["q"].values, result["tau"].values)
    assert result["reliable"].all()
    assert ensemble.warnings == ()
    for name in ("energy", "sign", "n_pp", "cycles", "itcf", "ssf", "chi"):
        value, error = result[name].values
        assert (np.abs(value - exact[name].values) <= 4 * error + 1e-12).all(), name
        assert error.max() < 0.07 * np.abs(value).max(), name
    assert result["energy"].attrs["units"] == "hartree"
    np.testing.assert_allclose(sector_distribution(ensemble, xi).sel(stat="value").sum("k"), 1)


def test_custom_weights_reweight_like_any_other():
    sectors = sectors_of(ideal_gas())
    weights = tuple(-sectors["log_c"].values[np.minimum(np.arange(13), 6)])
    result = reweight(build_ensemble([synthetic_run(xi_ref=None, log_weights=weights)]), [0, 1], "energy")
    value, error = result["energy"].values
    assert (np.abs(value - [exact_value(sectors, xi, "energy") for xi in (0, 1)]) < 4 * error).all()
    assert error.max() < 0.02


def test_a_thousand_particles_do_not_overflow():
    n_pp = np.random.default_rng(1).poisson(400, 20_000)  # c_k = 800^k / k!, so ⟨N_pp⟩ = 800 ξ
    with np.errstate(over="raise"):
        result = reweight(build_ensemble([bare_run(n_pp)]), GRID)
    assert np.isfinite(result["n_pp"].sel(xi=slice(0.01, 1))).all()
    reliable = result.isel(xi=result["reliable"].values)
    assert 0.45 < reliable["xi"].min() < 0.5 < reliable["xi"].max() < 0.55
    value, error = reliable["n_pp"].values
    assert (np.abs(value - 800 * reliable["xi"].values) < 4 * error).all()
    assert error.max() < 1


def test_a_run_without_exchange_weight_knows_boltzmannons_only():
    ensemble = build_ensemble([synthetic_run(xi_ref=0, sweeps=2000)])
    result = reweight(ensemble, [-1, 0, 0.01])
    assert result["reliable"].values.tolist() == [False, True, False]
    assert np.isfinite(result["energy"].sel(stat="value")).values.tolist() == [False, True, False]
    assert "ξ = 0 only" in ensemble.warnings[0]


def test_particles_that_cannot_exchange_are_known_everywhere():
    ensemble = build_ensemble([synthetic_run(n=2, xi_ref=0, sweeps=2000)])
    assert assess(ensemble, GRID)["reliable"].all()
    assert ensemble.warnings == ()


def test_poor_overlap_is_unreliable_on_both_sides():
    from_below = build_ensemble([synthetic_run(n=40, xi_ref=0.1)])
    assert assess(from_below, [0, 0.1, 0.7, 1])["reliable"].values.tolist() == [True, True, False, False]
    assert "nearer to 1" in why_unreliable(from_below, 1)
    assert why_unreliable(from_below, 0) is None
    from_above = build_ensemble([synthetic_run(n=66, xi_ref=1, sweeps=5000)])
    assert assess(from_above, [0, 0.1, 0.9, 1])["reliable"].values.tolist() == [False, False, True, True]


def test_effective_sample_size_follows_kish_and_the_autocorrelation():
    n_pp = np.repeat(np.random.default_rng(2).poisson(1.0, 20_000), 5)
    ess = assess(build_ensemble([bare_run(n_pp)]), [0, 0.5, 0.75])["ess"].values
    np.testing.assert_allclose(ess, 20_000 * np.exp([-1, 0, -0.25]), rtol=0.25)


@pytest.mark.parametrize("xi_ref", [0.02, 0.1, 0.5, 1])
def test_the_sign_of_66_electrons_is_never_resolved(xi_ref):
    sectors = sectors_of(ideal_gas(66))[["log_c"]]
    for seed, sweeps in enumerate(np.geomspace(10, 30_000, 10).astype(int)):
        ensemble = build_ensemble([synthetic_run(66, xi_ref=xi_ref, sweeps=sweeps, seed=seed, sectors=sectors)])
        assert not assess(ensemble, -1)["reliable"].item()


def test_a_sampler_that_skips_odd_sectors_is_caught():
    ensemble = build_ensemble([bare_run(2 * np.random.default_rng(3).poisson(0.7, 5000))])
    assert not assess(ensemble, GRID)["reliable"].any()
    assert "N_pp = 1 never occurs" in why_unreliable(ensemble, -1)


def test_an_import_without_state_point_is_reliable_up_to_its_highest_sector():
    run = synthetic_run(n=4)
    bare = type(run)(RunInfo("table", 0.5), run.chains)
    assert assess(build_ensemble([bare]), GRID)["reliable"].all()


@pytest.mark.parametrize("xi", [1.5, np.nan, [], [[0.1]], "one"])
def test_bad_xi_is_refused(xi):
    with pytest.raises(UserError, match="ξ"):
        reweight(build_ensemble([synthetic_run(n=4, sweeps=100)]), xi)


def test_unknown_observables_and_impossible_sectors_are_refused():
    with pytest.raises(UserError, match=r"'viscosity' was not measured; choose from .*energy"):
        reweight(build_ensemble([synthetic_run(n=4, sweeps=100)]), 0, ["viscosity"])
    with pytest.raises(UserError, match="holds N_pp = 1"):
        build_ensemble([bare_run([0, 1] * 50, xi_ref=0)])


def test_a_run_that_is_too_short_to_see_windings_names_their_share_of_the_energy():
    system = ideal_gas(14)
    sectors = sectors_of(system)[["log_c", "energy"]]
    missing = 1.5 / system.state.beta - sectors["energy"].values[0]

    def warned(**settings):
        ensemble = build_ensemble([synthetic_run(system=system, sectors=sectors, sweeps=2000, **settings)])
        return [text for text in ensemble.warnings if "wind" in text]

    assert f"{missing:.2g} Ha" in warned(noise=0)[0]
    assert not warned(noise=0.01)
