"""The README's and the tutorial's commands work as printed, and the manual's links lead somewhere."""

import re
import shlex
import subprocess
import sys
from pathlib import Path
from urllib.request import urlopen

import pytest

from tests.browser import serve

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PIMCDASH = [sys.executable, "-m", "pimcdash"]


def run_line(line, folder):
    program, *arguments = shlex.split(line, comments=True)
    assert program == "./run"
    if arguments == ["serve"]:
        with serve(command=[*PIMCDASH, "serve", "--port", "0"], cwd=folder) as server, urlopen(server.url) as page:
            return page.read().decode()
    if arguments == ["test"]:  # which is what runs this
        return ""
    return run_program([*PIMCDASH, *arguments], folder)


def run_program(command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize(("page", "files"), [("README.md", []), ("docs/tutorial.md", ["energy.pdf", "gas.html"])])
def test_commands_work_as_printed(page, files, tmp_path):
    output = ""
    for language, code in re.findall(r"```(sh|python)\n(.*?)```", (ROOT / page).read_text(), re.DOTALL):
        if language == "python":
            output += run_program([sys.executable, "-c", code], tmp_path)
        else:
            output += "".join(run_line(line, tmp_path) for line in code.splitlines())
    assert "<title>pimcdash" in output
    assert re.search(r"E/N \(Ha\) +11\.[123]\d*\(\d+\) .* trusted", output)
    assert all((tmp_path / name).stat().st_size for name in files)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), f"{target}#{anchor}"


def test_the_readme_or_the_front_page_lists_every_page():
    listings = (ROOT / "README.md").read_text() + (ROOT / "docs/index.md").read_text()
    assert [page.name for page in PAGES[1:] if f"{page.name})" not in listings and page.stem != "index"] == []
