import os
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr
import zarr
from cachetools import LRUCache

from pimcdash.runs import disk_cache, summary, sums
from pimcdash.runs.summary import summarise_arrays, summarise_run
from sampler.errors import UserError
from sampler.store import arrays
from tests.stored import grow, make_run


@pytest.fixture(autouse=True)
def small_scale(monkeypatch, tmp_path):
    """Chunks of 128 rows, and a cache on disk that takes every run."""
    monkeypatch.setattr(arrays, "MOST_CHUNK_ROWS", 128)
    monkeypatch.setattr(summary, "WORTH_SAVING_BYTES", 1)
    monkeypatch.setattr(disk_cache, "user_cache_path", lambda name: tmp_path / "cache")


@pytest.fixture
def run(tmp_path):
    return make_run(tmp_path / "gas.zarr")


@pytest.fixture
def summed(monkeypatch):
    """The number of rows in each instalment that is summed."""
    sizes, add = [], sums.ChainSums.add
    monkeypatch.setattr(sums.ChainSums, "add", lambda self, rows: (sizes.append(len(rows["n_pp"])), add(self, rows)))
    return sizes


@pytest.fixture(params=["memory", "disk"])
def reopen(request):
    """Open a run again in this process, or as a new process would."""

    def reopen(path):
        if request.param == "disk":
            summary._cache.clear()
        return summarise_run(path)

    return reopen


def assert_true_summary(opened, path):
    chains = [xr.open_zarr(folder, chunks=None).load() for folder in sorted(path.glob("chain-*"))]
    for got, expected in zip(opened.chains, summarise_arrays(opened.info, chains).chains, strict=True):
        xr.testing.assert_allclose(got, expected, rtol=1e-13)
        assert got.attrs == expected.attrs
        assert got["itcf"].attrs == expected["itcf"].attrs


def test_a_stored_run_is_summed_once_and_described(run, summed):
    opened = summarise_run(run)
    assert summarise_run(str(run)) is opened
    assert (sum(summed), max(summed)) == (1000, 128)
    assert_true_summary(opened, run)
    info = opened.info
    assert (info.name, info.xi_ref, info.particles, info.slices, info.seed, info.cpu_seconds) == (
        "gas",
        0.5,
        6,
        4,
        1,
        10,
    )
    assert opened.acceptance == {"bridge": 0.5}


def test_a_growing_run_is_extended_by_its_new_rows_only(tmp_path, summed, reopen):
    run = make_run(tmp_path / "gas.zarr", sweeps=0)
    seen = [reopen(run)]
    for chain, sweeps in [(1, 1), (1, 127), (0, 30), (0, 700), (1, 3), (0, 1)]:
        grow(run, chain, sweeps)
        summed.clear()
        seen.append(reopen(run))
        assert sum(summed) == sweeps
    assert [earlier.sweeps for earlier in seen] == [0, 1, 128, 158, 858, 861, 862]
    assert_true_summary(seen[-1], run)


def test_a_replaced_or_restored_run_is_read_anew(run, tmp_path, reopen):
    shutil.copytree(run, tmp_path / "backup")
    grow(run, 0, 100)
    assert reopen(run).sweeps == 1100
    shutil.copytree(tmp_path / "backup", run, dirs_exist_ok=True)
    assert reopen(run).sweeps == 1000
    make_run(run, seed=2, force=True)
    assert_true_summary(reopen(run), run)


def test_a_run_that_is_replaced_while_it_is_read_gives_no_mixture(run, monkeypatch):
    add = sums.ChainSums.add

    def replace_then_add(self, rows):
        monkeypatch.setattr(sums.ChainSums, "add", add)
        make_run(run, seed=2, force=True)
        add(self, rows)

    monkeypatch.setattr(sums.ChainSums, "add", replace_then_add)
    with pytest.raises(UserError, match="was replaced"):
        summarise_run(run)
    assert_true_summary(summarise_run(run), run)


@pytest.mark.parametrize("sweep", [3, 499], ids=["full chunk", "last chunk"])
def test_an_edit_with_other_tools_is_seen(run, reopen, sweep):
    before = reopen(run).chains[1]["energy"].sum()
    zarr.open_array(run / "chain-1" / "energy", mode="r+")[sweep] += 7
    assert reopen(run).chains[1]["energy"].sum() - before == pytest.approx(7)


@pytest.mark.parametrize("chunk", ["chain-0/n_pp/c/1", "chain-1/itcf/c/3/0/0", "chain-1/q/c/0"])
@pytest.mark.parametrize("fault", ["is missing", "fails its checksum"])
def test_a_cached_summary_does_not_hide_damage(run, reopen, chunk, fault):
    summarise_run(run)
    file = run / chunk
    content, status = file.read_bytes(), file.stat()
    if fault == "is missing":
        file.unlink()
    else:
        file.write_bytes(content[:20] + bytes([content[20] ^ 1]) + content[21:])
        os.utime(file, ns=(status.st_atime_ns, status.st_mtime_ns))
    for _ in range(2):
        with pytest.raises(UserError, match=f"{chunk} {fault}"):
            reopen(run)
    file.write_bytes(content)
    assert reopen(run).sweeps == 1000


def test_nothing_is_written_to_the_run(run):
    def listing():
        return {path: path.stat().st_ctime_ns for path in [run.parent / "cache", run, *run.rglob("*")] if path.exists()}

    before = listing()
    summarise_run(run)
    assert listing().items() - before.items() == {(run.parent / "cache", (run.parent / "cache").stat().st_ctime_ns)}


def test_a_damaged_or_unwritable_cache_only_costs_time(run, tmp_path):
    expected = summarise_run(run).chains[0]
    (entry,) = (tmp_path / "cache").rglob("*.npz")
    content = entry.read_bytes()
    for place in np.random.default_rng(0).integers(len(content), size=8).tolist() + list(range(-60, 0, 6)):
        entry.write_bytes(content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :])
        summary._cache.clear()
        xr.testing.assert_identical(summarise_run(run).chains[0], expected)
    shutil.rmtree(tmp_path / "cache")
    (tmp_path / "cache").touch()
    summary._cache.clear()
    assert summarise_run(run).sweeps == 1000


def test_visitors_who_ask_at_once_share_one_reading(run, summed):
    with ThreadPoolExecutor(10) as pool:
        opened = list(pool.map(summarise_run, [run] * 10))
    assert len(set(map(id, opened))) == 1
    assert sum(summed) == 1000
    assert not opened[0].chains[0]["energy"].values.flags.writeable


def test_both_caches_are_bounded(tmp_path, monkeypatch):
    monkeypatch.setattr(summary, "_cache", LRUCache(300_000, summary._cache.getsizeof))
    monkeypatch.setattr(disk_cache, "DISK_BYTES", 50_000)
    for seed in range(4):
        summarise_run(make_run(tmp_path / f"{seed}.zarr", 100, chains=1, seed=seed))
    assert [path.name for path in summary._cache] == ["1.zarr", "2.zarr", "3.zarr"]
    assert 0 < sum(file.stat().st_size for file in (tmp_path / "cache").rglob("*.npz")) <= 50_000
