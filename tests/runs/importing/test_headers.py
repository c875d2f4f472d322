"""Units, changed headers, logs and Fortran's formats, through the preview, which stores nothing."""

import pytest

from pimcdash.runs.importing.options import ImportOptions, state_point
from pimcdash.runs.importing.preview import ColumnPreview, preview_upload
from sampler.systems import SYSTEMS

GAS = {"n": 4, "rs": 1, "theta": 1}
ROWS = "0 1 8.5\n1 0 9.5\n2 1 7.5\n"
HEAD = "step n_pp energy\n"
EV, KELVIN = 1 / 27.211386246, 1 / 315775.0248


def preview(text, **options):
    return preview_upload({"t.dat": text.encode()}, ImportOptions(**{"xi_ref": 1, **GAS} | options))


def energies(text, **options):
    seen = preview(text, **options)
    assert seen.refusal is None
    (name,) = (column.name for column in seen.columns if column.role == "total energy")
    return seen.first_rows[name]


NAMES = {
    **dict.fromkeys(("energy{electronvolt}", "energy[eV]", "energy/eV", "E/N/eV", "energy_in_eV", "energyeV"), EV),
    **dict.fromkeys(("energy_per_particle_eV", "energy(eV/electron)", '"energy, eV"', r"$E/N$[$\mathrm{eV}$]"), EV),
    **dict.fromkeys(("energy(a.u.)", "energy{atomic_unit}", "energy[E_h]", "energy(-)", "energy_Hartree"), 1),
    **dict.fromkeys(("energy eV", "energy in eV", "energy / eV"), EV),
    "energy{kelvin}": KELVIN,
    "energy[mRy]": 5e-4,
    "energy(kJ/mol)": 1 / 2625.4996395,
    "energy(cm^-1)": 1 / 219474.63136,
    "energy(J)": 1 / 4.3597447222e-18,
    '"energy (10^-3 Ha)"': 1e-3,
}
TITLES = {
    **dict.fromkeys(("# all energies in eV", "# units: eV", "Energies in eV", "# energy_unit = eV", "# [eV]"), EV),
    **dict.fromkeys(("# T = 12 K, E/N in electron volts", "# units: eV, Å", "# converted from Ha to eV"), EV),
    **dict.fromkeys(("units metal", "# lengths in bohr and energies in eV", "# energy (eV) against step"), EV),
    **dict.fromkeys(("# Rydberg atomic units", "# Energies are given in units of Ry.", "# in Rydberg"), 0.5),
    **dict.fromkeys(("# energies in K", "# units: K", "% Energy unit: Kelvin"), KELVIN),
    **dict.fromkeys(("# T = 12.5 eV", "# T (eV) = 12", "# temperature in eV", "# E = K + V", "# A run of J. Doe"), 1),
    **dict.fromkeys(("# Hartree-Fock nodes", "# atomic units", "units electron", "# kinetic energy in eV"), 1),
    **dict.fromkeys(("# Be at 100 eV", "# started at 3 pm", "# cutoff: 30 Ry", "# Fermi energy in eV: 12.5"), 1),
    **dict.fromkeys(("# host: kelvin", "# K in eV", "# energies in equilibrium"), 1),
    **dict.fromkeys(("# energies in THz", "# energies in units of 0.5 Ha", "# energies are not in eV"), None),
    "# Units: energy eV, length A": EV,
    "# energies in zJ": 1e-21 / 4.3597447222e-18,
    "# energies in kcal/mol": 1 / 627.50947406,
}
HEADS = {
    **{f"step n_pp {name}\n": factor for name, factor in NAMES.items()},
    **{f"{title}\n{HEAD}": factor for title, factor in TITLES.items()},
    **{
        f"{HEAD}{row}\n": EV
        for row in ("- - eV", "# [-] [1] [eV]", "# units: - - eV", "1 1 eV", "       eV", "# in eV")
    },
    "# all energies in eV\nstep n_pp energy(Ry)\n": 0.5,
    "# column 1 --> step : The step.\n# column 2 --> n_pp\n# column 3 --> energy{electronvolt} : Not in K.\n": EV,
    "# column 1 --> temperature{kelvin} : T\n# column 2 --> n_pp : Pairs\n# column 3 --> energy : E\n": 1,
    "# Column 1: step\n# Column 2: n_pp\n# Column 3: energy in Ry\n": 0.5,
    "#! FIELDS step n_pp energy\n#! SET energy_unit eV\n": EV,
    **{f"{title}\n{HEAD}": None for title in ("# converted from eV", "# energies in eV\n# energies in Ry", "units lj")},
    **{f"{title}\n{HEAD}": None for title in ("# energies in units of kT", "# energy unit: furlong", "# E in ħω")},
    **{f"step n_pp {name}\n": None for name in ("energy{bohr}", "energy(MeV)", "energy(9**9**9)", "energy(degC)")},
    "step n_pp energy(Ha)\n- - eV\n": None,
    "step[-] n_pp[1] energy[eV]\n": EV,
    f"{HEAD}- - furlong\n": None,
}


