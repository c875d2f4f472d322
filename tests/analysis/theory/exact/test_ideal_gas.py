import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import simpson

from pimcdash.analysis.theory.exact import ideal, ideal_sectors
from sampler.errors import UserError
from sampler.observables.structure import shell_norms
from sampler.systems import ElectronGas, Plasma, QuantumDot


def gas(n, theta=1.0, polarized=False):
    return ElectronGas(n=n, rs=0.5, theta=theta, polarized=polarized, coupling=0).state


def trap(up, down, dim, beta):
    return QuantumDot(n_up=up, n_down=down, dim=dim, coupling=0, beta=beta).state


def wave_numbers(state, shells):
    return 2 * np.pi / state.box_length * np.sqrt(shell_norms(shells))


def lattice(reach):
    return np.array(list(itertools.product(range(-reach, reach + 1), repeat=3)))


def test_known_values():
    exact = ideal(gas(14), [-1, 0, 0.5, 1], q=[3.234479])
    np.testing.assert_allclose(exact.energy.sel(xi=[-1, 0, 1]), [12.332991, 11.048940, 9.733797], atol=1e-6)
    assert exact.sign.sel(xi=-1) == pytest.approx(0.0404307, abs=1e-7)
    assert exact.cycles.sel(xi=0.5, length=2) == pytest.approx(0.0929071, abs=1e-7)
    np.testing.assert_allclose(exact.itcf.sel(xi=-1)[0, [0, -1]], [0.857812, 0.696549], atol=1e-6)
    assert ideal(gas(4), -1).energy.item() == pytest.approx(12.034386, abs=1e-6)
    assert ideal(gas(66), -1).energy.item() == pytest.approx(12.464696, abs=1e-6)
    assert ideal(gas(66), -1).sign.item() == pytest.approx(4.09814e-08, rel=1e-5)


def test_cold_fermions_fill_the_fermi_sea():
    """The sign is below 1e-300 here, and every term of the sum is far larger than the result."""
    state = gas(38, theta=0.01)
    unit = 2 * (np.pi / state.box_length) ** 2
    sea = {tuple(k) for k in lattice(1) if k @ k <= 2}
    exact = ideal(state, -1, q=wave_numbers(state, 1)).squeeze()
    gaps = np.array([unit * (2 * x + 1) for x, y, z in sea if (x + 1, y, z) not in sea])
    assert exact.energy == pytest.approx(unit * np.mean([np.dot(k, k) for k in sea]), rel=1e-9)
    assert exact.ssf == pytest.approx(len(gaps) / len(sea), rel=1e-9)
    assert exact.chi == pytest.approx(-state.density * 2 * np.sum(1 / gaps) / len(sea), rel=1e-9)


@pytest.mark.parametrize(
    ("xi", "fillings"), [(-1, itertools.combinations), (1, itertools.combinations_with_replacement)]
)
def test_trap_matches_a_sum_over_fock_states(xi, fillings):
    beta = 3.0
    levels = [x + y + 1 for x in range(11) for y in range(11 - x)]
    total = 0.0
    for particles in (3, 2):
        energies = np.array([sum(filled) for filled in fillings(levels, particles)])
        total += np.average(energies, weights=np.exp(-beta * energies))
    assert ideal(trap(3, 2, 2, beta), xi).energy.item() == pytest.approx(total / 5, rel=1e-9)


def test_cold_trap_density_is_that_of_the_filled_shells():
    exact = ideal(trap(3, 0, 2, 30.0), -1).squeeze()
    edges = np.arange(exact.r.size + 1) * 2 * exact.r.values[0]
    inside = 3 - (3 + 2 * edges**2) * np.exp(-(edges**2))
    np.testing.assert_allclose(exact.density, np.diff(inside) / np.diff(np.pi * edges**2), atol=1e-9)


def test_itcf_matches_the_direct_sum_on_a_shell_of_two_stars():
    state, xi, tau = gas(3, 0.7, polarized=True), -0.6, 0.02
    k, unit = lattice(9), 2 * (np.pi / state.box_length) ** 2
    exact = ideal(state, xi, q=[6 * np.pi / state.box_length], tau=[tau]).squeeze()
    shell = [q for q in lattice(3) if q @ q == 9]
    here, direct = unit * (k**2).sum(axis=1), 0.0
    for length, share in enumerate(exact.cycles.values, 1):
        period = length * state.beta
        for q, s in itertools.product(shell, tau + state.beta * np.arange(length)):
            terms = np.exp(-(period - s) * here - s * unit * ((k + q) ** 2).sum(axis=1))
            direct += share * terms.sum() / np.exp(-period * here).sum() / len(shell)
    assert exact.itcf == pytest.approx(direct, rel=1e-10)


@pytest.mark.parametrize("theta", [0.3, 20])
def test_chi_is_the_integral_and_the_slope_obeys_the_f_sum_rule(theta):
    state = gas(14, theta)
    q, tau = wave_numbers(state, 5), np.linspace(0, state.beta, 801)
    exact = ideal(state, [-1, 0.4], q, tau)
    np.testing.assert_allclose(exact.chi, -state.density * simpson(exact.itcf, x=tau), rtol=1e-6)
    step = 1e-7 * state.beta
    slope = ideal(state, -1, q, [0, step]).itcf.diff("tau").squeeze() / step
    np.testing.assert_allclose(slope, -(q**2) / 2, rtol=1e-5)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(1, 6), st.integers(0, 6), st.sampled_from([2, 3]), st.floats(0.05, 1), st.floats(-1, 1))
def test_sectors_add_up_to_every_xi(up, down, dim, beta, xi):
    state = trap(up, down, dim, beta)
    sectors, exact = ideal_sectors(state), ideal(state, xi).isel(xi=0)
    weights = np.exp(sectors.log_c) * xi**sectors.k
    assert math.log(abs(weights.sum())) == pytest.approx(exact.log_z.item(), abs=1e-9)
    assert weights.sum() / abs(weights).sum() == pytest.approx(exact.sign.item())
    np.testing.assert_allclose(sectors.n_pp, sectors.k, atol=1e-12)
    for name in ("energy", "n_pp", "cycles", "density"):
        np.testing.assert_allclose((weights * sectors[name]).sum("k") / weights.sum(), exact[name], atol=1e-8)


def test_a_thousand_electrons_approach_the_bulk_gas():
    from scipy.optimize import brentq

    state = gas(1000)
    x = np.linspace(0, 8, 4001)  # wave numbers in q_F; Θ = 1
    mu = brentq(lambda mu: 3 * simpson(x**2 / (np.exp(x**2 - mu) + 1), x=x) - 1, -5, 5)
    bulk = 3 * simpson(x**4 / (np.exp(x**2 - mu) + 1), x=x) / state.beta
    assert ideal(state, -1).energy.item() == pytest.approx(bulk, rel=3e-4)


def test_a_plasma_counts_the_kinetic_energy_of_its_nuclei():
    plasma = Plasma(element="He", atoms=7, rs=0.5, theta=1).state
    assert ideal(plasma, -1).energy.item() == pytest.approx(12.332991 + 0.75 / plasma.beta, abs=1e-6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"xi": 1.5}, "between −1"),
        ({"xi": math.nan}, "between −1"),
        ({"xi": 0, "q": [4.0]}, "no wave number"),
        ({"xi": 0, "q": [3.234479 * math.sqrt(7)]}, "no wave number"),
        ({"xi": 0, "q": [3.234479], "tau": [1]}, "between 0 and β"),
    ],
)
def test_impossible_arguments_are_refused(arguments, message):
    with pytest.raises(UserError, match=message):
        ideal(gas(14), **arguments)
