import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from pimcdash.analysis.jackknife import standard_error
from pimcdash.analysis.reweighting.ensemble import build_ensemble
from pimcdash.analysis.reweighting.reweight import reweight_replicas
from pimcdash.analysis.reweighting.sectors import RunInfo, RunSummary
from pimcdash.runs.compact import compact_run
from pimcdash.runs.packing import pack, unpack
from pimcdash.runs.snapshots import load_snapshots
from pimcdash.runs.summary import summarise_arrays, summarise_run
from sampler.errors import UserError
from tests.stored import make_run
from tests.synthetic import synthetic_run


@pytest.fixture
def run(tmp_path):
    return make_run(tmp_path / "gas.zarr", 2000)


def test_a_compact_run_keeps_all_but_the_sweeps(run, tmp_path):
    small = compact_run(run, tmp_path / "small" / "gas.zarr")
    full, compact = summarise_run(run), summarise_run(small)
    assert summarise_run(small) is compact
    assert (compact.info, compact.acceptance) == (full.info, full.acceptance)
    for got, expected in zip(compact.chains, full.chains, strict=True):
        xr.testing.assert_identical(got.drop_vars(["itcf", "cycles"]), expected.drop_vars(["itcf", "cycles"]))
        xr.testing.assert_allclose(got["cycles"], expected["cycles"], rtol=1e-14)
        xr.testing.assert_allclose(got["itcf"], expected["itcf"], atol=0.005)
    assert [snapshot.n_pp for snapshot in load_snapshots(small)] == [0, 1, 2]
    for got, expected in zip(load_snapshots(small), load_snapshots(run), strict=True):
        assert (got.positions == expected.positions).all()
        assert (got.successors == expected.successors).all()
    assert sorted(file.name for file in small.iterdir()) == ["snapshots.npz", "sums.npz", "zarr.json"]
    with pytest.raises(UserError, match="same"):
        build_ensemble([full, compact])


def test_rounding_is_far_below_the_error_bar_where_the_sign_is_small():
    full = synthetic_run(n=40, xi_ref=1, sweeps=50_000, q_shells=1, slices=4)
    compact = RunSummary(full.info, unpack(*pack(full.chains, rounded=True)))
    ensembles = [build_ensemble([run]) for run in (full, compact)]
    expected, got = (reweight_replicas(ensemble, [-0.99, -0.5, 0, 1], "itcf").values for ensemble in ensembles)
    assert abs(reweight_replicas(ensembles[0], -0.99, "sign")[0]) < 0.01
    assert (abs(got[0] - expected[0]) < 0.005 * standard_error(expected)).all()
    np.testing.assert_allclose(standard_error(got), standard_error(expected), rtol=0.005)


@settings(max_examples=25)
@given(st.sampled_from([0, 1e-30, 1, 1e9]), st.sampled_from([0, 1e-9, 1, 1e60]), st.booleans(), st.integers(1, 2000))
def test_any_stretch_of_blocks_is_right_to_a_small_part_of_one_blocks_noise(offset, noise, wild_start, sweeps):
    rng = np.random.default_rng(sweeps)
    values = offset + noise * rng.normal(size=(sweeps, 2))
    values[0] += wild_start * 1e6 * noise
    data = xr.Dataset({"n_pp": ("sweep", 2 * rng.poisson(0.5, sweeps)), "field": (("sweep", "x"), values)})
    (chain,) = summarise_arrays(RunInfo("test", 1.0), [data]).chains
    (rounded,) = unpack(*pack([chain], rounded=True))
    drift = abs((rounded["field"] - chain["field"]).cumsum("block")).where(chain["count"].sum("block") > 30, 0)
    assert drift.max() <= 0.1 * noise * chain.attrs["block_length"] ** 0.5 + 1e-12 * offset
    assert not rounded["field"].where(chain["count"] == 0, 0).any()


@pytest.mark.parametrize(("name", "read"), [("sums.npz", summarise_run), ("snapshots.npz", load_snapshots)])
def test_damage_is_named_even_after_a_good_reading(run, name, read):
    compact_run(run, run, force=True)
    read(run)
    (run / name).write_bytes((run / name).read_bytes()[:-1])
    with pytest.raises(UserError, match=f"{name} fails its checksum"):
        read(run)
    (run / name).unlink()
    with pytest.raises(UserError, match=f"{name} is missing"):
        read(run)


def test_refusals_lose_nothing(run, tmp_path):
    for source, out, message in [
        (run, run, "exists"),
        (run, run / "inner.zarr", "inside"),
        (make_run(tmp_path / "new.zarr", 0), tmp_path / "out.zarr", "no sweeps yet"),
        (compact_run(run, tmp_path / "small.zarr"), tmp_path / "out.zarr", "already compact"),
    ]:
        with pytest.raises(UserError, match=message):
            compact_run(source, out)
    assert not (tmp_path / "out.zarr").exists()
    assert xr.open_zarr(run / "chain-0").sizes["sweep"] == 2000
