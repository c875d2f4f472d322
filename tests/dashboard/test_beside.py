import numpy as np
import pytest

from pimcdash.analysis.reweighting.ensemble import build_ensemble
from pimcdash.dashboard.options import serve_options
from pimcdash.dashboard.state import ViewState
from pimcdash.dashboard.tabs.beside import beside, common_units
from pimcdash.figures import compare, structure
from pimcdash.figures.curves import Curves
from pimcdash.figures.units import Units
from pimcdash.runs.catalogue import bundled_folder
from sampler.systems import ElectronGas
from tests.synthetic import synthetic_run


@pytest.fixture(scope="module")
def gases():
    """In reduced units an ideal gas is the same at every density."""
    systems = {name: ElectronGas(n=8, rs=rs, theta=1, coupling=0) for name, rs in (("dense", 0.5), ("thin", 4))}
    runs = {name: synthetic_run(system=system, sweeps=4000, q_shells=2) for name, system in systems.items()}
    return [Curves(build_ensemble([run]), name) for name, run in runs.items()]


@pytest.mark.parametrize(
    ("make", "labels"),
    [
        (lambda runs, units: structure.static_figure(runs, "chi", units), ["q/q_F", "χ(q)/nβ"]),
        (lambda runs, units: structure.itcf_figure(runs, units, [1]), ["τ/β", "F(q, τ)"]),
        (lambda runs, units: compare.overlay_figure(runs, "energy", units), ["ξ", "βE/N"]),
    ],
)
def test_ideal_gases_of_two_densities_coincide_on_reduced_axes(gases, make, labels):
    table = make(gases, Units("ev").reduced(gases[0].ensemble.state)).printed(0.5).table
    table = table[~table["series"].str.contains("extrapolated")]
    assert list(table.columns[1:3]) == labels
    dense, thin = (table[table["series"].str.startswith(name)].iloc[-2:, 1:].to_numpy() for name in ("dense", "thin"))
    np.testing.assert_allclose(dense[:, 0], thin[:, 0])
    np.testing.assert_allclose(dense[:, 1], thin[:, 1], rtol=0.05)


def test_the_scales_are_those_of_the_state_point():
    state = ElectronGas(n=14, rs=4, theta=2).state
    units, fermi = Units().reduced(state), (9 * np.pi / 4) ** (1 / 3) / 4
    factors = [units.named(name).factor for name in ("q", "distance", "tau", "energy")]
    assert factors == pytest.approx([1 / fermi, 1 / 4, fermi**2, 1 / fermi**2])


@pytest.mark.parametrize(
    ("other", "axes", "label"),
    [
        ("ueg-n66-xi1", "auto", "τ (Ha⁻¹)"),
        ("ueg-n66-xi1", "reduced", "τ/β"),
        ("ueg-n14-rs4-full", "auto", "τ/β"),
        ("ueg-n14-rs4-full", "units", "τ (Ha⁻¹)"),
        ("dot-2d-n6", "units", "τ/β"),
    ],
)
def test_axes_are_reduced_when_the_runs_call_for_it(other, axes, label):
    state = ViewState(serve_options([bundled_folder()]), {"also": f'["{other}", "no such run"]'})
    assert beside(state) == [other]
    assert common_units(state, axes).named("tau").label == label
