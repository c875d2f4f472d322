"""The Runs tab without a browser: outside a session its background work is done at once."""

import ast
import html
import re
import shlex
from dataclasses import replace
from pathlib import Path

import pytest

import pimcdash
from pimcdash.dashboard.control_names import naming_controls
from pimcdash.dashboard.options import ServeOptions, options_from_arguments
from pimcdash.dashboard.runs import control
from pimcdash.dashboard.runs.details import RunDetails
from pimcdash.dashboard.runs.health import Verdicts
from pimcdash.dashboard.runs.launch import PRESETS, LaunchForm
from pimcdash.dashboard.runs.progress import RunProgress
from pimcdash.dashboard.runs.upload import UploadForm
from pimcdash.dashboard.state import ViewState
from pimcdash.dashboard.tabs.runs import RunsTab
from pimcdash.runs.catalogue import describe_run
from pimcdash.sampling.request import parse_request
from sampler.errors import UserError
from sampler.store.reader import open_store
from sampler.store.records import Goal, write_record
from tests.dashboard.test_jobs import eventually
from tests.stored import grow, make_run

TABLE = b"n_pp,energy\n" + b"0,1.0\n1,2.0\n0,1.5\n" * 20


@pytest.fixture
def state(tmp_path):
    state = ViewState(ServeOptions((tmp_path / "runs",), tmp_path / "runs", allow_launch=True), {"tab": "runs"})
    state.building = "runs"
    return state


def text_of(pane):
    return html.unescape(re.sub("<[^>]*>", "", pane.object))


def test_each_preset_shows_a_command_for_the_same_run(state):
    form = LaunchForm(state, print)
    for preset, (name, values) in PRESETS.items():
        form.preset.value = preset
        program, command, kind, *options, out = shlex.split(text_of(form.command))
        given = {key[2:].replace("-", "_"): value for key, value in (option.split("=") for option in options)}
        assert (program, command, out) == ("pimcdash", "sample", f"--out={state.options.runs_folder / name}.zarr")
        assert parse_request({"system": kind, **given}) == parse_request(values)


def test_a_mistake_names_its_field_and_blocks_the_start(state):
    form = LaunchForm(state, print)
    form.systems["ueg"].fill({"n": 4, "rs": 1, "theta": "<b>hot</b>"})
    assert form.start.disabled and text_of(form.command).startswith("Θ cannot be '<b>hot</b>'")
    form.systems["ueg"].fill({"n": 4, "rs": 1, "theta": 2})
    assert not form.start.disabled
    form.name.value_input = "../outside"
    form.start.clicks += 1  # a browser can send this whether or not the button is disabled
    assert "cannot name a run" in text_of(form.command)
    assert not list(state.options.runs_folder.parent.rglob("*outside*"))


@pytest.mark.parametrize("name", ["../../outside", "/tmp/outside", "..\\outside", "<b>x</b>![y](z)", ".."])
def test_an_upload_stays_inside_the_runs_folder(state, tmp_path, name):
    made = []
    form = UploadForm(state, made.append)
    form.fields.fill({"xi_ref": 1})
    for typed, filename in ((name, "table.csv"), ("", f"{name}.csv")):
        form.name.value_input = typed
        form.files.param.update(value=[TABLE], filename=[filename])
        form.submit.clicks += 1
    assert [run.resolve().parent for run in made] == [state.options.runs_folder] * 2
    assert [describe_run(run).sweeps for run in made] == [60, 60]
    assert list(tmp_path.iterdir()) == [state.options.runs_folder]


def test_a_bad_upload_is_explained_and_leaves_nothing(state):
    form = UploadForm(state, print)
    form.fields.fill({"xi_ref": 1})
    form.files.param.update(value=[TABLE + b"-1,2.0\n0,1.0\n"], filename=["bad.csv"])
    form.submit.clicks += 1
    assert "line 62" in text_of(form.outcome) and not form.submit.loading
    assert not list(state.options.runs_folder.glob("*"))


