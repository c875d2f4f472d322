import io
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from pimcdash.analysis.limits.bulk import BoxValue, BulkValue
from pimcdash.analysis.theory.dielectric.model import Matter
from pimcdash.analysis.theory.published import GDSMFB
from pimcdash.bulk.points import bundled_grid, find_points
from pimcdash.dashboard.bulk import library, words
from pimcdash.dashboard.bulk.form import SolveForm
from pimcdash.dashboard.options import serve_options
from pimcdash.dashboard.runs.jobs import Launcher
from pimcdash.dashboard.state import ViewState
from pimcdash.dashboard.tabs.bulk import BulkView
from pimcdash.figures import bulk
from pimcdash.figures.extrapolate import written
from pimcdash.figures.units import Units
from pimcdash.runs.catalogue import bundled_folder
from sampler.errors import UserError
from sampler.systems import ElectronGas, Plasma
from tests.browser import card, choose, drawn, settle

HARTREE_IN_EV = 27.211386


def made_up(rs, verdict="trusted", theta=1.0):
    """A potential energy 1 % above the published fit's, with an error of 0.5 %."""
    size = -float(GDSMFB.values(rs, theta)["potential"]) * (np.nan if verdict == "unsupported" else 1)
    result = BulkValue(-0.99 * size, 0.005 * size, {"statistical": 0.003 * size, "size": 0.004 * size}, verdict, ())
    boxes = [BoxValue(n, p, -1.2 * size, 0.01, -size, 0.01) for n, p in ((14, 8), (14, 16), (34, 16))]
    matter = Matter.of(ElectronGas(n=14, rs=rs, theta=theta).state)
    return bulk.Limit("gas", matter, {"potential": result}, {"potential": boxes}, [], ())


def test_the_published_limit_stands_beside_ours_and_beside_no_box():
    table = bulk.size_figure(made_up(2), "potential", Units("ev")).table.set_index("series")
    assert table.loc[["N → ∞", "GDSMFB fit, N → ∞"], "1/N"].tolist() == [0, 0]
    assert table.loc["GDSMFB fit, N → ∞", "V/N (eV)"] == pytest.approx(GDSMFB.values(2, 1)["potential"] * HARTREE_IN_EV)
    assert table.loc["corrected", "1/N"].tolist() == [1 / 14, 1 / 34]
    assert table.loc["in the box", "1/N"].tolist() == [1 / 14, 1 / 34]


def test_an_energy_that_passes_through_zero_is_compared_in_per_cent_of_the_potential_energy():
    limits = []
    for rs in (2, 4, 10):
        fit = GDSMFB.values(rs, 0.75)
        size = -float(fit["potential"])
        energy = BulkValue(float(fit["energy"]) + 0.01 * size, 0.002 * size, {}, "trusted", ())
        limits.append(replace(made_up(rs, theta=0.75), results={"energy": energy}))
    figure = bulk.difference_figure(limits, "energy", "rs", Units())
    ours = figure.table[figure.table["series"].str.startswith("ξ-PIMC")]
    np.testing.assert_allclose(ours.iloc[:, 2:].astype(float), [[1, 0.2]] * 3, rtol=1e-6)
    assert "of |V/N|" in figure.y.label


def test_the_difference_is_in_per_cent_and_follows_the_verdicts():
    limits = [made_up(1), made_up(2, "doubtful"), made_up(4, "unsupported")]
    table = bulk.difference_figure(limits, "potential", "rs", Units("ev")).table
    ours = table[table["series"].str.startswith("ξ-PIMC")]
    np.testing.assert_allclose(ours.iloc[:, 1:].astype(float), [[1, 1, 0.5], [2, 1, 0.5]], rtol=1e-6)
    assert ours["series"].str.endswith("doubtful").tolist() == [False, True]
    assert "+1.00 ± 0.50 %" in words.answer(limits[0], "potential", Units())
    assert "nan" not in words.answer(limits[2], "potential", Units()) + words.all_quantities(limits[2], Units())


@pytest.mark.parametrize(("along", "factor"), [("rs", 2), ("theta", 1)])
def test_our_points_and_the_fit_are_scaled_alike(along, factor):
    figure = bulk.state_figure([made_up(2)], "potential", along, Units())
    fit, ours = figure.marks[0], figure.marks[-1]
    assert ours.y == pytest.approx(0.99 * factor * GDSMFB.values(2, 1)["potential"])
    assert ours.y == pytest.approx(0.99 * np.interp(ours.x, fit.x, fit.y), rel=1e-4)


