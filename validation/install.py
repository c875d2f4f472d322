"""Install the project away from its checkout, and check that it samples and shows the bundled runs.

`python -m validation.install wheel` builds the work tree, and `git` installs the last commit from a local git URL.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.browser import launch_chromium, serve, server_faults, settle, watch

CHECKOUT = Path(__file__).resolve().parents[1]
UV = (sys.executable, "-m", "uv", "--quiet")
LIST_BUNDLED = """
import json
from pimcdash.overlays.reference import load_references
from pimcdash.runs.catalogue import bundled_folder, list_runs
from pimcdash.runs.summary import summarise_run
sweeps = {entry.path.name: summarise_run(entry.path).sweeps for entry in list_runs([bundled_folder()])}
print(json.dumps({"folder": str(bundled_folder()), "sweeps": sweeps, "references": len(load_references())}))
"""


def output_of(*command: str | Path, cwd: Path) -> str:
    return subprocess.run(command, cwd=cwd, check=True, stdout=subprocess.PIPE, text=True).stdout


def require(holds: object, claim: str) -> None:
    print(f"{'ok    ' if holds else 'FAILED'}  {claim}", flush=True)
    if not holds:
        raise SystemExit(1)


def install(source: str, place: Path) -> Path:
    """Returns the new environment's folder of programs. It has none of the optional dependencies."""
    package = f"git+{CHECKOUT.as_uri()}"
    if source == "wheel":
        output_of(*UV, "build", "--out-dir", place, CHECKOUT, cwd=place)  # by way of the source archive
        package = str(next(place.glob("*.whl")))
    output_of(*UV, "venv", "--python", sys.executable, "env", cwd=place)
    output_of(
        *UV, "pip", "install", "--python", place / "env", "--constraint", "constraints.txt", package, cwd=CHECKOUT
    )
    return place / "env" / "bin"


def check(programs: Path, place: Path) -> None:
    bundled = json.loads(output_of(programs / "python", "-c", LIST_BUNDLED, cwd=place))
    expected = {path.name for path in (CHECKOUT / "data" / "runs").glob("*.zarr")}
    require(Path(bundled["folder"]).is_relative_to(place), "the data come from the installed package")
    require(expected and bundled["sweeps"].keys() == expected, f"all {len(expected)} bundled runs open")
    require(bundled["references"], "the reference values are there")

    command = [programs / "pimcdash", "serve", "--port", "0"]
    with serve(command=command, cwd=place) as server, launch_chromium() as browser:
        page = browser.new_page()
        faults = watch(page, server.url)
        page.goto(server.url)
        settle(page)
        require(page.locator("canvas").count(), "pimcdash serve draws a bundled run")
        faults += server_faults(server.log)
        require(not faults, f"neither the page nor the server has a fault {faults or ''}")

    gas = "ueg --n 4 --rs 0.5 --theta 1 --sweeps 5000 --chains 2 --seed 1 --out new.zarr"
    output_of(programs / "pimcdash", "sample", *gas.split(), cwd=place)
    report = json.loads(output_of(programs / "pimcdash", "report", "new.zarr", "--xi=0.5", "--json", cwd=place))
    require(report["sweeps"] == 10_000 and report["at"][0]["reliable"], "pimcdash sample and report work")
    for name in ("new.html", "new.nc", "new.pdf"):
        output_of(programs / "pimcdash", "export", "new.zarr", "--out", name, cwd=place)
        require((place / name).stat().st_size, f"pimcdash export writes {name}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", choices=["wheel", "git"])
    source = parser.parse_args().source
    with tempfile.TemporaryDirectory() as scratch:
        place = Path(scratch).resolve()
        check(install(source, place), place)


if __name__ == "__main__":
    main()
