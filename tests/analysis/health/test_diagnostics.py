import numpy as np
import pytest

from pimcdash.analysis.health.diagnostics import diagnose, traces
from pimcdash.analysis.reweighting.ensemble import build_ensemble
from pimcdash.analysis.reweighting.reweight import reweight
from pimcdash.analysis.reweighting.sectors import RunSummary
from sampler.errors import UserError
from tests.synthetic import correlated_noise, exact_value, ideal_gas, sectors_of, synthetic_run

SECTORS = sectors_of(ideal_gas())[["log_c", "energy"]]


def run_with(edit=None, **settings):
    return synthetic_run(sectors=SECTORS, edit=edit, **settings)


def assert_right_energy(ensemble, xi=0.5, largest_error=0.015):
    result = reweight(ensemble, xi).squeeze()
    value, error = result["energy"].values
    assert result["reliable"]
    assert abs(value - exact_value(SECTORS, xi, "energy")) < 4 * error < 4 * largest_error


@pytest.mark.parametrize("tau", [1, 10, 300])
def test_autocorrelation_time(tau):
    health = diagnose(run_with(tau=tau, noise=10, sweeps=100_000))
    assert health.autocorrelation["energy"] == pytest.approx(tau, rel=0.35)
    assert health.r_hat["energy"] < 1.02
    assert health.warnings == ()


def test_runs_in_equilibrium_are_left_alone_even_when_exchange_is_rare():
    for seed, xi_ref in enumerate([0.002, 0.02, 0.5] * 8):
        assert diagnose(run_with(xi_ref=xi_ref, sweeps=3000, seed=seed)).warnings == ()


def test_a_transient_is_cut():
    def relax(chain, _):
        chain["energy"] += 5 * np.exp(-np.arange(20_000) / 500)

    ensemble = build_ensemble([run_with(relax)])
    assert all(1500 < cut < 6000 for cut in ensemble.diagnostics[0].cuts)
    assert "warm-up" in ensemble.warnings[0]
    assert_right_energy(ensemble)


@pytest.mark.parametrize("points", [[1e12], [1e4, -1e4, 1e3], [-300.0] * 5])
def test_wild_first_points_are_cut(points):
    def spoil(chain, _):
        chain["energy"].values[: len(points)] = points

    ensemble = build_ensemble([run_with(spoil)])
    assert all(0 < cut < 1500 for cut in ensemble.diagnostics[0].cuts)
    assert_right_energy(ensemble)


def test_a_cold_start_does_not_pose_as_samples_of_rare_sectors():
    def cold(chain, _):
        chain["n_pp"].values[:3] = 0

    sectors = sectors_of(ideal_gas(200))[["log_c"]]
    assert build_ensemble([synthetic_run(200, xi_ref=1, sectors=sectors, edit=cold)]).k[0] > 3


def test_the_user_can_override_the_cut():
    run = run_with()
    health = diagnose(run, cut=5000)
    assert health.cuts == (5120, 5120)  # whole blocks of 128 sweeps
    assert build_ensemble([run], cut=5000).counts[0].sum() == health.used == 2 * (20_000 - 5120)
    for cut in (-1, 20_000):
        with pytest.raises(UserError, match="cut"):
            diagnose(run, cut)


@pytest.mark.parametrize(("sweeps", "tau"), [(1, 1), (20, 1), (2000, 400)])
def test_a_short_run_says_so(sweeps, tau):
    ensemble = build_ensemble([run_with(sweeps=sweeps, tau=tau)])
    assert "too short" in " ".join(ensemble.flaws)
    assert not reweight(ensemble, [0, 0.5])["reliable"].any()


def test_a_run_without_sweeps_is_refused():
    with pytest.raises(UserError, match="0 sweeps"):
        build_ensemble([RunSummary(run_with(sweeps=5).info, ())])


@pytest.mark.parametrize(("value", "reliable"), [(0, [False, True, True, False]), (3, [False] * 4)])
def test_constant_n_pp(value, reliable):
    def fix(chain, _):
        chain["n_pp"].values[:] = value

    ensemble = build_ensemble([run_with(fix)])
    assert f"constant at {value}" in ensemble.warnings[0]
    assert reweight(ensemble, [-1, 0, 0.5, 1])["reliable"].values.tolist() == reliable


@pytest.mark.parametrize("frozen", [["n_pp"], ["n_pp", "energy"]])
def test_a_stuck_chain_is_left_out(frozen):
    def freeze(chain, index):
        for name in frozen * (index == 1):
            chain[name].values[:] = 3

    ensemble = build_ensemble([run_with(freeze, chains=3)])
    assert ensemble.diagnostics[0].stuck == (1,)
    assert "Chain 1 is stuck" in ensemble.warnings[0]
    assert_right_energy(ensemble)


@pytest.mark.parametrize(("chains", "start"), [(1, 6000), (1, 15_000), (2, 6000)])
def test_a_chain_that_freezes_on_the_way_is_a_flaw(chains, start):
    def freeze(chain, index):
        for name in ["n_pp", "energy"] * (index == 0):
            chain[name].values[start:] = chain[name].values[start]

    assert "stuck" in diagnose(run_with(freeze, chains=chains)).flaws[0]


@pytest.mark.parametrize(("offset", "least_r_hat"), [(3, 1.5), (0.15, 1)])
def test_chains_that_disagree_are_a_flaw_even_if_r_hat_hardly_moves(offset, least_r_hat):
    def shift(chain, index):
        chain["energy"] += offset * index

    health = diagnose(run_with(shift))
    assert health.r_hat["energy"] > least_r_hat
    assert "disagree on energy" in " ".join(health.flaws)


def test_a_slow_drift_under_fast_noise_lengthens_the_groups():
    def drift(chain, index):
        chain["energy"] += 0.1 * correlated_noise(np.random.default_rng(index), 100_000, 1500)

    health = diagnose(run_with(drift, sweeps=100_000, tau=1))
    assert health.autocorrelation["energy"] < 80
    assert health.groups <= 32


def test_traces_are_block_means():
    def ramp(chain, _):
        chain["energy"].values[:] = np.arange(1000)
        chain["n_pp"].values[:] = 0

    trace, _ = traces(run_with(ramp, sweeps=1000).chains, "energy")
    np.testing.assert_allclose(trace, trace["sweep"])


def test_traces_leave_out_the_scatter_between_sectors():
    for trace in traces(run_with(noise=0, sweeps=1000).chains, "energy"):
        assert np.ptp(trace.values) < 1e-10 < trace.mean()


def test_a_small_scatter_on_a_large_offset_is_no_stuck_chain():
    def offset(chain, index):
        chain["energy"].values[:] = 1e6 + (0.9 + 0.3 * index) * np.random.default_rng(index).normal(size=20_000)

    assert diagnose(run_with(offset)).warnings == ()


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_value_that_is_not_finite_is_a_flaw():
    def spoil(chain, _):
        chain["energy"].values[15_000] = np.inf

    assert "energy holds values that are not finite" in build_ensemble([run_with(spoil)]).flaws[-1]
