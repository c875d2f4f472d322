import csv
import io
import json
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import example, given, settings
from hypothesis import strategies as st

from pimcdash.analysis.extrapolation import recommend
from pimcdash.analysis.reweighting.ensemble import build_ensemble
from pimcdash.analysis.reweighting.reweight import reweight
from pimcdash.export.csv_file import csv_bytes
from pimcdash.export.results import export_results
from tests.synthetic import synthetic_run

XI = [-1, -0.333, 0.5]


@pytest.fixture(scope="module")
def ensemble(run):
    return build_ensemble([run])


def test_netcdf_holds_the_analysis_with_its_marks_and_its_origin(run, ensemble, tmp_path):
    saved = xr.load_dataset(export_results(run, tmp_path / "all.nc", xi=XI))
    expected = reweight(ensemble, XI)
    for name in ("energy", "sign", "itcf", "chi", "cycles"):
        np.testing.assert_allclose(saved[name], expected[name], rtol=1e-9)
    assert saved["energy"]["reliable"].values.tolist() == [False, True, True]
    assert (saved["energy"].attrs["units"], saved["q"].attrs["units"]) == ("hartree", "1/bohr")
    best = recommend(ensemble, "energy")
    np.testing.assert_allclose(saved["energy_recommended"], [best.value, best.error, best.systematic])
    assert saved["energy_recommended"].attrs["verdict"] == best.verdict
    assert {"lfc", "log_z", "zero_real", "itcf_parabola", "fermi_minus_bose_recommended"} <= set(saved)
    (origin,) = json.loads(saved.attrs["runs"])
    assert {"name": "gas", "n": 14, "xi_ref": 0.5, "seed": 0, "sweeps": 6000}.items() <= origin.items()
    assert re.fullmatch(r"pimcdash \d.*", saved.attrs["program"])


def test_csv_has_one_row_a_number_and_marks_the_unreliable_ones(run, ensemble, tmp_path):
    path = export_results(run, tmp_path / "all.csv", xi=XI)
    table, expected = pd.read_csv(path, comment="#"), reweight(ensemble, XI)
    direct = table[table["method"] == "re-weighted"]
    energy, itcf = (direct[direct["observable"] == name] for name in ("energy", "itcf"))
    np.testing.assert_allclose(energy[["value", "error"]].T, expected["energy"], rtol=1e-9)
    assert energy["reliable"].tolist() == [False, True, True]
    values = itcf.set_index(["xi", "q", "tau"])["value"].to_xarray()
    np.testing.assert_allclose(values, expected["itcf"].sel(stat="value"), rtol=1e-9)
    assert not table[table["method"] == "parabola"]["reliable"].any()
    assert "# run: name = gas," in path.read_text()


def test_the_numbers_of_a_figure_are_in_its_units_and_name_the_unreliable_range(run, ensemble, tmp_path):
    path = export_results(run, tmp_path / "energy.csv", figure="energy", units="ev")
    table = pd.read_csv(path, comment="#")
    curve = table[table["series"] == "re-weighted"].set_index("ξ")
    expected = reweight(ensemble, 0.5)["energy"].values[:, 0] * 27.211386
    np.testing.assert_allclose(curve.loc[0.5, ["E/N (eV)", "error"]].astype(float), expected, rtol=1e-6)
    assert -1 not in curve.index
    assert f"# unreliable: -1 ≤ ξ < {curve.index.min():g}\n" in path.read_text()
    assert not table["series"].str.contains("Groth").any()  # a value for N → ∞ has no place beside a box's


def test_any_column_name_of_an_imported_run_survives(tmp_path):
    names = ["=SUM(A1)", "a/b", "a b", "energy_parabola", "part"]

    def add_columns(chain, index):
        chain.update({name: chain["energy"].variable + shift for shift, name in enumerate(names)})

    run = synthetic_run(n=4, sweeps=2000, edit=add_columns)
    saved = xr.load_dataset(export_results(run, tmp_path / "all.nc", xi=0.5))
    shifts = {
        round(float(array[0, 0] - saved["energy"][0, 0]), 6): array
        for array in saved.values()
        if array.dims == ("stat", "xi")
    }
    assert [shifts[shift].attrs.get("observable", shifts[shift].name) for shift in (1, 2, 3, 4)] == names[1:]
    table = pd.read_csv(export_results(run, tmp_path / "all.csv", xi=0.5), comment="#")
    assert {"'=SUM(A1)", *names[1:]} <= set(table["observable"])


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.text('=+-@,;\t\r\n" #a1.', min_size=1, max_size=8))
@example("-1")
@example(";-1")
def test_no_text_becomes_a_formula_or_breaks_the_table(text):
    content = csv_bytes(
        pd.DataFrame({"series": [text], f"{text}y": [-1.5]}), [text, f"name = {text}, xi = -1"]
    ).decode()
    for delimiter in ",;\t":
        for row in csv.reader(io.StringIO(content), delimiter=delimiter):
            for cell in row:
                assert not cell.lstrip().startswith(tuple("=+-@")) or re.fullmatch(r"\s*[+-][\d.]+", cell)
    assert pd.read_csv(io.StringIO(content), comment="#").iloc[:, 1].tolist() == [-1.5]
