import dataclasses
import math

import numpy as np
import pytest

import pimcdash
from pimcdash.analysis.theory.exact import ideal
from pimcdash.analysis.theory.exact.single_cycle import partition_functions
from pimcdash.export.results import named_figure
from pimcdash.report import render_report, report_of
from pimcdash.runs.catalogue import bundled_folder
from pimcdash.runs.ensembles import ensemble_of
from sampler.systems import ElectronGas
from tests.analysis.extrapolation.cases import assert_close
from tests.bosons import BOSE_GAS
from tests.synthetic import synthetic_run

GPA = 29421.0157  # in one Ha/bohr³
GAS = ElectronGas(n=14, rs=0.5, theta=1, coupling=0)


def minus_slope_of_free_energy(state, xi):
    """−∂F/∂Ω at fixed β, by a central difference of ln Z alone."""

    def log_z(volume):
        resized = dataclasses.replace(state, box_length=volume ** (1 / 3))
        return ideal(resized, xi)["log_z"].values + state.particles * math.log(partition_functions(resized, float)[0])

    volume, step = state.length**3, 1e-5
    return (log_z(volume * (1 + step)) - log_z(volume * (1 - step))) / (2 * step * volume * state.beta)


@pytest.mark.parametrize("system", [GAS, ElectronGas(n=6, rs=2, theta=0.2, coupling=0), BOSE_GAS])
def test_the_exact_pressure_is_the_slope_of_the_free_energy(system):
    xi = [-1, 0, 1]
    expected = minus_slope_of_free_energy(system.state, xi)
    np.testing.assert_allclose(pimcdash.ideal_gas(system, xi)["pressure"], expected, rtol=1e-7)


def test_a_sampled_ideal_gas_has_that_pressure():
    run, xi = bundled_folder() / "ideal-n14.zarr", [-1, 0, 1]
    expected = minus_slope_of_free_energy(GAS.state, xi)
    assert_close(pimcdash.reweight(run, xi)["pressure"], expected, [0.02, 0.001, 0.001] * expected)
    best = pimcdash.extrapolate(run, "pressure")
    assert_close([best["value"], np.hypot(best["error"], best["systematic"])], expected[0], 0.001 * expected[0])


def test_json_is_in_atomic_units_and_text_and_plots_in_gigapascals():
    hydrogen = ensemble_of(bundled_folder() / "hydrogen-p4.zarr")
    report = report_of(hydrogen, 1)
    at = {name: report["at"][0][name]["value"] for name in ("kinetic", "potential", "pressure")}
    assert at["pressure"] == pytest.approx(hydrogen.state.density * (2 * at["kinetic"] + at["potential"]) / 3)
    assert report["units"]["pressure"] == "hartree/bohr^3"
    row = next(line for line in render_report(report).splitlines() if line.startswith("p (GPa)"))
    assert float(row.split()[2].partition("(")[0]) == pytest.approx(at["pressure"] * GPA, rel=1e-3)
    drawn = named_figure(hydrogen, "pressure", 1, "ev").table
    assert drawn[drawn["series"] == "re-weighted"]["p (GPa)"].iloc[-1] == pytest.approx(at["pressure"] * GPA)


def test_kelvin_and_angstrom_give_bar():
    ensemble = ensemble_of(synthetic_run(system=BOSE_GAS, xi_ref=1, sweeps=2000))
    drawn = named_figure(ensemble, "pressure", 1, "atomic").table
    exact = ideal(BOSE_GAS.state, 1)["pressure"].item() * 138.0649
    assert drawn[drawn["series"] == "re-weighted"]["p (bar)"].iloc[-1] == pytest.approx(exact, rel=0.03)


def test_a_trap_has_no_pressure():
    assert "pressure" not in pimcdash.reweight(bundled_folder() / "dot-2d-n6.zarr", 1)


@pytest.mark.parametrize("units", ["", "GPa"])
def test_an_imported_column_of_that_name_stays_the_users_own(units):
    def add_column(chain, index):
        chain["pressure"] = ("sweep", 7 + np.random.default_rng(index).normal(0, 0.01, 2000), {"units": units})

    ensemble = ensemble_of(synthetic_run(4, sweeps=2000, edit=add_column))
    report = report_of(ensemble, 1)
    assert report["extrapolated"]["pressure"]["recommended"]["value"] == pytest.approx(7, abs=0.01)
    row = next(line for line in render_report(report).splitlines() if line.startswith("pressure"))
    assert ("(GPa)" in row) == bool(units) and ("7.00" in row or "6.99" in row)
