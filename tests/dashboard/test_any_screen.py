"""The dashboard on a phone, with the keyboard alone, and under an automated check of accessibility."""

import re

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from pimcdash.dashboard.tabs import TABS
from tests.browser import card, drawn, focused, open_tab, settle

pytestmark = pytest.mark.slow

PHONE = {"width": 390, "height": 844, "touch": True}
MOST_PRESSES = 40


def tab_to(page, name):
    """Press Tab until the control whose name starts so has the focus."""
    for _ in range(MOST_PRESSES):
        page.keyboard.press("Tab")
        if (
            focused(page)
            .evaluate("(one) => one.ariaLabel ?? one.labels?.[0]?.innerText ?? one.innerText")
            .startswith(name)
        ):
            return
    pytest.fail(f"the Tab key does not reach {name}")


def selected_tab(page):
    return page.get_by_role("tab", selected=True)


def is_within(box, width):
    return box["x"] >= 0 and box["x"] + box["width"] <= width + 0.5


def serious_faults(page):
    """A widget takes its theme a moment after it appears or the theme changes, so a fault must last to count."""
    for _ in range(3):
        settle(page)
        if not (faults := present_faults(page)):
            break
        page.wait_for_timeout(2000)
    return faults


def present_faults(page):
    found = Axe().run(page).response["violations"]
    serious = [rule for rule in found if rule["impact"] in ("serious", "critical")]
    return [
        f"{rule['id']}: {node['html'][:200]} {node['failureSummary']}" for rule in serious for node in rule["nodes"]
    ]


def test_on_a_phone_every_tab_is_in_sight_and_a_swipe_over_a_plot_scrolls(dashboard):
    page = dashboard(**PHONE)
    assert page.get_by_role("tab").count() == len(TABS)
    for part in page.locator("header button, .card[aria-busy]:visible, .legend > span:visible").all():
        assert is_within(part.bounding_box(), PHONE["width"]), part.inner_text()

    plot = card(page, "against ξ")
    frame, before = plot.locator(".frame").bounding_box(), drawn(plot)
    assert frame["height"] >= 240
    touch, x, y = page.context.new_cdp_session(page), 200, min(frame["y"] + 200, 800)
    for step, kind in enumerate(["touchStart", *["touchMove"] * 6]):
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x + 8 * step, "y": y - 30 * step}]})
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    settle(page)
    assert plot.locator(".frame").bounding_box()["y"] < frame["y"] - 100
    assert (drawn(plot)["x"], drawn(plot)["y"]) == (before["x"], before["y"])
    card(page, "Cycle lengths").scroll_into_view_if_needed()
    expect(page.get_by_role("slider", name="ξ", exact=True)).to_be_in_viewport()


def test_the_keyboard_alone_moves_xi_enlarges_a_plot_and_picks_a_run(dashboard):
    page = dashboard()
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    press = page.keyboard.press
    tab_to(page, "ξ ref")
    press("Tab")
    press("End")
    page.wait_for_url("**xi=1*")

    tab_to(page, "Fill the screen")
    press("Enter")
    frame = card(page, "against ξ").locator(".frame")
    assert frame.bounding_box()["height"] > 450 and frame.bounding_box()["width"] > 1150
    label = frame.evaluate("(frame) => frame.plotView.model.left[0].axis_label_text_font_size")
    assert float(label.removesuffix("px")) > 20
    press("Escape")
    assert frame.bounding_box()["width"] < 900

    tab_to(page, "Copy link")
    press("Enter")
    expect(page.locator(".notice")).to_have_text("Link copied")
    assert page.evaluate("navigator.clipboard.readText()") == page.url
    tab_to(page, "Export")
    press("Enter")
    expect(page.get_by_role("button", name="NetCDF")).to_be_visible()
    tab_to(page, "NetCDF")
    press("Escape")
    assert focused(page).inner_text() == "Export"

    first = selected_tab(page).inner_text()
    press("Shift+Tab")
    for key in ("ArrowLeft", "Enter"):
        press(key)
    expect(selected_tab(page)).to_have_text("Runs")
    settle(page)
    tab_to(page, "Health")
    for key in ("Tab", "Home", "ArrowDown", "Enter"):
        press(key)
    expect(page.locator("tbody tr[aria-selected]").nth(1)).to_have_attribute("aria-selected", "true")
    press("Tab")
    assert focused(page).evaluate("(one) => one.closest('table')") is None

    page.go_back()
    expect(selected_tab(page)).to_have_text(first)
    expect(page).not_to_have_url(re.compile("tab=runs"))
    page.go_forward()
    expect(selected_tab(page)).to_have_text("Runs")


def test_an_upload_is_previewed_before_anything_is_stored(dashboard, folder):
    page = dashboard(tab="runs")
    page.get_by_role("button", name="Upload").click()
    table = b"n_pp,energy (eV)\n" + b"0,27.211386\n1,54.422772\n0,40.817079\n" * 50
    page.locator("input[type=file]").set_input_files({"name": "mine.csv", "mimeType": "", "buffer": table})
    expect(page.locator("p.bad:visible")).to_contain_text("give “Reference ξ”")
    expect(page.get_by_role("button", name="Import")).to_be_disabled()
    page.get_by_label("Reference ξ").fill("1")
    row = page.locator("tr", has_text="total energy")
    expect(row).to_contain_text(re.compile(r"eV, converted to .*per particle1,\s2,\s1.5"))
    assert not list(folder.glob("*.zarr"))
    assert serious_faults(page) == []
    page.get_by_role("button", name="Import").click()
    expect(page.locator("tr[aria-selected=true]")).to_contain_text("imported")
    assert [run.name for run in folder.glob("*.zarr")] == ["mine.zarr"]


def test_axe_finds_nothing_serious(dashboard):
    page, faults = dashboard(theme="light"), []
    for tab in TABS.values():
        open_tab(page, tab.title)
        faults += [f"{tab.title}: {fault}" for fault in serious_faults(page)]
    page.get_by_label("Switch theme").click()
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")
    for title in ("Runs", "Learn", "Explore"):  # between them they use every colour of the theme
        open_tab(page, title)
        faults += [f"{title}, dark: {fault}" for fault in serious_faults(page)]
    for drawer in ("Export", "Overlays", "Settings"):
        page.get_by_role("button", name=drawer, exact=True).click()
        expect(page.locator("aside h3:visible").first).to_contain_text(re.compile(f"{drawer}|Display"))
        faults += [f"{drawer}: {fault}" for fault in serious_faults(page)]
    assert not faults, "\n".join(faults)
