import errno
import os

import pytest
from click.testing import CliRunner

from pimcdash.cli import cli
from pimcdash.export.output import write_whole
from pimcdash.export.results import export_results
from sampler.errors import UserError


def test_an_existing_file_is_kept_unless_forced(run, tmp_path):
    out = tmp_path / "sign.csv"
    out.write_text("mine")
    with pytest.raises(UserError, match="--force"):
        export_results(run, out, figure="sign")
    assert out.read_text() == "mine"
    export_results(run, out, figure="sign", force=True)
    assert out.read_text().startswith("# Average sign")


def test_a_file_that_appears_during_the_work_is_kept(tmp_path):
    out = tmp_path / "late.csv"
    out.write_text("mine")
    with pytest.raises(UserError, match="exists"):
        write_whole(out, b"new", force=False)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_full_disk_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    out = tmp_path / "old.csv"
    out.write_text("mine")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(UserError, match="No space left"):
        write_whole(out, b"new", force=True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("a.docx", {}, "end it in one of"),
        ("missing/a.csv", {}, "no folder"),
        ("a.svg", {"figure": "energie"}, "choose from energy, sign"),
        ("a.nc", {"figure": "sign"}, "holds all results"),
        ("a.nc", {"units": "ev"}, "atomic units"),
        ("a.png", {"xi": 0.333}, "multiple of 0.01"),
        ("a.png", {"xi": [0, 1]}, "one ξ"),
        ("a.csv", {"xi": 2}, "ξ"),
    ],
)
def test_a_mistake_is_named_and_writes_nothing(run, tmp_path, name, options, cause):
    with pytest.raises(UserError, match=cause):
        export_results(run, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_the_command_exports_an_imported_run_with_an_overlay(tmp_path):
    (tmp_path / "sweeps.csv").write_text("n_pp,energy\n" + "0,1.0\n1,2.0\n0,1.2\n" * 400)
    (tmp_path / "theirs.res").write_text("0\t1.1\t0.01\n1\t1.4\t0.02\n")
    run, out = str(tmp_path / "run.zarr"), tmp_path / "energy.csv"
    assert (
        CliRunner().invoke(cli, ["import", str(tmp_path / "sweeps.csv"), "--xi-ref", "1", "--out", run]).exit_code == 0
    )
    command = ["export", run, "--out", str(out), "--overlay", f"energy={tmp_path / 'theirs.res'}", "--figure"]
    refused = CliRunner().invoke(cli, [*command, "sign"])
    assert refused.exit_code == 2 and "no figure of energy" in refused.stderr
    assert CliRunner().invoke(cli, [*command, "energy"]).exit_code == 0
    assert '"theirs.res",1.0,1.4,0.02' in out.read_text()
    assert CliRunner().invoke(cli, [*command, "energy"]).exit_code == 2
