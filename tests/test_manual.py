"""The manual's commands and notebooks work, its links lead somewhere, and the public functions are described."""

import inspect
import re
import shlex
import subprocess
import sys
from pathlib import Path
from urllib.request import urlopen

import nbformat
import pytest
from nbclient import NotebookClient

import pimcdash
import sampler
from pimcdash.analysis.theory.published import GDSMFB
from tests.browser import serve

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PIMCDASH = [sys.executable, "-m", "pimcdash"]
# The last of a repeated option counts, so these shorten a printed command and leave the rest as it is.
SHORTER = {"sample": ["--sweeps", "20000", "--chains", "1"], "solve": ["--time", "8s", "--chains", "1"]}


def run_line(line, folder):
    program, *arguments = shlex.split(line, comments=True)
    assert program == "./run"
    if arguments == ["serve"]:
        with serve(command=[*PIMCDASH, "serve", "--port", "0"], cwd=folder) as server, urlopen(server.url) as page:
            return page.read().decode()
    if arguments[0] == "test":  # which is what runs this
        return ""
    return run_program([*PIMCDASH, *arguments, *SHORTER.get(arguments[0], [])], folder)


def run_program(command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def run_page(page, folder):
    output = ""
    for language, code in re.findall(r"```(sh|python)\n(.*?)```", (ROOT / page).read_text(), re.DOTALL):
        if language == "python":
            output += run_program([sys.executable, "-c", code], folder)
        else:
            output += "".join(run_line(line, folder) for line in code.splitlines())
    return output


@pytest.mark.slow
def test_the_readmes_commands_work(tmp_path):
    output = run_page("README.md", tmp_path)
    assert "<title>pimcdash" in output
    assert re.search(r"E/N \(Ha\) +\S+\(\d+\)", output)


@pytest.mark.slow
def test_the_tutorial_leads_to_the_published_bulk_energy(tmp_path):
    output = run_page("docs/tutorial.md", tmp_path)
    assert "<title>pimcdash" in output
    assert re.search(r"E/N \(Ha\) +11\.[123]\d*\(\d+\) .* trusted", output)
    value, error = map(float, re.search(r"^(\S+) ± (\S+) Ha, \w+$", output, re.MULTILINE).groups())
    assert abs(value - GDSMFB.values(2, 0.75)["energy"]) < 4 * error < 0.06
    assert all((tmp_path / name).stat().st_size for name in ("eos.csv", "energy.pdf", "gas.html"))


def run_notebook(name, folder):
    """All that it prints."""
    notebook = nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", as_version=4)
    for cell in notebook.cells:
        cell.source = cell.source.replace('time="20s"', 'time="8s"')
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": str(folder)}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    return "".join(output.get("text", "") for output in outputs)


def printed(label, output):
    return [float(number) for number in re.search(rf"{label}: ([-\d.]+)(?: ± ([\d.]+))?", output).groups("0")]


@pytest.mark.slow
def test_the_reweighting_notebook_finds_the_exact_energy(tmp_path):
    output = run_notebook("reweighting", tmp_path)
    (value, error), (exact, _) = printed("recommended", output), printed("exact", output)
    assert abs(value - exact) < 4 * max(error, 1e-4) < 0.1  # four decimals are printed
    assert float(re.search(r"fermions: E/N = (\S+)", output)[1]) == pytest.approx(exact, rel=0.03)


@pytest.mark.slow
def test_the_bulk_notebook_finds_the_published_potential_energy(tmp_path):
    value, error = printed("bulk", run_notebook("bulk", tmp_path))
    assert abs(value - GDSMFB.values(2, 1)["potential"]) < 4 * error < 0.03


@pytest.mark.parametrize("package", [pimcdash, sampler], ids=lambda package: package.__name__)
def test_every_parameter_of_a_public_function_is_described(package):
    for function in filter(inspect.isfunction, (getattr(package, name) for name in package.__all__)):
        section = inspect.getdoc(function).partition("Args:")[2].partition("Returns:")[0]
        described = re.findall(r"^    \**(\w+): ", section, re.MULTILINE)
        assert described == list(inspect.signature(function).parameters), function.__name__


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
