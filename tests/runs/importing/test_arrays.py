import h5py
import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr

from pimcdash.runs.importing import arrays
from pimcdash.runs.importing.arrays import import_arrays
from pimcdash.runs.importing.files import import_run
from sampler.errors import UserError
from sampler.store.reader import open_store

RNG = np.random.default_rng(0)
DATA = {
    "N_pp": RNG.integers(3, size=(2, 50)),
    "energy": RNG.normal(size=(2, 50)).astype(">f8"),
    "itcf": np.asfortranarray(RNG.random((2, 50, 3, 2), dtype=np.float32)),
    "profile": RNG.random((2, 50, 4)),
    "q": np.array([1, 2, 3], np.uint8),
    "tau": np.array([0, 0.5]),
    "xi_ref": 0.25,
}


@pytest.fixture(params=["dict", "npz"])
def load(request, tmp_path):
    def load(data, **options):
        if request.param == "dict":
            return import_arrays(data, tmp_path / "run.zarr", **options)
        np.savez_compressed(tmp_path / "data.npz", **data)
        return import_run(tmp_path / "data.npz", tmp_path / "run.zarr", **options)

    return load


def stacked(imported):
    return xr.concat([chain.dataset() for chain in open_store(imported.path).chains()], "chain")


def test_named_arrays_with_chains_coordinates_and_xi_ref(load, monkeypatch):
    monkeypatch.setattr(arrays, "PIECE_VALUES", 200)
    run = stacked(load(DATA))
    for name in DATA.keys() - {"xi_ref"}:
        np.testing.assert_array_equal(run[name.lower()], DATA[name])
    assert (run["itcf"].dims[2:], run["itcf"].dtype, run.attrs["xi_ref"]) == (("q", "tau"), np.float32, 0.25)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"energy": np.ones((2, 49))}, r"'energy' has the shape \(2, 49\)"),
        ({"energy": np.where(np.arange(100).reshape(2, 50) == 57, np.nan, 1)}, "chain 1, index 7: nan in 'energy'"),
        ({"energy": np.ones((2, 50), complex)}, "real numbers"),
        ({"N_pp": np.full((2, 50), 0.5)}, "not a whole number"),
        ({"N_pp": 3}, "has the shape"),
        ({"N_pp": None}, "no array of N_pp"),
        ({"q": None}, "needs the values of q"),
        ({"q": [1, 2]}, "q"),
        ({"q": [3, 2, 1]}, "ascending"),
        ({"tau": [0.1, 0.5]}, "begin at τ = 0"),
        ({"xi_ref": 7}, "xi.ref"),
        ({"xi_ref": None}, "give --xi-ref"),
    ],
)
def test_bad_arrays_are_refused(load, tmp_path, change, message):
    with pytest.raises(UserError, match=message):
        load({name: values for name, values in (DATA | change).items() if values is not None})
    assert not (tmp_path / "run.zarr").exists()


def test_an_option_may_not_contradict_the_data(load):
    with pytest.raises(UserError, match=r"has xi_ref = 0\.25, not 1"):
        load(DATA, xi_ref=1)


def test_datasets_frames_and_records(tmp_path):
    energy = xr.DataArray(DATA["energy"].T, dims=("draw", "chain"), attrs={"units": "Ry"})
    dataset = xr.Dataset({"n_pp": (("draw", "chain"), DATA["N_pp"].T), "energy": energy})
    frames = [pd.DataFrame({"Npp": k, "energy": e / 2}) for k, e in zip(DATA["N_pp"], DATA["energy"], strict=True)]
    for data in (dataset, frames, [frame.to_records() for frame in frames]):
        run = stacked(import_arrays(data, tmp_path / "run.zarr", xi_ref=1, force=True))
        assert list(run) == ["n_pp", "energy"]
        np.testing.assert_array_equal(run["energy"], DATA["energy"] / 2)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (np.ones(3), "give a Dataset"),
        ([], "nothing to import"),
        ({"n_pp": []}, "holds no configuration"),
        ({"n_pp": [0, 1], "f": [[1], [1, 2]]}, "differ in length"),
        ({"n_pp": np.ma.array([0, 1], mask=[0, 1])}, "index 1: nan"),
        ({"n_pp": [], "f": np.zeros((0, 10**12))}, "values a configuration, the limit"),
        ({"n_pp": np.zeros(1000), "chain": np.arange(1000)}, "limit of 256 chains"),
        ({"n_pp": np.zeros((1000, 2))}, "limit of 256 chains"),
    ],
)
def test_other_objects_are_refused(tmp_path, data, message):
    with pytest.raises(UserError, match=message):
        import_arrays(data, tmp_path / "run.zarr", xi_ref=1)


