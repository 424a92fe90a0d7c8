"""The `gridwright` command. It speaks gRPC only, and imports a command's needs when it runs, to keep `--help` fast."""

import os
import sys
from typing import Annotated

import typer

from gridwright.cli import _about, _candidate, _export, _inputs, _runs, _scenarios, _schedule, _serve, _stages
from gridwright.cli._options import SERVER_VARIABLE, Server

__all__ = ["main"]

_app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for _command in (
    _serve.dashboard,
    _inputs.inspect,
    _inputs.bill,
    _inputs.init,
    _stages.study,
    _stages.plan,
    _stages.operate,
    _stages.evaluate,
    _stages.sweep,
    _schedule.schedule,
    _candidate.totals,
    _candidate.cashflow,
    _candidate.compare,
    _candidate.survival,
    _export.export,
    _export.report,
    _runs.correlations,
    _about.examples,
    _about.plugins,
    _serve.serve,
    _serve.backup,
):
    _app.command()(_command)
_runs.app.command()(_stages.resume)
_app.add_typer(_runs.app, name="runs")
_app.add_typer(_scenarios.app, name="scenarios")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"gridwright {version('gridwright')}")
        raise typer.Exit


@_app.callback()
def _root(
    server: Server = None,
    version: Annotated[bool, typer.Option("--version", help="Print the version.", callback=_print_version)] = False,
) -> None:
    """Plan a nanogrid or microgrid: what to build, how it runs, what it costs and saves.

    Try: gridwright dashboard, or gridwright study house
    """
    if server:  # Before the command, it stands for the command's own option.
        os.environ[SERVER_VARIABLE] = server


def main() -> None:
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    for stream in (sys.stdout, sys.stderr):  # A name that the terminal cannot show must not cost the result.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    _app(prog_name="gridwright")