@pytest.mark.parametrize("head", HEADS)
def test_a_stated_unit_is_converted_or_refused(head):
    if HEADS[head] is None:
        assert any(cause in preview(head + ROWS).refusal for cause in ("names the unit", "is in '", "said to be"))
    else:
        assert energies(head + ROWS)[0] == pytest.approx(8.5 * HEADS[head], rel=1e-7)


def test_units_in_a_spreadsheets_row_or_column_and_in_the_option():
    for text in ("step,n_pp,energy\n,,eV\n0,1,8.5\n", "energy;n_pp;step\neV;;\n8,5;1;0\n", "n_pp energy u\n1 8.5 eV\n"):
        assert energies(text)[0] == pytest.approx(8.5 * EV)
    assert energies(f"# converted from eV\n{HEAD}{ROWS}", energy_unit="Ry")[0] == pytest.approx(4.25)
    assert "both in 'eV' and in 'Ry'" in preview(f"step n_pp energy(eV)\n{ROWS}", energy_unit="Ry").refusal
    assert "no unit is stated for 'kinetic'" in preview("n_pp energy(eV) kinetic\n0 1 2\n").notes[-1]


def test_per_particle_per_atom_and_totals():
    beryllium = {"n": None, "element": "Be", "atoms": 1}
    assert energies(f"step n_pp energy(Ha/atom)\n{ROWS}", **beryllium)[0] == 8.5 / 4
    for name in ("E/N", "energy_per_particle", "energy(eV/electron)"):
        assert "leave out --totals" in preview(f"step n_pp {name}\n{ROWS}", totals=True).refusal


@pytest.mark.parametrize(
    ("first", "again"),
    [
        ("# step n_pp energy(Ha)", "# step n_pp energy(Ry)"),
        ("step n_pp energy(eV)", "step n_pp energy"),
        ("# step n_pp energy", "# step n_pp potential"),
        ("step n_pp energy", "step n_pp energy virial"),
        ("# xi_ref = 1\n# step n_pp energy", "# xi_ref = 0.5\n# step n_pp energy"),
        ("# N=4, rs=1, theta=1\nstep n_pp energy", "# N=4, rs=1, theta=2"),
        ("P: 200\nstep n_pp energy", "P: 100"),
        ("# energies in eV\nstep n_pp energy", "# energies in Ha"),
        ("step n_pp energy", "# energies in eV"),
        ("step n_pp energy\n- - Ha", "- - eV"),
        ("# col 1 --> step\n# col 2 --> n_pp\n# col 3 --> energy{ev}", "# col 3 --> energy{ry}"),
    ],
)
def test_a_header_that_changes_is_refused_at_its_line(first, again):
    line = first.count("\n") + 5
    assert f"line {line}: the " in preview(f"{first}\n{ROWS}{again}\n3 0 4.5\n4 0 4.5\n").refusal


def test_files_whose_headers_differ_are_no_chains_of_one_run():
    files = {f"{xi}.dat": f"# xi = {xi}\n{HEAD}{ROWS}".encode() for xi in (1, 0.5)}
    assert "0.5.dat says xi_ref = 0.5, but 1.dat says 1" in preview_upload(files, ImportOptions(xi_ref=1)).refusal
    assert "says rs = 2, but was imported with --rs 1" in preview(f"# N=4 rs=2\n{HEAD}{ROWS}").doubts[0]
    assert not preview(f"# N = 3\n{HEAD}{ROWS}").doubts
    assert not preview(f"# xi = -1, rs = 1.000\n{HEAD}{ROWS}").doubts


