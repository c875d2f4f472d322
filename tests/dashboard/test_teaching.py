"""Paths, Paper and Learn, on the bundled runs."""

import re
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect

from pimcdash.analysis.paths import cycles_of
from pimcdash.analysis.reweighting.reweight import reweight
from pimcdash.analysis.theory.exact import ideal
from pimcdash.dashboard.bundled import bundled, bundled_path, gas_by_reference, gas_by_size
from pimcdash.dashboard.equations import paragraph
from pimcdash.dashboard.lesson import STEPS
from pimcdash.dashboard.stages import GOOD_AND_BAD_FIT, gas_limit, sign_tables
from pimcdash.figures import compare, lesson, pairs, paper
from pimcdash.figures.extrapolate import PAPERS_FIT, written
from pimcdash.figures.film import film_frames
from pimcdash.figures.grid import xi_index
from pimcdash.figures.style import NEUTRAL
from pimcdash.figures.units import Units
from pimcdash.runs.catalogue import bundled_folder
from pimcdash.runs.snapshots import load_snapshots
from sampler.systems import ElectronGas
from tests.browser import card, choose, drawn, settle


def series(figure, label):
    (mark,) = (mark for mark in figure.marks if mark.label == label)
    return np.array([mark.x, mark.y, mark.error])


def test_fig_5_holds_the_papers_parabola_and_only_a_sourced_reference():
    runs = gas_by_size("0.5")
    figure = paper.size_figure(runs, gas_by_size("1"), Units("ev"))
    nodes = np.linspace(0, 1, 11)
    energies = [reweight(curves.ensemble, nodes, ["energy"])["energy"].sel(stat="value") for curves in runs]
    expected = [27.211386 * np.polyval(np.polyfit(nodes, energy, 2), -1) for energy in energies]
    assert series(figure, "parabola")[1] == pytest.approx(expected, rel=1e-6)
    assert set(figure.table["N"]) == {4, 14, 20, 28, 40, 66}
    assert np.isnan(series(figure, "direct, ξ_{ref} = 1")[1, -1])  # N = 66 has no sign
    sizes, corrected, error = series(figure, "size-corrected")
    published = figure.marks[-1]
    assert published.label == "GDSMFB fit, N → ∞" and published.y == pytest.approx(11.557 * 27.211386, rel=1e-4)
    assert len(sizes) >= 4 and (np.abs(corrected - published.y) < 4 * error).all() and error.max() < 1


def test_fig_1_reaches_a_sign_of_1e_minus_4_and_marks_what_is_extrapolated():
    runs = gas_by_size("0.5")
    figure = paper.signs_figure(runs)
    direct, beyond = series(figure, "N = 66")[1], series(figure, "N = 66, extrapolated")[1]
    assert figure.limits[1][0] < 1e-4 and np.nanmin(beyond) < 1e-4 < np.nanmin(direct)
    assert np.isfinite(np.fmax(direct, beyond)).all() and np.isfinite(direct * beyond).sum() == 1
    assert "extrapolated" in [mark.legend for mark in figure.marks]


def test_figs_2_and_4_show_where_a_reference_fails_and_give_it_one_colour():
    forty = gas_by_reference(40, ("1", "0.5", "0.1"))
    signs, energies = (
        paper.sign_by_reference_figure(forty),
        paper.magnified_energy_figure(gas_by_reference(66), Units()),
    )
    xi, value, error = series(signs, "ξ_{ref} = 0.1, unreliable")
    assert xi[0] < -0.9 and value[0] > 0 and error[0] > 10 * series(signs, "ξ_{ref} = 1, unreliable")[2, 0]

    good, poor = (series(energies, f"ξ_{{ref}} = {xi_ref}")[2, xi_index(0)] for xi_ref in (0.5, 1))
    assert poor > 3 * good and poor > np.ptp(energies.limits[1]) / 20  # wide enough to be seen

    figures = [signs, paper.sign_error_figure(forty), paper.sampled_cycles_figure(forty), energies]
    figures.append(paper.energy_figure(gas_by_reference(4), Units(), PAPERS_FIT, ""))
    looks = {(mark.label, mark.color) for one in figures for mark in one.marks if mark.legend.startswith("ξ_{ref}")}
    assert len(looks) == len({colour for _, colour in looks}) == 3


