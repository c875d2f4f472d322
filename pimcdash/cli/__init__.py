"""The `pimcdash` command. Each command has a module, which imports what is slow only when the command runs."""

import importlib
import os
import signal
import sys
from contextlib import suppress
from typing import Any, NoReturn

import click

from sampler.errors import Interrupted, UserError

_SUMMARIES = {
    "sample": "Run the sampler and store its sweeps.",
    "resume": "Finish a run that was stopped, or extend one.",
    "solve": "Find the energies and the pressure of infinite matter.",
    "eos": "Print the equation of state that runs give.",
    "report": "Print results at any ξ and for fermions.",
    "serve": "Open the dashboard on folders of runs.",
    "import": "Make a run from the output of another code.",
    "export": "Write results or figures to a file.",
    "compact": "Copy a run without its single sweeps.",
    "xrts": "Get the temperature and F(q,τ) from an X-ray spectrum.",
}


def load_command(name: str) -> click.Command:
    name = "import_" if name == "import" else name
    command: click.Command = getattr(importlib.import_module(f"{__name__}.{name}"), name)
    return command


class _Commands(click.Group):
    """Lists the commands by their summaries, and loads only the one that is called."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, _, rest = super().resolve_command(ctx, args)
        return name, load_command(name) if name else None, rest

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except UserError as error:
            _leave(ctx, 2, f"Error: {error}")
        except KeyboardInterrupt as stop:
            _leave(ctx, 128 + (stop.signal if isinstance(stop, Interrupted) else signal.SIGINT), f"Stopped. {stop}")


def _leave(ctx: click.Context, status: int, message: str) -> NoReturn:
    from pimcdash.formatting import printable

    with suppress(OSError):  # the terminal may have gone away
        click.echo("\n".join(map(printable, message.strip().split("\n"))), err=True)
    ctx.exit(status)


@click.group(
    cls=_Commands,
    commands=[click.Command(name, short_help=text) for name, text in _SUMMARIES.items()],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(package_name="pimcdash")
def cli() -> None:
    """Path integral Monte Carlo of fictitious identical particles: sample once, re-weight to every ξ."""


def main() -> None:
    # Our matrices are small: more threads would only spin, on cores that the chains need.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure") and stream.errors == "strict":
            stream.reconfigure(errors="backslashreplace")  # ξ must not fail in an ASCII locale
    cli(prog_name="pimcdash")