@pytest.mark.parametrize("flags", [[], ["--allow-runs", "--read-only"]])
def test_the_server_refuses_when_launching_is_off(tmp_path, flags):
    make_run(tmp_path / "old.zarr", 20)
    state = ViewState(options_from_arguments([str(tmp_path), *flags]), {"tab": "runs"})
    before = sorted(tmp_path.rglob("*"))

    tab = RunsTab(state)
    assert not tab.buttons and "is off" in text_of(tab.news)
    for button in (tab.details.stop, tab.details.resume, tab.details.extend):
        assert not button.visible
        tab.details.outcome.object = ""
        button.clicks += 1
        assert "is off" in text_of(tab.details.outcome)
    with pytest.raises(UserError, match="is off"):
        LaunchForm(state, print)
    with pytest.raises(UserError, match="is off"):
        control.upload(state.options, {"table.csv": TABLE}, {"xi_ref": 1}, "")
    with pytest.raises(UserError, match="is off"):
        control.preview(state.options, {"table.csv": TABLE}, {"xi_ref": 1})
    assert sorted(tmp_path.rglob("*")) == before


def test_extending_asks_for_twice_the_sweeps_of_each_chain(state, monkeypatch):
    run = make_run(state.options.runs_folder / "done.zarr", 300, chains=2)
    state.refresh()
    state.entries["done"] = replace(state.entries["done"], status="finished")
    asked = []
    monkeypatch.setattr("pimcdash.dashboard.runs.jobs.Launcher.resume", lambda _, *arguments: asked.append(arguments))
    details = RunDetails(state, print)
    details.refresh()
    assert details.extend.visible and not details.resume.visible and not details.stop.visible
    details.extend.clicks += 1
    assert asked == [(run, ["--sweeps=600"])]
    assert "bridge 50%" in text_of(details.report)


def test_the_verdict_follows_a_growing_run(tmp_path):
    verdicts, run = Verdicts(), make_run(tmp_path / "young.zarr", 10, chains=1)
    eventually(lambda: verdicts(describe_run(run)) == ("flawed", "bad"))
    grow(run, 0, 2000)
    eventually(lambda: verdicts(describe_run(run)) == ("sound", "good"))


def test_the_preview_shows_how_each_column_is_read_and_stores_nothing(state):
    form = UploadForm(state, print)
    table = b"n_pp,energy (eV),<b>x</b>\n" + b"0,54.422772,1\n1,108.845545,2\n" * 30
    form.files.param.update(value=[table], filename=["table.csv"])
    assert form.submit.disabled and "give “Reference ξ”, which is 1" in text_of(form.outcome)
    assert "total energy" in text_of(form.preview)
    form.fields.fill({"xi_ref": 1, "n": 2, "totals": True})
    assert not form.submit.disabled and "60 configurations in 1 chain" in text_of(form.preview)
    assert re.search(r"total energyeV, converted to \w+total1,\s2,\s1,", text_of(form.preview))
    assert "<b>" not in form.preview.object and "--" not in text_of(form.preview)
    form.fields.fill({"xi_ref": 7})
    assert form.submit.disabled and "Reference ξ" in text_of(form.outcome) and not form.preview.object
    assert not list(state.options.runs_folder.glob("*"))


def test_every_option_that_a_message_names_becomes_a_control():
    only_for_terminals = {"--out", "--bin_size", "--canonical", "--estimator"}  # the last three are the worm code's
    package = Path(pimcdash.__file__).parent
    files = [path for part in ("runs/importing", "analysis") for path in (package / part).rglob("*.py")]
    nodes = (node for path in files for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    messages = [node.value for node in nodes if isinstance(node, ast.Constant) and "--" in str(node.value)]
    reworded = [naming_controls(str(message)) for message in messages if "pimcdash " not in str(message)]
    assert len(reworded) > 20
    assert {option for text in reworded for option in re.findall(r"--[a-z][\w-]*", text)} <= only_for_terminals
    assert naming_controls("Run pimcdash sample ueg --n 4. Check --n.") == "Run pimcdash sample ueg --n 4. Check “N”."


def test_progress_gives_the_share_done_and_the_time_left(tmp_path):
    run = make_run(tmp_path / "live.zarr", 100, chains=1)
    write_record(run, open_store(run).record.model_copy(update={"goal": Goal(seconds=600), "seconds_spent": 150.0}))
    report = RunProgress(run).report()
    assert 'value="0.250"' in report and "25% done" in report and "100 sweeps, 0:07:30 left" in report
