"""The commands that run a server and the dashboard."""

import ipaddress
import os
from typing import Annotated

import typer

from gridwright.cli._options import Server, connected, fail


def serve(
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="0 takes any free port.")] = 50051,
    host: Annotated[str, typer.Option(metavar="IP", help="The address to listen on.")] = "127.0.0.1",
    workers: Annotated[
        int | None, typer.Option(min=1, max=1024, metavar="N", help="Worker processes. Default: one per core.")
    ] = None,
    insecure: Annotated[
        bool, typer.Option("--insecure", help="Allow a --host beyond loopback, with no encryption and no login.")
    ] = False,
) -> None:
    """Run the server for GRIDWRIGHT_HOME until Ctrl-C."""
    from gridwright._client._local import server_command
    from gridwright._home import Home

    try:
        address = ipaddress.ip_address("127.0.0.1" if host == "localhost" else host)
    except ValueError:
        fail(f"--host: '{host}' is not an IP address. Give one of this machine's, such as 127.0.0.1.")
    if not (address.is_loopback or insecure):
        fail(f"--host: on {host}, anyone who reaches the port can read, run and delete. Add --insecure to allow it.")
    command = server_command(Home(), "--host", str(address), "--port", str(port), "--workers", str(workers or 0))
    os.execv(command[0], command)


def dashboard(
    port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, metavar="N", help="0 takes any free port. Default: 8501 if that is free."),
    ] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
    server: Server = None,
) -> None:
    """Open the dashboard in a browser, and serve it on loopback until Ctrl-C."""
    from gridwright_dashboard._launch import PortUnavailable, launch

    try:
        with connected(server):  # A server that cannot be had is told here, and one that is started stays.
            launch(server, port, open_browser=not no_browser)
    except PortUnavailable as error:
        fail(f"--port: {error}")
