"""The pair action of potentials with a core, and the systems that use it. Nothing here needs the kernel."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import eval_legendre, ive

from pimcdash.sampling.request import parse_request
from sampler.action import central, link
from sampler.action.partial_waves import exact_links
from sampler.errors import UserError
from sampler.systems import Helium, Plasma, QuantumDot
from sampler.systems.helium import AZIZ

LIQUID = {"isotope": 4, "atoms": 16, "density": 0.02198, "temperature_k": 2}


def inverse_square_action(dim, g, start, end, s_squared):
    """The potential g/r² only changes the order of each partial wave's Bessel function."""
    cosine, waves = (start**2 + end**2 - s_squared) / (2 * start * end), np.arange(60)[:, None]
    if dim == 3:
        angular = (2 * waves + 1) * eval_legendre(waves, cosine)
    else:
        angular = np.minimum(waves + 1, 2) * np.cos(waves * np.arccos(cosine))
    with_it, free = (
        np.sum(angular * ive(np.sqrt((waves + dim / 2 - 1) ** 2 + 2 * strength), start * end), axis=0)
        for strength in (g, 0)
    )
    return -np.log(with_it / free)


@pytest.mark.parametrize("dim", [2, 3])
def test_partial_waves_and_their_derivatives_match_the_inverse_square_potential(dim):
    g, step = 8.0, 1e-4
    links = exact_links(dim, lambda r: g / r**2, 0.05, 3, 3)
    chosen = np.nonzero(links.start > 1)[0][::37]
    geometry = np.array([links.start, links.end, links.s_squared])[:, chosen]

    def action(time=0.0, coupling=0.0):
        return inverse_square_action(dim, g * np.exp(coupling), *geometry * np.exp(-time * np.c_[[0.5, 0.5, 1]]))

    slopes = (action(step) - action(-step), action(0, step) - action(0, -step))
    assert len(chosen) > 100
    assert links.action[:, chosen] == pytest.approx(np.array([action(), *np.divide(slopes, 2 * step)]), abs=1e-4)


@pytest.fixture(scope="module")
def helium_link():
    """The whole action of a link between two separation vectors in Å, and the part that the springs add."""
    state, tau, formula = Helium(**LIQUID).state, 1 / 96, central.Central(periodic=True)
    column = formula.table(state, tau, exact=True)[0, link.VALUE].__getitem__

    def action(start, end):
        start, end = np.divide([start, end], state.length)
        far = sum(formula.far(formula.invariants(r), column(link.FLOOR_SQUARED), column) for r in (start, end))
        springs = link.norm_squared(end - start) * state.length**2 * state.mass / (4 * tau)
        return column(link.STRENGTH) * far / 2 + formula.near((start + end) / 2, end - start, column), springs

    return action


vectors = st.tuples(*[st.floats(-6, 6)] * 3)
inside_core = st.tuples(*[st.floats(-0.8, 0.8)] * 3)


@settings(max_examples=300, deadline=None, derandomize=True)
@given(vectors, vectors, inside_core)
def test_no_link_is_a_well(helium_link, start, end, core):
    """A path is never below the potential's minimum, and one that ends in the core has no weight."""
    pair, springs = helium_link(start, end)
    assert pair > -10.8 / 96 - 0.01 or pair + springs > 12
    assert sum(helium_link(core, end)) > 12


def test_the_pair_action_goes_over_into_the_potential(helium_link):
    for r in (4.0, 4.2, 4.4, 5, 7):
        assert 96 * helium_link([r, 0, 0], [r, 0, 0])[0] == pytest.approx(AZIZ["aziz1979"](r), rel=0.04)


@pytest.mark.parametrize("potential", AZIZ.values())
def test_each_aziz_potential_has_its_minimum_where_it_says(potential):
    r = np.linspace(2.9, 3.1, 20_001)
    assert r[np.argmin(potential(r))] == pytest.approx(potential.r_m, abs=2e-4)
    assert potential(r).min() == pytest.approx(-potential.epsilon, rel=1e-4)


def test_the_tail_is_the_integral_outside_the_cube():
    state = Helium(**LIQUID).state
    r = state.length / 2 / np.random.default_rng(1).random(400_000) ** (1 / 3)  # of density 3 (L/2)³/r⁴
    direction = np.random.default_rng(2).normal(size=(3, len(r)))
    outside = r * abs(direction).max(axis=0) / np.linalg.norm(direction, axis=0) > state.length / 2
    integral = np.mean(outside * state.potential.formula(r) * 4 * np.pi * r**6) / (3 * (state.length / 2) ** 3)
    assert central.tail_energy(state, state.length) / 16 == pytest.approx(state.density * integral / 2, rel=0.005)


def test_helium_has_its_mass_spins_and_statistics():
    four = Helium(**LIQUID).state
    three, polarized = (Helium(**LIQUID | {"isotope": 3, "polarized": flag}).state for flag in (False, True))
    assert (1 / (2 * four.mass), 1 / (2 * three.mass)) == pytest.approx((6.0596, 8.0418), abs=1e-4)  # ħ²/2m in K Å²
    assert [state.populations for state in (four, three, polarized)] == [(16,), (8, 8), (16,)]
    assert (four.physical_xi, three.physical_xi) == (1, -1)


def test_helium_is_sampled_at_xi_1_unless_asked_otherwise():
    values = {"system": "helium", **LIQUID}
    assert [parse_request(values | {"isotope": text}).spec().xi_ref for text in "43"] == [1, 1]
    assert "--xi-ref=0.5" in parse_request(values | {"xi_ref": 0.5}).arguments()


def test_heavy_hydrogen_differs_by_its_nuclei_alone():
    light, heavy = (Plasma(element=name, atoms=4, rs=2, theta=1).state for name in "HD")
    assert (heavy.beta, heavy.length, heavy.nuclear_charge) == (light.beta, light.length, 1)
    assert heavy.nuclear_mass == pytest.approx(3670.483, abs=0.001)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"isotope": 5}, "should be 3 or 4"),
        ({"density": 0.145}, "atoms per Å³"),
        ({"density": 0}, "density cannot be"),
        ({"temperature_k": 0}, "temperature_k cannot be"),
        ({"polarized": True}, "no spin"),
        ({"isotope": 3, "atoms": 15}, "even number"),
        ({"atoms": 8}, "at least 12 atoms"),
        ({"potential": "lj"}, "aziz1979"),
        ({"slices": 8}, "use at least 10"),
        ({"atoms": 10**6}, "GB of memory"),
    ],
)
def test_impossible_helium_is_refused(changes, cause):
    with pytest.raises(UserError, match=cause):
        parse_request({"system": "helium", **LIQUID, **changes})


def test_dipoles_too_weak_for_the_fit_are_refused():
    with pytest.raises(UserError, match="must be 0, or at least"):
        QuantumDot(n_up=2, dim=2, coupling=1e-4, beta=1, interaction="dipole")
