import json

import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner

from pimcdash.cli import cli
from pimcdash.runs.importing.arrays import import_arrays

GAS = "--n 4 --rs 2 --theta 1 --xi-ref 0.5 --slices 4"


def pimcdash(command, status=0):
    result = CliRunner().invoke(cli, command)
    assert result.exit_code == status, result.output
    return result


def report(run):
    content = json.loads(pimcdash(f"report {run} --json").stdout)
    return {key: content[key] for key in ("sweeps", "q", "tau", "warnings", "at", "extrapolated")}


def numbers(content):
    """A report as one flat dict."""
    if not isinstance(content, dict | list):
        return {"": content}
    parts = content.items() if isinstance(content, dict) else enumerate(content)
    return {f"{key}/{path}": value for key, part in parts for path, value in numbers(part).items()}


@pytest.fixture(scope="module")
def sampled(tmp_path_factory):
    run = tmp_path_factory.mktemp("sampled") / "gas.zarr"
    with pytest.MonkeyPatch.context() as patch:  # a table holds the plain estimators, so the run must use no others
        patch.setattr("sampler.defaults.default_rehearsals", lambda state: 0)
        pimcdash(
            f"sample ueg {GAS} --q-shells 2 --r-bins 0 --warmup 90 --sweeps 3000 --chains 2 --seed 1 --quiet "
            f"--out {run}"
        )
    return run, [xr.open_zarr(run / f"chain-{index}", chunks=None).load() for index in range(2)], numbers(report(run))


def as_table(chain, index):
    columns = {"chain": index} | {name: chain[name] for name in ("n_pp", "energy", "kinetic", "potential")}
    columns |= {f"cycle_counts_{length}": chain["cycle_counts"].sel(length=length) for length in chain["length"].values}
    for q in chain["q"].values:
        columns |= {
            f"itcf[q={q}][tau={tau}]": chain["itcf"].sel(q=q, tau=tau).astype(float) for tau in chain["tau"].values
        }
    return pd.DataFrame(columns)


def test_a_sampled_run_written_as_a_table_and_imported_gives_the_same_report(sampled, tmp_path):
    run, chains, expected = sampled
    pd.concat(as_table(chain, index) for index, chain in enumerate(chains)).to_csv(tmp_path / "table.csv")
    result = pimcdash(f"import {tmp_path}/table.csv --out {tmp_path}/table.zarr {GAS}")
    assert ("6,000 configurations in 2 chains" in result.stdout, result.stderr) == (True, "")
    assert numbers(report(tmp_path / "table.zarr")) == expected
    assert "same samples" in pimcdash(f"report {run} {tmp_path}/table.zarr", status=2).stderr


def test_so_do_its_datasets(sampled, tmp_path):
    _, chains, expected = sampled
    import_arrays(chains, tmp_path / "arrays.zarr", n=4, rs=2, theta=1, slices=4)
    assert numbers(report(tmp_path / "arrays.zarr")) == expected


def test_so_does_its_compact_copy(sampled, tmp_path):
    run, _, expected = sampled
    pimcdash(f"compact {run} --out {tmp_path}/small.zarr")
    got = numbers(report(tmp_path / "small.zarr"))
    for path, value in expected.items():
        if "/value/" in path and value is not None:
            assert abs(got[path] - value) <= 0.01 * expected[path.replace("/value/", "/error/")] + 1e-12, path
    assert all(got[path] == value for path, value in expected.items() if "energy" in path)


def test_import_warns_on_standard_error_and_refuses_with_status_2(tmp_path):
    (tmp_path / "a.dat").write_text("Npp energy x y\n0 1.5 nan nan\n1 2.5 nan nan\n2 3")
    command = f"import {tmp_path}/a.dat --out {tmp_path}/a.zarr"
    assert "--xi-ref cannot be '2'" in pimcdash(f"{command} --xi-ref 2", status=2).stderr
    assert "a.dat, line 2: column 'x'" in pimcdash(f"{command} --xi-ref 1", status=2).stderr
    assert "line 4: the last line is cut off" in pimcdash(f"{command} --xi-ref 1 --ignore x --ignore y").stderr
    assert "--force" in pimcdash(f"{command} --xi-ref 1", status=2).stderr
