import gzip

import numpy as np
import pytest
import xarray as xr

from pimcdash.runs.importing import files
from pimcdash.runs.importing.files import import_run
from pimcdash.runs.summary import summarise_run
from pimcdash.text import decode
from sampler.errors import UserError
from sampler.store.reader import open_store

GAS = {"n": 4, "rs": 1, "theta": 1}


@pytest.fixture
def load(tmp_path):
    """Import a text, and return the chains and the warnings."""

    def load(text, **options):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        imported = import_run(tmp_path / "table.csv", tmp_path / "run.zarr", **{"xi_ref": 0.5} | options)
        return [chain.dataset() for chain in open_store(imported.path).chains()], " ".join(imported.warnings)

    return load


@pytest.mark.parametrize("name", ["n_pp", "Npp", "N_pp", "NPP", "n-pp", "$N_{pp}$", '"N pp"'])
def test_names_of_n_pp(load, name):
    (chain,), _ = load(f"Run 7 of 9\n\n#Step ENERGY {name}\n1 1.5D+00 0\n2 2.5D-01 2.0\n")
    assert {key: array.values.tolist() for key, array in chain.items()} == {"n_pp": [0, 2], "energy": [1.5, 0.25]}


def test_the_state_point_is_recorded_and_plain_xarray_opens_the_run(load, tmp_path):
    _, warnings = load("n_pp,energy\n0,1.5\n", **GAS, slices=200, cpu_seconds=60)
    info = summarise_run(tmp_path / "run.zarr").info
    assert (info.state.populations, info.slices, info.cpu_seconds, warnings) == ((2, 2), 200, 60, "")
    chain = xr.open_zarr(tmp_path / "run.zarr" / "chain-0")
    assert (chain["energy"].values.tolist(), chain["energy"].units, chain.attrs["xi_ref"]) == ([1.5], "hartree", 0.5)


@pytest.mark.parametrize(
    ("options", "label"),
    [
        ({"n_up": 3, "dim": 2, "coupling": 0, "beta": 1}, "2D dot, 3↑ 0↓, λ = 0, β = 1"),
        ({"element": "H", "atoms": 4, "rs": 2, "theta": 1, "n": 4}, "H, 4 atoms, rs = 2, Θ = 1"),
        ({**GAS, "polarized": True, "coupling": 0}, "Ideal gas, N = 4, rs = 1, Θ = 1, polarized"),
    ],
)
def test_each_kind_of_system(load, tmp_path, options, label):
    load("n_pp,energy\n0,1.5\n", **options)
    assert summarise_run(tmp_path / "run.zarr").info.system.label == label


def test_what_is_left_out_gets_a_note(load, tmp_path):
    rows = "".join(f"{row % 2},{-1 if row % 2 else 1},{row / 10},node1,{row % 3},nan\n" for row in range(30))
    (chain,), warnings = load("# xi_ref = 1\nn_pp,sign,clock,host,Etot,junk\n" + rows + "1,-1", rs=1, ignore="junk")
    assert list(chain) == ["n_pp", "etot"]
    for note in (
        "Without --n, --theta",
        "'sign'",
        "'clock'",
        "'host'",
        "--energy-column",
        "cut off",
    ):
        assert note in warnings
        assert note in " ".join(summarise_run(tmp_path / "run.zarr").info.notes)
    assert "says xi_ref = 1, but was imported with --xi-ref 0.5" in warnings


@pytest.mark.parametrize(
    ("text", "options", "energy"),
    [
        ("swaps,Etot\n1,8\n", {"n_pp_column": "swaps", "energy_column": "etot", "totals": True, "n": 4}, 2),
        ("8 1\n", {"n_pp_column": "2", "energy_column": "1"}, 8),
        ("n_pp energy (eV)\n1 27.211386246\n", GAS, 1),
        ("n_pp,Energy_Ry\n1,3\n", {}, 1.5),
        ("n_pp,E/N [K]\n1,315775.0248\n", GAS, 1),
        ("n_pp,energy_K\n1,315775.0248\n", GAS, 1),
        ("n_pp,E_meV\n1,27211.386246\n", {"energy_column": "E_meV"}, 1),
        (",n_pp,energy,xi\n0,1,3,-0.5\n", {}, 3),
    ],
)
def test_columns_are_mapped_and_converted(load, text, options, energy):
    (chain,), _ = load(text, **options)
    assert list(chain) == ["n_pp", "energy"]
    assert (chain["n_pp"].item(), chain["energy"].item()) == (1, pytest.approx(energy, rel=1e-9))


