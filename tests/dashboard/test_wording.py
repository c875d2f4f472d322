"""What the cards say about the bundled runs, without a browser."""

import re
from urllib.parse import parse_qsl

import pytest

from pimcdash.dashboard.background import explain
from pimcdash.dashboard.components import Card, Markup, XiSlider
from pimcdash.dashboard.options import serve_options
from pimcdash.dashboard.page import build_page
from pimcdash.dashboard.state import ViewState
from pimcdash.dashboard.tabs.compare import Goal
from pimcdash.figures.extrapolate import written
from pimcdash.runs.catalogue import bundled_folder
from sampler.errors import UserError


def view(**query):
    return ViewState(serve_options([bundled_folder()]), query)


def text_of(shell, title):
    (card,) = (card for card in shell.body.select(Card) if card.title.startswith(title))
    return re.sub("<.*?>", "", card.text)


def test_the_target_error_is_in_the_chosen_unit_and_follows_a_change():
    state = view(run="ueg-n4-xi0.5", units="ev", target="0.0544")
    goal = Goal(state)
    assert (goal.error, goal.field.label[-4:]) == (0.0544, "(eV)")
    state.units = "atomic"
    assert (dict(parse_qsl(state.address.query))["target"], goal.field.label[-4:]) == ("0.002", "(Ha)")


def test_compare_shows_one_recommended_value_for_a_run_and_applies_no_refused_combination():
    state = view(tab="compare", run="hydrogen-p8", others='["hydrogen-p4"]', combine="true", units="ev")
    shell, best = build_page(state), state.curves().recommended("energy")
    value = written(best.value, best.total_error, state.unit_system().named("energy").factor)
    assert value in text_of(shell, "Slices") and value in text_of(shell, "Do they agree?")
    assert "extrapolation in ξ" in text_of(shell, "Slices")
    assert " eV" in text_of(shell, "Advice") and " Ha" not in text_of(shell, "Advice")
    assert any("Cannot combine" in pane.object for pane in shell.body.select(Markup))
    about = " ".join(pane.object for pane in shell.bar.select(Markup))
    assert "P = 8" in about and "not combined" in about and "runs combined" not in about


@pytest.mark.parametrize(
    ("run", "words"),
    [
        ("ueg-n4-xi0.5", "the time step and finite size are not included"),
        ("dot-2d-n6", "the time step is not included"),
        ("ideal-n14", "; exact "),
    ],
)
def test_the_verdict_says_what_it_leaves_out(run, words):
    state = view(tab="extrapolate", run=run)
    text = text_of(build_page(state), "Recommended value")
    assert f"At P = {state.entry().info.slices};" in text and words in text


@pytest.mark.parametrize(("link", "xi"), [({}, 0.1), ({"xi": "-1"}, -1)])
def test_a_link_to_a_step_opens_at_its_xi_unless_it_brings_one(link, xi):
    state = view(tab="learn", step="reweighting", **link)
    (slider,) = build_page(state).body.select(XiSlider)
    assert state.xi == float(dict(parse_qsl(state.address.query))["xi"]) == xi
    assert slider.unreliable


def test_a_message_keeps_the_name_of_a_file_as_it_is():
    assert explain(UserError("mine.csv, line 2: no number")) == "mine.csv, line 2: no number."
    assert explain(UserError("there is no run")) == "There is no run."
