import dataclasses
import io
import json
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner

import pimcdash
from pimcdash.analysis.limits.bulk import bulk_limit, size_corrected
from pimcdash.analysis.reweighting.ensemble import build_ensemble
from pimcdash.analysis.theory.dielectric.infinite import fermi_gas
from pimcdash.analysis.theory.published import GDSMFB
from pimcdash.bulk.points import bundled_grid, find_points
from pimcdash.cli import cli
from pimcdash.report import build_report, render_report
from pimcdash.runs.catalogue import bundled_folder
from pimcdash.runs.summary import summarise_run
from sampler.systems import ElectronGas, Plasma
from tests.synthetic import ideal_gas, sectors_of, synthetic_run

GAS = [path for n in (14, 28, 66) for path in sorted(bundled_folder().glob(f"ueg-n{n}-xi*"))]
ACCEPTED = GDSMFB.values(0.5, 1)


def eos(*arguments):
    return CliRunner().invoke(cli, ["eos", *map(str, arguments)])


@pytest.fixture(scope="module")
def gas():
    (point,), warnings = find_points(GAS)
    assert not warnings
    return point


@pytest.mark.parametrize(("name", "largest"), [("potential", 0.004), ("xc_energy", 0.016), ("pressure", 0.001)])
def test_the_bundled_gas_gives_the_accepted_values(gas, name, largest):
    result = gas.results[name]
    assert result.verdict == "trusted"
    assert abs(result.value - ACCEPTED[name]) < 4 * result.error < 4 * largest * abs(ACCEPTED[name])
    assert np.linalg.norm(list(result.budget.values())) == pytest.approx(result.error)


def test_the_quantities_keep_their_identities(gas):
    value = {name: result.value for name, result in gas.results.items()}
    assert value["energy"] == pytest.approx(value["kinetic"] + value["potential"])
    assert value["pressure"] == pytest.approx((2 * value["kinetic"] + value["potential"]) * gas.matter.density / 3)
    assert "xc_free_energy" not in value
    assert "smaller --coupling" in gas.warnings[-1]


def test_corrected_values_agree_where_raw_ones_do_not(gas):
    small, _, large = gas.by_size("potential")
    assert small.raw / large.raw > 1.1
    assert abs(small.corrected - large.corrected) < 4 * np.hypot(small.corrected_error, large.corrected_error) < 0.02


def test_the_ideal_gas_is_exact_within_its_noise():
    results = bulk_limit([build_ensemble([synthetic_run(14, 0.5, xi_ref=0.5, sweeps=50_000, noise=0.003)])])
    energy, free = np.multiply(fermi_gas(0.5), ideal_gas().state.fermi_wave_number ** 2 / 2)
    for name, exact in (("energy", energy), ("free_energy", free), ("xc_energy", 0)):
        assert abs(results[name].value - exact) < 4 * results[name].error < 0.06
    assert (results["potential"].value, results["potential"].verdict) == (0, "trusted")


def test_a_gas_that_is_too_cold_gets_no_number():
    system = ElectronGas(n=14, rs=1, theta=0.15)
    results = size_corrected(build_ensemble([synthetic_run(system=system, sweeps=500)]))
    assert {result.verdict for result in results.values()} == {"unsupported"}
    assert results["potential"].as_json()["value"] is None
    assert "too degenerate" in results["potential"].reasons[0]


def test_a_plasma_whose_electrons_cluster_gets_no_number():
    system = Plasma(element="H", atoms=8, rs=10, temperature_ev=1)
    sectors = sectors_of(system)
    sectors["log_c"] += 3.0 * sectors["k"]
    result = size_corrected(build_ensemble([synthetic_run(system=system, sectors=sectors, sweeps=3000)]))["energy"]
    assert (result.verdict, result.final) == ("unsupported", True)
    assert "clusters" in result.reasons[0]


def test_a_doubt_about_the_data_forbids_trust(gas):
    doubted = dataclasses.replace(gas.ensembles[0], doubts=("The energies may be totals.",))
    result = bulk_limit([doubted])["potential"]
    assert (result.verdict, result.reasons[0]) == ("doubtful", "The energies may be totals.")


