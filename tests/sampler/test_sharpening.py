"""The control variate and the swap rates: each has the mean that theory gives it, and takes noise out of a result."""

import numpy as np
import pytest

import pimcdash
import sampler
from sampler.systems import ElectronGas
from tests.sampler.chains import assert_agrees, make_chain, mean_and_error, sample


@pytest.mark.parametrize(
    ("system", "settings", "least_gain"),
    [
        (ElectronGas(n=8, rs=1, theta=1), {"slices": 6}, 3),
        (ElectronGas(n=5, rs=4, theta=0.4, polarized=True), {"slices": 18, "ewald": "split"}, 1.3),
    ],
)
def test_the_control_has_zero_mean_in_every_sector_and_follows_the_potential(system, settings, least_gain):
    rows = sample(system, 20_000, control=True, **settings)
    control, potential = rows["potential_control"], rows["potential"]
    for k in range(3):
        assert_agrees(mean_and_error(control, 1.0 * (rows["n_pp"] == k)), 0, 0.04 * potential.std())
    assert potential.var() > least_gain * (potential - control).var()


def test_the_control_does_not_change_the_chain():
    system = ElectronGas(n=6, rs=2, theta=1)
    plain, controlled = (make_chain(system, warmup=200, control=on).advance(50).rows for on in (False, True))
    assert np.array_equal(plain["energy"], controlled["energy"])
    assert controlled["potential_control"].all()


@pytest.mark.parametrize(
    ("system", "weights"),
    [
        (ElectronGas(n=8, rs=1, theta=1), {"xi_ref": 0.7}),
        # So cold that paths wind around the box, and with weights that change from sector to sector.
        (ElectronGas(n=4, rs=0.5, theta=0.3, polarized=True), {"xi_ref": None, "log_weights": (0, -1, -0.5, 0.3)}),
    ],
)
def test_merge_and_split_rates_balance(system, weights):
    rows = sample(system, 30_000, slices=6, rehearsals=2, **weights)
    for k in range(2):
        up, down = rows["swap_merge_rate"] * (rows["n_pp"] == k), rows["swap_split_rate"] * (rows["n_pp"] == k + 1)
        assert_agrees(mean_and_error(up - down), 0, 0.035 * up.mean())


@pytest.mark.parametrize(("theta", "least_gain"), [(1, 3), (0.3, 1.2)])
def test_the_kinetic_control_has_zero_mean_and_follows_the_windings(theta, least_gain):
    rows = sample(ElectronGas(n=6, rs=0.5, theta=theta), 30_000, slices=6, rehearsals=1)
    for k in range(3):
        control, kinetic = (rows[name][rows["n_pp"] == k] for name in ("kinetic_control", "kinetic"))
        assert_agrees(mean_and_error(rows["kinetic_control"], 1.0 * (rows["n_pp"] == k)), 0, 0.03 * kinetic.std())
        assert kinetic.var() > least_gain * (kinetic - control).var()


def sweeps_of(system, sweeps, seed):
    settings = {"xi_ref": 1, "chains": 1, "q_shells": 0, "r_bins": 0, "action": "primitive", "progress": False}
    return sampler.read_sweeps(sampler.sample(system, "run.zarr", sweeps=sweeps, seed=seed, **settings))


def test_results_are_sharper_and_still_match_an_independent_sampler(in_process):
    """The figures are from a separate float64 code with the primitive action and the same slices."""
    sweeps = sweeps_of(ElectronGas(n=14, rs=0.5, theta=1), 60_000, seed=2)
    sharp, plain = (pimcdash.reweight(one, [1, 0.5, -1]) for one in (sweeps, sweeps[["n_pp", "energy", "potential"]]))
    assert_agrees(sharp["energy"].sel(xi=1).values, 9.0902, 0.005, 0.0013)
    assert_agrees(sharp["potential"].sel(xi=1).values, -0.7666, 0.0009, 0.0003)
    assert_agrees(sharp["sign"].sel(xi=-1).values, 0.0711, 0.0028, 0.0008)
    for name, xi in (("n_pp", 0.5), ("potential", 1), ("sign", -1)):
        assert sharp[name].sel(xi=xi, stat="error") < 0.7 * plain[name].sel(xi=xi, stat="error")
    assert not {"potential_control", "swap_merge_rate"} & set(sharp.data_vars)


def test_rates_of_other_weights_and_a_users_own_column_are_left_alone(in_process):
    sweeps = sweeps_of(ElectronGas(n=8, rs=0.5, theta=1), 10_000, seed=3)
    plain = pimcdash.reweight(sweeps[["n_pp", "energy"]], 1)["energy"]
    sweeps["swap_merge_rate"] *= 2
    del sweeps["kinetic_control"]
    sweeps["potential_control"] = ("sweep", sweeps["potential_control"].values + 1)
    assert pimcdash.reweight(sweeps, 1)["energy"].values == pytest.approx(plain.values)
