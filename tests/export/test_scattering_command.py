import json

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner

from pimcdash.analysis.scattering import analyse_scattering, synthetic_measurement
from pimcdash.cli import cli
from pimcdash.export.results import open_curves
from pimcdash.figures.scattering import IN_EV, comparison_figure
from sampler.systems import ElectronGas
from tests.spectra import BOHR_ANGSTROM, HARTREE_EV, SyntheticPlasmon
from tests.synthetic import synthetic_run


def xrts(folder, case, *options):
    files = [str(folder / name) for name in ("spectrum.dat", "line.dat")]
    for file, (loss, *counts) in zip(files, case.tables(), strict=True):
        np.savetxt(file, np.column_stack([9000 - loss, *counts]), header="synthetic, T = 12 eV")
    return CliRunner().invoke(cli, ["xrts", *files, "--q", "1.5", *map(str, options)])


def test_the_command_gives_the_temperature_of_a_synthetic_spectrum(tmp_path):
    done = xrts(tmp_path, SyntheticPlasmon(), "--axis", "photon", "--json", "--out", tmp_path / "result.nc")
    printed, saved = json.loads(done.stdout), xr.load_dataset(tmp_path / "result.nc")
    temperature = printed["temperature_ev"]
    assert abs(temperature["value"] - 12) < 4 * temperature["error"] < 0.3
    assert printed["spectrum"] == "spectrum.dat (synthetic)"
    np.testing.assert_array_equal(saved["itcf"].sel(stat="value"), printed["itcf"]["value"])
    assert json.loads(saved.attrs["settings"])["axis"] == "photon"
    text = xrts(tmp_path, SyntheticPlasmon(), "--axis", "photon").stdout
    assert f"T = {temperature['value']:.3f}(" in text


def test_without_convergence_it_prints_no_number_but_draws_the_reason(tmp_path):
    done = xrts(tmp_path, SyntheticPlasmon(gain=30), "--axis", "photon", "--out", tmp_path / "why.pdf")
    assert (done.exit_code, done.stdout) == (2, "")
    assert "not converged" in done.stderr
    assert (tmp_path / "why.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(("stretch", "lines"), [(1, 1), (1.2, 2)])
def test_a_spectrum_is_laid_over_the_fermionic_itcf_at_its_wave_number(stretch, lines):
    system = ElectronGas(n=4, rs=2, theta=8, coupling=0, polarized=True)  # hot enough to be a Maxwell gas
    q = stretch * 2 * np.pi / system.state.box_length / BOHR_ANGSTROM
    result = analyse_scattering(*synthetic_measurement(HARTREE_EV / system.state.beta, q, photons=1e9), q)
    figure = comparison_figure(result, open_curves(synthetic_run(system=system, q_shells=2, slices=4)), IN_EV)
    simulated, measured = figure.marks[:lines], figure.marks[lines + 1]
    assert ("no shell at the measured q" in figure.note) == (lines == 2)
    assert "synthetic" in measured.label
    np.testing.assert_allclose(simulated[0].x, measured.x[::10], rtol=0.01)
    np.testing.assert_allclose(simulated[0].y, measured.y[::10], atol=0.04)
