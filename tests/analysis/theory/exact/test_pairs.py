import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import spherical_jn

from pimcdash.analysis.theory.exact import ideal, ideal_sectors
from sampler.errors import UserError
from sampler.systems import ElectronGas
from tests.synthetic import exact_value


def gas(n, theta, **more):
    return ElectronGas(n=n, rs=1, theta=theta, coupling=0, **more).state


def bins(state, count):
    edges = np.linspace(0, state.length / 2, count + 1)
    return edges, (edges[1:] + edges[:-1]) / 2


def shell_means_of_waves(q, edges):
    """The mean of exp(iq·r) over each shell, as (q, bin)."""
    balls = 3 * edges**2 * spherical_jn(1, np.outer(q, edges)) / q[:, None]
    return np.diff(balls) / np.diff(edges**3)


@pytest.mark.parametrize(("n", "theta", "count"), [(6, 0.5, 3), (14, 0.25, 16)])
def test_g_is_the_fourier_transform_of_the_structure_factor(n, theta, count):
    state, xi = gas(n, theta), [-1, -0.5, 0, 1]
    vectors = np.array(list(itertools.product(range(-8, 9), repeat=3)))
    norms, degeneracy = (part[1:55] for part in np.unique((vectors**2).sum(axis=1), return_counts=True))
    q, (edges, centres) = 2 * np.pi / state.length * np.sqrt(norms), bins(state, count)
    exact = ideal(state, xi, q, [0], centres)
    expected = 1 + ((exact["ssf"].values - 1) * degeneracy) @ shell_means_of_waves(q, edges) / (n - 1)
    np.testing.assert_allclose(exact["pair_correlation"], expected, atol=1e-7)


def test_a_cold_closed_shell_has_the_hole_of_its_slater_determinant():
    """Here the sum over cycles cancels over many digits."""
    state = gas(7, 0.02, polarized=True)
    levels = np.array([v for v in itertools.product((-1, 0, 1), repeat=3) if np.abs(v).sum() <= 1])
    gaps = np.linalg.norm(levels[:, None] - levels, axis=2)[~np.eye(7, dtype=bool)]
    edges, centres = bins(state, 8)
    expected = 1 - shell_means_of_waves(2 * np.pi / state.length * gaps, edges).mean(axis=0)
    np.testing.assert_allclose(ideal(state, -1, distance=centres)["pair_correlation"][0], expected, atol=1e-8)


def test_a_hot_gas_has_a_gaussian_hole_within_the_first_bins():
    state = gas(4, 300)
    edges, centres = bins(state, 8)
    r = np.linspace(edges[:-1], edges[1:], 2001)
    gaussian = np.trapezoid(r**2 * np.exp(-(r**2) / state.beta), axis=0) / np.trapezoid(r**2, axis=0)
    np.testing.assert_allclose(ideal(state, -1, distance=centres)["pair_correlation_same"][0], 1 - gaussian, atol=1e-3)


@settings(max_examples=10)
@given(st.integers(2, 6), st.floats(0.5, 8), st.floats(-1, 1))
def test_sectors_add_up_to_every_xi_and_spins_to_the_total(per_spin, theta, xi):
    state = gas(2 * per_spin, theta)
    centres = bins(state, 4)[1]
    exact = ideal(state, xi, distance=centres).isel(xi=0)
    summed = exact_value(ideal_sectors(state, distance=centres), xi, "pair_correlation_same")
    np.testing.assert_allclose(summed, exact["pair_correlation_same"], atol=1e-8)
    pairs = (per_spin - 1) * exact["pair_correlation_same"] + per_spin * exact["pair_correlation_opposite"]
    np.testing.assert_allclose(pairs / (2 * per_spin - 1), exact["pair_correlation"])


@pytest.mark.parametrize("distance", [[], [0, 1], [0.1, 0.2], [5, 15], [np.nan]])
def test_points_that_are_no_bins_of_the_box_are_refused(distance):
    with pytest.raises(UserError, match="equal bins"):
        ideal(gas(4, 1), 1, distance=distance)
