"""Results follow from a system's declaration: its mass, its units and its statistics."""

import numpy as np
import pytest

import pimcdash
from pimcdash.analysis.derived.response import density_response
from pimcdash.analysis.theory.exact import ideal
from pimcdash.dashboard.options import serve_options
from pimcdash.dashboard.state import ViewState
from pimcdash.export.results import named_figure
from pimcdash.report import render_report, report_of
from pimcdash.runs.catalogue import bundled_folder
from pimcdash.runs.ensembles import ensemble_of
from sampler.systems import ElectronGas
from tests.bosons import BOSE_GAS, MASS
from tests.synthetic import synthetic_run


@pytest.fixture(scope="module")
def bosons():
    return ensemble_of(synthetic_run(system=BOSE_GAS, xi_ref=1, sweeps=4000, q_shells=2))


def test_a_mass_only_rescales_the_energies_of_the_ideal_gas():
    light, heavy = ElectronGas(**BOSE_GAS.model_dump()).state, BOSE_GAS.state
    q, xi = 2 * np.pi / light.length * np.sqrt([1, 9]), [-1, 0.5]
    one, other = ideal(light, xi, q), ideal(heavy, xi, q)
    for name, factor in (("energy", 1 / MASS), ("chi", MASS), ("itcf", 1), ("sign", 1)):
        np.testing.assert_allclose(other[name].values, factor * one[name].values, rtol=1e-10)
    np.testing.assert_allclose(density_response(other["itcf"], heavy), other["chi"], rtol=1e-3)


def test_the_report_of_bosons_leads_with_them_in_their_own_units(bosons):
    report = report_of(bosons)
    text = render_report(report)
    assert (report["physical_xi"], report["units"]["chi"]) == (1, "1/(kelvin angstrom^3)")
    assert text.index("ξ = 1  ") < text.index("ξ = -1  ")
    assert all(part in text for part in ("E/N (K)", "q (Å⁻¹)", "Bosons against", "bosonic E/N"))
    assert not any(word in text for word in ("Ha", "bohr", "electron", "Fermions"))


def test_figures_of_bosons_are_drawn_for_them_and_convert_from_kelvin(bosons):
    own, in_ev = (named_figure(bosons, "chi", None, units).table for units in ("atomic", "ev"))
    direct = pimcdash.reweight(bosons.runs, 1)["chi"].values[0, 0]
    drawn = own[own["series"] == "re-weighted"]["χ(q) (Å⁻³ K⁻¹)"]
    np.testing.assert_allclose(drawn, direct)
    np.testing.assert_allclose(in_ev["χ(q) (Å⁻³ eV⁻¹)"][drawn.index], direct * 11604.518, rtol=1e-6)
    assert named_figure(bosons, "energy", None, "atomic").note.startswith("Bosons")


def test_the_slider_rests_on_the_real_particles_unless_the_visitor_has_moved_it(monkeypatch):
    fermions, bosons = "ueg-n4-xi1", "ideal-n14"
    states = {fermions: ElectronGas(n=4, rs=1, theta=1).state, bosons: BOSE_GAS.state}
    monkeypatch.setattr(ViewState, "point", lambda self: states[self.run])
    options = serve_options([bundled_folder()])
    assert ViewState(options, {"run": bosons}).xi == 1
    linked = ViewState(options, {"run": bosons, "xi": "-1"})
    assert linked.xi == -1 and "xi=-1" in linked.address.query

    view = ViewState(options, {"run": fermions})
    view.run = bosons
    assert view.xi == 1
    view.param.update(xi=0.3)
    view.run = fermions
    assert view.xi == 0.3
