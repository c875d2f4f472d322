import numpy as np
import pytest

from pimcdash.analysis.scattering import analyse_scattering
from pimcdash.figures.overlays import overlay_marks
from pimcdash.figures.units import Units
from pimcdash.overlays.spectrum import read_spectrum
from pimcdash.overlays.tables import read_overlay
from sampler.errors import UserError
from sampler.systems import ElectronGas, Plasma, QuantumDot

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
        (b"1 2 0.1\n", "entropy", "choose from"),
    ],
)
def test_a_table_that_cannot_be_what_it_is_said_to_be_is_refused(content, observable, cause):
    with pytest.raises(UserError, match=cause):
        read_overlay(content, observable, "S.res")


@pytest.mark.parametrize(
    ("observable", "header"),
    [
        *(("energy", f"xi,E/N (Ha),{name}") for name in ("err %", "err (%)", "rel. error")),
        *(("energy", f"xi,{name},err") for name in ("E_K", "eV_energy", "E/N (kT)", "E/E_F")),
        *(("ssf", f"{name},S(q),err") for name in ("q/kF", "q (furlongs)", "q (Ha)", "q (Å)", "q_A")),
        *(("itcf", f"{name},F,err") for name in ("tau/beta", "tau (Ha)")),
        ("chi", "q,chi/n,err"),
        ("ssf", "q,S (eV),err"),
        ("ssf", "# q in units of k_F"),
        ("ssf", "# lengths in Å"),
        ("itcf", "# energies in eV"),
        ("energy", "# converted from eV"),
    ],
)
def test_a_unit_that_cannot_be_converted_is_refused(observable, header):
    with pytest.raises(UserError, match=r"names (a|the) unit|may or may not mean"):
        read_overlay(f"{header}\n0.5,2,0.1\n1,3,0.1\n".encode(), observable, "mine.csv")


EV, ANGSTROM, KELVIN = 1 / 27.211386246, 1 / 0.529177211, 1 / 315775.0248


@pytest.mark.parametrize(
    ("observable", "header", "factors"),
    [
        *(("energy", head, (1, EV, EV)) for head in ("xi,E/N (eV),err", "xi,E/N,err\n-,eV,eV", "# energies in eV")),
        *(("energy", f"xi,{name},err", (1, KELVIN, KELVIN)) for name in ("energy_K", "E in K", "E(K)")),
        ("energy", "xi,E/N / meV,err", (1, EV / 1e3, EV / 1e3)),
        ("energy", "xi,E/N [Ry],err (mHa)", (1, 0.5, 1e-3)),
        *(("ssf", f"{name},S(q),err", (1 / ANGSTROM, 1, 1)) for name in ("q (1/Å)", "q [A^-1]", "q_invA", "q / Å⁻¹")),
        ("ssf", "# q in inverse Angstrom", (1 / ANGSTROM, 1, 1)),
        ("ssf", "q,S,err\nnm^-1,,", (0.1 / ANGSTROM, 1, 1)),
        ("itcf", "τ (1/eV),F,err", (1 / EV, 1, 1)),
        ("itcf", "tau_fs,F,err", (41.341373335, 1, 1)),
        ("chi", "q (1/bohr),χ(q) (Å⁻³ eV⁻¹),err", (1, *[1 / (EV * ANGSTROM**3)] * 2)),
        ("chi", "q,χ [1/(eV Å^3)],err", (1, *[1 / (EV * ANGSTROM**3)] * 2)),
        *(("pressure", head, (1, *[1 / 29421.0157] * 2)) for head in ("xi,P (GPa),err", "# pressure in GPa")),
    ],
)
def test_a_stated_unit_is_converted(observable, header, factors):
    read = read_overlay(f"{header}\n0.5,2,0.1\n1,3,0.1\n".encode(), observable, "mine.csv").for_run(STATE)
    np.testing.assert_allclose([read.x[0], read.value[0], read.error[0]], np.multiply([0.5, 2, 0.1], factors), 1e-7)


def test_a_table_takes_the_units_of_the_run_or_is_not_drawn():
    dot = QuantumDot(n_up=2, dim=2, coupling=1, beta=1).state
    plain, in_ev = (read_overlay(f"xi,{name}\n0,8\n1,4\n".encode(), "energy", "E") for name in ("E", "E (Ha/atom)"))
    assert plain.for_run(dot).value.tolist() == [8, 4]
    assert in_ev.for_run(Plasma(element="Be", atoms=2, rs=1, theta=1).state).value.tolist() == [2, 1]
    (mark,) = overlay_marks(dot, "energy", "xi", Units(), [in_ev])
    assert (len(mark.x), "not drawn" in mark.label) == (0, True)


