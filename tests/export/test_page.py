import numpy as np
import pytest

from pimcdash.analysis.extrapolation import recommend
from pimcdash.analysis.reweighting.reweight import reweight
from pimcdash.export.results import export_results, open_curves
from pimcdash.figures.best import best_curve
from pimcdash.figures.curves import Curves
from pimcdash.figures.grid import xi_index
from pimcdash.formatting import value_error
from tests.browser import watch
from tests.export.helpers import keep_only_energy
from tests.synthetic import synthetic_run

NAME = "=1+1 </script><img src=x onerror=alert(1)> ![a](b.png) **c** $$d$$ {{ 7*7 }}"
COLUMN = "<b>x</b><script>alert(2)</script>"
BARS = """() => Bokeh.documents[0].roots().flatMap((plot) => plot.renderers)
    .filter((one) => one.name === "re-weighted" && one.data_source.get_column("top"))
    .map((one) => [...one.data_source.get_column("y")])[0]"""


@pytest.fixture(scope="module")
def offline(chromium, tmp_path_factory):
    """The exported page in a browser with no network, its ensemble, and what went wrong."""

    def few_columns(chain, index):
        chain[COLUMN] = (chain["kinetic"].dims, chain["kinetic"].values)
        keep_only_energy(chain, index)

    run = synthetic_run(sweeps=3000, edit=few_columns, name=NAME, notes=(NAME,))
    folder = tmp_path_factory.mktemp("page")
    (folder / "<i>.res").write_text("0 11 0.1\n")
    with pytest.warns(UserWarning, match="1\\+1"):
        file = export_results(run, folder / "run.html", xi=0.25, overlays=[("energy", folder / "<i>.res")])
    context = chromium.new_context(offline=True)
    page, requests = context.new_page(), []
    faults = watch(page, file.as_uri())
    page.on("request", lambda request: request.url.startswith(("data:", "blob:")) or requests.append(request.url))
    page.goto(file.as_uri())
    page.wait_for_selector("#xi:enabled", timeout=120_000)
    yield page, open_curves(run).ensemble
    context.close()
    assert (faults, requests) == ([], [file.as_uri()])


def test_the_slider_moves_the_numbers_and_the_plots_with_no_network(offline):
    page, ensemble = offline
    assert page.locator("#xi-value").inner_text() == "0.25"
    for xi in (0.5, -0.3):
        page.locator("#xi").fill(str(xi))
        page.wait_for_function(f"() => ({BARS})()[1] * {xi} > 0")
        expected = reweight(ensemble, xi).isel(xi=0)
        shown = page.locator("#numbers b").all_inner_texts()
        best = best_curve(Curves(ensemble), "energy")
        assert shown[0] == value_error(best.value[xi_index(xi)], best.error[xi_index(xi)])
        assert xi < 0 or shown[0] == value_error(*expected["energy"].values)
        weights = np.exp(ensemble.log_c.values[0]) * xi**ensemble.k
        np.testing.assert_allclose(page.evaluate(BARS), weights / np.abs(weights).max(), rtol=1e-9)


def test_beyond_the_sign_the_number_is_the_recommended_one_and_says_so(offline):
    page, ensemble = offline
    page.locator("#xi").fill("-1")
    best, text = recommend(ensemble), page.locator("#numbers").inner_text()
    assert f"{value_error(best.value, best.total_error)}\nextrapolated, {best.verdict}" in text


def test_names_stay_text(offline):
    page, _ = offline
    assert page.locator("header small").first.inner_text() == NAME
    assert page.locator(".warnings li").first.inner_text() == NAME
    assert f"name = {NAME}" in page.locator("footer").inner_text()
    assert f"{COLUMN} against ξ" in page.locator("h3").all_inner_texts()
    assert "<i>.res" in page.locator(".legend").first.inner_text()
    assert page.locator("img, h3 b, strong, mjx-container").count() == 0
