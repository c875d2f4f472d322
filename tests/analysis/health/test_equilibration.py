import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pimcdash.analysis.health.blocks import Blocks, within_sectors
from pimcdash.analysis.health.diagnostics import diagnose
from pimcdash.analysis.reweighting.ensemble import build_ensemble
from pimcdash.analysis.reweighting.reweight import reweight
from sampler.errors import UserError
from tests.spoiled import Gas, decay, energy_sectors, slow_mode
from tests.synthetic import exact_value, ideal_gas, sectors_of, synthetic_run
from validation import equilibration

SECTORS = energy_sectors(14)


def energy_at_zero(ensemble):
    result = reweight(ensemble, 0, ["energy"]).squeeze()
    assert result["reliable"]
    value, error = result["energy"].values
    return abs(value - exact_value(SECTORS, 0, "energy")), error


@pytest.mark.parametrize("chains", [1, 4])
@pytest.mark.parametrize("start", [0, 1], ids=["runs away", "has not arrived"])
def test_a_drift_that_the_scatter_between_sectors_hides_is_a_flaw(start, chains):
    gas = Gas(8000 // chains, chains, noise=0.01)
    run = gas.run(np.random.default_rng(0), energy=40 * np.linspace(start, 1 - start, gas.sweeps))
    health = diagnose(run)
    assert health.r_hat["energy"] < 1.01
    assert "energy drifts" in health.flaws[0]


def test_a_warm_up_that_no_short_chain_shows_alone_is_cut_from_all():
    gas, shift = Gas(400, 30), decay("exponential", 400, 30, 30)
    run = gas.run(np.random.default_rng(1), energy=10 * shift / shift.mean())
    ensemble = build_ensemble([run])
    assert min(ensemble.diagnostics[0].cuts) >= 60
    miss, error = energy_at_zero(ensemble)
    assert miss < 4 * error < 0.05
    assert "Raise the warm-up cut" in diagnose(run, cut=0).flaws[0]


def test_a_run_that_levels_off_only_near_its_middle_has_not_shown_that_it_stays():
    shift = 100 * np.maximum(1 - np.arange(8000) / 3800, 0)
    assert "drifts" in diagnose(Gas(8000).run(np.random.default_rng(0), shift)).flaws[0]
    assert not diagnose(Gas(8000).run(np.random.default_rng(0), np.pad(shift[::3], (0, 5333)))).flaws


def test_a_drift_that_may_be_chance_widens_the_error_and_leaves_the_value():
    gas = Gas(8000, tau=1)
    run = gas.run(np.random.default_rng(3), energy=np.linspace(13, 0, gas.sweeps))
    ensemble = build_ensemble([run])
    assert "may still be drifting" in ensemble.warnings[0]
    miss, error = energy_at_zero(ensemble)
    chain = run.chains[0].sel(k=0)
    plain_error = gas.noise * SECTORS["energy"].values[0] / np.sqrt(chain["count"].sum())
    assert miss == pytest.approx(abs(chain["energy"].sum() / chain["count"].sum() - SECTORS["energy"][0]))
    assert miss < 2 * error < 20 * plain_error
    assert error > 2 * plain_error


def test_chains_that_differ_only_within_sectors_are_a_flaw():
    run = Gas(4000, 2, noise=0.003).run(np.random.default_rng(0), energy=np.array([[10], [-10]]))
    assert "disagree on energy" in " ".join(diagnose(run).flaws)


def test_a_slow_mode_within_sectors_is_a_flaw_or_in_the_error():
    for seed in range(4):
        rng = np.random.default_rng(seed)
        ensemble = build_ensemble([Gas(8000, noise=0.003).run(rng, 30 * slow_mode("diffusive", 8000, 1, 500, rng))])
        assert ensemble.flaws or ensemble.diagnostics[0].groups == 8


def test_chains_that_differ_in_one_point_of_an_array_get_wider_errors_there():
    def shift(chain, index):
        chain["itcf"].values[:, 0, 3] += 0.002 * index * sectors["itcf"].values[0, 0, 3]

    sectors = sectors_of(ideal_gas(), q_shells=2, slices=8)[["log_c", "energy", "itcf"]]
    health = diagnose(synthetic_run(sectors=sectors, sweeps=4000, edit=shift))
    assert list(health.widening) == ["itcf"]


def test_an_excursion_that_comes_and_goes_is_no_warm_up():
    shift = np.zeros(20_000)
    shift[4000:4600] = shift[7500:8100] = 200
    assert diagnose(Gas(20_000).run(np.random.default_rng(0), shift)).cuts == (0,)


ODD = {
    "counter": lambda chain, index: np.arange(2000) // 100,
    "clock": lambda chain, index: np.cumsum(np.abs(chain["energy"].values)),
    "running mean": lambda chain, index: np.cumsum(chain["n_pp"].values) / np.arange(1, 2001),
    "seed": lambda chain, index: np.full(2000, 17 + index),
    "unfilled": lambda chain, index: chain["energy"].values * index,
    "not finite": lambda chain, index: np.full(2000, np.nan),
}


@pytest.mark.parametrize("kind", ODD)
def test_one_odd_column_does_not_condemn_the_others(kind):
    def add(chain, index):
        chain["odd"] = ("sweep", ODD[kind](chain, index).astype(float))
        chain["square"] = chain["energy"] ** 2

    with_it, without = (build_ensemble([synthetic_run(sectors=SECTORS, sweeps=2000, edit=e)]) for e in (add, None))
    assert with_it.diagnostics[0].odd_columns == ("odd",)
    assert "'odd' is left out" in with_it.warnings[0]
    assert "square" in with_it.observables
    assert "odd" not in with_it.observables
    with pytest.raises(UserError, match="is left out"):
        reweight(with_it, 0, ["odd"])
    assert energy_at_zero(with_it) == energy_at_zero(without)


def test_a_drift_in_the_only_observable_is_a_flaw_whatever_its_name():
    def add(chain, _):
        chain["volume"] = ("sweep", np.arange(2000.0))

    assert diagnose(synthetic_run(sectors=SECTORS[["log_c"]], sweeps=2000, edit=add)).flaws


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.lists(st.floats(-50, 50), min_size=13, max_size=13), st.integers(1, 300), st.integers(1, 3))
def test_what_depends_on_n_pp_alone_is_not_seen_within_sectors(offsets, sweeps, chains):
    def add(chain, _):
        chain["shifted"] = chain["energy"] + np.array(offsets)[chain["n_pp"].values]

    run = synthetic_run(sectors=SECTORS, sweeps=sweeps, chains=chains, edit=add)
    blocks = [Blocks.of(chain) for chain in run.chains]
    for plain, shifted in zip(within_sectors(blocks, "energy"), within_sectors(blocks, "shifted"), strict=True):
        np.testing.assert_allclose(shifted.centred().sums, plain.centred().sums, atol=1e-9)
        assert shifted.variance == pytest.approx(plain.variance, abs=1e-8)


@pytest.mark.slow
def test_what_is_called_reliable_is_right_and_sound_runs_are_left_alone():
    outcomes = {
        kind: [
            equilibration.outcome(*equilibration.replica(kind, equilibration.REPORT, np.random.default_rng([3, i, n])))
            for n in range(50)
        ]
        for i, kind in enumerate(equilibration.KINDS)
    }
    sound = [one for kind, own in outcomes.items() if "sound" in kind for one in own]
    pulls = np.concatenate([one.pulls for kind, own in outcomes.items() if "sound" not in kind for one in own])
    pulls = pulls[np.isfinite(pulls)]
    assert sum(one.warned for one in sound) <= 8  # 2 % and four standard deviations
    assert len(pulls) > 300
    assert np.mean(pulls > 3) < 0.07  # the same for 2 %
