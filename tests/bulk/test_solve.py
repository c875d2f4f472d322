import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import pimcdash
from pimcdash.analysis.advice.model_weights import model_log_weights
from pimcdash.analysis.reweighting.weights import normalised
from pimcdash.analysis.theory.published import GDSMFB
from pimcdash.bulk.plan import next_turns, possible_runs
from pimcdash.bulk.request import parse_problem, problem_from_file
from pimcdash.cli import cli
from pimcdash.runs.catalogue import bundled_folder, list_runs
from pimcdash.runs.coarsening import coarsened
from pimcdash.runs.ensembles import ensemble_of
from sampler.errors import UserError
from sampler.systems import ElectronGas, Plasma
from tests.synthetic import synthetic_run

GAS = {"system": "ueg", "rs": 2, "theta": 1}


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"system": "dot"}, "no bulk limit"),
        (GAS | {"n": 14}, "chooses the sizes"),
        (GAS | {"thetta": 1}, "did you mean theta"),
        (GAS | {"rs": []}, "empty list"),
        (GAS | {"rs": [1, -1]}, "rs cannot be"),
        (GAS | {"time": ["1m", "2m"]}, "cannot be a list"),
        (GAS | {"time": "soon"}, "like 90s"),
        (GAS | {"precision": 2}, "precision cannot be"),
        (GAS | {"out": "a.zarr"}, "must name a folder"),
        ({"system": "plasma", "element": "H", "rs": 2}, "exactly one of"),
    ],
)
def test_a_mistake_is_named(values, message):
    with pytest.raises(UserError, match=message):
        parse_problem(values)


def test_lists_in_a_file_make_a_grid_and_options_override_it(tmp_path):
    file = tmp_path / "grid.toml"
    file.write_bytes('\ufeffSystem = "ueg"\r\nrs = [1, 2, 2.0]\r\ntheta = [0.5, 1]\r\nprecision = 0.01\r\n'.encode())
    assert [(one.rs, one.theta) for one in problem_from_file(file, {}).systems] == [(1, 0.5), (1, 1), (2, 0.5), (2, 1)]
    problem = problem_from_file(file, {"theta": "4", "time": "90s"})
    assert (len(problem.systems), problem.effort.seconds, problem.effort.precision) == (2, 90, None)


@pytest.mark.parametrize("system", [ElectronGas(n=2, rs=2, theta=0.5), Plasma(element="Be", atoms=2, rs=1, theta=2)])
def test_more_work_only_adds_runs(system):
    runs = possible_runs(system)
    plans = [{run.name for run in runs if run.is_affordable(work, 2)} for work in (0, 2e10, 1e11, 1e15)]
    assert plans[0] < plans[1] <= plans[2] < plans[3]
    assert len(plans[3]) == len(runs)


RUNS = possible_runs(ElectronGas(n=2, rs=2, theta=1))
HISTORY = st.tuples(st.floats(0.1, 100), st.none() | st.floats(0, 1))


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.lists(HISTORY, min_size=len(RUNS), max_size=len(RUNS)), st.floats(1, 1000))
def test_a_round_hands_out_its_time_and_never_a_negative_one(history, seconds):
    spent = {run: one[0] for run, one in zip(RUNS, history, strict=True)}
    variances = {run: one[1] for run, one in zip(RUNS, history, strict=True) if one[1] is not None}
    turns = next_turns(dict.fromkeys(RUNS, 2.0), spent, variances, seconds)
    assert min(turns.values()) > 0
    assert seconds - 0.5 <= sum(turns.values()) <= seconds * (1 + 1e-9)
    assert set(RUNS) - variances.keys() <= turns.keys()


def test_the_time_goes_where_the_error_is():
    spent = dict.fromkeys(RUNS[:3], 10.0)
    turns = next_turns(spent, spent, dict(zip(spent, (9, 4, 0), strict=True)), 80)
    assert list(turns.values()) == pytest.approx([50, 30])


def test_the_predicted_weights_spread_a_real_histogram_over_all_sectors_that_matter():
    ensemble = ensemble_of(sorted(bundled_folder().glob("ueg-n40-*")))
    histogram = normalised(ensemble.log_c.values[0] + np.array(model_log_weights(ensemble.state))[ensemble.k])
    assert 0.3 < histogram[0] < 0.5
    assert histogram[:5].min() > 0.03


def test_coarser_blocks_keep_every_sum():
    run = synthetic_run(sweeps=3000)
    coarse = coarsened(run, 64)
    assert 16 < coarse.chains[0].sizes["block"] <= 32
    np.testing.assert_allclose(coarse.chains[1]["energy"].sum("block"), run.chains[1]["energy"].sum("block"))
    assert coarse.chains[0]["start"][1] == coarse.chains[0].attrs["block_length"]


def test_a_gas_that_is_too_cold_is_refused_without_sampling(tmp_path):
    done = CliRunner().invoke(cli, ["solve", "ueg", "--rs=1", "--theta=0.1", f"--out={tmp_path}", "--json"])
    (point,) = json.loads(done.stdout)["points"]
    assert (point["runs"], point["potential"]["value"], point["free_energy"]["verdict"]) == ([], None, "unsupported")
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_a_killed_solve_carries_on_to_the_accepted_values(tmp_path):
    options = ["ueg", "--rs=2", "--theta=2", "--precision=0.008", "--seed=1", "--chains=1", f"--out={tmp_path}"]
    command = [sys.executable, "-m", "pimcdash", "solve", *options, "--json", "--quiet"]
    with subprocess.Popen(command, start_new_session=True) as first:
        while first.poll() is None and not any(entry.sweeps for entry in list_runs([tmp_path])):
            time.sleep(0.05)
        os.killpg(first.pid, signal.SIGKILL)
    begun = {entry.info.run_id for entry in list_runs([tmp_path])}
    (point,) = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["points"]
    assert begun < {entry.info.run_id for entry in list_runs([tmp_path])}
    for name, largest in (("potential", 0.008), ("xc_free_energy", 0.02), ("xc_energy", 0.04)):
        accepted = GDSMFB.values(2, 2)[name]
        assert abs(point[name]["value"] - accepted) < 4 * point[name]["error"] <= 4 * largest * abs(accepted)

    again = pimcdash.solve(ElectronGas(n=2, rs=2, theta=2), tmp_path, precision=0.008, compact=True, progress=False)
    assert again["cpu_seconds"].item() == pytest.approx(point["cpu_seconds"])
    assert {entry.kind for entry in list_runs([tmp_path])} == {"compact"}
    value, error = pimcdash.equation_of_state(tmp_path)["potential"].values[0, :2]
    assert value == pytest.approx(point["potential"]["value"], abs=error / 2)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_a_plasma_is_solved_on_a_cluster(tmp_path):
    from distributed import LocalCluster

    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        settings = {"precision": 0.02, "seed": 1, "scheduler": cluster.scheduler_address, "progress": False}
        result = pimcdash.solve("plasma", tmp_path, element="H", rs=2, temperature_ev=[21.5433], **settings)
    pressure, error = 29421.0 * result["pressure"].values[0, :2]  # in GPa
    assert abs(pressure - 1220) < 4 * error < 100  # the FPEOS table of Militzer et al., Phys. Rev. E 103, 013203
    assert "xc_energy" not in result
