"""Interacting systems against answers that come from elsewhere."""

import numpy as np
import pytest

from sampler.action.ewald import MADELUNG, ewald_potential
from sampler.observables.structure import shell_norms
from sampler.systems import ElectronGas, Plasma, QuantumDot
from tests.sampler.chains import assert_agrees, at_xi, make_chain, mean_and_error, sample, sign_at
from tests.sampler.ions import bound_energy
from tests.sampler.plain_action import plain_action, spec_of
from tests.sampler.two_electrons import two_electron_dot

BERYLLIUM = Plasma(element="Be", atoms=10, density=7.5, temperature_ev=155.5)


@pytest.mark.slow
def test_gas_matches_an_independent_sampler():
    """The figures are from a separate float64 code with the primitive action and the same slices."""
    rows = sample(ElectronGas(n=4, rs=0.5, theta=1), 300_000, slices=32, action="primitive")
    assert_agrees(at_xi(rows, rows["energy"], -1), 10.772, 0.02, 0.004)
    assert_agrees(sign_at(rows, -1), 0.5365, 0.002, 0.0004)
    rows = sample(ElectronGas(n=14, rs=0.5, theta=1), 150_000, action="primitive")
    assert_agrees(mean_and_error(rows["energy"]), 9.0902, 0.004, 0.0013)
    assert_agrees(mean_and_error(rows["potential"]), -0.7666, 0.0015, 0.0003)
    assert_agrees(sign_at(rows, -1), 0.0711, 0.004, 0.0008)


@pytest.mark.parametrize(("dim", "coupling", "beta"), [(2, 0.5, 1), (3, 0.5, 1), (2, 4, 3)])
def test_two_electron_dot_matches_diagonalisation(dim, coupling, beta):
    rows = sample(QuantumDot(n_up=2, dim=dim, coupling=coupling, beta=beta), 300_000, slices=16 * beta)
    for xi in (1, -1):
        energy, sign = two_electron_dot(dim, coupling, beta, xi)
        assert_agrees(at_xi(rows, 2 * rows["energy"], xi), energy, 0.008)
        assert_agrees(sign_at(rows, xi), sign, 0.003)


def test_weak_coupling_leaves_boltzmannons_the_madelung_energy_at_any_time_step():
    """Uncorrelated particles feel the cell average of the pair action, which must vanish for closed paths too."""
    system = ElectronGas(n=14, rs=0.5, theta=1, coupling=1e-3)
    potential = sample(system, 100_000, 0, slices=4)["potential"] / system.coupling
    assert_agrees(mean_and_error(potential), MADELUNG / (2 * system.state.box_length), 0.0015)


def test_potential_energy_is_the_ewald_sum_over_the_beads():
    system = ElectronGas(n=6, rs=2, theta=1)
    chain, length = make_chain(system, slices=6, action="primitive"), system.state.box_length
    potential = chain.advance(1).rows["potential"][0]
    beads = chain.snapshot().positions[:, :-1].astype(float) / length
    first, second = np.triu_indices(6, 1)
    gaps = (beads[first] - beads[second]).reshape(-1, 3)
    pairs = ewald_potential(gaps - np.rint(gaps)).sum() / 6
    assert potential == pytest.approx((pairs / 6 + MADELUNG / 2) / length, abs=1e-5)


@pytest.mark.parametrize(
    ("system", "slices", "ewald"),
    [
        (ElectronGas(n=6, rs=2, theta=0.5), 6, "polynomial"),
        (ElectronGas(n=6, rs=2, theta=0.5), 20, "split"),
        (ElectronGas(n=360, rs=2, theta=1), 4, "split"),
        (Plasma(element="Li", atoms=3, rs=1, theta=2), 18, "split"),
    ],
)
def test_potential_energy_is_the_derivative_of_the_plain_action(system, slices, ewald):
    chain, state = make_chain(system, slices=slices, ewald=ewald, warmup=20), system.state
    potential = chain.advance(1).rows["potential"][0]
    beads = chain.snapshot().positions.astype(float) / state.length
    answer = plain_action(spec_of(system, slices), beads, by_coupling=True) / (state.beta * state.particles)
    assert potential == pytest.approx(answer, abs=1e-4 / state.length * max(1, state.nuclear_charge))


@pytest.mark.parametrize(
    ("system", "slices"),
    [(ElectronGas(n=8, rs=4, theta=0.5), 40), (ElectronGas(n=350, rs=1, theta=0.7), 18), (BERYLLIUM, 16)],
)
def test_both_forms_of_the_ewald_sum_make_the_same_moves(system, slices):
    """Their actions differ by so little that the same random numbers give the same first sweeps."""
    polynomial, split = (
        make_chain(system, slices=slices, ewald=ewald, warmup=0).advance(4).rows for ewald in ("polynomial", "split")
    )
    assert np.array_equal(polynomial["cycle_counts"], split["cycle_counts"])
    for name in ("energy", "potential"):
        assert polynomial[name] == pytest.approx(split[name], abs=4e-4 / system.state.length)


@pytest.mark.parametrize(
    ("system", "largest_error"),
    [(ElectronGas(n=4, rs=4, theta=0.5), 0.002), (Plasma(element="He", atoms=1, rs=2, theta=1), 0.025)],
)
def test_virial_energy_equals_the_thermodynamic_one(system, largest_error):
    """E = ∂S/∂β at fixed beads, by finite differences of the NumPy formulas."""
    chain, state, step = make_chain(system, slices=6), system.state, 0.01
    hotter, colder = (
        spec_of(system.model_copy(update={"theta": system.theta * np.exp(shift)}), 6) for shift in (step, -step)
    )
    variance = chain.model.link_variance[(np.arange(chain.model.particles) >= state.particles) * 1]
    virial, beads = zip(
        *((chain.advance(2).rows["energy"][-1], chain.snapshot().positions) for _ in range(10_000)), strict=True
    )
    beads = np.array(beads, float) / state.length
    springs = np.sum(0.5 - np.diff(beads, axis=2) ** 2 / (2 * variance[:, None, None]), axis=(1, 2, 3))
    pairs = (plain_action(colder, beads) - plain_action(hotter, beads)) / (2 * step)
    assert_agrees(mean_and_error((springs + pairs) / (state.beta * state.particles) - virial), 0, largest_error)


@pytest.mark.parametrize("system", [ElectronGas(n=6, rs=4, theta=1), Plasma(element="He", atoms=2, rs=1, theta=2)])
def test_itcf_obeys_the_f_sum_rule(system):
    state, slices = system.state, 64
    rows = sample(system, 10_000, slices=slices, q_shells=2)
    itcf, q_squared = rows["itcf"].astype(float), (2 * np.pi / state.box_length) ** 2 * np.array(shell_norms(2))
    slope = (-11 * itcf[..., 0] + 18 * itcf[..., 1] - 9 * itcf[..., 2] + 2 * itcf[..., 3]) / (6 * state.beta / slices)
    for xi, largest_error in ((1, 0.002), (-1, 0.005)):
        assert_agrees(at_xi(rows, -2 * slope / q_squared, xi), 1, largest_error)


@pytest.mark.parametrize(("element", "charge"), [("H", 1), ("Be", 4)])
def test_one_electron_ion_has_the_1s_energy(element, charge):
    assert_agrees(bound_energy(element, 150_000), -(charge**2) / 2, 0.004 * charge**2)


def test_beryllium_sign():
    """The paper's figure, to the precision of a few seconds."""
    assert_agrees(sign_at(sample(BERYLLIUM, 15_000, warmup=400), -1), 0.097, 0.01, 0.0005)
