"""`pimcdash serve`: the dashboard."""

from pathlib import Path

import click


@click.command()
@click.argument("folders", nargs=-1, type=click.Path(path_type=Path), metavar="[DIR]...")
@click.option("--port", type=click.IntRange(0, 65535), default=5006, show_default=True, help="0 picks a free one.")
@click.option("--address", default="127.0.0.1", show_default=True, help="The network interface to listen on.")
@click.option("--allow-host", "hosts", multiple=True, metavar="HOST[:PORT]", help="A name that visitors reach it by.")
@click.option("--read-only", is_flag=True, help="Let no visitor start or upload runs.")
@click.option("--allow-runs", is_flag=True, help="Let visitors start and upload runs even when they are not local.")
@click.option("--max-jobs", type=click.IntRange(1), default=2, show_default=True, help="Runs started here at one time.")
@click.option("--show", is_flag=True, help="Open the dashboard in a browser.")
def serve(
    folders: tuple[Path, ...],
    port: int,
    address: str,
    hosts: tuple[str, ...],
    read_only: bool,
    allow_runs: bool,
    max_jobs: int,
    show: bool,
) -> None:
    """Open the dashboard on folders of runs.

    With no DIR it shows the bundled runs and ./runs.
    """
    from pimcdash.dashboard.options import launch_allowed, serve_options

    allow_launch = launch_allowed(address, hosts, read_only=read_only, allow_runs=allow_runs)
    options = serve_options(folders, allow_launch=allow_launch, max_jobs=max_jobs)

    from pimcdash.dashboard.server import run_server

    def announce(url: str) -> None:
        click.echo(f"The dashboard is at {url}  (Ctrl-C stops it)")
        if show:
            click.launch(url)

    run_server(options, address, port, hosts, announce)
