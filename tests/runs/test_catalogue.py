import os

from pimcdash.runs.catalogue import list_runs
from pimcdash.runs.compact import compact_run
from pimcdash.runs.summary import summarise_run
from sampler.store import records
from sampler.store.locks import owning
from tests.stored import grow, make_run


def test_runs_are_found_once_each_under_unique_names(tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    run = make_run(first / "gas.zarr", 10)
    for copy in (first / "scan" / "n6.zarr", first / ".hidden.zarr", second / "gas.zarr"):
        compact_run(run, copy)
    (first / "notes.txt").touch()
    (second / "link.zarr").symlink_to(run)
    entries = list_runs([first, tmp_path / "absent", second, run])
    assert [(entry.name, entry.kind) for entry in entries] == [
        ("gas", "sampled"),
        ("scan/n6", "compact"),
        ("gas (2)", "compact"),
    ]
    assert {(entry.sweeps, entry.chains, entry.status) for entry in entries} == {(20, 2, "finished")}
    assert entries[0].info == summarise_run(run).info


def test_the_list_follows_a_run_as_it_grows_stops_and_breaks(tmp_path):
    def seen():
        return [(entry.status, entry.sweeps) for entry in list_runs([tmp_path])]

    run = make_run(tmp_path / "gas.zarr", 10)
    assert seen() == [("finished", 20)]
    records.write_record(run, records.read_record(run).model_copy(update={"finished": False}))
    with owning(run):
        assert seen() == [("running", 20)]
        grow(run, 1, 5)
        assert seen() == [("running", 25)]
    assert seen() == [("stopped", 25)]
    (run / "chain-1" / "zarr.json").unlink()
    assert seen() == [("broken", 0)]
    assert "chain-1/zarr.json is missing" in list_runs([run])[0].error


def test_a_broken_run_is_listed_with_its_error_beside_the_good_ones(tmp_path):
    make_run(tmp_path / os.fsdecode(b"good\xff.zarr"), 10)
    (tmp_path / "empty.zarr").mkdir()
    empty, good = list_runs([tmp_path])
    assert (empty.status, empty.info, good.status, good.name) == ("broken", None, "finished", "good\ufffd")
    assert "is not a run" in empty.error


def test_numbers_in_names_are_sorted_by_value(tmp_path):
    names = ["2", "n4-xi0.25", "n4-xi0.5", "n4-xi1", "n14-xi1", "n²"]
    for name in names:
        (tmp_path / f"{name}.zarr").mkdir()
    assert [entry.name for entry in list_runs([tmp_path])] == names
