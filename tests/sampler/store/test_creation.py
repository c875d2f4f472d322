import pytest

from sampler.errors import UserError
from sampler.layout import layout_of
from sampler.store import creation
from sampler.store.creation import create_run, scratch_folder
from sampler.store.locks import owning
from sampler.store.reader import open_store
from tests.stored import make_run, small_spec


def test_a_run_appears_whole_or_not_at_all(tmp_path):
    with pytest.raises(KeyboardInterrupt), create_run(tmp_path / "run.zarr", "sampled") as draft:
        draft.add_chain(layout_of(small_spec()))
        assert not (tmp_path / "run.zarr").exists()
        raise KeyboardInterrupt
    assert not list(tmp_path.iterdir())


def test_a_run_is_replaced_only_by_force_and_only_on_success(tmp_path):
    path = make_run(tmp_path / "run.zarr", 3, seed=1)
    with pytest.raises(UserError, match="--force"):
        make_run(path, seed=2)
    with pytest.raises(UserError, match="cannot write"), create_run(path, "sampled", force=True):
        raise OSError
    with owning(path), pytest.raises(UserError, match="being written"):
        make_run(path, seed=2, force=True)
    first = open_store(path).record
    assert first.spec.seed == 1
    second = open_store(make_run(path, 3, seed=2, chains=1, force=True)).record
    assert (second.spec.seed, second.run_id == first.run_id) == (2, False)
    assert not (path / "chain-1").exists()
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("name", ["thesis", "thesis/chapter.tex", "thesis/chapter.tex/run.zarr", "link", "run/chain-0"])
def test_force_replaces_nothing_but_a_run(tmp_path, name):
    make_run(tmp_path / "run", 3)
    (tmp_path / "thesis").mkdir()
    (tmp_path / "thesis" / "chapter.tex").write_text("a year of work")
    (tmp_path / "link").symlink_to("thesis")
    before = sorted(tmp_path.rglob("*"))
    with pytest.raises(UserError, match=r"not a run|not a writable folder|inside the run"):
        make_run(tmp_path / name, force=True)
    assert sorted(tmp_path.rglob("*")) == before


@pytest.mark.parametrize("name", ["notes.txt", "plots/energy.pdf", "chain-0/notes.txt", "chain-1/energy/c/0.bak"])
def test_force_deletes_no_file_of_the_users(tmp_path, name):
    path = make_run(tmp_path / "run.zarr", 3)
    for file in (path / name, path / ".DS_Store", path / "chain-0" / "zarr.json.partial"):
        file.parent.mkdir(exist_ok=True)
        file.write_text("mine")
    with pytest.raises(UserError, match=f"no part of the run: {name};"):
        make_run(path, force=True)
    (path / name).rename(tmp_path / "moved")
    make_run(path, force=True)


def test_a_run_is_never_put_inside_another(tmp_path):
    """Replacing the outer one would take it along."""
    with pytest.raises(UserError, match="inside the run"):
        make_run(make_run(tmp_path / "outer.zarr", 1) / "more" / "inner.zarr")


def test_of_two_that_create_one_run_the_later_is_refused(tmp_path):
    path = tmp_path / "run.zarr"
    with pytest.raises(UserError, match="exists"), create_run(path, "imported"):
        make_run(path, 3)
    assert open_store(path).chain(1).sweeps == 3


def test_only_abandoned_drafts_are_cleared_away(tmp_path, monkeypatch):
    with scratch_folder(tmp_path / "run.zarr") as live:
        abandoned = live.with_name(live.name + "0")
        abandoned.mkdir()
        make_run(tmp_path / "first.zarr", 1)
        assert abandoned.exists()
        monkeypatch.setattr(creation, "_ABANDONED_AFTER", -1)
        make_run(tmp_path / "second.zarr", 1)
        assert (live.exists(), abandoned.exists()) == (True, False)
