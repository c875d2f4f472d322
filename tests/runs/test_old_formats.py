"""Runs that earlier versions wrote must open for ever."""

from dataclasses import replace
from pathlib import Path

import xarray as xr

from pimcdash.runs.snapshots import load_snapshots
from pimcdash.runs.summary import summarise_run
from sampler.systems import ElectronGas

FIXTURES = Path(__file__).parents[1] / "fixtures"


def test_a_compact_run_of_format_1_equals_its_source():
    paths = FIXTURES / "format-1-compact.zarr", FIXTURES / "format-1.zarr"
    compact, source = map(summarise_run, paths)
    assert (replace(compact.info, name="format-1"), compact.acceptance) == (source.info, source.acceptance)
    assert compact.sweeps == 80
    for got, expected in zip(compact.chains, source.chains, strict=True):
        assert got.attrs == expected.attrs
        xr.testing.assert_allclose(got.drop_vars("itcf"), expected.drop_vars("itcf"), rtol=1e-14)
        assert abs(got["itcf"] - expected["itcf"]).max() < 0.05
    got, expected = ([(shot.n_pp, shot.positions.tolist()) for shot in load_snapshots(path)] for path in paths)
    assert got == expected != []


def test_an_imported_run_of_format_1():
    run = summarise_run(FIXTURES / "format-1-imported.zarr")
    assert (run.info.system, run.info.xi_ref, run.info.slices) == (ElectronGas(n=4, rs=1, theta=1), 0.5, 8)
    totals = run.chains[0].sum("block")
    assert [totals[name].values.tolist() for name in ("count", "energy", "total_pressure")] == [
        [2, 0, 1],
        [5.5, 0, 2.5],
        [40, 0, 20],
    ]
