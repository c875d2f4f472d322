import json
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner

from pimcdash.analysis.reweighting.sectors import RunInfo
from pimcdash.analysis.theory.exact import ideal
from pimcdash.cli import cli
from pimcdash.formatting import value_error
from pimcdash.report import build_report, render_report
from tests.synthetic import ideal_gas, synthetic_run


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Short runs of the real sampler, on the ideal gas."""
    folder = tmp_path_factory.mktemp("runs")
    common = "sample ueg --n 4 --rs 0.5 --theta 1 --coupling 0 --sweeps 8000 --chains 1 --q-shells 2"
    for seed, (name, xi_ref, slices) in enumerate([("half", 0.5, 8), ("one", 1, 8), ("coarse", 1, 4)]):
        options = f"--xi-ref {xi_ref} --slices {slices} --seed {seed}"
        result = CliRunner().invoke(cli, [*common.split(), *options.split(), "--out", str(folder / f"{name}.zarr")])
        assert result.exit_code == 0, result.output
    return folder


def report(folder, *arguments):
    return CliRunner().invoke(cli, ["report", *(str(folder / a) if a.endswith(".zarr") else a for a in arguments)])


def test_json_has_the_documented_shape_and_the_exact_values(folder):
    content = strict(report(folder, "half.zarr", "one.zarr", "--xi=0.5", "--xi=-1", "--json").stdout)
    state = ideal_gas(4).state
    assert content["sweeps"] == 16_000
    assert content["cpu_seconds"] > 0
    assert content["warnings"] == []
    np.testing.assert_allclose(content["tau"], np.linspace(0, state.beta / 2, 5))
    assert [point["xi"] for point in content["at"]] == [0.5, -1]
    for point in content["at"]:
        exact = ideal(state, point["xi"], np.array(content["q"]), np.array(content["tau"])).isel(xi=0)
        assert point["reliable"] is True
        for name in ("sign", "energy", "kinetic", "potential", "n_pp", "cycles", "itcf", "ssf", "chi"):
            value, error = np.array(point[name]["value"]), np.array(point[name]["error"])
            assert value.shape == error.shape == exact[name].shape
            assert (np.abs(value - exact[name].values) <= 4 * error + 1e-12).all(), name
            assert error.max() <= 0.1 * np.abs(value).max(), name
    for name in ("energy", "ssf", "itcf", "chi"):
        entry = content["extrapolated"][name]
        assert set(entry) == {"parabola", "recommended", "verdict", "reasons"}
        assert set(entry["recommended"]) == {"value", "error", "systematic", "method"}
        assert np.shape(entry["parabola"]["value"]) == np.shape(content["at"][0][name]["value"])
        assert entry["verdict"] == "trusted"


def test_the_table_shows_the_numbers_of_the_json(folder):
    content, text = strict(report(folder, "one.zarr", "--json").stdout), report(folder, "one.zarr").stdout
    row = next(line for line in text.splitlines() if line.startswith("E/N (Ha)"))
    assert row.split()[2:] == [value_error(**point["energy"]) for point in content["at"]]
    assert all(title in text for title in ("Fermions", "ΔF/N", "R-hat", "Advice"))


def test_the_time_step_limit_of_the_ideal_gas_is_its_value_at_any_slices(folder):
    arguments = ("one.zarr", "coarse.zarr", "--time-step", "--xi=1")
    content = strict(report(folder, *arguments, "--json").stdout)
    limit = content["at"][0]["energy"]
    assert content["slices"] == [4, 8]
    assert abs(limit["value"] - ideal(ideal_gas(4).state, 1)["energy"].item()) < 4 * limit["error"] < 0.5
    assert value_error(limit["value"], limit["error"]) in report(folder, *arguments).stdout


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["one.zarr", "coarse.zarr"], "--time-step"),
        (["one.zarr", "one.zarr"], "same samples"),
        (["one.zarr", "half.zarr", "--time-step"], "two different"),
        (["one.zarr", "--xi=2"], "out of range"),
        (["one.zarr", "--xi=nan"], "out of range"),
        (["one.zarr", "--cut=100000"], "cut"),
        (["one.zarr", "--target-error=0"], "target error"),
        (["missing.zarr"], "missing.zarr"),
    ],
)
def test_mistakes_get_status_2_and_the_cause(folder, arguments, cause):
    result = report(folder, *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr


def test_an_unresolved_value_is_not_printed():
    content = build_report([synthetic_run(66, sweeps=3000)], [-1, 0.5])
    assert [point["reliable"] for point in content["at"]] == [False, True]
    text = render_report(content)
    assert next(line for line in text.splitlines() if line.startswith("E/N")).split()[2] == "-"
    assert "sign is not resolved" in text


@pytest.mark.parametrize("settings", [{"xi_ref": 0}, {"sweeps": 2}, {"theta": 1e4}, {"n": 2}])
def test_runs_that_know_little_still_give_strict_json_and_a_table(settings):
    content = build_report([synthetic_run(**{"n": 4, "sweeps": 1000, **settings})])
    assert strict(json.dumps(content)) == content
    assert content["at"][0]["reliable"] == (settings == {"n": 2})
    assert "Advice" in render_report(content)


def test_what_was_not_measured_is_left_out_and_names_stay_text():
    run = synthetic_run(4, sweeps=2000)
    chains = tuple(chain[["count", "energy", "energy__squared"]] for chain in run.chains)
    chains = tuple(chain.rename(energy="p\x1b[2J", energy__squared="p\x1b[2J__squared") for chain in chains)
    content = build_report([replace(run, info=RunInfo("\x1b]0;title\x07", 0.5), chains=chains)])
    assert not {"q", "tau", "cpu_seconds"} & set(content)
    assert not {"energy", "cycles", "itcf"} & set(content["at"][0])
    assert "\x1b" not in render_report(content)


def test_a_sign_too_small_to_divide_by_is_still_printed():
    content = build_report([synthetic_run(14, xi_ref=1, sweeps=2000)], -1)
    (point,) = content["at"]
    assert (point["reliable"], point["sign_reliable"]) == (False, True)
    assert value_error(**point["sign"]) in render_report(content)