@pytest.mark.parametrize(
    ("system", "names"),
    [
        (ElectronGas(n=14, rs=2, theta=1, polarized=True), ["GDSMFB"]),
        (ElectronGas(n=14, rs=2, theta=1, coupling=0.5), []),
        (Plasma(element="H", atoms=14, rs=2, theta=1), []),
    ],
)
def test_a_fit_is_offered_only_for_the_matter_that_it_describes(system, names):
    assert [fit.name for fit in bulk.fits_for(Matter.of(system.state))] == names


def test_the_tab_follows_the_visitors_own_runs_and_says_when_a_link_asks_for_others(tmp_path):
    shutil.copytree(bundled_folder() / "ueg-n14-xi0.5.zarr", tmp_path / "a.zarr")
    state = ViewState(serve_options([tmp_path]), {"tab": "bulk", "matter": "own-ueg", "rs": "3"})
    state.building = "bulk"
    view = BulkView(state)
    view.start()
    assert (view.chosen.matter.rs, len(view.chosen.sources[0].runs)) == (pytest.approx(0.5), 1)
    assert "No runs yet of that matter at rs = 3" in view.status.object

    shutil.copytree(bundled_folder() / "ueg-n14-xi1.zarr", tmp_path / "b.zarr")
    state.refresh()
    assert len(view.chosen.sources[0].runs) == 2
    table = pd.read_csv(io.BytesIO(view.table("csv")[1]), comment="#").set_index("quantity")
    assert table.loc["energy", "value"] == pytest.approx(view.chosen.results["energy"].value)
    assert library.known_limit(library.families([tmp_path])[-1].points[0.5, 1.0]) is view.chosen
    view.matter.wish, view.rs.wish = "grid-ueg", 0.5
    assert "For your own, choose the matter “Electron gas (your runs)”" in view.status.object


@pytest.mark.slow
def test_a_visitor_finds_the_bulk_energy_beside_the_fit_and_downloads_a_figure(dashboard):
    (point,), _ = find_points(bundled_grid().glob("ueg-rs2-theta0.75-*"))
    energy, published = point.results["energy"], float(GDSMFB.values(2, 0.75)["energy"])
    page = dashboard(tab="bulk", theta="0.5")
    choose(page, "Θ", "0.75")
    expect(card(page, "Infinite matter")).to_contain_text(f"E/N = {written(energy.value, energy.error)}")
    settle(page)
    plot = card(page, "Difference from GDSMFB at Θ = 0.75")
    ours = [one for name, one in drawn(plot)["series"].items() if name.startswith("ξ-PIMC")]
    percent = {rs: value for one in ours for rs, value in zip(one["x"], one["y"], strict=True)}
    assert sorted(percent) == [0.5, 1, 2, 4, 10]
    assert percent[2] == pytest.approx(100 * (published - energy.value) / float(GDSMFB.values(2, 0.75)["potential"]))

    plot.get_by_role("button", name="Download").click()
    with page.expect_download() as waiting:
        page.get_by_role("button", name="SVG").click()
    assert b"GDSMFB" in waiting.value.path().read_bytes()


def test_the_form_starts_what_it_shows_and_refuses_what_is_out_of_reach(tmp_path, monkeypatch):
    spawned, followed = [], []
    monkeypatch.setattr(Launcher, "_spawn", lambda self, run, arguments: spawned.append(arguments))
    form = SolveForm(ViewState(serve_options([tmp_path], allow_launch=True)), followed.append)
    form.systems["ueg"].fill({"rs": 2, "theta": 0.01})
    assert form.start.disabled
    assert "out of reach" in form.command.object

    form.systems["ueg"].fill({"rs": 2, "theta": 0.75, "polarized": True})
    form.start.param.trigger("clicks")
    assert spawned == [["solve", "ueg", "--rs=2", "--theta=0.75", "--polarized", "--time=2m", f"--out={tmp_path}/bulk"]]
    assert (library.family_key("own", followed[0]), library.place_of(followed[0])) == ("own-ueg-polarized", (2, 0.75))
    with pytest.raises(UserError, match="is off on this server"):
        SolveForm(ViewState(serve_options([tmp_path])), followed.append)
