"""The histogram of distances against the exact ideal gas, and against S(q), which is measured in another way."""

import functools
import itertools

import numpy as np
import pytest
from scipy.special import spherical_jn

from pimcdash.analysis.theory.exact import ideal
from sampler.observables.structure import shell_norms
from sampler.systems import ElectronGas
from tests.sampler.chains import assert_agrees, at_xi, sample

BINS = 8
IDEAL = ElectronGas(n=6, rs=0.5, theta=1, coupling=0)
INTERACTING = ElectronGas(n=6, rs=1, theta=1)
SHELLS = 30  # beyond them the transform of the window is negligible


def edges_of(state):
    return np.linspace(0, state.length / 2, BINS + 1)


@functools.cache
def ideal_rows():
    return sample(IDEAL, 200_000, slices=4, r_bins=BINS)


@functools.cache
def interacting_rows():
    return sample(INTERACTING, 40_000, r_bins=BINS, q_shells=SHELLS)


@pytest.mark.parametrize(("xi", "largest_error"), [(1, 0.012), (0, 0.015), (-1, 0.04)])
@pytest.mark.parametrize("name", ["pair_correlation", "pair_correlation_same", "pair_correlation_opposite"])
def test_the_ideal_gas_has_its_exact_pair_correlation(name, xi, largest_error):
    rows, edges = ideal_rows(), edges_of(IDEAL.state)
    exact = ideal(IDEAL.state, xi, distance=(edges[1:] + edges[:-1]) / 2)[name].values[0]
    # A shell's volume, and so its count, grows as the square of its radius.
    assert_agrees(at_xi(rows, rows[name], xi), exact, largest_error * 8 / (1 + 2 * np.arange(BINS)))


@pytest.mark.slow
@pytest.mark.parametrize("xi", [1, 0, -1])
def test_an_interacting_gas_has_the_g_that_its_structure_factor_implies(xi):
    """g − 1 = Σ_q (S − 1) exp(iq·r)/(N − 1). A smooth window within r < L/2 makes the sum converge quickly."""
    rows, state = interacting_rows(), INTERACTING.state
    norms, edges = np.array(shell_norms(SHELLS)), edges_of(state)
    lattice = (np.array(list(itertools.product(range(-7, 8), repeat=3))) ** 2).sum(axis=1)
    q, vectors = 2 * np.pi / state.length * np.sqrt(norms), np.bincount(lattice)[norms]
    volumes = np.diff(edges**3)
    waves = np.diff(3 * edges**2 * spherical_jn(1, np.outer(q, edges)) / q[:, None]) / volumes
    implied = 1 + ((rows["itcf"][..., 0] - 1) * vectors) @ waves / (state.particles - 1)
    window = volumes * np.cos(np.pi * (np.arange(BINS) + 0.5) / (2 * BINS)) ** 2
    window /= window.sum()
    depth = at_xi(rows, 1 - rows["pair_correlation"] @ window, xi)
    assert_agrees(at_xi(rows, (implied - rows["pair_correlation"]) @ window, xi), 0, 0.1 * abs(depth[0]))