LAMMPS_END = """Loop time of 1.5 on 1 procs for 3 steps with 4 atoms

Performance: 1.2 ns/day, 20 hours/ns
99.5% CPU use with 1 MPI tasks x 1 OpenMP threads
Section |  min time  |  avg time  |  max time
---------------------------------------------
Pair    | 0.1        | 0.1        | 0.1
  1 1 1
Histogram: 1 0 0 0 0 0 0 0 0 0
"""
MORE = "3 0 6.5\n4 1 5.5\n"


@pytest.mark.parametrize(
    "text",
    [
        f"{HEAD}{ROWS}{MORE}Simulation finished after 5 steps\nTotal wall time: 0:00:01",
        f"{HEAD}{ROWS}WARNING: few swaps were accepted (swap.cpp:12)\n{MORE}Done.\n",
        f"{HEAD}{ROWS}Restarting from step 2\n{MORE}=======\nmean energy = 7.5 +/- 0.7\n",
        f"seed = 1\nxi = 1\n{HEAD}{ROWS}The job was killed\nseed = 2\nxi = 1.0\n{HEAD}{MORE}",
        f"LAMMPS (2 Aug 2023)\nunits electron\n  1 1 1\nStep Temp\n0 3\n{LAMMPS_END}"
        f"{HEAD}{ROWS}{LAMMPS_END}{HEAD}{MORE}{LAMMPS_END}",
    ],
)
def test_a_logs_own_lines_are_passed_over_with_a_note(text):
    assert energies(text) == (8.5, 9.5, 7.5, 6.5, 5.5)
    assert any("was passed over" in note for note in preview(text).notes)


def test_numbers_after_a_logs_text_are_not_taken_for_samples():
    assert (
        "line 5: 'Averages over the run' is not a row" in preview(f"{HEAD}{ROWS}Averages over the run\n3 1 8\n").refusal
    )
    assert "the header changes" in preview(f"{HEAD}{ROWS}{LAMMPS_END}step n_pp enthalpy\n{MORE}").refusal
    assert "the header changes" in preview(f"{HEAD}{ROWS * 2}step n_pp energy x\n" + "3 0 1 2\n" * 20).refusal


@pytest.mark.parametrize(
    ("rows", "last"),
    [
        ("1 9.25-0.5\n0 8.5-.25\n", (8.5, -0.25)),
        ("1-0.1D+01-0.2D+01\n0-0.15D-01 0.2Q+01\n", (-0.015, 2)),
        ("1 1.0E-01 1.0E-01\n0 1.0-100-2.5+002\n", (1e-100, -250)),
        ("  1  9.25  1.50\n" * 3 + "  0109.25101.50\n", (109.25, 101.5)),
    ],
)
def test_fortrans_touching_columns_and_short_exponents(rows, last):
    seen = preview("n_pp energy potential\n" + rows).first_rows
    assert (seen["energy"][-1], seen["potential"][-1]) == last


def test_the_preview_tells_each_columns_role_even_without_a_xi_ref():
    text = "step n_pp energy(eV) P(GPa) host\n0 1 8.5 2 a\n"
    expected = (
        ColumnPreview("step", "counter"),
        ColumnPreview("n_pp", "N_pp"),
        ColumnPreview("energy(eV)", "total energy", "eV", "hartree", "total"),
        ColumnPreview("P(GPa)", "observable", "GPa", "GPa"),
        ColumnPreview("host", "left out"),
    )
    assert preview(text, totals=True).columns == preview(text, totals=True, xi_ref=None).columns == expected
    assert "give --xi-ref" in preview(text, xi_ref=None).refusal


def test_every_systems_presets_can_be_given_as_options():
    for model in SYSTEMS.values():
        for preset in model.presets:
            values = {name: value for name, value in preset.values.items() if name in model.model_fields}
            assert state_point(ImportOptions(**values))[0] == model(**values)
    assert "Without --density or --rs the" in state_point(ImportOptions(element="H", atoms=2, theta=1))[2][0]
