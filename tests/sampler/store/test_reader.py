import json
import re
import shutil

import numpy as np
import pytest
import xarray as xr
import zarr

from sampler.errors import UserError
from sampler.store.reader import open_store
from sampler.store.writer import write_chain
from tests.stored import grow, make_run


@pytest.fixture
def run(tmp_path):
    path = make_run(tmp_path / "run.zarr", 30, chains=1)
    with write_chain(path, 0) as writer:
        writer.commit({"state": np.arange(4)})
    return path


def read_all(path):
    run = open_store(path)
    chain = run.chain(0)
    values = {name: (array.dims, array.values) for name, array in chain.dataset().variables.items()}
    return [run.record, chain.commit, values, [vars(one) for one in chain.snapshots()], chain.checkpoint()]


def needed_files(run):
    """All but the locks, and the arrays' own metadata, which only other programs read."""
    files = [file for file in sorted(run.rglob("*")) if file.is_file() and file.name != ".lock"]
    return [file for file in files if not file.match("chain-0/*/zarr.json")]


def edit(file, **attributes):
    metadata = json.loads(file.read_text())
    metadata["attributes"] |= attributes
    file.write_text(json.dumps(metadata))


@pytest.mark.parametrize("damage", ["missing", "empty", "halved"])
def test_a_lost_file_is_named(run, damage):
    assert len(needed_files(run)) >= 13
    for file in needed_files(run):
        content = file.read_bytes()
        file.unlink() if damage == "missing" else file.write_bytes(content[: len(content) // 2 * (damage == "halved")])
        with pytest.raises(UserError, match=re.escape(str(file))):
            read_all(run)
        file.write_bytes(content)


def test_no_flipped_bit_changes_a_number(run):
    intact, rng, refused = read_all(run), np.random.default_rng(1), 0
    for file in needed_files(run):
        content = file.read_bytes()
        for position in rng.integers(len(content), size=60 if file.suffix == ".json" else 6):
            flipped = bytearray(content)
            flipped[position] ^= 1 << rng.integers(8)
            file.write_bytes(flipped)
            try:
                np.testing.assert_equal(read_all(run), intact)
            except UserError:
                refused += 1
        file.write_bytes(content)
    assert refused > 100


def test_a_chunk_older_than_its_commit_is_noticed(run):
    """As in a copy that was taken while the run grew."""
    file = run / "chain-0" / "energy" / "c" / "0"
    stale = file.read_bytes()
    grow(run, 0, 5)
    file.write_bytes(stale)
    with pytest.raises(UserError, match="energy/c/0 lacks sweeps"):
        read_all(run)


def test_a_chunk_of_another_array_is_noticed(run):
    shutil.copy(run / "chain-0" / "energy" / "c" / "0", run / "chain-0" / "n_pp" / "c" / "0")
    with pytest.raises(UserError, match="n_pp/c/0 has the wrong size"):
        read_all(run)


def test_a_copied_chain_is_not_counted_twice(tmp_path):
    run = make_run(tmp_path / "run.zarr", 5)
    shutil.copytree(run / "chain-0", run / "chain-1", dirs_exist_ok=True)
    with pytest.raises(UserError, match="chain-1 belongs to another run or chain"):
        open_store(run).chains()


@pytest.mark.parametrize("group", [".", "chain-0"])
def test_a_newer_format_asks_for_an_upgrade(run, group):
    edit(run / group / "zarr.json", format_version=3)
    with pytest.raises(UserError, match=r"format version 3.*upgrade"):
        read_all(run)


def test_a_users_own_attribute_does_no_harm(run):
    intact = read_all(run)
    zarr.open_group(run, mode="r+").attrs["note"] = "for figure 3"
    np.testing.assert_equal(read_all(run), intact)


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_what_is_not_a_run_is_named(run, tmp_path):
    xr.Dataset({"n_pp": ("sweep", [0, 1])}).to_zarr(tmp_path / "foreign.zarr")
    faults = {
        tmp_path / "absent": "does not exist",
        tmp_path: "is not a run",
        tmp_path / "foreign.zarr": "is not a run",
        run / "zarr.json": "is a file",
        run / "chain-0": "is one chain",
    }
    for path, fault in faults.items():
        with pytest.raises(UserError, match=re.escape(f"{path} {fault}")):
            open_store(path)
