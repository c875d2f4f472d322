import itertools

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import logsumexp

from pimcdash.runs.pimd.exchange import RingPolymers, sectors_of


def by_enumeration(positions, polymers):
    """Every way to cut the bosons into rings of consecutive ones, with each link written out."""
    beads, atoms, _ = positions.shape
    bosons, terms = polymers.bosons, []
    for cuts in itertools.product([False, True], repeat=len(bosons) - 1):
        ends = [0, *(np.flatnonzero(cuts) + 1), len(bosons)]
        successors = np.arange(atoms)
        for start, stop in itertools.pairwise(ends):
            successors[bosons[start:stop]] = np.roll(bosons[start:stop], -1)
        links = np.diff(np.concatenate([positions, positions[:1, successors]]), axis=0)
        action = (links**2).sum(axis=(0, 2)) @ polymers.masses * beads / (2 * polymers.beta)
        kinetic = (1.5 * atoms * beads - action) / polymers.beta
        terms.append((len(bosons) - len(ends) + 1, -action - np.log(ends[1:]).sum(), kinetic))
    n_pp, logs, kinetic = np.array(terms).T
    weights = np.exp(logs - logsumexp(logs))
    return (np.bincount(n_pp.astype(int), values) for values in (weights, weights * kinetic))


@settings(max_examples=30)
@given(st.integers(1, 6), st.integers(0, 2), st.integers(1, 4), st.sampled_from([0.1, 1, 300]), st.integers(0, 99))
def test_the_recursion_equals_the_sum_over_all_rings(bosons, others, beads, spread, seed):
    rng = np.random.default_rng(seed)
    chosen, masses = rng.permutation(bosons + others)[:bosons].tolist(), rng.uniform(1, 3, bosons + others)
    masses[chosen] = 2
    polymers, positions = RingPolymers(7.0, masses, chosen), spread * rng.normal(size=(2, beads, bosons + others, 3))
    sectors = sectors_of(positions, polymers)
    assert np.isfinite(sectors.kinetic).all()
    for frame in range(2):
        weights, moments = by_enumeration(positions[frame], polymers)
        np.testing.assert_allclose(sectors.weights[frame], weights, atol=1e-9)
        np.testing.assert_allclose((sectors.weights * sectors.kinetic)[frame], moments, atol=1e-9 * spread**2 + 1e-9)


def test_many_bosons_in_one_place_have_the_cycles_of_a_random_permutation():
    weights = sectors_of(np.zeros((1, 2, 300, 3)), RingPolymers(1.0, np.ones(300), range(300))).weights[0]
    np.testing.assert_allclose(weights @ (300 - np.arange(300)), (1 / np.arange(1, 301)).sum())
    np.testing.assert_allclose(weights[-1], 1 / 300)