def test_fig_6_is_at_the_papers_wave_numbers():
    runs = [bundled("beryllium-xi1"), bundled("beryllium-xi0.5")]
    for q in (3.28, 8.03):
        figure = paper.beryllium_itcf_figure(runs, q, Units("ev"), PAPERS_FIT)
        shown = re.fullmatch(r"Beryllium at q = ([\d.]+) Å⁻¹", figure.title)[1]
        assert float(shown) == pytest.approx(q, abs=0.011)  # our shell rounds to 8.02
        tau, direct, error = series(figure, "direct")
        x, value, own_error = series(figure, "ξ_{ref} = 0.5")
        errors = np.hypot(np.interp(x, tau, error), own_error)
        assert (np.abs(value - np.interp(x, tau, direct)) < 4 * errors).all() and errors.max() < 0.03


def test_the_runs_bear_out_the_lessons_answers():
    energy = bundled("ueg-n14-xi1").direct("energy").values[0]
    assert energy[0] > energy[xi_index(0)] > energy[-1]

    half, double = (bundled(f"ueg-n{n}-xi1").direct("sign").values[0, xi_index(-0.3)] for n in (14, 28))
    assert np.log(double) / np.log(half) == pytest.approx(2, abs=0.4)

    forty = gas_by_reference(40, ("0.1", "0.5", "1"))
    assert forty[0].reliable[xi_index(0.1)] and not forty[0].reliable[-1]
    errors = compare.comparison(forty, "energy")["error_at_equal_cost"].transpose("xi", "run").values
    low, middle, high = errors[xi_index(0)]
    assert low < middle < high
    assert errors[xi_index(0.4), 1] < errors[xi_index(0.4), 2] and errors[-1, 2] < errors[-1, 1]

    for name, fails in zip(GOOD_AND_BAD_FIT, (False, True), strict=True):
        curves = bundled(name)
        parabola, (direct, error) = (
            paper.fitted_at_fermions(curves, "energy", PAPERS_FIT),
            curves.direct("energy").values[..., 0],
        )
        assert np.isfinite(error) and (abs(parabola[0] - direct) > 4 * np.hypot(error, parabola[1])) == fails
        assert fails or abs(parabola[0] - direct) < error  # the good example must also look good


def test_the_runs_bear_out_the_hole_the_superfluid_and_the_bulk_limit():
    gas = bundled("pairs-ueg-n14")
    near = {"distance": 3}  # close in, but with enough pairs for a small error
    same, opposite = (gas.direct(name, **near).values[0] for name in (pairs.SAME, pairs.OPPOSITE))
    assert same[0] < opposite[0] / 2 and same[-1] > 1.5 * opposite[-1]
    assert abs(opposite[0] - opposite[-1]) < 0.15
    potential = gas.direct("potential").values[0]
    assert potential[0] < potential[xi_index(0)] < potential[-1]

    value, error = bundled("helium-4").direct("superfluid_fraction").values
    assert value[xi_index(0.35)] < 0.25 and value[-1] > max(0.5, 4 * error[-1])

    boxes = gas_limit().boxes["energy"]
    assert np.ptp([box.corrected for box in boxes]) < np.ptp([box.raw for box in boxes]) / 10


def test_the_bars_of_the_sign_step_add_up_to_the_sign_that_it_prints():
    gas, index = bundled("ueg-n14-xi1"), xi_index(-0.3)
    total = sum(mark.y.sum() for mark in lesson.terms_figure(gas).at(-0.3).marks if mark.label)
    value, error = gas.direct("sign").values[:, index]
    assert total == pytest.approx(value) and written(value, error) in sign_tables()[index]
    assert "lost in the noise" not in sign_tables()[-1] and "nan" not in "".join(sign_tables())


def test_every_equation_of_the_lesson_is_typeset():
    for step in STEPS:
        for text in (*step.paragraphs, step.question, step.answer):
            html = paragraph(text)
            assert "$" not in html and "\\" not in html and ("<math" in html) == ("$" in text)