@pytest.mark.parametrize(
    "text",
    [
        ",q,ssf\n0,3.2,0.73\n1,4.5,0.84\n2,5.6,0.9\n",
        ",q,ssf,err\n7,3.2,0.73,0.1\n2,4.5,0.84,0.1\n5,5.6,0.9,0.1\n",
        ",Unnamed: 0,q,ssf\n0,0,3.2,0.73\n1,1,4.5,0.84\n2,2,5.6,0.9\n",
        '"","q","ssf"\n"1",3.2,0.73\n"2",4.5,0.84\n"3",5.6,0.9\n',
        '"q" "ssf"\n"1" 3.2 0.73\n"2" 4.5 0.84\n"3" 5.6 0.9\n',
        "     q   ssf\n0  3.2  0.73\n1  4.5  0.84\n2  5.6  0.90\n",
        "ssf,q,index\n0.73,3.2,0\n0.84,4.5,1\n0.9,5.6,2\n",
        "shell q S\n1 3.2 0.73\n2 4.5 0.84\n3 5.6 0.9\n",
        "# i q S\n1 3.2 0.73\n2 4.5 0.84\n3 5.6 0.9\n",
        "\tq\tssf\n0\t3.2\t0.73\n1\t4.5\t0.84\n2\t5.6\t0.9\n",
        "1 3.2 0.73 0.1\n2 4.5 0.84 0.1\n3 5.6 0.9 0.1\n",
    ],
)
def test_row_numbers_are_left_out(text):
    read = read_overlay(text.encode(), "ssf", "S.csv")
    assert (read.x.tolist(), read.value.tolist()) == ([3.2, 4.5, 5.6], [0.73, 0.84, 0.9])


def test_what_may_be_row_numbers_gets_a_warning():
    assert "only numbers the rows" in read_overlay(b"1 3.2 0.73\n2 4.5 0.84\n3 5.6 0.9\n", "ssf", "S").warnings[0]
    assert not read_overlay(b"1 0.3 0.01\n2 0.6 0.01\n3 0.9 0.01\n", "ssf", "S").warnings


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
    spectrum = read_spectrum(content, axis="photon", unit="kev", name="shot.dat")
    assert spectrum.attrs["name"] == "shot.dat (synthetic)"
    assert (spectrum["loss"][0], spectrum["intensity"][0]) == (pytest.approx(-9100 / 27.211386), 20)


@pytest.mark.parametrize(
    ("header", "per_ev", "index"),
    [
        ("energy (keV)\tcounts\n", 1e-3, False),
        ("# photon energies are given in keV\nenergy\tcounts\n", 1e-3, False),
        ("# beam energy: 8.2 keV, intensity in counts/keV\n", 1, False),
        ("E\tI\nmeV\tcounts\n", 1e3, False),
        ("loss{rydberg}\tI\n", 2 * EV, False),
        ("\tenergy\tcounts\n", 1, True),
        ("pixel\tenergy_keV\tcounts\n", 1e-3, True),
        ("", 1, True),
    ],
)
def test_a_spectrum_is_the_same_in_any_unit_and_with_row_numbers(header, per_ev, index):
    energy, counts = np.linspace(-40, 60, 21), 30 - np.abs(np.arange(21.0) - 8)
    spectrum = read_spectrum(table(*[np.arange(21)] * index, energy * per_ev, counts, header=header))
    np.testing.assert_allclose([spectrum["loss"], spectrum["intensity"]], [energy * EV, counts], rtol=1e-7)


def test_a_spectrum_whose_unit_is_unusable_or_unlike_its_instrument_functions_is_refused():
    columns = np.linspace(1, 2, 21), np.ones(21)
    for header in ("wavelength (nm)\tI\n", "pixel\tI\n"):
        with pytest.raises(UserError, match=r"gives the energy in (nm|pixel)"):
            read_spectrum(table(*columns, header=header))
    with pytest.raises(UserError, match=r"in keV, but .* states no unit"):
        analyse_scattering(read_spectrum(table(*columns, header="# in keV\n")), read_spectrum(table(*columns)), 4)
