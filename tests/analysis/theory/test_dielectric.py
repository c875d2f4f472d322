import numpy as np
import pytest
from scipy.integrate import quad

from pimcdash.analysis.theory.dielectric.box import Box
from pimcdash.analysis.theory.dielectric.infinite import condensation_xi, continuum, fermi_gas, infinite_response
from pimcdash.analysis.theory.dielectric.model import Matter, boltzmann_potential, box_model, bulk_model
from pimcdash.analysis.theory.dielectric.screening import Screening
from pimcdash.analysis.theory.exact import ideal
from pimcdash.analysis.theory.published import CORR_KSDT, GDSMFB
from sampler.errors import UserError
from sampler.systems import ElectronGas

pytestmark = pytest.mark.filterwarnings("error")


def matter_of(rs, theta, **more):
    return Matter.of(ElectronGas(n=14, rs=rs, theta=theta, **more).state)


@pytest.mark.parametrize(("n", "theta", "polarized"), [(14, 0.5, False), (9, 0.3, True), (66, 1, False)])
def test_the_box_without_interaction_is_the_exact_ideal_gas(n, theta, polarized):
    state = ElectronGas(n=n, rs=1, theta=theta, polarized=polarized, coupling=0).state
    matter, xi = Matter.of(state), np.array([-1, -0.5, 0, 0.7])
    box = Box(state.populations, matter.spins, theta)
    (found,) = box.responses((theta,), xi)
    exact = ideal(state, xi, q=np.sqrt(box.shells[:9]) * 2 * np.pi / state.length)
    np.testing.assert_allclose(found.kinetic * matter.fermi_energy, exact["energy"], rtol=1e-6)
    np.testing.assert_allclose(found.log_partition * n, exact["log_z"], atol=1e-6)
    np.testing.assert_allclose(found.structure[:, :9], exact["ssf"], atol=1e-6)
    response = -found.polarisability[:, :9, 0] * state.density / matter.fermi_energy
    np.testing.assert_allclose(response, exact["chi"], rtol=1e-5)


def test_the_fermi_gas_has_its_cold_and_its_classical_limit():
    sommerfeld = (np.pi * 0.05) ** 2 / 4
    assert fermi_gas(0.05) == pytest.approx((0.6 + sommerfeld, 0.6 - sommerfeld), abs=1e-4)
    classical = 1000 * (np.log(4 / (3 * np.sqrt(np.pi)) * 1000**-1.5) - 1)
    assert fermi_gas(1000) == pytest.approx((1500, classical), rel=1e-5)
    assert condensation_xi(0.5) == pytest.approx(1.228, abs=1e-3)


@pytest.mark.parametrize(("theta", "xi"), [(0.5, -1), (1, 0), (0.5, 0.5)])
def test_the_infinite_structure_factor_is_the_overlap_of_the_occupations(theta, xi):
    """S⁰ − 1 = ξ Σ n(k) n(k + q)/N, as a plain double integral."""
    y, cosine = np.linspace(0, 6, 1201)[:, None], np.polynomial.legendre.leggauss(40)
    fugacities = np.geomspace(0.1, 6 if xi <= 0 else 1.99, 4000)[:, None]
    densities = np.trapezoid(3 * y.T**2 / (np.exp(y.T**2 / theta) / fugacities - xi), y.T)
    fugacity = np.interp(1, densities, fugacities[:, 0])
    own, shifted = (1 / (np.exp(square / theta) / fugacity - xi) for square in (y**2, y**2 + 1 + 2 * y * cosine[0]))
    overlap = np.trapezoid(1.5 * (y**2 * own * shifted) @ cosine[1], y[:, 0])
    assert infinite_response(theta, np.array([xi]), np.ones(1)).structure == pytest.approx(1 + xi * overlap, abs=1e-5)


@pytest.mark.parametrize("polarized", [False, True])
def test_weak_coupling_gives_the_published_exchange_energy(polarized):
    for theta in (0.25, 1, 4):
        found = bulk_model(matter_of(1e-6, theta, polarized=polarized), "RPA")("xc_free_energy", -1)
        assert found == pytest.approx(GDSMFB.values(1e-6, theta, polarized=polarized)["xc_free_energy"], rel=4e-3)


