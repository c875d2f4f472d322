import json
from pathlib import Path

import numpy as np
import pytest

from pimcdash.analysis.theory.exact import ideal
from pimcdash.sampling import pilots
from sampler.store.reader import open_store
from tests.sampling_aids import GAS, assert_as_if_never_stopped, committed, invoke, plain, refusal

pytestmark = pytest.mark.usefixtures("in_process")

RUN = Path("run.zarr")
IDEAL = ["ueg", "--n", 8, "--rs", 1, "--theta", 1, "--coupling", 0, "--slices", 4, "--q-shells", 0, "--seed", 11]
SCAN = """
system = "ueg"
n = [2, 4]
rs = 1
theta = 1
xi_ref = [0.5, 1]
slices = 4
q_shells = 0
warmup = 20
chains = 1
sweeps = 30
seed = 1
out = "scan/n{n}-xi{xi_ref}.zarr"
"""
SCANNED = [Path(f"scan/n{n}-xi{xi}.zarr") for n in (2, 4) for xi in (0.5, 1)]


def report(*xi):
    return json.loads(invoke("report", RUN, "--json", *(f"--xi={value}" for value in xi)).stdout)


def test_the_path_is_the_result_and_the_rest_is_progress():
    result = invoke("sample", *GAS, "--sweeps", 20)
    path = Path("runs/ueg-n4-rs1-theta1-xi0.5.zarr")
    assert result.stdout == f"{path}\n"
    assert f"seed {open_store(path).record.spec.seed}" in result.stderr
    assert committed(path) == [20, 20]  # a chain for each worker
    assert "--force" in refusal("sample", *GAS, "--sweeps", 30)
    assert not invoke("sample", *GAS, "--sweeps", 30, "--force", "--quiet").stderr
    assert committed(path) == [30, 30]


def test_a_time_counts_from_the_resume():
    invoke("sample", *GAS, "--out", RUN, "--chains", 1, "--time", "0.2s")
    spent = open_store(RUN).record.seconds_spent
    invoke("resume", RUN)
    assert open_store(RUN).record.seconds_spent == spent
    invoke("resume", RUN, "--time", "0.2s")
    record = open_store(RUN).record
    assert record.seconds_spent >= record.goal.seconds == spent + 0.2


def test_a_time_that_ends_in_the_warm_up_is_a_warning():
    result = invoke("sample", *GAS, "--out", RUN, "--chains", 1, "--time", "0.1s", "--warmup", "1e9", "--compact")
    assert "ran out in the warm-up" in result.stderr
    assert open_store(RUN).record.kind == "sampled"


def test_auto_is_repeatable_and_leaves_no_pilot_behind():
    specs = []
    for _ in range(2):
        invoke("sample", *IDEAL, "--theta", 0.3, "--xi-ref", "auto", "--sweeps", 10, "--out", RUN, "--force")
        specs.append(open_store(RUN).record.spec)
    assert specs[0] == specs[1]
    assert specs[0].xi_ref < 0.5  # cold bosons exchange so much that 0.5 hardly sees ξ = 0
    assert open_store(RUN).record.details["pilot_cpu_seconds"] > 0
    assert list(Path().iterdir()) == [RUN]


def test_flat_weights_flatten_the_histogram_and_give_the_exact_energy():
    invoke("sample", *IDEAL, "--xi-ref", "flat", "--sweeps", 20_000, "--chains", 1, "--out", RUN)
    counts = np.bincount(plain(RUN)["n_pp"])[:4]
    assert counts.max() < 1.5 * counts.min()
    exact = ideal(open_store(RUN).record.spec.system.state, [0, 1])["energy"].values
    for point, energy in zip(report(0, 1)["at"], exact, strict=True):
        assert point["energy"]["error"] < 0.01 * energy
        assert point["energy"]["value"] == pytest.approx(energy, abs=4 * point["energy"]["error"] + 1e-9)


