import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from pimcdash.analysis.paths import clearest_axes, cycles_of, winds
from sampler.layout import Snapshot
from sampler.systems import ElectronGas, Plasma, QuantumDot


def straight_paths(starts, successors, images=0.0):
    """Each particle goes straight to its successor's start, or to an image of it."""
    starts = np.asarray(starts, dtype=float)
    ends = starts[list(successors)] + images
    positions = np.linspace(starts, ends, 5, axis=1).astype(np.float32)
    return Snapshot(0, positions, np.array(successors, dtype=np.int32))


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.permutations(range(6)), st.integers(0, 1000))
def test_cycles_follow_the_permutation_and_join_without_jumps(successors, seed):
    state = ElectronGas(n=6, rs=1, theta=1, polarized=True).state
    rng = np.random.default_rng(seed)
    images = rng.integers(-1, 2, (6, 3))
    snapshot = straight_paths(rng.uniform(-2, 2, (6, 3)) * state.box_length, successors, images * state.box_length)

    cycles = cycles_of(snapshot, state)

    assert sorted(member for cycle in cycles for member in cycle.members) == list(range(6))
    for cycle in cycles:
        assert [successors[member] for member in cycle.members] == [*cycle.members[1:], cycle.members[0]]
        np.testing.assert_allclose(cycle.paths[:-1, -1], cycle.paths[1:, 0], atol=1e-4)
        centre = cycle.paths.mean(axis=(0, 1))
        assert ((centre >= 0) & (centre < state.box_length)).all()
        assert winds(cycle, state) == images[list(cycle.members)].sum(axis=0).any()


def test_the_longest_cycle_comes_first_and_picks_the_axis():
    state = QuantumDot(n_up=3, dim=3, coupling=0, beta=1).state
    cycles = cycles_of(straight_paths([[5, 0, 0], [0, 0, 0], [0.1, 0.5, 2]], [0, 2, 1]), state)
    assert [cycle.label for cycle in cycles] == ["2 → 3 → 2", "1 → 1"]
    assert clearest_axes(cycles) == [2, 1, 0]


def test_species_follow_the_order_of_the_particles():
    state = Plasma(element="Li", atoms=1, rs=2, theta=1).state
    cycles = cycles_of(straight_paths(np.ones((4, 3)), [1, 0, 2, 3]), state)
    assert [cycle.species for cycle in cycles] == ["spin up", "spin down", "nucleus"]
