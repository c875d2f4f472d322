"""The Ewald potential and the pair density matrix, against formulas that share nothing with them."""

import itertools

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import erf, i0e

from sampler.action import pair_fit
from sampler.action.density_matrix import pair_action
from sampler.action.ewald import (
    MADELUNG,
    cubic_invariants,
    ewald_potential,
    optimised_split,
    polynomial_potential,
    remainder_coefficients,
    short_potential,
)
from sampler.action.pair_fit import fitted_action

POINTS = np.random.default_rng(1).random((2000, 3)) - 0.5


def test_ewald_potential_equals_a_direct_sum():
    """Summed over a cube of images with its background, the potential converges as 1/size²."""

    def cube_sum(r, reach):
        cells = np.array(list(itertools.product(range(-reach, reach + 1), repeat=3)))
        charges = np.sum(1 / np.linalg.norm(cells + r, axis=1))
        centre = 3 * np.log(2 + np.sqrt(3)) - np.pi / 2  # the potential at the centre of a uniform unit cube
        background = centre * (2 * reach + 1) ** 2 - 2 * np.pi / 3 * r @ r
        return charges - background - np.pi / 6  # a cell's second moment shifts the mean of the sum by π/6

    for r in POINTS[:5]:
        limit = (41**2 * cube_sum(r, 20) - 21**2 * cube_sum(r, 10)) / (41**2 - 21**2)
        assert ewald_potential(r[None])[0] == pytest.approx(limit, abs=1e-6)


def test_madelung_constant():
    assert ewald_potential(np.array([[1e-5, 0, 0]]))[0] - 1e5 == pytest.approx(MADELUNG, abs=1e-8)


def test_polynomial_follows_the_ewald_potential_with_no_offset():
    errors = polynomial_potential(cubic_invariants(POINTS.T), remainder_coefficients(), 0.0) - ewald_potential(POINTS)
    assert errors.std() < 4e-5
    assert abs(errors).max() < 1e-3
    assert abs(errors.mean()) < 4 * errors.std() / np.sqrt(len(errors))


@pytest.mark.parametrize("last_shell", [10, 22, 28, 39, 60, 100])
def test_split_follows_the_ewald_potential_with_no_offset(last_shell):
    cutoff, coefficients, waves = optimised_split(last_shell)
    vectors = np.array([n for n in itertools.product(range(-10, 11), repeat=3) if np.dot(n, n) <= last_shell])
    long = np.cos(2 * np.pi * POINTS @ vectors.T) @ np.array(waves)[np.sum(vectors**2, axis=1)]
    errors = short_potential(np.sum(POINTS**2, axis=1), cutoff**2, coefficients, 0.0) + long - ewald_potential(POINTS)
    assert errors.std() < 4e-5
    assert abs(errors).max() < 1e-3
    assert abs(errors.mean()) < 4 * errors.std() / np.sqrt(len(errors))


@pytest.mark.parametrize("gamma", [-1.5, -0.4, 0.1, 3.0])
@pytest.mark.parametrize("dim", [2, 3])
def test_cusp(dim, gamma):
    """Kato's condition at both ends of the link: du/dq = −4γ/(d − 1) at contact."""
    q = np.array([1e-5, 2e-5])
    u, _ = pair_action(dim, gamma, q, np.zeros((2, 1)))
    assert (u[1, 0] - u[0, 0]) / 1e-5 == pytest.approx(-4 * gamma / (dim - 1), rel=1e-3)


def kelbg(dim, q, s):
    """1/r averaged over the free paths between two points at radius q and distance s."""

    def smeared(t):
        r, variance = np.sqrt(q * q - s * s * t * (1 - t)), t * (1 - t)
        if dim == 3:
            return erf(r / np.sqrt(2 * variance)) / r
        return np.sqrt(np.pi / (2 * variance)) * i0e(r * r / (4 * variance))

    return 2 * quad(smeared, 0, 0.5)[0]


@pytest.mark.parametrize("dim", [2, 3])
def test_weak_coupling_gives_the_kelbg_potential(dim):
    q = np.array([0.1, 0.7, 1.5, 4.0])
    s = np.minimum(q, 2)[:, None] * np.array([0, 0.8, 1.9])
    u, w = pair_action(dim, 1e-4, q, s)
    answer = np.vectorize(kelbg)(dim, q[:, None], s)
    assert u / 1e-4 == pytest.approx(answer, rel=2e-4)
    assert w / 1e-4 == pytest.approx(answer, rel=2e-4)


@pytest.mark.parametrize("gamma", [-1.5, -0.3, 0.5, 4.0])
def test_contact_value_is_the_sum_over_coulomb_states(gamma):
    def scattering(k):
        return k * gamma / np.pi * np.exp(-k * k / 2) / np.expm1(min(2 * np.pi * gamma / k, 700))

    n = np.arange(1, 20_000)
    bound = np.sum(abs(gamma) ** 3 / (np.pi * n**3) * np.exp(gamma**2 / (2 * n**2))) if gamma < 0 else 0
    density = bound + quad(scattering, 0, 12, epsabs=0)[0]
    u, _ = pair_action(3, gamma, np.array([1e-9]), np.zeros((1, 1)))
    assert u[0, 0] == pytest.approx(-np.log(density * (2 * np.pi) ** 1.5), abs=1e-6)


def test_coupling_derivative():
    q, s = np.array([0.3, 2.0]), np.array([[0.0, 0.5], [1.0, 3.0]])
    above, below = (pair_action(3, -0.8 * np.exp(step), q, s)[0] for step in (1e-3, -1e-3))
    assert pair_action(3, -0.8, q, s)[1] == pytest.approx((above - below) / 2e-3, rel=1e-5)


@pytest.mark.parametrize(("dim", "gamma"), [(3, -1.5), (3, -0.4), (3, 0.07), (3, 4.0), (2, 0.1), (2, 4.0)])
def test_fit_follows_the_exact_action_and_hides_no_well(dim, gamma):
    rng = np.random.default_rng(2)
    middle, link = rng.uniform(-2, 2, (500, dim)), rng.normal(size=(500, dim))
    q = (np.linalg.norm(middle - link / 2, axis=1) + np.linalg.norm(middle + link / 2, axis=1)) / 2
    s = np.linalg.norm(link, axis=1)
    fits = pair_fit.build_fit(dim, gamma)
    for fit, exact in zip(fits, pair_action(dim, gamma, q, s[:, None]), strict=True):
        errors = (fitted_action(fit, q, s * s) - exact[:, 0]) / gamma
        assert errors.std() < (4e-3 if (dim, gamma) == (2, 4) else 3e-3)  # the strongest pair that is fitted
        assert abs(errors.mean()) < 1e-3
    # Links longer than the fitted ones must stay as improbable as their springs make them.
    s, middle = np.meshgrid(np.linspace(5.5, 40, 200), np.linspace(0, 4, 50))
    assert np.min(s * s / 2 + fitted_action(fits[0], np.hypot(middle, s / 2), s * s)) > 10


def test_a_damaged_cache_is_rebuilt(tmp_path, monkeypatch):
    monkeypatch.setattr("sampler.action.fit_cache.user_cache_path", lambda name: tmp_path)
    load = pair_fit.cached_fit.__wrapped__
    fresh = load(3, 0.2)
    [file] = tmp_path.rglob("*.npz")
    damaged = bytearray(file.read_bytes())
    damaged[300] ^= 1
    file.write_bytes(damaged)
    assert np.array_equal(load(3, 0.2), fresh)
    monkeypatch.setattr(pair_fit, "build_fit", None)
    assert np.array_equal(load(3, 0.2), fresh)