class Tripwire:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_nothing_is_unpickled(tmp_path):
    np.savez(tmp_path / "data.npz", n_pp=[0], extra=np.array([Tripwire(tmp_path / "unpickled")]))
    with pytest.raises(UserError, match="pickled"):
        import_run(tmp_path / "data.npz", tmp_path / "run.zarr", xi_ref=1)
    assert import_run(tmp_path / "data.npz", tmp_path / "run.zarr", xi_ref=1, ignore=["extra"]).sweeps == 1
    assert not (tmp_path / "unpickled").exists()


def test_a_damaged_npz_never_gives_other_numbers(tmp_path):
    energy = DATA["energy"][0]
    np.savez(tmp_path / "data.npz", n_pp=DATA["N_pp"][0], energy=energy)
    content, refused = (tmp_path / "data.npz").read_bytes(), 0
    for place in range(0, len(content), 17):
        (tmp_path / "data.npz").write_bytes(content[:place] + bytes([content[place] ^ 4]) + content[place + 1 :])
        try:
            imported = import_run(tmp_path / "data.npz", tmp_path / "run.zarr", xi_ref=1, force=True)
        except UserError:
            refused += 1
        else:
            if "energy" in imported.observables:  # the zip directory has no checksum, so an entry can get lost
                np.testing.assert_array_equal(stacked(imported)["energy"][0], energy)
    assert refused > 50


EV, ANGSTROM = 27.211386246, 0.529177211


def described(**units):
    """One chain in eV and Å, with these attributes on the energy and the axes."""
    return xr.Dataset(
        {
            "n_pp": ("sweep", DATA["N_pp"][0]),
            "energy": ("sweep", DATA["energy"][0] * EV, units.pop("energy", {})),
            "itcf": (("sweep", "q", "tau"), DATA["itcf"][0]),
        },
        {"q": ("q", DATA["q"] / ANGSTROM, units.pop("q", {})), "tau": ("tau", DATA["tau"] / EV, units.pop("tau", {}))},
        units,
    )


def saved(data, path):
    if path.suffix == ".nc":
        data.to_netcdf(path, engine="h5netcdf")
    elif path.suffix == ".npz":
        np.savez(path, **{name: data[name] for name in data.variables}, **data.attrs)
    else:
        with h5py.File(path, "w") as file:
            for name in data.variables:
                file.create_dataset(name, data=data[name].values).attrs.update(data[name].attrs)
    return path


ON_ARRAYS = {"energy": {"units": "eV"}, "q": {"unit": "1/Å"}, "tau": {"Units": "eV^-1"}}
BESIDE = {"energy_unit": "eV", "q_units": "angstrom**-1", "tau_unit": "1/eV"}


@pytest.mark.parametrize(
    ("units", "suffix"),
    [
        *((ON_ARRAYS, suffix) for suffix in ("", ".nc", ".h5")),
        *((BESIDE, suffix) for suffix in ("", ".npz")),
        ({"energy": {"long_name": "energy (eV)"}, "title": "q in 1/Å, tau in 1/eV"}, ""),
    ],
)
def test_units_in_attributes_are_converted(tmp_path, units, suffix):
    data, out = described(**units), tmp_path / "run.zarr"
    load, source = (import_run, saved(data, tmp_path / f"a{suffix}")) if suffix else (import_arrays, data)
    run = stacked(load(source, out, xi_ref=1))
    for name in ("q", "tau"):
        np.testing.assert_allclose(run[name], DATA[name], rtol=1e-8)
    np.testing.assert_allclose(run["energy"][0], DATA["energy"][0], rtol=1e-8)
    assert [run[name].units for name in ("energy", "q", "tau")] == ["hartree", "1/bohr", "1/hartree"]


@pytest.mark.parametrize(
    ("units", "message"),
    [({"q": {"units": "k_F"}}, "q of 'itcf' is in 'k_F'"), ({"units": "eV"}, "not clear whether tau")],
)
def test_an_axis_in_a_unit_that_cannot_be_converted_is_refused(tmp_path, units, message):
    with pytest.raises(UserError, match=message):
        import_arrays(described(**units), tmp_path / "run.zarr", xi_ref=1)


def test_frames_and_quantities_bring_their_units_and_steps(tmp_path):
    frame = pd.DataFrame({"n_pp": DATA["N_pp"][0], "energy": DATA["energy"][0].astype(float) * 2})
    labelled = frame.set_axis(pd.MultiIndex.from_tuples([("n_pp", ""), ("energy", "Ry")]), axis=1)
    quantities = {"n_pp": DATA["N_pp"][0], "energy": pint.Quantity(frame["energy"].to_numpy(), "rydberg")}
    frame.attrs["units"] = {"energy": "Ry"}
    twice = pd.concat([frame, frame])
    for data in (frame, labelled, quantities, twice, xr.Dataset(twice.rename_axis("step"), attrs={"units": "Ry"})):
        run = stacked(import_arrays(data, tmp_path / "run.zarr", xi_ref=1, force=True))
        np.testing.assert_allclose(run["energy"], DATA["energy"][:1])
