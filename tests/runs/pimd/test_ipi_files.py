"""The real output of i-PI in tests/fixtures/ipi, and what can become of such a folder."""

import gzip
import re
import shutil

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import sampler
from pimcdash.runs.importing.files import import_run
from pimcdash.runs.pimd.notation import atomic_units_in, surviving
from pimcdash.runs.pimd.settings import TRAJECTORY_LINE
from pimcdash.runs.summary import summarise_run
from sampler.errors import UserError
from tests.ring_polymers import IPI_FIXTURE, MILLIELECTRONVOLT, last_written
from tests.sampling_aids import invoke, refusal

MASSES = '<masses mode="manual"> [ 1, 2, 1, 1 ] </masses>'
CHECKPOINT = """<simulation><system><ensemble><temperature> {} </temperature></ensemble>
<beads natoms='4' nbeads='4'><m shape='(4)'> [ 1.0e+00, 2.0e+00, 1.0, 1.0 ] </m></beads></system></simulation>"""


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(IPI_FIXTURE, tmp_path / "ipi")


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return sampler.read_sweeps(import_run(IPI_FIXTURE, tmp_path_factory.mktemp("ipi") / "run.zarr").path)


def change(folder, pattern, old, new, count=0):
    for file in folder.glob(pattern):
        text, changes = re.subn(old, new, file.read_text(), count=count, flags=re.DOTALL)
        assert changes
        file.write_text(text)


def imported(folder):
    result = import_run(folder, folder.parent / "run.zarr", force=True)
    return sampler.read_sweeps(result.path), " ".join(result.warnings)


def assert_same(frames, expected):
    names = ["step", "n_pp__weights", "energy__by_n_pp"]
    xr.testing.assert_allclose(frames[names], expected[names], rtol=2e-4, atol=1e-9)


def test_each_frame_gives_what_ipi_wrote(expected):
    assert expected["step"].values.tolist() == list(range(0, 121, 12))
    theirs, weights = last_written(IPI_FIXTURE / "trap.out", expected["step"].values), expected["n_pp__weights"]
    np.testing.assert_allclose(weights.values @ [1, -1, 1], theirs[:, 4], atol=5e-5)
    np.testing.assert_allclose(weights[:, 0], theirs[:, 5], atol=5e-5)
    for name, total in (("kinetic", theirs[:, 3]), ("energy", theirs[:, 2] + theirs[:, 3])):
        ours = (weights * expected[f"{name}__by_n_pp"]).sum("sector")
        np.testing.assert_allclose(3 * ours / MILLIELECTRONVOLT, total, atol=1e-3)
        np.testing.assert_array_equal(expected[name], expected[f"{name}__by_n_pp"].isel(sector=expected["n_pp"]))
        assert expected[name].units == "hartree"
    assert np.ptp(theirs[:, 4]) > 1


def test_the_command_says_what_it_did(tmp_path):
    result = invoke("import", IPI_FIXTURE, "--out", tmp_path / "run.zarr", "--xi-ref", 1)
    assert "11 configurations of n_pp, energy, kinetic, potential" in result.stdout
    for remark in ("4 atoms, 3 of them bosons, at 30 K", "restart wrote 4 of", "10 of the 21 frames have no potential"):
        assert remark in result.stderr
    assert "n = 3, not 4" in refusal("import", IPI_FIXTURE, "--out", tmp_path / "other.zarr", "--n", 4)
    assert "--rs does not apply" in refusal("import", IPI_FIXTURE, "--out", tmp_path / "other.zarr", "--rs", 1)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('units="kelvin"> 30', "> 9.50043e-5"),
        ('units="kelvin"> 30', 'units="millikelvin"> 3e4'),
        ('id="label"> . E .', "> [0, 2, 3]"),
        (
            re.escape(MASSES),
            '<masses mode="manual" units="dalton"> [5.4858e-4, 1.09716e-3, 5.4858e-4, 5.4858e-4] </masses>',
        ),
        (re.escape(MASSES), '<masses mode="manual"> [1] </masses><masses mode="manual" index="1"> [2] </masses>'),
    ],
)
def test_other_spellings_of_the_input_give_the_same(folder, expected, old, new):
    change(folder, "input.xml", old, new)
    assert_same(imported(folder)[0], expected)