def test_a_conversion_is_said_once_and_stays_on_record(load, tmp_path):
    (chain,), warnings = load("n_pp,energy_K,S_K\n1,3,2\n", **GAS)
    assert warnings == "Column 'energy_K' was converted to hartree."
    assert chain["s_k"].item() == 2
    assert not summarise_run(tmp_path / "run.zarr").info.notes
    assert open_store(tmp_path / "run.zarr").record.details["notes"] == [warnings]


@pytest.mark.parametrize(("name", "cause"), [("E_K", "may not mean kelvin"), ("E_MeV", "is in 'MeV'")])
def test_a_doubtful_unit_is_not_guessed(load, name, cause):
    with pytest.raises(UserError, match=cause):
        load(f"n_pp,{name}\n1,3\n", **GAS, kinetic_column=name)


def test_a_column_name_is_kept_as_text_and_never_becomes_a_path(load):
    names = ["../../up", "<img src=x onerror=alert(1)>", "=1+1", "count", "χ", "Δ", "a__squared", "zarr.json"]
    (chain,), _ = load(",".join(["n_pp", *names]) + "\n0" + ",1.5" * len(names) + "\n")
    assert list(chain)[1:] == [
        "up",
        "img_src_x_onerror_alert_1",
        "column_1_1",
        "count_column",
        "column",
        "column_2",
        "a_squared",
        "zarr_json",
    ]
    assert [array.long_name for array in chain.values()][1:] == names


def test_a_chain_column_sorts_rows_into_chains_across_pieces(load, monkeypatch):
    monkeypatch.setattr(decode, "_PIECE_BYTES", 5000)
    rows = np.random.default_rng(0).integers(3, size=(6000, 3))
    chains, _ = load("chain n_pp energy\n" + "".join(f"{a} {b} {c}\n" for a, b, c in rows))
    assert [chain["energy"].values.tolist() for chain in chains] == [
        rows[rows[:, 0] == i, 2].tolist() for i in range(3)
    ]


