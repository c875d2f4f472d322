import numpy as np
import pytest

from pimcdash.figures.overlays import overlay_marks
from pimcdash.figures.units import Units
from pimcdash.overlays.spectrum import read_spectrum
from pimcdash.overlays.tables import read_overlay
from sampler.errors import UserError
from sampler.systems import ElectronGas

STATE = ElectronGas(n=14, rs=0.5, theta=1).state


def table(*columns, header=""):
    return (
        header + "".join("\t".join(f"{cell:.8e}" for cell in row) + "\n" for row in zip(*columns, strict=True))
    ).encode()


@pytest.mark.parametrize(
    "content",
    [
        b"1.5\t0.25\t0.01\n2.5\t0.5\t0.02\n",
        "\ufeffq;S(q);error\r\n2,5;0,5;0,02\r\n1,5;0,25;0,01\r\n".encode(),
        b"error,S(q),q\n0.01,0.25,1.5\n0.02,0.5,2.5\n",
        b"# q value err\n1.5D0 2.5D-1 1.0D-2\n2.5D0 5.0D-1 2.0D-2\n",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(content):
    read = read_overlay(content, "ssf", "S.res")
    np.testing.assert_array_equal([read.x, read.value, read.error], [[1.5, 2.5], [0.25, 0.5], [0.01, 0.02]])


@pytest.mark.parametrize(
    ("content", "observable", "cause"),
    [
        (b"1 2 3 4\n2 3 4 5\n", "ssf", "4 columns"),
        (b"1 2 0.1\n2 3 -0.1\n", "ssf", "line 2.*negative"),
        (b"1 2 0.1\n2 3 0.1\n1 3 0.1\n", "ssf", "line 3.*turns back"),
        (b"0 2 0.1\n0.1 3 0.1\n", "ssf", "first column holds 0"),
        (b"1 2 0.1\n3 3 0.1\n", "energy", "first column holds 3"),
        (b"1 2 0.1\n", "pressure", "choose from"),
    ],
)
def test_a_table_that_cannot_be_what_it_is_said_to_be_is_refused(content, observable, cause):
    with pytest.raises(UserError, match=cause):
        read_overlay(content, observable, "S.res")


@pytest.mark.parametrize(
    ("observable", "header"),
    [
        *(("energy", f"xi,{name},err") for name in ("E/N (eV)", "E/N [Ry]", "energy_K", "E/N / meV", "E in K", "E(K)")),
        *(("energy", f"xi,E/N (Ha),{name}") for name in ("err (mHa)", "err %", "rel. error")),
        *(("ssf", f"{name},S(q),err") for name in ("q (1/Å)", "q [A^-1]", "q/kF", "q_invA", "q (furlongs)", "q (Ha)")),
        *(("itcf", f"{name},F,err") for name in ("τ (1/eV)", "tau/beta", "tau (Ha)", "tau_fs")),
        ("chi", "q,chi/n,err"),
        ("chi", "q (1/bohr),χ(q) (Å⁻³ eV⁻¹),err"),
        ("energy", "# all energies in eV\nxi,E/N,err"),
        ("energy", "xi,E/N,err\n-,eV,eV"),
        ("ssf", "# q in units of k_F"),
    ],
)
def test_another_unit_in_the_header_is_refused(observable, header):
    with pytest.raises(UserError, match=r"names (a|the) unit"):
        read_overlay(f"{header}\n0.5,2,0.1\n1,3,0.1\n".encode(), observable, "mine.csv")


@pytest.mark.parametrize(
    ("observable", "header"),
    [
        *(("energy", f"xi,{name},stdev") for name in ("E/N (Ha)", "E/N(ξ) [hartree]", "E_Ha", "E/N (ħω)", "E (a.u.)")),
        *(("ssf", f"{name},S(q),+/-") for name in ("q (1/bohr)", "k [a_0^-1]", "q (bohr⁻¹)")),
        ("kinetic", "xi,K/N,err (1σ)"),
        ("itcf", '# Be at T = 155.5 eV\nτ (Ha⁻¹),"F(q, τ)",err'),
        ("chi", "# 7.5 g/cm^3, T = 100 eV\nq,χ(q) (bohr⁻³ Ha⁻¹),err"),
        ("energy", "# Be at 100 eV\nxi,E/N,err"),
        ("energy", "# converted from eV\nxi,E/N (Ha),err"),
    ],
)
def test_the_runs_own_units_may_be_named(observable, header):
    read = read_overlay(f"{header}\n0.5,2,0.1\n1,3,0.1\n".encode(), observable, "mine.csv")
    np.testing.assert_array_equal([read.x, read.value], [[0.5, 1], [2, 3]])


def test_an_itcf_over_the_whole_period_is_drawn_to_its_middle_in_the_units_of_the_plot():
    tau = np.linspace(0, STATE.beta, 9)
    tables = [read_overlay(table(tau, tau + 1, tau / 10), "itcf", "F.res")]
    (mark,) = overlay_marks(STATE, "itcf", "tau", Units("ev"), tables)
    np.testing.assert_allclose([mark.x * 27.211386, mark.y], [tau[:5], tau[:5] + 1], rtol=1e-6)
    assert mark.label == "F.res"
    assert overlay_marks(STATE, "ssf", "q", Units(), tables) == []
    (elsewhere,) = overlay_marks(ElectronGas(n=14, rs=0.5, theta=0.7).state, "itcf", "tau", Units(), tables)
    assert "neither β nor β/2" in elsewhere.label


def test_published_values_are_drawn_with_their_source_and_say_that_they_are_fermionic():
    (mark,) = overlay_marks(STATE, "lfc", "q", Units("ev"))
    assert mark.label == "Fermions: Dornheim et al., JCP 151, 194104 (2019) (size-corrected)"
    assert (mark.x[0], mark.y[0], mark.error[0]) == pytest.approx((3.2345 / 0.529177, 0.1857, 0.0037), rel=1e-4)
    assert overlay_marks(STATE, "lfc", "xi", Units()) == []


def test_a_spectrum_keeps_the_word_synthetic_and_the_unit_in_its_header():
    content = table(np.linspace(8.9, 9.1, 21), np.arange(21.0), header="# Synthetic data\nenergy (keV)\tcounts\n")
    with pytest.raises(UserError, match="in keV, not eV"):
        read_spectrum(content, axis="photon")
    with pytest.raises(UserError, match="in meV, not eV"):
        read_spectrum(content.replace(b"keV", b"meV"))
    spectrum = read_spectrum(content, axis="photon", unit="kev", name="shot.dat")
    assert spectrum.attrs["name"] == "shot.dat (synthetic)"
    assert (spectrum["loss"][0], spectrum["intensity"][0]) == (pytest.approx(-9100 / 27.211386), 20)
