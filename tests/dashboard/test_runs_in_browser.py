from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import expect

from pimcdash.dashboard.runs.jobs import Launcher
from pimcdash.runs.catalogue import describe_run
from tests.browser import card, drawn, settle
from tests.stored import make_run

MARKUP = "<img src=x onerror=alert(1)> ![a](b) **c** N_{pp}"
PATIENCE = 600_000  # milliseconds; the kernel may have to be compiled


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    make_run(folder / "mine-short.zarr", 40)
    make_run(folder / f"mine-{MARKUP}.zarr", 600, seed=2)
    (folder / "mine-broken.zarr").mkdir()
    yield folder
    for job in Launcher(folder, 1).jobs():
        if process := job.process():
            process.kill()


def press(page, label):
    page.locator("button:visible", has_text=label).first.click(timeout=PATIENCE)


def field(page, label):
    return page.locator(".MuiFormControl-root:visible", has=page.locator("label", has_text=label)).first.locator(
        "input"
    )


def shown(locator, text):
    expect(locator).to_contain_text(text, timeout=PATIENCE)


def band_at_bosons(page):
    settle(page)
    return drawn(card(page, "against ξ"))["series"]["re-weighted"]["error"][-1]


@pytest.mark.slow
def test_a_run_is_started_watched_stopped_and_resumed(dashboard, folder):
    page, name = dashboard(tab="runs"), f"new {MARKUP}"
    press(page, "New run")
    press(page, "More settings")
    for label, value in (("Time", "10m"), ("Chains", "1"), ("q shells", "0"), ("Seed", "7"), ("Name", name)):
        field(page, label).fill(value)
    options = f"--time=600 --chains=1 --seed=7 --q-shells=0 '--out={folder / name}.zarr'"
    shown(page.locator("pre:visible"), f"pimcdash sample ueg --n=4 --rs=0.5 --theta=1 {options}")
    press(page, "Start")

    row = page.locator("tr[aria-selected=true]")
    shown(row, name)
    shown(row, "running")
    shown(page.locator("progress + p"), "left")
    shown(row, "sound")
    shown(card(page, "against ξ"), "Fermions")
    early = band_at_bosons(page)
    press(page, "Stop")
    shown(row, "stopped")
    stopped_at = describe_run(folder / f"{name}.zarr").sweeps

    press(page, "Resume")
    shown(row, "running")
    for _ in range(PATIENCE // 500):
        if describe_run(folder / f"{name}.zarr").sweeps > stopped_at and band_at_bosons(page) < 0.8 * early:
            break
        page.wait_for_timeout(500)
    else:
        pytest.fail("the band did not shrink")
    press(page, "Stop")
    shown(row, "stopped")
    expect(page.locator("img, [role=alert]:visible")).to_have_count(0)


def test_the_catalogue_sorts_filters_and_takes_an_upload(dashboard, folder):
    page = dashboard(tab="runs", filter="mine", sort="-sweeps")
    names = page.locator("td.name")
    expect(names).to_have_text([f"mine-{MARKUP}", "mine-short", "mine-broken"])
    page.get_by_role("button", name="Sweeps").click()
    expect(names).to_have_text(["mine-broken", "mine-short", f"mine-{MARKUP}"])
    names.last.click()
    shown(page.locator("h3", has_text="mine-"), MARKUP)
    query = parse_qs(urlsplit(page.url).query)
    assert (query["sort"], query["run"]) == (["sweeps"], [f"mine-{MARKUP}"])

    press(page, "Upload")
    table = f"n_pp;{MARKUP}\n".encode() + b"0;1,0\n1;2,0\n0;1,5\n" * 100 + b"1;"
    page.locator("input[type=file]").set_input_files({"name": f"{MARKUP}.csv", "mimeType": "", "buffer": table})
    shown(page.locator("p.bad", has_text=".csv"), MARKUP)
    field(page, "Reference ξ").fill("1")
    field(page, "Name").fill("../mine-uploaded")
    press(page, "Import")
    shown(page.locator("tr[aria-selected=true]"), "imported")
    shown(page.locator("li", has_text="last line").locator("visible=true"), "dropped")
    assert describe_run(folder / "mine-uploaded.zarr").sweeps == 300
    settle(page)
    expect(page.locator("img")).to_have_count(0)