def test_a_hot_thin_plasma_has_the_energy_of_debye_and_hueckel():
    matter = Matter(theta=2e8, fermi_wave_number=1e-3, spins=2, nuclear_charge=2)
    screening = np.sqrt(4 * np.pi * matter.density * 3 / matter.temperature)
    grid = continuum(1, 2)
    grid = type(grid)(
        grid.x * screening / matter.fermi_wave_number, grid.weights * (screening / matter.fermi_wave_number) ** 3
    )
    found = Screening(grid, infinite_response(matter.theta, np.zeros(1), grid.x), matter.strength, 2).potential_energy()
    assert found * matter.fermi_energy == pytest.approx(-3 * screening / 2, rel=2e-3)


@pytest.mark.parametrize(("rs", "theta", "polarized"), [(1, 1, False), (4, 0.5, False), (2, 2, True)])
def test_stls_is_near_the_accepted_energy_and_the_rpa_lies_below(rs, theta, polarized):
    matter, accepted = matter_of(rs, theta, polarized=polarized), GDSMFB.values(rs, theta, polarized=polarized)
    assert bulk_model(matter, "STLS")("potential", -1) == pytest.approx(
        accepted["potential"], rel=0.05 if polarized else 0.025
    )
    assert bulk_model(matter, "RPA")("potential", -1) < 1.04 * accepted["potential"]


def test_the_free_energy_is_the_integral_over_the_coupling_and_the_energy_its_derivative():
    matter = matter_of(2, 1)
    model = bulk_model(matter, "RPA")
    integral = quad(lambda s: 2 * boltzmann_potential(matter, "RPA", np.array([s * s]))[0] / s, 0, 1, epsrel=1e-4)[0]
    assert model("xc_free_energy", 0) == pytest.approx(integral, rel=1e-4)
    warmer, cooler = (bulk_model(matter_of(2, theta), "RPA")("xc_free_energy", -1) for theta in (1.01, 0.99))
    assert model("xc_energy", -1) == pytest.approx(model("xc_free_energy", -1) - (warmer - cooler) / 0.02, rel=2e-4)


@pytest.mark.parametrize("theta", [0.5, 8])
def test_a_box_approaches_infinite_matter_as_one_over_its_size(theta):
    """The leading term is a plasmon of the missing q = 0. At Θ = 8 the largest box takes its states as a continuum."""
    matter, n = matter_of(4, theta), 1000
    gap = box_model(matter, (n // 2,) * 2, "RPA").negative("potential", 0) - bulk_model(matter, "RPA")("potential", 0)
    plasmon = np.sqrt(4 * np.pi * matter.density)
    assert -n * gap == pytest.approx(plasmon / 4 / np.tanh(plasmon / (2 * matter.temperature)), rel=0.03)


def test_a_box_in_which_nothing_can_exchange_has_no_model():
    assert box_model(matter_of(1, 1), (1, 1), "STLS") is None


@pytest.mark.parametrize(
    ("rs", "theta", "polarized", "expected"),
    [
        (0.5, 1, False, (-0.686113, -0.822217, -0.941328)),
        (2, 0.5, False, (-0.257921, -0.295777, -0.288175)),
        (1, 1, True, (-0.398519, -0.467502, -0.556625)),
    ],
)
def test_the_published_fit_gives_the_values_of_libxc(rs, theta, polarized, expected):
    values = GDSMFB.values(rs, theta, polarized=polarized)
    assert [values[name] for name in ("xc_free_energy", "potential", "xc_energy")] == pytest.approx(expected, abs=1e-6)


def test_the_two_published_fits_agree_within_their_accuracy():
    rs, theta = np.meshgrid([0.5, 1, 2, 4, 10], [0.5, 1, 2, 4])
    first, second = (fit.values(rs, theta)["xc_free_energy"] for fit in (GDSMFB, CORR_KSDT))
    assert 1e-4 < np.abs(first / second - 1).max() < 5e-3
    with pytest.raises(UserError, match="unpolarized"):
        CORR_KSDT.values(1, 1, polarized=True)
