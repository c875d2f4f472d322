from pathlib import Path

import pytest

from pimcdash.sampling.run_file import plan_from_file
from sampler.errors import UserError

CLEAN = '# Θ is small here\nsystem = "ueg"\nn = 4\nrs = 0.5\ntheta = 1\nxi_ref = 0.25\ntime = "90s"\nseed = 7\n'


@pytest.fixture
def plan(tmp_path):
    def plan(content, **overrides):
        file = tmp_path / "run.toml"
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return plan_from_file(file, overrides)

    return plan


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(" ", "\xa0"),
        CLEAN.replace("Θ", "é").encode("cp1252"),
        CLEAN.replace("n = 4", "N = 4.0").replace("xi_ref", "Xi-Ref").replace("ueg", "UEG"),
        CLEAN.replace("0.5", '"0.5"').replace('"90s"', "00:01:30"),
    ],
    ids=["bom", "utf-16", "crlf", "cr", "nbsp", "cp1252", "case", "types"],
)
def test_a_file_as_people_save_it_means_the_same(plan, content):
    (order,) = plan(content)
    assert [order] == plan(CLEAN)
    assert (order.request.system.n, order.request.settings.xi_ref, order.request.settings.time) == (4, 0.25, 90)
    assert order.out == Path("runs/ueg-n4-rs0.5-theta1-xi0.25.zarr")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "slcies = 8", "no parameter 'slcies' here; did you mean slices"),
        (CLEAN + "N = 6", "sets 'n' twice"),
        (CLEAN.replace("0.5", "0,5"), "line 4.*'rs = 0,5'"),
        (CLEAN.replace('"90s"', "90s"), "line 7.*straight quotes"),
        (CLEAN + "[sampler]\nslices = 8", r"section \[sampler\]"),
        (CLEAN + 'out = "runs\\new.zarr"', "forward slashes"),
        (CLEAN + "slices = []", "empty list"),
        (CLEAN + "slices = [8, 8]", "repeated value"),
        (CLEAN + "slices = [8, 9]", "slices cannot be '9'"),
        (CLEAN + 'slices = [8, 16]\nout = "one.zarr"', "a scan makes several runs"),
        (CLEAN + 'slices = [8, 16]\nout = "{p}.zarr"', "'{p}', which is not set"),
        (CLEAN + f"slices = {[8] * 200}\nchains = {[1] * 200}", "40,000 runs"),
        (CLEAN.replace('system = "ueg"', ""), "system is missing"),
        ("# nothing", "sets nothing"),
    ],
    ids=lambda value: value[-24:],
)
def test_a_mistake_is_named_with_its_file(plan, content, message):
    with pytest.raises(UserError, match=f"run.toml.*{message}"):
        plan(content)


def test_a_path_is_not_guessed_from_a_legacy_code_page(plan):
    text = CLEAN + 'out = "bé.zarr"'
    assert plan(text)[0].out == plan(text.encode("utf-16"))[0].out == Path("bé.zarr")
    with pytest.raises(UserError, match="save the file as UTF-8"):
        plan(text.encode("gbk"))


def test_options_override_the_file_and_a_length_replaces_its_length(plan):
    (order,) = plan(CLEAN, n="6", sweeps="10", out="a{n}.zarr")
    assert (order.request.system.n, order.request.settings.sweeps, order.request.settings.time) == (6, 10, None)
    assert (order.out, order.request.settings.seed) == (Path("a6.zarr"), 7)


@pytest.mark.parametrize("out", ["", 'out = "sc"', 'out = "sc/n{n}.zarr"'])
def test_one_value_in_place_of_a_list_is_a_run_of_the_scan(plan, out):
    scan = CLEAN.replace("n = 4", "n = [4, 6]") + out
    assert plan(scan, n="8") == plan(scan.replace("6]", "8]"))[1:]
    assert plan(scan, n="8", out="one.zarr")[0].out == Path("one.zarr")


def test_a_scan_keeps_its_names_and_seeds_when_it_grows(plan):
    def seeds(orders):
        return {str(order.out): order.request.settings.seed for order in orders}

    small = seeds(plan(CLEAN + "slices = [8, 16]"))
    large = seeds(plan(CLEAN.replace("n = 4", "n = [6, 4]").replace("90s", "1h") + "slices = [32, 16, 8]"))
    assert small.keys() == {f"runs/ueg-n4-rs0.5-theta1-xi0.25-slices{slices}.zarr" for slices in (8, 16)}
    assert small.items() < large.items()
    assert len(set(large.values())) == 6
    repeats = plan(CLEAN.replace("seed = 7", 'seed = [1, 2]\nout = "n{n}/{seed}.zarr"'))
    assert seeds(repeats) == {"n4/1.zarr": 1, "n4/2.zarr": 2}


def test_the_bundled_run_files_are_valid():
    files = sorted(
        file for file in (Path(__file__).parents[2] / "data").glob("*.toml") if file.stem != "bulk"
    )  # for solve
    assert files
    for file in files:
        assert all(order.request.settings.seed is not None for order in plan_from_file(file, {}))
