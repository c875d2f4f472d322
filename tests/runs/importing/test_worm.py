import itertools

import numpy as np
import pytest

from pimcdash.report import build_report
from pimcdash.runs.importing.files import import_run
from pimcdash.runs.importing.options import ImportOptions
from pimcdash.runs.importing.upload import import_upload
from pimcdash.runs.summary import summarise_run
from pimcdash.text import decode
from sampler.errors import UserError

# The cycles of three particles, the number of permutations that have them, and the worm code's row for them.
CYCLES = {(1, 1, 1): (1, [1, 0, 0]), (1, 2): (3, [1 / 3, 2 / 3, 0]), (3,): (2, [0, 0, 1])}


def trap_weight(cycles, beta=1.0):
    return CYCLES[cycles][0] * np.prod([(2 * np.sinh(length * beta / 2)) ** -3 for length in cycles])


def write_worm_run(folder, rows=200, bin_size=1, seed=0, temperature="01.000", log=None):
    """Three ideal bosons in a trap, with an energy that tells N_pp."""
    weights = np.array([trap_weight(cycles) for cycles in CYCLES])
    n_pp = np.random.default_rng(seed).choice(3, size=(rows, bin_size), p=weights / weights.sum())
    shares = np.array([row for _, row in CYCLES.values()])[n_pp].mean(axis=1)
    energy = 3 - n_pp.mean(axis=1, keepdims=True)
    tables = {
        "estimator": (["K", "E/N", "V_ext", "K/N", "V/N"], energy * [1.5, 1, 1.5, 0.5, 0.5]),
        "pcycle": (range(1, 41), np.pad(shares, [(0, 0), (0, 37)])),
    }
    folder.mkdir(exist_ok=True)
    files = {kind: folder / f"ce-{kind}-{temperature}-0003-00.002-0.12500-id-{seed}.dat" for kind in (*tables, "log")}
    for kind, (names, values) in tables.items():
        header = f"# PIMCID: id-{seed}\n#" + "".join(f"{name:>16}" for name in names)[1:]
        np.savetxt(files[kind], values, fmt="%16.8E", delimiter="", header=header, comments="")
    settings = {
        "Temperature": temperature,
        "Number Time Slices": 8,
        "Initial Number Particles": 3,
        "Bin Size": bin_size,
        "Random Number Seed": seed,
        "Action Type": "gsf",
        "Potential Cutoff Length": 6,
        "Command String": f"pimc.e -T 1 -u -1.5 -p {seed} --omega 1.0 -e energy -e permutation cycle",
        **(log or {}),
    }
    files["log"].write_text("".join(f"{key:<24}\t:\t{value}\n" for key, value in settings.items()))
    return files


def drop_last_lines(file, count):
    file.write_text("".join(file.read_text().splitlines(keepends=True)[:-count]))


def test_the_sign_of_an_ideal_trap_comes_out(tmp_path, monkeypatch):
    monkeypatch.setattr(decode, "_PIECE_BYTES", 50_000)  # the two files then come in pieces of different lengths
    for seed in (0, 1):
        write_worm_run(tmp_path / "out", rows=4000, seed=seed)
    run = summarise_run(import_run(tmp_path / "out", tmp_path / "run.zarr").path)
    assert (len(run.chains), run.sweeps, run.info.xi_ref, run.info.particles, run.info.slices) == (2, 8000, 1, 3, 8)
    chain = run.chains[1]
    assert (chain["energy"] == (3 - chain["k"]) * chain["count"]).all()
    assert (chain["energy"].units, "k_column" in chain, "v_ext" in chain) == ("K", False, True)
    weights = [trap_weight(cycles) for cycles in CYCLES]
    exact = sum(weight * sign for weight, sign in zip(weights, itertools.cycle([1, -1]))) / sum(weights)
    sign = build_report([run], [-1])["at"][0]["sign"]
    assert abs(sign["value"] - exact) < 4 * sign["error"] < 0.05


