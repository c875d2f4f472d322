import pytest

from pimcdash.overlays.reference import load_references, references_for
from sampler.observables.structure import shell_norms
from sampler.systems import ElectronGas, Plasma, QuantumDot


def test_every_wave_number_is_a_shell_of_its_box():
    with_q = [reference for reference in load_references() if reference.q is not None]
    assert with_q
    for reference in with_q:
        norm = (reference.q * reference.system.state.box_length / 6.283185307) ** 2
        assert norm == pytest.approx(round(norm), rel=2e-4)
        assert round(norm) in shell_norms(12)


def test_a_plasma_matches_however_its_conditions_are_given():
    by_density = Plasma(element="Be", atoms=10, density=7.5, temperature_ev=155.5).state
    by_rs = Plasma(element="Be", atoms=10, rs=0.9297, temperature_ev=155.5).state
    assert [found.value for found in references_for(by_density, "sign")] == [0.097]
    assert references_for(by_rs) == references_for(by_density)


def test_a_total_energy_is_given_per_electron_with_its_caveat():
    (found,) = references_for(QuantumDot(n_up=0, n_down=3, dim=2, coupling=0.5, beta=1).state, "energy")
    assert (found.value, found.error) == pytest.approx((8.719 / 3, 0.001))
    assert "second-hand" in found.citation


def test_a_published_value_goes_only_with_its_own_size():
    assert {found.observable for found in references_for(ElectronGas(n=14, rs=0.5, theta=1).state)} == {"lfc"}
    assert references_for(ElectronGas(n=66, rs=0.5, theta=1).state) == []


@pytest.mark.parametrize(
    "system",
    [
        ElectronGas(n=14, rs=0.5, theta=1, coupling=0),
        ElectronGas(n=14, rs=0.5, theta=1, polarized=True),
        ElectronGas(n=14, rs=0.5, theta=1.01),
        ElectronGas(n=14, rs=2, theta=1),  # the electrons of the hydrogen row, without the protons
        QuantumDot(n_up=3, n_down=3, dim=3, coupling=0.5, beta=1),
        Plasma(element="Be", atoms=25, density=7.5, temperature_ev=155.5),
    ],
)
def test_another_state_point_gets_nothing(system):
    assert references_for(system.state) == []
