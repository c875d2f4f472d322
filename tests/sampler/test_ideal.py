"""Without interaction the action is exact at any number of slices, and the recursion gives every answer."""

import functools

import numpy as np
import pytest

from pimcdash.analysis.theory.exact import ideal
from sampler.observables.structure import shell_norms
from sampler.systems import ElectronGas, QuantumDot
from tests.sampler.chains import assert_agrees, at_xi, mean_and_error, sample, sign_at

SHELLS = 3
LARGEST_ENERGY_ERROR = {4: 0.025, 14: 0.25}  # at ξ = −1


def gas(n, theta=1, **settings):
    return ElectronGas(n=n, rs=0.5, theta=theta, coupling=0, **settings)


@functools.cache
def ideal_run(n, xi_ref):
    return sample(gas(n), 500_000, xi_ref, slices=4, q_shells=SHELLS, seed=n)


def exact(system, xi, slices=4):
    state = system.state
    q = 2 * np.pi / state.box_length * np.sqrt(shell_norms(SHELLS))
    return ideal(state, xi, q, np.linspace(0, state.beta / 2, slices // 2 + 1)).isel(xi=0)


@pytest.mark.parametrize("xi", [1, 0, -0.5, -1])
@pytest.mark.parametrize("xi_ref", [1, 0.5])
@pytest.mark.parametrize("n", [4, pytest.param(14, marks=pytest.mark.slow)])
def test_gas_matches_the_recursion(n, xi_ref, xi):
    rows, answer = ideal_run(n, xi_ref), exact(gas(n), xi)
    share = (rows["cycle_counts"] * np.arange(1, n // 2 + 1) / n)[:, :3]
    scale = 1 if xi == -1 else 0.4 if n == 4 else 0.1
    assert_agrees(at_xi(rows, rows["energy"], xi, xi_ref), answer["energy"].item(), LARGEST_ENERGY_ERROR[n] * scale)
    assert_agrees(sign_at(rows, xi, xi_ref), answer["sign"].item(), 0.003)
    assert_agrees(at_xi(rows, share, xi, xi_ref), answer["cycles"].values[:3], 0.05 * scale)
    assert_agrees(at_xi(rows, rows["itcf"], xi, xi_ref), answer["itcf"].values, 0.05 * scale)


@pytest.mark.parametrize("slices", [2, 10, 16, 38])
def test_windings_in_a_box_smaller_than_the_thermal_wavelength(slices):
    system = gas(3, theta=0.1, polarized=True)
    rows, answer = sample(system, 60_000, slices=slices, q_shells=SHELLS), exact(system, 1, slices)
    assert_agrees(mean_and_error(rows["energy"]), answer["energy"].item(), 0.02)
    assert_agrees(mean_and_error(rows["n_pp"]), answer["n_pp"].item(), 0.005)
    assert_agrees(mean_and_error(rows["itcf"]), answer["itcf"].values, 0.003)


@pytest.mark.parametrize(("dim", "slices"), [(2, 2), (3, 16)])
def test_trap_matches_the_recursion(dim, slices):
    dot = QuantumDot(n_up=3, n_down=2, dim=dim, coupling=0, beta=1)
    rows = sample(dot, 100_000, slices=slices)
    for xi, largest_error in ((1, 0.008), (-0.5, 0.012)):
        answer = ideal(dot.state, xi).isel(xi=0)
        for name in ("energy", "potential"):
            assert_agrees(at_xi(rows, rows[name], xi), answer[name].item(), largest_error)
        assert_agrees(at_xi(rows, rows["density"][:, :30], xi), answer["density"].values[:30], 0.03)


def test_any_sector_weights_are_sampled():
    log_weights = (0.0, -1.0, 0.5, 2.0, 1.0)
    rows = sample(gas(6), 100_000, None, slices=4, log_weights=log_weights)
    bosons = mean_and_error(rows["n_pp"], np.exp(-np.array(log_weights))[rows["n_pp"]])
    assert_agrees(bosons, exact(gas(6), 1)["n_pp"].item(), 0.01)


def test_boltzmannons_never_exchange():
    assert not sample(gas(6, theta=0.2), 2000, 0)["n_pp"].any()