def test_one_file_stands_for_its_set_and_a_set_can_be_uploaded(tmp_path):
    files = write_worm_run(tmp_path)
    write_worm_run(tmp_path, seed=1, temperature="02.000")
    drop_last_lines(files["pcycle"], 1)
    imported = import_run(files["log"], tmp_path / "run.zarr")
    assert (imported.sweeps, "only one of the two files" in imported.warnings[-1]) == (199, True)
    uploaded = import_upload({file.name: file.read_bytes() for file in files.values()}, tmp_path, ImportOptions())
    assert uploaded.sweeps == 199
    with pytest.raises(UserError, match="different parameters"):
        import_run(tmp_path, tmp_path / "both.zarr")


def test_kelvin_become_oscillator_units_for_a_dot(tmp_path):
    write_worm_run(tmp_path, temperature="04.000")
    dot = {"n_up": 3, "dim": 3, "coupling": 0, "beta": 0.5}  # so ħω is 2 K
    (chain,) = summarise_run(import_run(tmp_path, tmp_path / "run.zarr", **dot).path).chains
    assert (chain["energy"] == (3 - chain["k"]) * chain["count"] / 2).all()
    assert chain["energy"].units == "hbar omega"


@pytest.mark.parametrize("with_log", [True, False])
def test_binned_output_is_refused_with_the_remedy(tmp_path, with_log):
    files = write_worm_run(tmp_path, bin_size=10)
    if not with_log:
        files["log"].unlink()
    with pytest.raises(UserError, match=r"averages .* configurations.*--bin_size 1"):
        import_run(tmp_path, tmp_path / "run.zarr")
    assert not (tmp_path / "run.zarr").exists()


@pytest.mark.parametrize(
    ("spoil", "options", "message"),
    [
        (lambda files: files["pcycle"].unlink(), {}, "ce-pcycle-.* is missing"),
        (lambda files: drop_last_lines(files["estimator"], 5), {}, "195 rows but its pcycle file 200"),
        (lambda files: files["log"].rename(files["log"].with_name("g" + files["log"].name)), {}, "grand canonical"),
        (lambda files: None, {"xi_ref": 0.5}, "has xi_ref = 1, not 0.5"),
        (lambda files: None, {"n": 4}, "has n = 3, not 4"),
        (lambda files: None, {"totals": True}, "per particle already"),
        (lambda files: None, {"n_up": 2, "n_down": 1, "dim": 3, "coupling": 0, "beta": 1}, "has no spin"),
    ],
)
def test_other_refusals(tmp_path, spoil, options, message):
    spoil(write_worm_run(tmp_path))
    with pytest.raises(UserError, match=message):
        import_run(tmp_path, tmp_path / "run.zarr", **options)


@pytest.mark.parametrize(
    ("log", "setting"),
    [
        ({"Action Type": "primitive"}, "Action Type: 'gsf' and 'primitive'"),
        ({"Potential Cutoff Length": 7}, "Cutoff"),
        ({"Delta Strength": 2}, "Delta Strength: not given and '2'"),
        ({"Command String": "pimc.e -T 1 --omega 2"}, "--omega: '1.0' and '2'"),
        ({"Command String": "pimc.e --omega=1 --aziz_year 1995"}, "--aziz_year"),
        ({"Command String": "./pimc.e --temperature 1.0 --omega=1 -S 99 -u -2", "Worm Constant": 3}, None),
    ],
)
def test_runs_are_merged_only_if_their_physics_is_the_same(tmp_path, log, setting):
    write_worm_run(tmp_path, rows=5)
    write_worm_run(tmp_path, rows=5, seed=1, log=log)
    if setting is None:
        assert import_run(tmp_path, tmp_path / "run.zarr").chains == 2
    else:
        with pytest.raises(UserError, match=f"different parameters .*{setting}"):
            import_run(tmp_path, tmp_path / "run.zarr")
