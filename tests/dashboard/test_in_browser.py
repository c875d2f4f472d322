"""The dashboard as a visitor meets it."""

import sys
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect

import pimcdash
from pimcdash.analysis.extrapolation import fit, recommend
from pimcdash.analysis.limits.bulk import size_corrected
from pimcdash.analysis.reweighting.ensemble import build_ensemble
from pimcdash.analysis.reweighting.reweight import reweight
from pimcdash.dashboard.tabs import TABS
from pimcdash.figures.best import best_curve
from pimcdash.figures.curves import Curves
from pimcdash.figures.extrapolate import written
from pimcdash.figures.grid import xi_index
from pimcdash.runs.catalogue import bundled_folder
from pimcdash.runs.importing.arrays import import_arrays
from pimcdash.runs.summary import summarise_run
from tests.browser import card, choose, drawn, open_tab, serve, settle, show_run, slide, visit
from tests.stored import grow, make_run

HOSTILE_RUN = "<img src=x onerror=alert(1)> ![a](b) $$x$$"
HOSTILE_COLUMN = "<img src=y onerror=alert(2)>"
KINDS = [
    "ueg-n66-xi0.5",
    "beryllium-xi0.5",
    "dot-2d-n6",
    "ideal-n14",
    "ueg-n4-theta0.5",
    "ueg-n14-rs4-full",
    "hydrogen-p8",
    HOSTILE_RUN,
    "damaged",
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("runs"), np.random.default_rng(1)
    n_pp = rng.binomial(4, 0.1, 4000)
    columns = {"n_pp": n_pp, HOSTILE_COLUMN: rng.normal(3 - n_pp)}
    import_arrays(columns, folder / f"{HOSTILE_RUN}.zarr", xi_ref=0.5)
    (make_run(folder / "damaged.zarr") / "zarr.json").write_text("{")
    return folder


def analysed(*names):
    return build_ensemble([summarise_run(bundled_folder() / f"{name}.zarr") for name in names])


def best_energy(ensemble, xi):
    best = best_curve(Curves(ensemble), "energy")
    return written(best.value[xi_index(xi)], best.error[xi_index(xi)])


def query_of(page):
    return dict(parse_qsl(urlsplit(page.url).query))


def test_the_slider_shows_the_numbers_of_the_analysis_and_the_link_reproduces_the_view(dashboard):
    page, ensemble = dashboard(), analysed("ueg-n14-xi0.5")
    for xi in (-1, 0.8, -0.37):
        slide(page, xi)
        result = reweight(ensemble, xi).isel(xi=0)
        expect(page.locator(".headline b").first).to_have_text(best_energy(ensemble, xi))
        settle(page)
        positive = drawn(card(page, "Cycle lengths"))["series"]["positive"]["y"]
        assert positive[0] == pytest.approx(float(result["cycles"][0, 0]))

    open_tab(page, "Extrapolate")
    choose(page, "Method", "Polynomial")
    choose(page, "Order", "3")
    cubic = fit(ensemble, "energy", "polynomial", 3).fermions.values
    expect(card(page, "Total energy")).to_contain_text(f"This fit gives {written(*cubic)} Ha")
    page.get_by_label("Switch theme").click()
    page.wait_for_url("**theme=dark*")
    view = {"run": "ueg-n14-xi0.5", "xi": "-0.37", "tab": "extrapolate", "method": "polynomial", "order": "3"}
    assert query_of(page) == view | {"theme": "dark"}

    again = dashboard(**query_of(page))
    assert drawn(card(again, "Total energy"))["series"]["Polynomial, order 3"]["y"][0] == pytest.approx(cubic[0])
    assert again.evaluate("document.documentElement.dataset.theme") == "dark"

    open_tab(again, "Compare")
    again.get_by_text("Combine these runs").click()
    together = best_energy(analysed("ueg-n14-xi0.5", "ueg-n14-xi1"), -0.37)
    expect(again.locator(".headline b").first).to_have_text(together)


@pytest.mark.slow
def test_66_electrons_lead_with_the_recommended_value_and_no_plot_is_blank(dashboard):
    page, ensemble = dashboard(run="ueg-n66-xi0.5"), analysed("ueg-n66-xi0.5")
    best, limit, cells = recommend(ensemble), size_corrected(ensemble)["energy"], page.locator(".headline > div")
    expect(cells.nth(0)).to_contain_text(f"{written(best.value, best.total_error)}extrapolated, trusted")
    expect(cells.nth(1)).to_contain_text(f"N → ∞{written(limit.value, limit.error)}corrected, trusted")
    expect(cells.nth(2)).to_contain_text("extrapolated")
    assert np.isfinite(drawn(card(page, "Cycle lengths"))["series"]["extrapolated"]["y"][0])
    curves = drawn(card(page, "Density correlation"))["series"]
    assert any(np.isfinite(one["y"]).all() for name, one in curves.items() if name.endswith(", extrapolated"))

    slide(page, 0.3)
    direct = reweight(ensemble, 0.3)["energy"].values[:, 0]
    expect(cells.nth(0)).to_contain_text(f"{written(*direct)}direct, trusted")
    page.get_by_text("Show unreliable points").click()
    expect(card(page, "Total energy")).to_contain_text("re-weighted, unreliable")


@pytest.mark.slow
def test_every_tab_shows_every_kind_of_run_and_hostile_names_stay_text(dashboard):
    page = dashboard()
    for tab in TABS.values():
        open_tab(page, tab.title)
        for name in KINDS if tab.run_bar else ():
            show_run(page, name, "damaged (broken)" if name == "damaged" else name)
            assert page.locator("img").count() == 0
            if name == "damaged":
                expect(page.locator(".message:visible").first).to_contain_text("zarr.json")
            elif name != HOSTILE_RUN:
                expect(page.locator(".frame:visible canvas").first).to_be_attached()
            elif tab.key == "explore":
                expect(card(page, f"{HOSTILE_COLUMN} against ξ")).to_be_visible()
            elif tab.key == "compare":
                expect(card(page, "Do they agree?")).to_contain_text(HOSTILE_RUN)
            if (tab.key, name) == ("structure", "ueg-n14-rs4-full"):  # the same shells, at other wave numbers
                expect(page.locator(".MuiChip-label:visible").first).to_have_text("0.4043")
        assert page.locator("img").count() == 0


def test_a_new_run_appears_by_itself_and_its_band_shrinks_as_it_grows(dashboard, folder):
    page = dashboard(run="growing")
    expect(card(page, "Average sign")).to_contain_text("There is no run named growing")
    errors = []
    for sweeps, total in ((1000, "1,000"), (15000, "16,000")):
        if errors:
            grow(folder / "growing.zarr", 0, sweeps)
        else:
            make_run(folder / "growing.zarr", sweeps, chains=1)
        expect(page.locator(".about")).to_contain_text(f"{total} sweeps")
        expect(page.locator(".picker [role=combobox]")).to_have_text("growing")
        result = reweight(build_ensemble([summarise_run(folder / "growing.zarr")]), 0.5)["energy"].values[:, 0]
        slide(page, 0.5)
        expect(page.locator(".headline b").first).to_have_text(written(*result))
        settle(page)
        errors.append(drawn(card(page, "Total energy"))["series"]["re-weighted"]["error"][150])
    assert errors[1] < errors[0] / 2


def test_plain_panel_serve_shows_the_runs_and_starts_none(chromium, free_port):
    script = Path(pimcdash.__file__).with_name("app.py")
    command = [sys.executable, "-m", "panel", "serve", str(script), "--address", "127.0.0.1", "--port", str(free_port)]
    command += ["--allow-websocket-origin", f"127.0.0.1:{free_port}", "--args", str(bundled_folder())]
    with serve(command=command) as server, visit(chromium, server, run="ueg-n66-xi0.5", units="ev") as page:
        expect(page.locator(".headline")).to_contain_text("extrapolated, trusted")
        energy = drawn(card(page, "Total energy"))
        assert energy["labels"] == ["ξ", "E/N (eV)"]
        assert np.isnan(energy["series"]["re-weighted"]["y"][0])
        assert 220 < energy["y"][0] < energy["y"][1] < 330
        open_tab(page, "Runs")
        assert page.locator("input[type=file]").count() == 0
