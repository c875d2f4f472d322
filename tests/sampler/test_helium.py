"""Helium and dipoles on the kernel, against answers that come from elsewhere."""

import numpy as np
import pytest

from pimcdash.analysis.theory.exact import ideal
from sampler import chain as chain_module
from sampler.action import central, link
from sampler.model import build_model
from sampler.systems import Helium, QuantumDot
from tests.sampler.chains import assert_agrees, at_xi, make_chain, mean_and_error, sample, sign_at
from tests.sampler.two_electrons import two_electron_dot

LIQUID = Helium(isotope=4, atoms=16, density=0.02198, temperature_k=2)


def assert_restores_exactly(chain, system, **settings):
    restored = make_chain(system, checkpoint=chain.checkpoint(), **settings)
    parts = [restored.advance(sweeps).rows for sweeps in (1, 19)]
    for name, values in chain.advance(20).rows.items():
        assert np.array_equal(values, np.concatenate([part[name] for part in parts])), name


def test_liquid_matches_a_worm_code_and_is_restored_exactly():
    """The figures are from the DelMaestroGroup/pimc code, with a fourth-order action and 128 slices."""
    settings = {"slices": 48, "warmup": 300}
    chain = make_chain(LIQUID, **settings)
    rows = chain.advance(3000).rows
    assert_agrees(mean_and_error(rows["potential"]), -21.552, 0.05, 0.027)
    assert_agrees(mean_and_error(rows["energy"]), -6.84, 0.15, 0.10)
    assert_restores_exactly(chain, LIQUID, **settings)


@pytest.mark.slow
def test_the_primitive_action_sums_the_potential_over_the_beads():
    chain, state = make_chain(LIQUID, slices=100, action="primitive", warmup=50), LIQUID.state
    potential = chain.advance(1).rows["potential"][0]
    beads, (first, second) = chain.snapshot().positions[:, :-1] / state.length, np.triu_indices(16, 1)
    gaps = (beads[first] - beads[second]).astype(float)
    pairs = state.potential.formula(state.length * np.linalg.norm(gaps - np.rint(gaps), axis=-1))
    assert potential == pytest.approx(pairs.sum() / (100 * 16) - 3.275, abs=1e-3)


def ideal_superfluid_fraction(state, cycles):
    """Cycles wind independently, each with the Gaussian weights of its length."""
    lengths, windings = np.arange(1, len(cycles) + 1), np.arange(-30, 31)[:, None]
    scale = state.mass * state.length**2 / state.beta
    weights = np.exp(-scale * windings**2 / (2 * lengths))
    return scale * np.sum(cycles / lengths * np.sum(windings**2 * weights, axis=0) / weights.sum(axis=0))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("isotope", "atoms", "kelvin", "slices", "xi_ref", "targets"),
    [(4, 4, 1.0, 22, 1, (1, 0.5)), (4, 3, 3.0, 8, 0.4, (1, 0, -0.5)), (3, 6, 6.0, 6, 0.7, (1, 0, -1))],
)
def test_the_worm_alone_gives_the_ideal_gas(monkeypatch, isotope, atoms, kelvin, slices, xi_ref, targets):
    monkeypatch.setattr(
        chain_module, "build_model", lambda spec: build_model(spec)._replace(interacting=False, constant_energy=0.0)
    )
    system = Helium(isotope=isotope, atoms=atoms, density=atoms / 8.1**3, temperature_k=kelvin)
    rows = sample(system, 60_000, xi_ref, slices)
    for xi in targets:
        answer = ideal(system.state, xi).isel(xi=0)
        shares = rows["cycle_counts"] * np.arange(1, rows["cycle_counts"].shape[1] + 1) / atoms
        assert_agrees(at_xi(rows, shares, xi, xi_ref), answer["cycles"].values, 0.01)
        assert_agrees(at_xi(rows, rows["energy"], xi, xi_ref), answer["energy"].item(), 0.07)
        if isotope == 4:
            fraction = ideal_superfluid_fraction(system.state, answer["cycles"].values)
            assert_agrees(at_xi(rows, rows["superfluid_fraction"], xi, xi_ref), fraction, 0.01)


def plain_action(system, beads):
    """The whole action in float64, for beads (sweep, particle, slices + 1, 3) in units of the box."""
    state, formula, slices = system.state, central.Central(periodic=True), beads.shape[2] - 1
    column = formula.table(state, state.beta / slices, exact=True)[0, link.VALUE].__getitem__
    variance = state.beta / slices / (state.mass * state.length**2)
    action = np.sum(np.diff(beads, axis=2) ** 2 / variance + np.log(variance), axis=(1, 2, 3)) / 2
    for i in range(1, state.particles):
        gaps = np.moveaxis(beads[:, :i] - beads[:, i : i + 1], -1, 0)
        far = formula.far(formula.invariants(link.nearest_image(gaps[..., 1:])), column(link.FLOOR_SQUARED), column)
        near = formula.near(link.nearest_image((gaps[..., 1:] + gaps[..., :-1]) / 2), np.diff(gaps), column)
        action += np.sum(column(link.STRENGTH) * far + near, axis=(1, 2))
    return action + state.beta * formula.constant_energy(state)


@pytest.mark.slow
def test_energy_and_pressure_are_derivatives_of_the_plain_action():
    system, step = LIQUID.model_copy(update={"atoms": 12, "density": 0.009, "temperature_k": 2.5}), 0.01
    chain, state = make_chain(system, slices=16, warmup=300), system.state
    frames = [(chain.advance(1).rows, chain.snapshot().positions) for _ in range(4000)]
    beads = np.array([positions for _, positions in frames], float) / state.length

    def missed(name, parameter, scale):
        more, less = (
            plain_action(system.model_copy(update={parameter: getattr(system, parameter) * np.exp(shift)}), beads)
            for shift in (step, -step)
        )
        thermodynamic = scale * (more - less) / (2 * step * state.beta * state.particles)
        return thermodynamic - np.concatenate([rows[name] for rows, _ in frames])

    energy, pressure = missed("energy", "temperature_k", -1), missed("pressure", "density", state.density)
    assert_agrees(mean_and_error(energy), 0, 0.1)
    # The springs cancel in this. The estimators hold the blend of the pair action fixed, a part of the time-step error.
    assert_agrees(mean_and_error(pressure / state.density - 2 / 3 * energy), 0, 0.001, answer_error=0.005)


@pytest.mark.slow
@pytest.mark.parametrize(("dim", "coupling", "beta"), [(2, 0.5, 2), (3, 3, 1)])
def test_two_dipoles_match_diagonalisation(dim, coupling, beta):
    system = QuantumDot(n_up=2, dim=dim, coupling=coupling, beta=beta, interaction="dipole")
    chain = make_chain(system, slices=16 * beta)
    rows = chain.advance(80_000).rows
    for xi in (1, -1):
        energy, sign = two_electron_dot(dim, coupling, beta, xi, power=3)
        assert_agrees(at_xi(rows, 2 * rows["energy"], xi), energy, 0.01)
        assert_agrees(sign_at(rows, xi), sign, 0.005)
    assert_restores_exactly(chain, system, slices=16 * beta)
