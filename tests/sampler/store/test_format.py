"""Runs that earlier versions wrote. tests/fixtures/README.md says how they were made."""

import shutil
from pathlib import Path

import pytest
import xarray as xr

import sampler
from sampler.store.reader import open_store
from tests.sampling_aids import committed, plain

FORMAT_1 = Path(__file__).parents[2] / "fixtures" / "format-1.zarr"
SUMS = {  # of chain 1, as the version that wrote it read them
    "n_pp": 4,
    "energy": 78.48516194346405,
    "kinetic": 103.64553603659628,
    "potential": -25.160374093132255,
    "cycle_counts": 156,
    "itcf": 157.45430397056043,
}
FORMAT_2 = FORMAT_1.with_name("format-2.zarr")
SUMS_2 = {
    "n_pp": 9.0,
    "energy": 75.02408800720735,
    "kinetic": 99.25448503779945,
    "potential": -24.230397030592123,
    "potential_control": -0.1841200408525765,
    "kinetic_control": 4.881918177008629,
    "cycle_counts": 151.0,
    "swap_merge_rate": 3.1587014024844393,
    "swap_split_rate": 7.6034930646419525,
    "itcf": 161.13078059721738,
    "pair_correlation": 111.97263544797897,
    "pair_correlation_same": 129.98065531253815,
    "pair_correlation_opposite": 102.96862357854843,
}


def test_format_1_opens_whole():
    run = open_store(FORMAT_1)
    assert (run.status, run.record.spec.system) == ("finished", sampler.ElectronGas(n=4, rs=1, theta=1))
    for index, chain in enumerate(run.chains()):
        chain.verify()
        xr.testing.assert_identical(chain.dataset(), plain(FORMAT_1, index))
        assert [snapshot.n_pp for snapshot in chain.snapshots()] == [0, 1]
    sums = {name: rows.sum(dtype=float) for name, rows in run.chain(1).read().items()}
    assert sums == pytest.approx(SUMS, rel=1e-13)


def test_format_1_resumes(in_process):
    path = shutil.copytree(FORMAT_1, Path("old.zarr"))
    sampler.resume(path, sweeps=60, progress=False)
    assert committed(path) == [60, 60]
    assert set(sampler.read_sweeps(path).data_vars) == set(SUMS)
    xr.testing.assert_equal(sampler.read_sweeps(path, stop=40), sampler.read_sweeps(FORMAT_1))


def test_format_2_opens_whole_and_resumes(in_process):
    [chain] = open_store(FORMAT_2).chains()
    chain.verify()
    assert {name: rows.sum(dtype=float) for name, rows in chain.read().items()} == pytest.approx(SUMS_2, rel=1e-13)
    path = shutil.copytree(FORMAT_2, Path("old.zarr"))
    sampler.resume(path, sweeps=60, progress=False)
    xr.testing.assert_equal(sampler.read_sweeps(path, stop=40), sampler.read_sweeps(FORMAT_2))
    assert sampler.read_sweeps(path, start=40)["potential_control"].all()