@pytest.mark.slow
def test_pilots_step_back_from_weights_that_overshoot(monkeypatch):
    overshoot = [tuple(-20.0 * np.arange(19))]
    learn = pilots.flat_log_weights
    monkeypatch.setattr(pilots, "flat_log_weights", lambda ensemble: overshoot.pop() if overshoot else learn(ensemble))
    monkeypatch.setattr(pilots, "default_sweeps", lambda spec: 0)
    cold = ["--n", 20, "--theta", 0.1, "--warmup", 100, "--chains", 1]
    invoke("sample", *IDEAL, *cold, "--xi-ref", "flat", "--sweeps", 4000, "--out", RUN)
    assert np.bincount(plain(RUN)["n_pp"])[:13].min() > 100


def test_a_target_error_is_reached_or_the_run_says_that_it_is_not():
    result = invoke("sample", *GAS, "--out", RUN, "--seed", 1, "--chains", 1, "--target-error", 0.01, "--sweeps", 500)
    assert "not reached" in result.stderr
    assert "target error is reached" in invoke("resume", RUN, "--target-error", 0.01).stderr
    assert report(-1)["extrapolated"]["energy"]["recommended"]["error"] <= 0.01
    sweeps = committed(RUN)
    invoke("resume", RUN)
    assert committed(RUN) == sweeps


def test_a_scan_skips_resumes_and_adds():
    Path("scan.toml").write_text(SCAN)
    assert invoke("sample", "--config", "scan.toml").stdout.split() == list(map(str, SCANNED))
    identities = [open_store(path).record.run_id for path in SCANNED]
    assert invoke("sample", "--config", "scan.toml").stderr.count("already") == 4
    Path("scan.toml").write_text(SCAN.replace("[2, 4]", "[2, 4, 6]"))
    invoke("sample", "--config", "scan.toml", "--sweeps", 50)
    assert [open_store(path).record.run_id for path in SCANNED] == identities
    assert [committed(path) for path in Path("scan").iterdir()] == [[50]] * 6
    assert_as_if_never_stopped(SCANNED[3])


def test_a_scan_never_takes_another_run_for_its_own():
    Path("scan.toml").write_text(SCAN)
    invoke("sample", "--config", "scan.toml", "--compact")
    assert invoke("sample", "--config", "scan.toml").stderr.count("compact already") == 4
    assert "is compact" in refusal("resume", SCANNED[0])
    assert "with another --seed than 2," in refusal("sample", "--config", "scan.toml", "--seed", 2)
    assert "with --slices 4;" in refusal("sample", "--config", "scan.toml", "--slices", 8)
    assert "another system" in refusal("sample", "ueg", "--config", "scan.toml", "--rs", 2)
    assert "another length" in refusal("sample", "--config", "scan.toml", "--sweeps", 50)


def test_the_options_of_a_files_system_need_no_name_of_it():
    Path("scan.toml").write_text(SCAN)
    result = invoke("sample", "--config", "scan.toml", "--n", 3, "--polarized", "--xi-ref", 1)
    assert result.stdout == "scan/n3-xi1.zarr\n"
    assert open_store(Path("scan/n3-xi1.zarr")).record.spec.system.polarized
    assert "no parameter '--beta'" in refusal("sample", "--config", "scan.toml", "--beta", 1)


def test_a_scan_compacts_the_runs_that_exist_and_loses_no_notes():
    Path("scan.toml").write_text(SCAN)
    invoke("sample", "--config", "scan.toml", "--sweeps", 40)
    notes = SCANNED[0] / "notes.txt"
    notes.write_text("mine")
    assert "notes.txt" in refusal("sample", "--config", "scan.toml", "--compact")
    assert [open_store(path).record.kind for path in SCANNED] == ["sampled", *["compact"] * 3]
    notes.rename("notes.txt")
    invoke("sample", "--config", "scan.toml", "--compact")
    assert open_store(SCANNED[0]).record.kind == "compact"


def test_one_damaged_run_does_not_hold_up_a_scan():
    Path("scan.toml").write_text(SCAN)
    invoke("sample", "--config", "scan.toml")
    (SCANNED[0] / "chain-0" / "energy" / "c" / "0").unlink()
    assert "1 of the scan's 4 runs" in refusal("sample", "--config", "scan.toml", "--sweeps", 40)
    assert [committed(path) for path in SCANNED] == [[30], [40], [40], [40]]
