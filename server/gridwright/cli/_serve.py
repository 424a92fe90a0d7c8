"""The commands that run a server, back it up, and run the dashboard."""

import ipaddress
import os
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Literal

import typer

from gridwright._settings import Settings, is_loopback, read_token
from gridwright.cli._options import Json, Server, connected, fail, print_json, printable


def _file(about: str) -> object:
    return typer.Option(metavar="FILE", help=about, exists=True, dir_okay=False, resolve_path=True)


def serve(
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="0 takes any free port.")] = 50051,
    host: Annotated[str, typer.Option(metavar="IP", help="The address to listen on.")] = Settings.host,
    tls_cert: Annotated[Path | None, _file("The server's certificate, with its chain, as PEM.")] = None,
    tls_key: Annotated[Path | None, _file("Its private key, as PEM with no password.")] = None,
    token_file: Annotated[Path | None, _file("Holds the token that every call but a health check must carry.")] = None,
    insecure: Annotated[
        bool, typer.Option("--insecure", help="Allow a --host beyond loopback without TLS or without a token.")
    ] = False,
    workers: Annotated[
        int | None, typer.Option(min=1, max=1024, metavar="N", help="Worker processes. Default: one per core.")
    ] = None,
    executor: Annotated[Literal["local", "dask"], typer.Option(help="Where tasks run.")] = "local",
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="With dask: its scheduler, such as tcp://host:8786.")
    ] = None,
    max_runs: Annotated[
        int, typer.Option(min=1, metavar="N", help="The most runs that may wait or be at work.")
    ] = Settings.max_runs,
    plugin_seconds: Annotated[
        float, typer.Option(min=0.1, metavar="S", help="The longest that one call of a plugin may take.")
    ] = Settings.plugin_seconds,
    worker_memory_mb: Annotated[
        int | None, typer.Option(min=300, metavar="MB", help="The most for one worker. Default: 3/4 of the machine's.")
    ] = None,
    no_resume: Annotated[bool, typer.Option("--no-resume", help="Leave interrupted runs as they are.")] = False,
) -> None:
    """Run the server for GRIDWRIGHT_HOME until Ctrl-C."""
    from gridwright._client._local import server_command, server_environment
    from gridwright._home import Home

    try:
        host = str(ipaddress.ip_address("127.0.0.1" if host == "localhost" else host))
    except ValueError:
        fail(f"--host: '{host}' is not an IP address. Give one of this machine's, such as 127.0.0.1.")
    _check_secrets(tls_cert, tls_key, token_file)
    if not (is_loopback(host) or (tls_cert and token_file) or insecure):
        fix = "Give --tls-cert, --tls-key and --token-file, or --insecure to go without."
        fail(f"--host: on {host}, others can reach the port, and could read, run and delete. {fix}")
    _check_executor(executor, scheduler, workers)
    settings = Settings(
        home=str(Home().path),
        host=host,
        port=port,
        tls_cert=str(tls_cert) if tls_cert else None,
        tls_key=str(tls_key) if tls_key else None,
        token_file=str(token_file) if token_file else None,
        workers=workers,
        scheduler=scheduler,
        max_runs=max_runs,
        plugin_seconds=plugin_seconds,
        worker_memory_mb=worker_memory_mb,
        resume=not no_resume,
    )
    command = server_command(settings)
    os.execve(command[0], command, server_environment())


def _check_secrets(cert: Path | None, key: Path | None, token_file: Path | None) -> None:
    import ssl

    if bool(cert) != bool(key):
        fail("--tls-cert: a certificate and its key go together. Give --tls-key too, or neither.")
    try:
        if cert:
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(cert, key, password="")
    except OSError as error:
        fail(f"--tls-cert: it and --tls-key are no certificate and its key in PEM, with no password: {error}")
    try:
        if token_file:
            read_token(token_file)
    except (OSError, ValueError) as error:
        fail(f"--token-file: {error}. Make one with: openssl rand -hex 32")


def _check_executor(executor: str, scheduler: str | None, workers: int | None) -> None:
    if (executor == "dask") != bool(scheduler):
        fail("--scheduler: it and --executor dask go together. Give both, or neither.")
    if scheduler and workers:
        fail("--workers: with Dask, each thread of the cluster is a worker. Leave this out.")
    if scheduler and not find_spec("distributed"):
        fail("--executor: Dask is not installed. Install Gridwright with its extra `dask`.")


def backup(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The copy to write, such as backup.duckdb.")],
    force: Annotated[bool, typer.Option("--force", help="Replace FILE if it exists.")] = False,
    json: Json = False,
    server: Server = None,
) -> None:
    """Copy all scenarios and runs to one file, while the server goes on."""
    from gridwright._home import Home
    from gridwright.cli._files import writing

    if file.resolve() == Home().store.resolve():
        fail("FILE: this is the store itself. Choose another place.")
    with writing(file, replace=force) as opened, connected(server) as client:
        size = client.backup(opened)
    if json:
        print_json({"file": str(file), "bytes": size})
    else:
        print(
            f"Wrote {size / 1e6:,.1f} MB to {printable(str(file))}. "
            "To restore it, copy it to an empty data folder as store.duckdb."
        )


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
