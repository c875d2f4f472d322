import errno
import itertools
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import zarr
from hypothesis import given, settings
from hypothesis import strategies as st

from sampler.errors import UserError
from sampler.layout import Batch, Snapshot
from sampler.store.reader import open_store
from sampler.store.writer import write_chain
from tests.sampling_aids import plain
from tests.stored import make_run, random_rows, small_spec

ROWS = random_rows(small_spec(), 200, np.random.default_rng(0))


@pytest.fixture(autouse=True, scope="module")
def small_chunks():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sampler.store.arrays.MOST_CHUNK_ROWS", 8)
        patch.setattr(os, "fsync", lambda descriptor: None)  # only a power cut could tell
        yield


def append(writer, count):
    writer.append(Batch({name: rows[writer.sweeps : writer.sweeps + count] for name, rows in ROWS.items()}, []))


def commit(writer):
    writer.commit({"sweeps": np.array(writer.sweeps)})


def assert_holds(path, sweeps):
    chain = open_store(path).chain(0)
    np.testing.assert_equal(chain.read(), {name: rows[:sweeps] for name, rows in ROWS.items()})
    assert (chain.checkpoint() or {"sweeps": 0})["sweeps"] == sweeps


def test_plain_xarray_reads_what_we_read(tmp_path):
    path = make_run(tmp_path / "run.zarr", 21, chains=1)
    ours, theirs = open_store(path).chain(0).dataset(), plain(path)
    xr.testing.assert_identical(ours, theirs)
    assert theirs["itcf"].dims == ("sweep", "q", "tau")
    assert theirs["n_pp"].dtype == np.int32
    assert theirs["energy"].attrs == {"units": "hartree", "long_name": "total energy per electron"}
    expected = {"format_version": 2, "system": "ueg", "n": 6, "rs": 2, "xi_ref": 0.5, "slices": 4, "seed": 1}
    for attributes in (theirs.attrs, zarr.open_group(path, mode="r").attrs):
        assert {name: attributes[name] for name in expected} == expected
        assert attributes["program_version"]
    np.testing.assert_equal(zarr.open_array(path / "chain-0" / "energy", mode="r")[:], ours["energy"].values)


@pytest.mark.parametrize("sweeps", [0, 21])
def test_plain_xarray_saves_a_chain_as_netcdf(tmp_path, sweeps):
    path = make_run(tmp_path / "run.zarr", sweeps, chains=1)
    xr.open_zarr(path / "chain-0").to_netcdf(tmp_path / "chain.nc")
    saved, ours = xr.load_dataset(tmp_path / "chain.nc"), open_store(path).chain(0).dataset()
    xr.testing.assert_equal(saved, ours)
    assert (json.loads(saved.acceptance), saved.polarized, saved.rs) == ({"bridge": 0.25}, 0, 2)
    assert open_store(path).chain(0).commit.acceptance == {"bridge": 0.25}
    assert (ours.acceptance["bridge"], dict(ours.acceptance)) == (0.25, {"bridge": 0.25})


@settings(max_examples=15)
@given(st.lists(st.lists(st.tuples(st.integers(0, 20), st.booleans()), max_size=3), max_size=3), st.data())
def test_a_chain_holds_exactly_what_was_committed(tmp_path_factory, sittings, data):
    path, sweeps = make_run(tmp_path_factory.mktemp("run") / "run.zarr", 0, chains=1), 0
    for steps in sittings:
        with write_chain(path, 0) as writer:
            for count, commits in steps:
                append(writer, count)
                if commits:
                    commit(writer)
                    sweeps = writer.sweeps
                assert_holds(path, sweeps)
    start, stop = data.draw(st.tuples(st.integers(0, sweeps), st.integers(0, sweeps + 9)))
    np.testing.assert_equal(open_store(path).chain(0).read(start, stop)["itcf"], ROWS["itcf"][:sweeps][start:stop])


def test_a_disk_that_fills_at_any_write_loses_nothing_committed(tmp_path, monkeypatch):
    original = make_run(tmp_path / "run.zarr", 0, chains=1)
    with write_chain(original, 0) as writer:
        append(writer, 5)
        commit(writer)
    replace, outcomes = Path.replace, []
    for writes in itertools.count():
        path, countdown = shutil.copytree(original, tmp_path / str(writes)), itertools.count(writes, -1)

        def replace_until_full(source, target, countdown=countdown):
            if next(countdown) <= 0:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            return replace(source, target)

        try:
            with write_chain(path, 0) as writer, monkeypatch.context() as patch:
                patch.setattr(Path, "replace", replace_until_full)
                append(writer, 7)
                commit(writer)
            break
        except UserError as error:
            assert "No space left on device" in str(error)
        outcomes.append(open_store(path).chain(0).sweeps)
        assert_holds(path, outcomes[-1])
        np.testing.assert_equal(plain(path)["itcf"].values, ROWS["itcf"][: outcomes[-1]])
        with write_chain(path, 0) as writer:
            append(writer, 20 - writer.sweeps)
            commit(writer)
        assert_holds(path, 20)
        assert len(list(path.rglob("checkpoint-*"))) == 1
        assert not list(path.rglob("*.partial"))
    assert set(outcomes) == {5, 12}


def test_an_open_chain_keeps_its_rows_while_the_run_grows(tmp_path):
    path = make_run(tmp_path / "run.zarr", 0, chains=1)
    with write_chain(path, 0) as writer:
        append(writer, 3)
        commit(writer)
        ours, theirs = open_store(path).chain(0), xr.open_zarr(path / "chain-0")
        append(writer, 30)
        commit(writer)
    np.testing.assert_equal(ours.read()["energy"], ROWS["energy"][:3])
    np.testing.assert_equal(theirs["energy"].values, ROWS["energy"][:3])


def test_snapshots_count_from_their_commit(tmp_path):
    path = make_run(tmp_path / "run.zarr", 0, chains=1)
    snapshot = Snapshot(2, np.arange(90, dtype=np.float32).reshape(6, 5, 3), np.arange(6, dtype=np.int32))
    for commits in (False, True):
        with write_chain(path, 0) as writer:
            writer.append(Batch(ROWS, [snapshot]))
            if commits:
                commit(writer)
        np.testing.assert_equal(
            [vars(one) for one in open_store(path).chain(0).snapshots()], [vars(snapshot)] * commits
        )


@pytest.mark.parametrize(("name", "value"), [("energy", np.nan), ("itcf", np.inf), ("n_pp", -1)])
def test_a_value_that_could_pass_for_a_gap_is_never_stored(tmp_path, name, value):
    rows = ROWS | {name: ROWS[name].copy()}
    rows[name][17] = value
    with write_chain(make_run(tmp_path / "run.zarr", 0), 0) as writer, pytest.raises(UserError, match=name):
        writer.append(Batch(rows, []))


def test_a_chain_has_one_writer(tmp_path, monkeypatch):
    monkeypatch.setattr("sampler.store.writer.CHAIN_PATIENCE", 0)
    path = make_run(tmp_path / "run.zarr", 1)
    with write_chain(path, 0), write_chain(path, 1), pytest.raises(UserError, match="chain-0 is being written"):
        write_chain(path, 0).__enter__()