def test_masses_come_from_labels_or_from_a_checkpoint(folder, expected):
    change(folder, "input.xml", r"<positions.*</masses>", '<file mode="xyz"> absent.xyz </file>')
    with pytest.raises(UserError, match=r"mass of .E. is not stated; put i-PI's RESTART"):
        imported(folder)
    (folder / "RESTART").write_text(CHECKPOINT.format(9.6e-5))
    with pytest.raises(UserError, match="differ in the temperature"):
        imported(folder)
    (folder / "RESTART").write_text(CHECKPOINT.format(9.50044560e-05))
    assert_same(imported(folder)[0], expected)
    (folder / "RESTART").unlink()
    change(folder, "*.x*", r" E ", " X ")
    change(folder, "input.xml", "</file>", '</file><masses mode="manual" index="1"> [2] </masses>')
    assert_same(imported(folder)[0], expected)


def test_packed_files_with_other_line_ends_are_read_in_pieces(folder, expected, monkeypatch):
    for file in folder.glob("trap.*"):
        file.with_name(file.name + ".gz").write_bytes(gzip.compress(file.read_bytes().replace(b"\n", b"\r\n")))
        file.unlink()
    (folder / "input.xml").rename(folder / "bosons.xml")
    monkeypatch.setattr("pimcdash.text.decode._PIECE_BYTES", 97)
    monkeypatch.setattr("pimcdash.runs.pimd.importing._PIECE_BYTES", 1)
    xr.testing.assert_allclose(imported(folder)[0], expected)


@pytest.mark.parametrize("lost", [1, 3, 60, 195, 230, 300, 353])
def test_a_kill_before_the_restart_costs_nothing(folder, expected, lost):
    file = folder / "trap.pos_2.xyz"
    frames = re.findall(r"4\n#(?:.*\n){5}", file.read_text())
    file.write_text("".join(frames[:11])[:-lost] + "".join(frames[11:]))
    assert_same(imported(folder)[0], expected)


def test_a_last_frame_that_is_cut_off_is_left_out(folder, expected):
    file = folder / "trap.pos_3.xyz"
    file.write_bytes(file.read_bytes()[:-2])
    frames, notes = imported(folder)
    assert_same(frames, expected.isel(sweep=slice(-1)))
    assert "1 of the frames are cut off" in notes


def test_without_properties_there_is_the_sign_and_the_kinetic_energy(folder):
    (folder / "trap.out").unlink()
    frames, notes = imported(folder)
    assert (frames.sizes["sweep"], "kinetic" in frames, "energy" in frames) == (21, True, False)
    assert "no total energy" in notes


def test_a_fixed_centre_of_mass_is_a_flaw_in_a_trap_and_a_warning_elsewhere(folder):
    change(folder, "input.xml", "<fixcom>.*</fixcom>", "")
    for pes, flaws in (("harmonic", 1), ("dummy", 0)):
        change(folder, "input.xml", "<pes>.*</pes>", f"<pes> {pes} </pes>")
        assert "centre of mass" in imported(folder)[1]
        assert len(summarise_run(folder.parent / "run.zarr").info.flaws) == flaws


def test_rows_without_steps_are_matched_only_in_an_unbroken_run(folder, expected):
    change(folder, "trap.out", "--> step", "--> count")
    with pytest.raises(UserError, match="has no step column"):
        imported(folder)
    for file in folder.glob("*.xyz"):
        file.write_text("".join(file.read_text().splitlines(True)[: 6 * 7]))
    (folder / "trap.out").write_text("".join((folder / "trap.out").read_text().splitlines(True)[: 6 + 10]))
    assert_same(imported(folder)[0], expected.isel(sweep=slice(4)))


