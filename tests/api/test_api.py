import re
from pathlib import Path

import holoviews as hv
import numpy as np
import pytest
import xarray as xr

import pimcdash
import sampler
from tests.sampling_aids import ThreadPool, plain

GAS = pimcdash.ElectronGas(n=4, rs=0.5, theta=1, coupling=0)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sampler.runner.session.LocalPool", ThreadPool)
        out = tmp_path_factory.mktemp("api") / "run.zarr"
        started = pimcdash.sample(GAS, out, sweeps=5000, slices=4, q_shells=2, seed=3, progress=False)
        return pimcdash.resume(started, sweeps=15_000, progress=False)


@pytest.mark.parametrize("package", [pimcdash, sampler])
def test_every_public_name_is_there_and_documented(package):
    assert all(getattr(package, name).__doc__ for name in package.__all__)
    assert not hasattr(package, "absent")


def test_a_run_describes_itself(run):
    assert pimcdash.open_run(str(run.path)) == run
    assert (run.status, run.chains, run.system, run.parameters["seed"]) == ("finished", 2, GAS, 3)
    assert run.sweeps(stop=1).attrs["program_version"] == pimcdash.__version__
    xr.testing.assert_identical(
        run.sweeps(1, 10, 20), plain(run.path, 1).isel(sweep=slice(10, 20)).assign_coords(sweep=range(10, 20))
    )
    snapshots = run.snapshots()
    assert snapshots["positions"].shape == (3, 4, 5, 3)
    assert (snapshots["successors"] != np.arange(4)).sum("particle").values.tolist() == [0, 2, 4]
    xr.testing.assert_identical(sampler.read_snapshots(run), snapshots)
    with pytest.raises(pimcdash.UserError, match="no chain 2"):
        run.sweeps(2)


def test_reweighting_and_extrapolation_match_the_exact_gas(run):
    xi = np.array([-1, 0.5, 1])
    exact = pimcdash.ideal_gas(GAS, xi)["energy"].values
    value, error = pimcdash.reweight(run, xi)["energy"].transpose("stat", "xi").values
    assert (np.abs(value - exact) < 4 * error).all()
    assert (error < 0.01 * exact).all()
    best = pimcdash.extrapolate(run)
    assert best.attrs["verdict"] == "trusted"
    assert abs(best["value"] - exact[0]) < 4 * best["error"] < 0.04 * exact[0]
    parabola = pimcdash.fit(run, method="polynomial")["fermions"]
    np.testing.assert_allclose(parabola, best["parabola"])


def test_sweeps_in_xarray_are_reweighted_with_what_the_user_adds(run):
    chains = [xr.open_zarr(run.path / f"chain-{index}") for index in range(2)]
    result = pimcdash.reweight([chain.assign(twice=2 * chain["energy"]) for chain in chains], [-1, 1])
    xr.testing.assert_allclose(result.drop_vars("twice"), pimcdash.reweight(run, [-1, 1]))
    np.testing.assert_allclose(result["twice"], 2 * result["energy"])


def test_a_stretch_of_sweeps_may_be_taken_with_where(run):
    chain = run.sweeps()
    later = chain.where(chain["sweep"] >= 1000, drop=True)
    xr.testing.assert_allclose(pimcdash.reweight(later, 1), pimcdash.reweight(run.sweeps(start=1000), 1))


