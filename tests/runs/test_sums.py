import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from pimcdash.analysis.reweighting.sectors import RunInfo
from pimcdash.runs import sums
from pimcdash.runs.summary import summarise_arrays
from sampler.errors import UserError

INFO = RunInfo("test", 1.0)


def chain_of(n_pp, seed=0):
    rng = np.random.default_rng(seed)
    field = rng.normal(size=(2, len(n_pp))).astype(np.float32)
    variables = {
        "n_pp": ("sweep", np.array(n_pp, int)),
        "energy": ("sweep", rng.normal(size=len(n_pp)), {"units": "K"}),
    }
    return xr.Dataset(variables | {"field": (("x", "sweep"), field)})


@settings(max_examples=25)
@given(st.integers(1, 1500), st.integers(0, 40), st.integers(1, 5))
def test_sums_equal_those_of_a_plain_loop(sweeps, lowest, sectors):
    data = chain_of(lowest + np.random.default_rng(sweeps).integers(sectors, size=sweeps))
    (chain,) = summarise_arrays(INFO, [data]).chains
    block = np.searchsorted(chain["start"].values, np.arange(sweeps), side="right") - 1
    cell = block, data["n_pp"].values - chain["k"].values[0]
    energy = data["energy"].values
    for name, values in {"count": 1, "energy": energy, "energy__squared": energy**2, "field": data["field"].T}.items():
        expected = np.zeros(chain[name].shape)
        np.add.at(expected, cell, np.asarray(values, float))
        np.testing.assert_allclose(chain[name], expected, atol=1e-12)
    assert min(sweeps, 257) <= chain.sizes["block"] <= 512
    assert chain["energy"].attrs["units"] == "K"


def test_cycle_counts_become_shares_of_particles():
    counts = xr.DataArray([[4, 0, 0], [1, 0, 1]], dims=("sweep", "length"), coords={"length": [1, 2, 3]})
    (chain,) = summarise_arrays(INFO, [xr.Dataset({"n_pp": ("sweep", [0, 2]), "cycle_counts": counts})]).chains
    assert chain["cycles"].sum("block").values.tolist() == [[1, 0, 0], [0, 0, 0], [0.25, 0, 0.75]]


def test_chains_share_a_block_length_and_empty_ones_are_left_out():
    summary = summarise_arrays(INFO, [chain_of([0] * 3000), chain_of([]), chain_of([1] * 100)])
    assert [(chain.attrs["block_length"], chain.sizes["block"]) for chain in summary.chains] == [(32, 94), (32, 4)]


def test_blocks_merge_to_fit_the_memory_limit_and_beyond_that_it_is_refused(monkeypatch):
    monkeypatch.setattr(sums, "RUN_BYTES", 100_000)
    (chain,) = summarise_arrays(INFO, [chain_of(np.arange(4000) % 100)]).chains
    assert 50_000 < chain.nbytes <= 102_000
    assert chain["count"].sum() == 4000
    with pytest.raises(UserError, match="would take"):
        summarise_arrays(INFO, [chain_of([0, 90_000])])


def test_fingerprints_tell_the_same_samples_and_only_those():
    def marks(*chains):
        return [chain.attrs["fingerprint"] for chain in summarise_arrays(INFO, chains).chains]

    chain = chain_of([0] * 400)
    whole, shorter, rounded, other = marks(
        chain, chain.head(sweep=200), chain.assign(energy=chain["energy"].astype("f4")), chain_of([0] * 400, seed=1)
    )
    assert whole == shorter == rounded != other
    frozen = chain.assign(energy=chain["energy"] * 0)
    assert len(set(marks(frozen, frozen))) == 2