@pytest.mark.parametrize(
    ("pattern", "old", "new", "message"),
    [
        ("input.xml", "<trajectory.*</trajectory>", "", TRAJECTORY_LINE),
        ("input.xml", "positions.angstrom.", "x_centroid", TRAJECTORY_LINE),
        ("input.xml", "<trajectory", '<trajectory bead="0"', TRAJECTORY_LINE),
        ("input.xml", 'prefix="trap"', 'prefix="../ipi/trap"', "lacks the bead trajectory"),
        ("input.xml", 'nbeads="4"', 'nbeads="5"', "trap.pos_4.xyz"),
        ("input.xml", 'nbeads="4"', 'nbeads="3"', "kinetic_td is"),
        ("input.xml", "> 30 </temp", "> 30.1 </temp", "temperature, masses or bosons"),
        ("input.xml", "> 30 </temp", "> warm </temp", "give a positive number"),
        ("input.xml", 'kelvin"> 30', 'angstrom"> 30', "no unit of temperature"),
        ("input.xml", 'id="label"> . E .', "> [3, 0, 2]", "but the beads give"),
        ("input.xml", 'id="label"> . E .', "> [0, 4]", "does not fit the 4 atoms"),
        ("input.xml", 'id="label"> . E .', "> [0, 1]", "different masses"),
        ("input.xml", "<bosons.*</bosons>", "", "has no bosons"),
        ("input.xml", 'mode="nvt"', 'mode="nve"', "nvt or npt"),
        ("input.xml", "</ensemble>", "<bias><force forcefield='trap'/></bias></ensemble>", "<bias>"),
        ("input.xml", "</system>", "</system><smotion mode='remd'/>", "<smotion>"),
        ("input.xml", "<nmts>", "<open_paths>[1]</open_paths><nmts>", "<open_paths>"),
        ("input.xml", "</simulation>", "", "not valid XML"),
        ("input.xml", "^", '<!DOCTYPE simulation [<!ENTITY t "30">]>', "entities"),
        ("input.xml", "^", '<!DOCTYPE simulation SYSTEM "trap.out">', "entities"),
        ("trap.pos_1.xyz", "Bead:       1", "Bead:       2", "of bead 1"),
        ("trap.pos_1.xyz", " Mu ", " He ", "holds other atoms"),
        ("trap.pos_1.xyz", "Step", "Frame", "holds no frame"),
        ("trap.pos_1.xyz", r"Mu  0\.00000e\+00", "Mu nan", "step 0: atom 1 has no three finite"),
        ("trap.out", r"#[^\n]*\n", "", "lacks the header"),
    ],
)
def test_what_cannot_be_right_is_refused_and_leaves_nothing(folder, pattern, old, new, message):
    change(folder, pattern, old, new)
    with pytest.raises(UserError, match=re.escape(message)):
        imported(folder)
    assert list(folder.parent.iterdir()) == [folder]


def test_another_codes_input_beside_a_table_is_passed_over(tmp_path):
    (tmp_path / "input.xml").write_text("<simulation><qmcsystem/></simulation>")
    (tmp_path / "table.csv").write_text("n_pp,energy\n0,1.5\n1,2.5\n")
    assert import_run(tmp_path, tmp_path / "run.zarr", xi_ref=1).sweeps == 2


@pytest.mark.parametrize(
    ("unit", "quantity", "factor"),  # as i-PI 3.3.1 has them
    [
        ("electronvolt", "energy", 0.036749326),
        ("kiloj/mol", "energy", 3.8087989e-4),
        ("kilocal/mol", "energy", 1.5946679e-3),
        ("microKelvin", "energy", 3.1668152e-12),
        ("milliatomic_unit", "energy", 1e-3),
        ("nanometer", "length", 18.897261),
        ("ase", "length", 1.8897261),
        ("dalton", "mass", 1822.8885),
        ("electronmass", "mass", 1),
    ],
)
def test_units_mean_what_they_do_in_ipi(unit, quantity, factor):
    assert atomic_units_in(unit, quantity, "") == pytest.approx(factor, rel=3e-6)


@given(st.lists(st.integers(0, 12), max_size=20))
def test_a_restart_replaces_all_from_its_step_on(steps):
    history = []
    for row, step in enumerate(steps):
        history = [earlier for earlier in history if steps[earlier] < step] + [row]
    assert surviving(np.array(steps, dtype=int)).tolist() == history