def test_the_films_paths_end_where_a_path_of_their_own_colour_begins():
    frames = film_frames(bundled_folder().parent / "film.npz")
    for frame in frames:
        paths = [np.array(path[1:].split(), int).reshape(-1, 2) for path in frame["paths"]]
        for path, colour in zip(paths, frame["colours"], strict=True):
            successor = np.argmin([np.abs(other[0] - path[-1]).max() for other in paths])
            assert np.abs(paths[successor][0] - path[-1]).max() <= 1 and frame["colours"][successor] == colour
        assert (frame["n_pp"] == 0) == (len(set(frame["colours"])) == 1 and frame["colours"][0] == NEUTRAL)
    assert len({frame["n_pp"] for frame in frames}) >= 3


def test_paths_are_browsed_by_their_exchanges_and_kept_in_the_link(dashboard):
    snapshot = load_snapshots(bundled_path("dot-2d-n6"))[3]
    longest = cycles_of(snapshot, bundled("dot-2d-n6").ensemble.state)[0]

    page = dashboard(tab="paths", run="dot-2d-n6", axis="y", xi=-0.5)
    page.locator(".MuiSlider-root:visible input").press("ArrowRight")
    expect(page.get_by_text("6 electrons − 3 cycles = 3")).to_contain_text("ξ3 = −0.125")
    settle(page)
    choose(page, "Show", longest.label)
    expect(card(page, "imaginary time").locator(".legend")).to_have_text(longest.label)

    settle(page)
    query = parse_qs(urlsplit(page.url).query)
    assert (query["npp"], query["show"]) == (["3"], [longest.label])
    plot = drawn(card(page, "imaginary time"))
    assert plot["labels"] == ["y (ℓ₀)", "τ / β"]
    assert plot["x"][0] < longest.paths[..., 1].min() < longest.paths[..., 1].max() < plot["x"][1]
    expect(card(page, "in space").locator(".legend")).to_have_text(longest.label)


def test_a_clicker_goes_through_the_lesson_and_leaves_a_slider_its_arrows(dashboard):
    page = dashboard(tab="learn")
    page.keyboard.press("ArrowRight")
    expect(page.locator("h2:visible")).to_have_text(STEPS[1].title)
    expect(page.locator("math[display=block]:visible")).to_have_count(1)
    page.get_by_role("button", name="One sweep").click()
    before = page.locator("svg[role=img] path").first.get_attribute("d")
    page.get_by_role("button", name="Play", exact=True).click()
    expect(page.locator("svg[role=img] path").first).not_to_have_attribute("d", before)

    page.keyboard.press("PageDown")
    slider = page.locator("input[aria-label=ξ]:visible")
    expect(slider).to_have_value("1")
    slider.press("ArrowLeft")
    expect(slider).to_have_value("0.99")
    expect(page.locator("h2:visible")).to_have_text(STEPS[2].title)
    slider.press("PageUp")
    expect(page.locator("h2:visible")).to_have_text(STEPS[1].title)


@pytest.mark.slow
def test_the_lesson_from_the_first_step_to_the_playground(dashboard):
    page = dashboard(tab="learn")
    for step in STEPS:
        expect(page.locator("h2:visible")).to_have_text(step.title)
        settle(page)
        expect(page.locator(".message:visible, .answer:visible")).to_have_count(0)
        page.locator("button:visible", has_text="Show the answer").click()
        expect(page.locator(".answer:visible")).to_contain_text(step.answer[:20])
        if step.xi is not None:
            expect(page.locator("input[aria-label=ξ]:visible")).to_have_value(f"{step.xi:g}")
        if step is not STEPS[-1]:
            page.locator("button:visible", has_text="Next step").click()

    page.locator(".MuiSlider-root:visible input").first.press("ArrowRight")
    page.wait_for_url("**ideal-n=16*")
    settle(page)
    exact = ideal(ElectronGas(n=16, rs=3, theta=1).state, -1)["sign"].item()
    assert drawn(card(page, "Exact sign"))["series"]["exact"]["y"][0] == pytest.approx(exact, rel=1e-5)
    assert parse_qs(urlsplit(page.url).query)["step"] == ["playground"]
