import os
import socket
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import parse_qsl

import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

from pimcdash.cli import cli
from pimcdash.dashboard.cards import Live
from pimcdash.dashboard.options import launch_allowed, options_from_arguments, serve_options
from pimcdash.dashboard.state import IN_URL, ViewState
from pimcdash.runs import ensembles
from pimcdash.runs.catalogue import bundled_folder
from sampler.errors import UserError
from tests.stored import grow, make_run


@pytest.fixture(scope="module")
def options(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    make_run(folder / "a.zarr")
    make_run(folder / "b.zarr", seed=2)
    make_run(folder / "finer.zarr", seed=3, slices=8)
    make_run(folder / "larger.zarr", seed=4, n=8)
    return serve_options([folder])


def test_the_url_carries_every_setting(options):
    state = ViewState(options)
    chosen = {"run": "b", "tab": "compare", "others": ["finer"], "combine": True, "xi": 0.25, "observable": "1e3"}
    chosen |= {"units": "ev", "cut": 0, "method": "taylor", "order": 4, "window": (-0.2, 0.8), "theme": "dark"}
    for name, value in chosen.items():
        setattr(state, name, value)
    again = ViewState(options, dict(parse_qsl(state.address.query)))
    assert {name: getattr(again, name) for name in ("run", *IN_URL)} == chosen


NONSENSE = ["NaN", "1e999", "[1]", "[0,NaN]", "[1,0]", "[[]]", "{}", "null", "true", "-1", "2.5", "7", "[" * 5000]


@settings(max_examples=40)
@given(st.dictionaries(st.sampled_from(IN_URL), st.sampled_from(NONSENSE) | st.text(max_size=5)))
def test_a_garbled_url_gives_a_valid_view(options, query):
    state = ViewState(options, query)
    assert -1 <= state.xi <= 1
    assert -1 <= state.window[0] <= state.window[1] <= 1
    assert state.cut is None or (type(state.cut) is int and state.cut >= 0)
    assert type(state.order) is int
    assert state.compared()[0] == "a"


def test_runs_of_one_state_point_and_time_step_are_compared_in_different_colours(options):
    state = ViewState(options)
    assert (state.relatives(), state.compared()) == (["b", "finer"], ["a", "b"])
    assert len({state.colour(name) for name in state.entries}) == 4
    state.combine = True
    assert state.ensemble().sweeps == 2000
    state.others = ["finer"]
    assert "slices" in state.refusal()
    assert (state.shown(), state.curves().label, state.ensemble().sweeps) == (["a"], "a", 1000)
    state.others = ["b"]
    assert (state.refusal(), state.shown()) == ("", ["a", "b"])


def test_a_new_run_changes_no_colour_on_the_next_visit(tmp_path):
    options = serve_options([tmp_path, bundled_folder()])
    os.utime(make_run(tmp_path / "m.zarr") / "zarr.json", (0, 0))
    before = ViewState(options)
    colours = {name: before.colour(name) for name in before.entries}
    make_run(tmp_path / "a.zarr", seed=2)
    before.refresh()
    after = ViewState(options)
    assert {name: after.colour(name) for name in colours} == colours
    assert after.colour("a") == before.colour("a") != after.colour("m")


def test_the_warm_up_override_holds_for_its_state_point_only(options):
    state = ViewState(options, {"cut": "256"})
    assert tuple(state.ensemble().diagnostics[0].cuts) == (256, 256)
    assert tuple(state.ensemble("larger").diagnostics[0].cuts) != (256, 256)
    state.run = "larger"
    assert state.cut is None


def test_a_card_works_only_while_its_tab_shows(options):
    state, shown = ViewState(options), []
    Live(state, lambda: state.entry().name, shown.append, shown.append)
    state.tab = "compare"
    state.run = "b"
    state.run = "gone"
    assert shown == ["a"]
    state.tab = "explore"
    assert len(shown) == 2
    assert "no run named gone" in shown[1]


def test_visitors_share_one_analysis_which_a_growing_run_replaces(tmp_path):
    path = make_run(tmp_path / "run.zarr")
    visitors = [ViewState(serve_options([tmp_path])) for _ in range(10)]
    with ThreadPoolExecutor(10) as pool:
        assert len(set(pool.map(ViewState.ensemble, visitors))) == 1
    grow(path, 0, 500)
    before = visitors[0].revision
    visitors[0].refresh()
    assert (visitors[0].revision, visitors[0].ensemble().sweeps) == (before + 1, 1500)
    assert (
        sum(runs[0].info.run_id == visitors[0].summary().info.run_id for runs, _ in ensembles.ENSEMBLES.values()) == 1
    )


def test_an_empty_folder_says_what_to_do_and_opens_its_first_run(tmp_path):
    state = ViewState(serve_options([tmp_path]))
    with pytest.raises(UserError, match="pimcdash sample"):
        state.ensemble()
    make_run(tmp_path / "first.zarr")
    state.refresh()
    assert state.run == "first"


@pytest.mark.parametrize(
    ("address", "hosts", "flags", "allowed"),
    [
        ("127.0.0.1", [], "", True),
        ("::1", ["localhost:8000"], "", True),
        ("127.0.0.1", [], "read_only", False),
        ("0.0.0.0", [], "", False),
        ("127.0.0.1", ["proxy.example"], "", False),
        ("0.0.0.0", [], "allow_runs", True),
    ],
)
def test_only_local_visitors_start_runs_unless_allowed(address, hosts, flags, allowed):
    assert launch_allowed(address, hosts, read_only=flags == "read_only", allow_runs=flags == "allow_runs") == allowed


def test_folders_and_flags_of_panel_serve(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plain = options_from_arguments([])
    assert (plain.folders, plain.allow_launch) == ((bundled_folder(), tmp_path / "runs"), False)
    allowed = options_from_arguments([str(bundled_folder()), "--allow-runs", "."])
    assert (allowed.runs_folder, allowed.allow_launch) == (tmp_path, True)
    with pytest.raises(UserError, match="--allow-rums"):
        options_from_arguments(["--allow-rums"])


def test_serve_names_a_mistake(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        mistakes = {
            "is in use": [str(tmp_path), "--port", str(taken.getsockname()[1])],
            "is not a folder": [str(tmp_path / "nowhere")],
            "contradict": ["--read-only", "--allow-runs"],
        }
        for message, arguments in mistakes.items():
            result = CliRunner().invoke(cli, ["serve", *arguments])
            assert (result.exit_code, message in result.stderr) == (2, True)
