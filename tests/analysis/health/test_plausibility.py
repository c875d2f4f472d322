from dataclasses import replace

import numpy as np
import pytest

from pimcdash.analysis.extrapolation.recommendation import recommend
from pimcdash.analysis.reweighting.ensemble import build_ensemble
from pimcdash.analysis.reweighting.sectors import RunInfo
from pimcdash.runs.catalogue import bundled_folder
from pimcdash.runs.importing.arrays import import_arrays
from pimcdash.runs.summary import summarise_arrays, summarise_run
from sampler.systems import ElectronGas, Plasma, QuantumDot
from tests.synthetic import sectors_of, synthetic_chain

GAS = ElectronGas(n=14, rs=0.5, theta=1)
ENERGIES = ["energy", "kinetic", "potential"]


def chain(system=GAS, xi=1.0, sweeps=4000, seed=0, tau=2):
    sectors = sectors_of(system)[["log_c", *ENERGIES]]
    return synthetic_chain(sectors, sectors["k"].values * np.log(xi), sweeps, np.random.default_rng(seed), tau, 0.03)


def judged(data, system=GAS, xi_ref=1.0):
    return build_ensemble([summarise_arrays(RunInfo("theirs", xi_ref, system=system), [data])])


def scaled(data, factor, names=ENERGIES):
    return data.assign({name: data[name].copy(data=data[name].values * factor) for name in names})


def binned(data, size, n_pp):
    bins = data.coarsen(sweep=size).mean(keep_attrs=True)
    return bins.assign(n_pp=("sweep", n_pp(data["n_pp"].values.reshape(-1, size)).astype(np.int32)))


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda data: scaled(data, 14), "with --totals"),
        (lambda data: scaled(data, 1 / 14), "without --totals"),
        (lambda data: scaled(data, 27.211), "--energy-unit eV"),
        (lambda data: scaled(data, 2), "--energy-unit Ry"),
        (lambda data: scaled(data, 14, ["kinetic"]), "K + V is"),
        (lambda data: chain(xi=0.4), "does not fit ξ_ref = 1: exchange is rarer"),
        (lambda data: binned(data, 4, lambda n_pp: n_pp[:, -1]), "an average over a bin"),
        (lambda data: binned(data, 8, lambda n_pp: n_pp.mean(axis=1).round()), "rounded average"),
        (lambda data: data.assign(n_pp=data["n_pp"].roll(sweep=3)), "another configuration"),
        (lambda data: data.assign(n_pp=data["n_pp"] + 1), "N_pp = 0 never occurs"),
    ],
)
def test_a_slip_is_named(spoil, cause):
    ensemble = judged(spoil(chain()))
    assert cause in ensemble.doubts[0]
    assert ensemble.doubts[0] in ensemble.warnings


def test_a_doubt_is_all_that_keeps_a_value_from_being_trusted():
    ensemble = judged(scaled(chain(), 14))
    best = recommend(ensemble)
    assert (best.verdict, best.reasons[0]) == ("doubtful", ensemble.doubts[0])
    assert recommend(replace(ensemble, doubts=())).verdict == "trusted"


def test_a_missing_sector_0_is_a_flaw_even_without_a_state_point():
    data = chain()
    assert "counted from 1" in judged(data.assign(n_pp=data["n_pp"] + 1), system=None).flaws[0]


def test_the_import_says_it_at_once_and_keeps_what_only_it_can_see(tmp_path):
    data = scaled(chain(), 14).assign_attrs(rs=2.0)
    imported = import_arrays(data, tmp_path / "run.zarr", xi_ref=0.5, n=14, rs=0.5, theta=1)
    doubts = build_ensemble([summarise_run(imported.path)]).doubts
    for said in (imported.warnings, doubts):
        assert len(said) == 3
        assert all(cause in " ".join(said) for cause in ("says rs = 2", "--totals", "exchange is commoner"))


SOUND = [
    GAS,
    ElectronGas(n=2, rs=1, theta=0.5, polarized=True, coupling=0),
    ElectronGas(n=66, rs=2, theta=0.1, coupling=0),
    ElectronGas(n=14, rs=4, theta=8, coupling=0),
    QuantumDot(n_up=6, dim=2, coupling=0, beta=3),
    Plasma(element="Be", atoms=4, density=7.5, temperature_ev=155),
]


@pytest.mark.parametrize("seeds", [1, pytest.param(25, marks=pytest.mark.slow)])
def test_sound_data_raise_no_doubt(seeds):
    for seed in range(seeds):
        for index, system in enumerate(SOUND):
            xi, sweeps = (1, 0.3)[(seed + index) % 2], (3000, 300, 20_000)[seed % 3]
            assert judged(chain(system, xi, sweeps, seed, tau=1 + seed % 5 * 3), system, xi).doubts == ()


@pytest.mark.slow
def test_no_bundled_run_would_raise_a_doubt_as_an_import():
    for path in sorted(bundled_folder().iterdir()):
        run = summarise_run(path)
        assert build_ensemble([replace(run, info=replace(run.info, seed=None))]).doubts == ()
