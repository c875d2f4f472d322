"""All that the first release offered is still there, and its bundled runs give the same numbers. Additions pass."""

import json
from pathlib import Path

import numpy as np
import pytest

from tests import surface

RELEASE = json.loads((Path(__file__).parent / "fixtures" / "surface-0.1.0.json").read_text())
# Defaults that now follow from the run, and come out as before for every system of that release.
NOW_FROM_THE_RUN = {("pimcdash.plot", "xi")}


def positional(parameters):
    return [name for name, kind, _ in parameters if kind.startswith("POSITIONAL")]


@pytest.mark.parametrize("name", RELEASE["signatures"])
def test_every_call_that_worked_still_works(name):
    before, now = RELEASE["signatures"][name], surface.signatures()[name]
    assert positional(now)[: len(positional(before))] == positional(before)
    defaults = {parameter: default for parameter, _, default in now}
    for parameter, _, default in before:
        assert parameter in defaults
        if (name, parameter) not in NOW_FROM_THE_RUN:
            assert default in (None, defaults[parameter]), f"the default of {parameter} has changed"
    required = {parameter for parameter, kind, default in now if default is None and not kind.startswith("VAR")}
    assert required <= {parameter for parameter, _, _ in before}


def test_no_command_option_or_choice_is_lost():
    assert set(RELEASE["commands"]) - set(surface.command_words()) == set()


@pytest.mark.parametrize("case", RELEASE["reports"])
def test_no_key_of_the_json_report_is_lost(case):
    assert set(RELEASE["reports"][case]) - set(surface.report_keys(case)) == set()


@pytest.mark.slow
def test_no_url_parameter_is_lost():
    assert set(RELEASE["url"]) - set(surface.url_parameters()) == set()


@pytest.mark.parametrize("run", RELEASE["reweighted"])
def test_a_bundled_run_gives_the_same_values_and_errors(run):
    now = surface.reweighted(run)
    for name, estimate in RELEASE["reweighted"][run].items():
        assert name in now, f"{name} is missing, or no longer reliable"
        np.testing.assert_allclose(now[name], estimate, rtol=1e-7, atol=1e-12, err_msg=name)
