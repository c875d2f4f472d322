"""Downloads, overlays and the X-ray panel, in a browser."""

import io
import re

import numpy as np
import pandas as pd
import pytest

from pimcdash.analysis.reweighting.ensemble import build_ensemble
from pimcdash.analysis.reweighting.reweight import reweight
from pimcdash.runs.summary import summarise_run
from tests.browser import card, choose, drawn, serve, settle, slide, visit
from tests.spectra import SyntheticPlasmon
from tests.stored import make_run

TABLE = "=1+1 <img src=x onerror=alert(1)> ![a](b.png).res"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return make_run(tmp_path_factory.mktemp("runs") / "gas.zarr", sweeps=2000)


@pytest.fixture(scope="module")
def page(run, chromium):
    with serve([run.parent], "--read-only") as server, visit(chromium, server, tab="structure") as page:
        yield page


def download(page, button):
    with page.expect_download() as waiting:
        button.click()
    return waiting.value.suggested_filename, waiting.value.path().read_bytes()


def upload(page, label, name, content):
    field = page.locator("label", has_text=re.compile(f"^{label}$")).locator("input[type=file]")
    field.set_input_files({"name": name, "mimeType": "text/plain", "buffer": content})


def test_an_overlay_is_drawn_and_downloaded_as_text_beside_the_numbers_at_the_slider(page, run):
    page.get_by_role("button", name="Overlays").click()
    choose(page, "My table holds", "S(q) against q")
    upload(page, "Add a table", "bad.res", b"1 2 3\n2 ***** 3\n3 2 3\n")
    page.get_by_text("bad.res, line 2").wait_for()
    upload(page, "Add a table", TABLE, b"1.0\t0.9\t0.01\n1.5\t1.1\t0.02\n")
    page.get_by_text(f"{TABLE}: S(q) against q").wait_for()
    page.get_by_role("button", name="Export", exact=True).click()
    name, content = download(page, page.get_by_role("button", name="NetCDF"))
    assert (name, content[1:4]) == ("gas.nc", b"HDF")
    page.keyboard.press("Escape")
    slide(page, 0.5)
    settle(page)

    plot = card(page, "Static structure factor")
    assert drawn(plot)["series"][TABLE]["y"] == [0.9, 1.1]
    assert TABLE in plot.locator(".legend").inner_text()
    assert page.locator("img").count() == 0
    plot.get_by_role("button", name="Download").click()
    menu = page.locator(".menu:visible")
    _, content = download(page, menu.get_by_role("button", name="CSV"))
    table = pd.read_csv(io.BytesIO(content), comment="#").set_index("series")
    expected = reweight(build_ensemble([summarise_run(run)]), 0.5)["ssf"].isel(xi=0)
    np.testing.assert_allclose(table.loc["re-weighted", ["S(q)", "error"]].T, expected, rtol=1e-9)
    assert table.loc[f"'{TABLE}", "S(q)"].tolist() == [0.9, 1.1]
    assert re.search(r"# run: name = gas.*\n# settings: .*xi = 0.5", content.decode())
    name, content = download(page, menu.get_by_role("button", name="SVG"))
    assert name == "gas-static-structure-factor.svg" and b"<svg" in content
    assert "$ξ$ = 0.5 -->" in content.decode() and "<!-- Static structure factor -->" not in content.decode()
    menu.get_by_label("With title").check()
    assert b"<!-- Static structure factor -->" in download(page, menu.get_by_role("button", name="SVG"))[1]


def test_an_uploaded_synthetic_spectrum_gives_its_temperature_only_on_the_right_axis(page):
    page.get_by_role("button", name="X-ray scattering").click()
    for label, (loss, *counts) in zip(("Spectrum", "Instrument function"), SyntheticPlasmon().tables(), strict=True):
        file = io.BytesIO()
        np.savetxt(file, np.column_stack([9000 - loss, *counts]))
        upload(page, label, f"synthetic {label}.dat", file.getvalue())
    page.get_by_text("Enter the wave number").first.wait_for()
    page.get_by_label("q (Å⁻¹)").fill("1.5")
    page.get_by_label("q (Å⁻¹)").press("Enter")
    page.get_by_text("direction of the energy axis").wait_for()
    choose(page, "First column", "photon energy")
    shown = page.get_by_text(re.compile(r"^T = .* from synthetic")).inner_text()
    assert float(re.match(r"T = ([\d.]+)", shown)[1]) == pytest.approx(12, abs=0.16)
    settle(page)
    series = drawn(card(page, "from X-ray scattering"))["series"]
    assert {name.split(",")[0] for name in series} >= {"synthetic Spectrum.dat", "gas"}
