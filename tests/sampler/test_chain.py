"""What holds for every chain, whatever the physics."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numba import njit
from scipy import stats

from sampler.defaults import default_ewald
from sampler.kernel import free, random
from sampler.observables.structure import shell_norms
from sampler.systems import ElectronGas, Plasma, QuantumDot
from tests.sampler.chains import assert_agrees, make_chain, mean_and_error

SYSTEMS = [
    ElectronGas(n=1, rs=1, theta=1, polarized=True),
    ElectronGas(n=6, rs=2, theta=0.3),
    ElectronGas(n=36, rs=1, theta=0.05, polarized=True, coupling=0),
    ElectronGas(n=42, rs=4, theta=1),
    QuantumDot(n_up=3, n_down=1, dim=2, coupling=1, beta=2),
    Plasma(element="Li", atoms=3, rs=1, theta=2),
]
chains = st.fixed_dictionaries(
    {"system": st.sampled_from(SYSTEMS), "slices": st.sampled_from([2, 6, 16, 18, 48]), "seed": st.integers(0, 2**62)}
)


def chain_of(choice, **more):
    state = choice["system"].state
    in_box = not state.trapped
    return make_chain(
        **choice,
        warmup=120,
        q_shells=4 * in_box,
        r_bins=5 * in_box,
        ewald=default_ewald(state),
        control=state.is_jellium,
        rehearsals=2 * state.is_jellium,
        **more,
    )


@settings(max_examples=30, deadline=None)
@given(chains, st.integers(0, 130), st.lists(st.integers(0, 20), min_size=1, max_size=4))
def test_batches_and_restores_change_nothing(choice, warmed, batches):
    whole = chain_of(choice).advance(sum(batches))
    chain, parts = chain_of(choice), []
    chain.warm_up(warmed)
    for sweeps in batches:
        chain = chain_of(choice, checkpoint=chain.checkpoint())
        parts.append(chain.advance(sweeps))
    for name, values in whole.rows.items():
        assert np.array_equal(values, np.concatenate([part.rows[name] for part in parts])), name
    assert [s.n_pp for s in whole.snapshots] == [s.n_pp for part in parts for s in part.snapshots]


@settings(max_examples=30, deadline=None)
@given(chains)
def test_paths_close_and_cycles_add_up(choice):
    state, batch = choice["system"].state, chain_of(choice).advance(30)
    counts = batch.rows["cycle_counts"]
    assert np.all(counts @ np.arange(1, counts.shape[1] + 1) == state.particles)
    assert np.array_equal(state.particles - counts.sum(axis=1), batch.rows["n_pp"])
    assert {snapshot.n_pp for snapshot in batch.snapshots} == set(batch.rows["n_pp"])
    species = np.repeat(np.arange(len(state.populations) + state.nuclei), [*state.populations, *[1] * state.nuclei])
    for snapshot in batch.snapshots:
        assert np.array_equal(species[snapshot.successors], species)
        gaps = (snapshot.positions[:, -1] - snapshot.positions[snapshot.successors, 0]) / (state.box_length or 1)
        assert np.allclose(gaps, np.rint(gaps) if state.box_length else 0, atol=1e-5)


@pytest.mark.parametrize("slices", [2, 6, 16, 38])
def test_structure_estimators_equal_plain_fourier_sums(slices):
    system = SYSTEMS[-1]
    chain, state = make_chain(system, slices=slices, q_shells=12, warmup=20), system.state
    rows, beads = chain.advance(1).rows, chain.snapshot().positions[:, :-1] / state.box_length
    vectors = np.array(list(itertools.product(range(-3, 4), repeat=3)))
    for shell, norm in enumerate(shell_norms(12)):
        phases = np.exp(2j * np.pi * beads @ vectors[np.sum(vectors**2, axis=1) == norm].T)
        electrons, nuclei = phases[: state.particles].sum(axis=0), phases[state.particles :].sum(axis=0)
        itcf = [np.mean(electrons.conj() * np.roll(electrons, lag, axis=0)).real / 9 for lag in range(slices // 2 + 1)]
        assert rows["itcf"][0, shell] == pytest.approx(itcf, abs=3e-5)
        assert rows["ssf_ei"][0, shell] == pytest.approx(np.mean(electrons.conj() * nuclei).real / 27**0.5, abs=3e-5)
        assert rows["ssf_ii"][0, shell] == pytest.approx(np.mean(abs(nuclei) ** 2) / 3, abs=3e-5)


def test_pair_correlations_equal_plain_histograms():
    system, bins = SYSTEMS[-1], 7
    chain = make_chain(system, slices=20, r_bins=bins, warmup=20)
    rows, beads = chain.advance(1).rows, chain.snapshot().positions[:, [0, 16]] / system.state.box_length
    first, second = np.triu_indices(12, 1)
    species, gaps = np.repeat([0, 1, 2], [5, 4, 3]), beads[first] - beads[second]
    distances, a, b = np.linalg.norm(gaps - np.rint(gaps), axis=-1), species[first], species[second]
    sorts = {"": b < 2, "_same": (a == b) & (b < 2), "_opposite": (a == 0) & (b == 1), "_ei": (a < 2) & (b == 2)}
    for suffix, chosen in (sorts | {"_ii": a == 2}).items():
        counts, edges = np.histogram(distances[chosen], bins, (0, 0.5))
        answer = counts / (distances[chosen].size * 4 * np.pi / 3 * np.diff(edges**3))
        assert rows[f"pair_correlation{suffix}"][0] == pytest.approx(answer, rel=1e-5)


def test_pair_correlation_of_a_large_ideal_gas_of_boltzmannons_is_one():
    rows = make_chain(ElectronGas(n=300, rs=1, theta=1, coupling=0), xi_ref=0, r_bins=4).advance(2000).rows
    for suffix in ("", "_same", "_opposite"):
        assert_agrees(mean_and_error(rows[f"pair_correlation{suffix}"]), 1, 0.004)


def test_a_chain_that_looks_for_neighbours_is_restored_exactly():
    choice = {"system": ElectronGas(n=360, rs=2, theta=1), "slices": 18, "seed": 1}
    chain = make_chain(**choice, warmup=0, ewald="split")
    chain.advance(3)
    restored = make_chain(**choice, warmup=0, ewald="split", checkpoint=chain.checkpoint())
    assert np.array_equal(chain.advance(3).rows["energy"], restored.advance(3).rows["energy"])


def test_moves_are_frozen_after_the_warm_up():
    chain = make_chain(ElectronGas(n=8, rs=30, theta=0.5), slices=64, warmup=400)
    chain.warm_up(400)
    tuned = chain.checkpoint()
    chain.advance(1000)
    assert all(np.array_equal(tuned[name], chain.checkpoint()[name]) for name in ("window", "step", "redraw"))
    assert 0.2 < chain.acceptance()["translate"] < 0.5
    assert 0.2 < chain.acceptance()["bridge"] < 0.8


def test_chains_of_a_run_differ():
    first, second = (make_chain(SYSTEMS[1], index=index).advance(2000).rows["energy"] for index in range(2))
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.15


def test_random_words_are_those_of_numpy():
    generator = np.random.SFC64(5)
    stream, draw = generator.state["state"]["state"], njit(lambda stream: random.next_word(stream))
    assert [draw(stream) for _ in range(100)] == list(generator.random_raw(100))


def test_normal_deviates():
    stream, count = np.random.SFC64(5).state["state"]["state"], 2**21
    normal = np.zeros(count, np.float32)
    njit(lambda *arrays: random.fill_normal(*arrays))(stream, np.zeros(count // 2, np.uint64), normal)
    assert stats.kstest(normal, "norm").pvalue > 1e-4
    assert normal.var(dtype=float) == pytest.approx(1, abs=4 * np.sqrt(2 / count))
    assert np.sum(abs(normal) > 4) == pytest.approx(133, abs=4 * np.sqrt(133))
    for lag in (1, 8, 16):
        assert abs(np.corrcoef(normal[lag:] ** 2, normal[:-lag] ** 2)[0, 1]) < 4 / np.sqrt(count)


_image_sums = njit(lambda gap, variance: (free.image_sum(gap, variance), free.image_tail_bound(gap, variance)))


@settings(deadline=None)
@given(st.floats(-0.5, 0.5), st.floats(1e-4, 30))
def test_image_sum_and_its_bound(gap, variance):
    images = np.arange(-100, 101)
    answer = np.sum(np.exp((gap**2 - (gap + images) ** 2) / (2 * variance)))
    total, bound = _image_sums(gap, variance)
    assert total == pytest.approx(answer, rel=1e-9)
    assert bound >= answer - 1 - 1e-12