def test_sweeps_that_would_give_wrong_numbers_are_refused(run):
    chain = run.sweeps(stop=2000)
    faults = {
        "given twice": [chain, chain.isel(sweep=slice(1000))],
        "cut along": chain.isel(tau=slice(2)),
        "gaps": chain.where(chain["n_pp"] < 2),
        "biases every result": chain.where(chain["n_pp"] < 2, drop=True),
        "not one even stretch": chain.isel(sweep=chain["n_pp"] < 2),
        "by their values": chain.drop_vars("sweep").pipe(lambda bare: bare.where(bare["n_pp"] < 2, drop=True)),
        "whole numbers": chain.assign(n_pp=chain["n_pp"] / 2),
        "DataFrame.*import_arrays": chain[["n_pp", "energy"]].to_dataframe(),
        "DataArray.*whole Dataset": chain["energy"],
        "ElectronGas.*not a run": GAS,
        "attributes": chain.drop_attrs(),
        "same": [run, chain],
    }
    for message, source in faults.items():
        with pytest.raises(pimcdash.UserError, match=message):
            pimcdash.reweight(source, 1)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (pimcdash.ideal_gas, r"Run that was given is not a system; give its \.system"),
        (lambda run: sampler.sample(run, "unused.zarr"), "not a system"),
        (lambda run: pimcdash.extrapolate(run, ["energy", "kinetic"]), "one name"),
        (lambda run: pimcdash.fit(run, ["energy"]), "one name"),
        (lambda run: pimcdash.plot(run, ["energy"]), "one name"),
        (lambda run: pimcdash.plot(run, units="meV"), "choose from atomic, ev"),
        (lambda run: pimcdash.reweight(run, cut=0.5), "whole number"),
        (lambda run: pimcdash.reweight(run, 1, 5), "list of names"),
        (lambda run: run.sweeps(stop=1e3), "give integers"),
        (lambda run: run.sweeps(0.0), "no chain 0.0"),
        (lambda run: pimcdash.open_run([run]), "not a path"),
        (lambda run: pimcdash.import_run(run.sweeps(stop=5), "unused.zarr"), "import_arrays"),
    ],
)
def test_an_argument_of_the_wrong_kind_is_named(run, call, cause):
    with pytest.raises(pimcdash.UserError, match=cause):
        call(run)


def test_units_may_be_in_any_case(run):
    assert "eV" in str(hv.render(pimcdash.plot(run, units="eV")).yaxis.axis_label)


def test_what_is_unreliable_is_nan_unless_asked_for(run):
    short = run.sweeps(stop=12)
    with pytest.warns(UserWarning) as caught:
        masked, kept = pimcdash.reweight(short, 0.5), pimcdash.reweight(short, 0.5, keep_unreliable=True)
        best = pimcdash.extrapolate(short)
    assert any("short" in str(warning.message) and warning.filename == __file__ for warning in caught)
    assert masked["energy"].isnull().all()
    assert kept["energy"].notnull().all()
    assert (best.attrs["verdict"], bool(best["value"].isnull())) == ("unsupported", True)


def test_a_plot_draws_the_reweighted_numbers(run):
    plot = pimcdash.plot(run)
    (curve,) = (layer for layer in plot if type(layer) is hv.Curve and layer.label == "re-weighted")
    np.testing.assert_allclose(curve.dimension_values(1), pimcdash.reweight(run)["energy"].sel(stat="value"))
    assert hv.render(plot).renderers


def test_a_run_goes_through_import_compaction_and_export_unchanged(run, tmp_path):
    chains = [run.sweeps(index)[["n_pp", "energy"]] for index in range(2)]
    imported = pimcdash.import_arrays(chains, tmp_path / "imported.zarr", xi_ref=0.5, n=4, rs=0.5, theta=1, coupling=0)
    compact = pimcdash.compact_run(imported, tmp_path / "compact.zarr")
    with xr.open_dataset(pimcdash.export_results(compact, tmp_path / "results.nc", xi=[0.5])) as exported:
        expected = pimcdash.reweight(run, 0.5)["energy"]
        assert np.isclose(exported["energy"].values.flat[0], expected.values.flat[0])


def test_the_manual_runs_as_printed(in_process):
    manual = (Path(__file__).parents[2] / "docs" / "python.md").read_text()
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", manual, re.DOTALL)), names)
    assert names["result"]["reliable"].all()
    assert Path("energy.pdf").exists()
    assert sampler.read_sweeps("runs/dot.zarr").sizes["sweep"] == 2000
    assert all(re.search(rf"\b{name}\b", manual) for name in pimcdash.__all__ + sampler.__all__)