def test_indexed_columns_become_arrays(load):
    itcf = "itcf[q=2][tau=0] itcf[q=1][tau=0.5] itcf[q=1][tau=0] itcf[q=2][tau=0.5]"
    (chain,), _ = load(f"n_pp cycle_counts_2 cycle_counts_1 {itcf}\n1 1 2 21 12 11 22\n")
    assert chain["cycle_counts"].values.tolist() == [[2, 1]]
    assert chain["itcf"].values.tolist() == [[[11, 12], [21, 22]]]
    assert (chain["q"].values.tolist(), chain["tau"].values.tolist()) == ([1, 2], [0, 0.5])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("n_pp e\n0 1\n\n1.5 1\n", {}, "line 4: N_pp is 1.5, not a whole number"),
        ("n_pp e\n0 1\n-1 1\n", {}, "line 3: N_pp is -1, .* negative"),
        ("n_pp e\n0 1\n3 1\n", GAS, "line 3: N_pp is 3, but 4 such particles allow at most 2"),
        ("n_pp e\n0 1\n1 1\n", {"xi_ref": 0}, "line 3: .* allows no exchange"),
        ("n_pp e\n0 1\n2 1\n", {"xi_ref": None, "log_weights": "0,1"}, "line 3: .* --log-weights ends"),
        ("n_pp e\n1e9 1\n", {}, "line 2: .* the limit is"),
        ("n_pp e\n0 1\n1 1e200\n", {}, "line 3: 1e.200 in 'e' is not a usable number"),
        ("n_pp e\n0 1\n1 *****\n", {}, "line 3: .* Fortran"),
        ("n_pp e\n0 NaN\n1 NaN\n", {}, "line 2: .* not a finite number"),
        ("n_pp xi\n0 0.5\n1 0.6\n", {}, "line 3: ξ is 0.6"),
        ("n_pp cycle_counts_1 cycle_counts_2\n0 4 0\n0 2 1\n", {}, "line 3: the cycles give N_pp = 1"),
        ("n_pp cycle_counts_1 cycle_counts_2\n0 4 0\n1 1 1\n", {}, "line 3: the cycles hold 3 particles, not 4"),
        ("n_pp cycle_counts_1 cycle_counts_3\n0 4 0\n", {}, "each length"),
        ("n_pp f[a=1][b=1] f[a=2][b=2]\n0 4 0\n", {}, "do not fill a grid"),
        ("n_pp,energy\n0,1,5\n1,2,5\n", {}, "line 1: the header names 2 columns but the rows hold 3"),
        ("n_pp e e\n0 1 2\n", {}, "2 columns are called 'e'"),
        ("n_pp Npp\n0 1\n", {}, "could each be n_pp"),
        ("n_pp weight\n0 1\n", {}, "unequal weight"),
        ("n_pp energy(kW)\n0 1\n", GAS, "is in 'kW'"),
        ("swaps e\n0 1\n", {}, "no N_pp column among 'swaps', 'e'"),
        ("0 1\n", {}, "add a header"),
        ("n_pp etot\n0 1\n", {"energy_column": "etto"}, "did you mean 'etot'"),
        ("n_pp e\n0 1\n", {"xi_ref": None}, "give --xi-ref"),
        ("n_pp e\n0 1\n", {"xi_ref": -1}, "xi.ref"),
        ("n_pp e\n0 1\n", {"log_weights": "0,1"}, "only one of"),
        ("n_pp e\n0 1\n", {"totals": True}, "give it with --n"),
        ("n_pp e\n0 1\n", {**GAS, "n": 3}, "even n"),
        ("n_pp e\n0 1\n", {"beta": 1, "rs": 1}, "--rs does not apply to a quantum dot"),
    ],
)
def test_a_refusal_names_the_cause_and_leaves_nothing(load, tmp_path, text, options, message):
    with pytest.raises(UserError, match=message):
        load(text, **options)
    assert [path.name for path in tmp_path.iterdir()] == ["table.csv"]


def test_an_existing_run_survives_unless_a_forced_import_succeeds(load, tmp_path):
    load("n_pp energy\n0 1\n")
    for text, force in (("n_pp energy\n0 2\n", False), ("n_pp energy\n0 nan\n", True)):
        with pytest.raises(UserError):
            load(text, force=force)
        assert summarise_run(tmp_path / "run.zarr").chains[0]["energy"].item() == 1
    load("n_pp energy\n0 2\n", force=True)
    assert summarise_run(tmp_path / "run.zarr").chains[0]["energy"].item() == 2


def test_several_files_are_chains_if_they_fit_together(tmp_path, monkeypatch):
    def table(name, seed, header="n_pp energy"):
        rows = "".join(f"{a} {b}\n" for a, b in np.random.default_rng(seed).integers(9, size=(200, 2)))
        (tmp_path / name).write_bytes(gzip.compress(f"{header}\n{rows}".encode()))
        return tmp_path / name

    first = table("a.dat.gz", 1)
    imported = import_run([first, table("b.dat.gz", 2, "energy n_pp")], tmp_path / "run.zarr", xi_ref=1)
    assert (imported.chains, summarise_run(imported.path).sweeps) == (2, 400)
    for source, message in [
        ([first, table("copy.gz", 1)], "same samples as"),
        ([first, table("other.gz", 3, "n_pp virial")], "differs from the first chain in energy, virial"),
        (tmp_path, "holds 2 data files"),
        (imported.path, "already a run"),
        (tmp_path / "absent.csv", "does not exist"),
    ]:
        with pytest.raises(UserError, match=message):
            import_run(source, tmp_path / "out.zarr", xi_ref=1)
    monkeypatch.setattr(files, "MAX_BYTES", 500)
    with pytest.raises(UserError, match="more than the limit"):
        import_run(first, tmp_path / "out.zarr", xi_ref=1)
