"""Exact samples of the trap, written as i-PI's files, through the import and all that follows it."""

import json

import numpy as np
import pytest
import xarray as xr

import pimcdash
from pimcdash.analysis.reweighting.sectors import RunInfo
from pimcdash.runs.importing.files import import_run
from pimcdash.runs.summary import summarise_arrays, summarise_run
from sampler.errors import UserError
from tests.ring_polymers import exact_trap, sampled_beads, write_output
from tests.sampling_aids import invoke

FRAMES = 4000


def output(folder, frames, seed):
    return write_output(folder, sampled_beads(frames, np.random.default_rng(seed), memory=0.3))


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pimd")
    return pimcdash.open_run(import_run(output(folder / "ipi", FRAMES, 1), folder / "run.zarr").path)


@pytest.mark.parametrize("xi", [1, 0, -1])
def test_one_bosonic_run_gives_the_exact_trap_at_every_xi(run, xi):
    result = pimcdash.reweight(run, xi).squeeze()
    assert result["reliable"]
    for name, exact in exact_trap(xi).items():
        value, error = result[name].values
        assert abs(value - exact) <= 4 * error < 0.2 * exact


def test_the_result_is_the_weighted_mean_over_the_frames(run):
    frames = run.sweeps()
    weights = frames["n_pp__weights"] * (-0.7) ** frames["sector"]
    energy = pimcdash.reweight(run, -0.7, cut=0)["energy"].sel(stat="value").item()
    assert energy == pytest.approx(float((weights * frames["energy__by_n_pp"]).sum() / weights.sum()), rel=1e-6)


def test_the_drawn_n_pp_follows_the_weights(run):
    frames = run.sweeps()
    weights = frames["n_pp__weights"]
    excess = ((frames["n_pp"] == frames["sector"]) - weights).sum("sweep")
    assert (abs(excess) < 4 * np.sqrt((weights * (1 - weights)).sum("sweep"))).all()


def test_the_weights_of_a_block_add_up_to_exactly_its_length(run):
    (chain,) = summarise_run(run.path).chains
    assert set(chain["count"].sum("k").values) == {chain.block_length}
    assert (chain["count"] % 1).any()
    assert set(chain.dims) == {"block", "k"}
    in_memory = summarise_arrays(RunInfo("run", 1), [run.sweeps().drop_vars("sweep")])
    xr.testing.assert_allclose(in_memory.chains[0], chain)


@pytest.mark.slow
def test_a_compact_copy_reports_and_exports_the_same(run, tmp_path):
    small = pimcdash.compact_run(run.path, tmp_path / "small.zarr")
    whole, compact = (json.loads(invoke("report", one.path, "--json").stdout) for one in (run, small))
    assert (compact["at"], compact["runs"][0]["sweeps"]) == (whole["at"], FRAMES)
    invoke("export", small.path, "--out", tmp_path / "numbers.nc")
    saved = xr.load_dataset(tmp_path / "numbers.nc")["energy"].sel(xi=-1)
    np.testing.assert_allclose(saved, pimcdash.reweight(run, -1)["energy"].squeeze())


def test_folders_are_chains_only_if_they_are_independent_runs_of_one_system(tmp_path):
    first, second, copy = (output(tmp_path / name, 150, seed) for name, seed in zip("abc", (1, 2, 1), strict=True))
    result = import_run([first, second], tmp_path / "run.zarr")
    assert (result.chains, result.sweeps) == (2, 300)
    with pytest.raises(UserError, match="begins with the same frames"):
        import_run([first, copy], tmp_path / "other.zarr")
    text = (first / "input.xml").read_text()
    for old, new, setting in (("> 30 </temp", "> 31 </temp", "temperature"), ("1e-8", "2e-8", "forces")):
        (second / "input.xml").write_text(text.replace(old, new))
        with pytest.raises(UserError, match=f"differs from .* in its {setting}"):
            import_run([first, second], tmp_path / "other.zarr")