def test_the_json_has_the_documented_form():
    done = eos(*GAS[:2], bundled_folder() / "dot-2d-n6.zarr", "--json")
    content = json.loads(done.stdout)
    (point,) = content["points"]
    assert content.keys() == {"version", "points"}
    assert point["parameters"] == {"kind": "ueg", "rs": 0.5, "theta": 1, "polarized": False, "coupling": 1}
    assert point["runs"] == [str(path) for path in GAS[:2]]
    assert point["potential"].keys() == {"value", "error", "budget", "verdict", "reasons"}
    assert list(point["potential"]["budget"]) == ["statistical", "extrapolation", "size", "time_step"]
    assert "'dot-2d-n6' is left out" in done.stderr


@pytest.mark.filterwarnings("ignore:.*free energy needs", "ignore:.*τ grid")
def test_files_and_python_hold_the_same_numbers(tmp_path):
    dataset = pimcdash.equation_of_state(GAS[:2])
    assert "GDSMFB" in eos(*GAS[:2], "--out", tmp_path / "a.csv").stdout
    assert eos(*GAS[:2], "--out", tmp_path / "a.nc").exit_code == 0
    row = pd.read_csv(tmp_path / "a.csv", comment="#").set_index("quantity").loc["pressure"]
    np.testing.assert_allclose(row[dataset["stat"].values].astype(float), dataset["pressure"][0])
    xr.testing.assert_equal(xr.load_dataset(io.BytesIO((tmp_path / "a.nc").read_bytes()))["energy"], dataset["energy"])
    assert "exists" in eos(*GAS[:2], "--out", tmp_path / "a.csv").stderr


def test_a_figure_shows_one_state_point_or_one_line_of_them(tmp_path):
    assert eos(*GAS[:2], "--out", tmp_path / "a.svg", "--quantity", "potential").exit_code == 0
    assert "Potential energy against 1/N" in (tmp_path / "a.svg").read_text()
    line = [*bundled_grid().glob("ueg-rs2-theta4-n14*"), *bundled_grid().glob("ueg-rs4-theta4-n14*")]
    assert eos(*line, "--out", tmp_path / "b.svg").exit_code == 0
    assert "Energy at Θ = 4" in (tmp_path / "b.svg").read_text()
    assert "at one rs or one Θ" in eos(*line, GAS[0], "--out", tmp_path / "c.svg").stderr
    assert not (tmp_path / "c.svg").exists()


def test_the_export_of_a_folder_of_runs_points_to_eos(tmp_path):
    done = CliRunner().invoke(cli, ["export", str(bundled_grid()), "--out", str(tmp_path / "a.pdf")])
    assert (done.exit_code, "use `pimcdash eos`" in done.stderr) == (2, True)


def test_a_copy_and_a_broken_run_are_left_out(tmp_path):
    for name in ("first", "copy", "broken"):
        shutil.copytree(GAS[0], tmp_path / f"{name}.zarr")
    (tmp_path / "broken.zarr" / "sums.npz").write_bytes(b"x")
    (point,), _ = find_points([tmp_path])
    assert [len(ensemble.runs) for ensemble in point.ensembles] == [1]
    assert sum("is left out" in text for text in point.warnings) == 2


@pytest.mark.parametrize(("name", "message"), [("absent", "does not exist"), (".", "holds no runs")])
def test_a_place_without_runs_is_refused(tmp_path, name, message):
    done = eos(tmp_path / name)
    assert (done.exit_code, message in done.stderr) == (2, True)


def test_a_report_labels_its_size_corrected_values():
    report = build_report([summarise_run(path) for path in GAS[:2]])
    corrected, in_box = report["size_corrected"]["potential"], report["extrapolated"]["potential"]["recommended"]
    assert abs(corrected["value"] - ACCEPTED["potential"]) < 4 * corrected["error"] < 0.02
    assert in_box["value"] < 1.2 * corrected["value"]
    assert "Fermions in infinite matter (N → ∞)" in render_report(report)
