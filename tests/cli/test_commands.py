import os
import re
import subprocess
import sys
from pathlib import Path

import click
import pytest

from pimcdash.cli import cli, load_command
from tests.sampling_aids import GAS, refusal

HELP = """
import sys
from pimcdash.cli import main
try:
    main()
finally:
    print(*sorted({"numpy", "scipy", "numba", "xarray", "panel", "rich"} & sys.modules.keys()), file=sys.stderr)
"""


def commands():
    for command in map(load_command, cli.commands):
        yield command
        yield from getattr(command, "commands", {}).values()


@pytest.mark.parametrize("command", [[], ["sample", "ueg"]])
def test_help_imports_nothing_slow_and_survives_an_ascii_terminal(command):
    environment = os.environ | {"PYTHONIOENCODING": "latin-1"}
    done = subprocess.run(
        [sys.executable, "-c", HELP, *command, "--help"], capture_output=True, text=True, env=environment
    )
    assert (done.returncode, done.stderr) == (0, "\n")
    assert "sample" in done.stdout
    assert "\\u03be" in done.stdout


def test_every_command_and_option_is_in_the_manual():
    manual = "".join(page.read_text() for page in (Path(__file__).parents[2] / "docs").glob("*.md"))
    named = set(re.findall(r"--[a-z-]+", manual))
    for command in commands():
        assert re.search(rf"pimcdash (sample )?{command.name}\b", manual)
        assert {option.opts[0] for option in command.params if isinstance(option, click.Option)} <= named


def test_units_may_be_in_any_case():
    assert load_command("xrts").make_context("xrts", ["a", "b", "--q=1", "--unit=KEV"]).params["unit"] == "keV"
    assert load_command("export").make_context("export", ["a", "--out=b", "--units=eV"]).params["units"] == "ev"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["sample", *GAS, "--rs", "-1"], "--rs cannot be '-1'"),
        (["sample", "dot", "--n-up", "2", "--dim", "2", "--beta", "1"], "--coupling is missing"),
        (["sample", "--sweeps", "10"], "say what to sample"),
        (["sample", "--config", "absent.toml"], "absent.toml does not exist"),
        (["sample", *GAS, "--out", "x" * 300], "name too long"),
        (["sample", *GAS, "--out", ".", "--force"], "working directory"),
        (["resume", "absent\x1b[2J.zarr"], "does not exist"),
        (["resume", "."], "not a run"),
        (["resume", ".", "--sweeps", "0"], "--sweeps cannot be '0'"),
    ],
)
def test_a_mistake_gets_one_message_and_leaves_nothing(in_process, arguments, message):
    line = refusal(*arguments)
    assert message in line
    assert line.isprintable()
    assert not list(Path().iterdir())
