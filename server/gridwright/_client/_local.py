"""Finds the server of a data folder, or starts one."""

import json
import logging
import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from filelock import Timeout

from gridwright._client._connection import Connection
from gridwright._client._errors import GridwrightError, invalid
from gridwright._home import EXIT_LOCKED, IDLE_SECONDS, Home, ServerRecord, installed_plugins
from gridwright._settings import Settings, read_token

_POLL_SECONDS = 0.02
_START_SECONDS = 120
_LARGEST_LOG_BYTES = 2**20
_log = logging.getLogger("gridwright")


def server_command(settings: Settings) -> list[str]:
    # -P keeps the working folder off the import path, where a user's `signal.py` would shadow Python's.
    # A worker that is stopped leaves Pyomo's semaphore to the resource tracker, which frees it and need not say so.
    python = [sys.executable, "-P", "-W", "ignore:resource_tracker"]
    return [*python, "-m", "gridwright.api", json.dumps(asdict(settings))]


def server_environment() -> dict[str, str]:
    # glibc would give each thread of a call a heap of its own, and each keeps what it once held.
    return {"MALLOC_ARENA_MAX": "2", **os.environ}


def connect(home: Home, token: str | None) -> Connection:
    try:
        home.create()
        return _connect(home, token)
    except OSError as error:
        cause = f"the data folder {home.path} cannot be used: {error.strerror or error}"
        raise invalid("GRIDWRIGHT_HOME", cause, "Set it to a folder that you may write to.") from None


def _connect(home: Home, token: str | None) -> Connection:
    began = time.monotonic()
    launch: _Launch | None = None
    while (waited := time.monotonic() - began) < _START_SECONDS:
        if not (launch and launch.running()) and _is_free(home):
            launch = _Launch(home)
        elif record := home.server():
            # An idle server that knows other plugins is left alone, so that it stops and makes way.
            outdated = not launch and record.on_demand and record.plugins != installed_plugins()
            if outdated and waited < IDLE_SECONDS + 2:
                time.sleep(10 * _POLL_SECONDS)
            elif connection := _attach(record, token):
                if outdated:
                    _log.warning("The running server was started with other plugins installed, and keeps those.")
                return connection
        time.sleep(_POLL_SECONDS)
    message = f"The server of {home.path} did not answer within {_START_SECONDS} s. See {home.log}."
    raise GridwrightError("UNAVAILABLE", "NO_SERVER", message)


def _is_free(home: Home) -> bool:
    try:
        with home.lock().acquire(blocking=False):
            if stale := home.server():  # Its port may be anyone's by now.
                home.withdraw(stale)
            return True
    except Timeout:
        return False


def _attach(record: ServerRecord, token: str | None) -> Connection | None:
    """Who may read the server's own file has its token."""
    with suppress(OSError, ValueError):
        token = read_token(record.token_file) if record.token_file else None
    try:
        connection = Connection(record.address, token, trusted=True)
    except GridwrightError as error:
        if error.code == "UNAUTHENTICATED":
            raise
        return None
    if connection.instance_id == record.instance_id:
        return connection
    connection.close()
    return None


class _Launch:
    """A server in a session of its own, so that neither Ctrl-C nor the end of this process takes it down."""

    def __init__(self, home: Home) -> None:
        self._home = home
        environment = server_environment()
        if paths := environment.get("PYTHONPATH"):  # It runs in another folder.
            environment["PYTHONPATH"] = os.pathsep.join(str(Path(path).absolute()) for path in paths.split(os.pathsep))
        with home.log.open("ab") as log:
            if log.tell() > _LARGEST_LOG_BYTES:
                log.truncate(0)
            self._log_start = log.seek(0, os.SEEK_END)
            self._process = subprocess.Popen(
                server_command(Settings(home=str(home.path), on_demand=True)),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd=home.path.anchor,
                env=environment,
                start_new_session=True,
            )
        threading.Thread(target=self._process.wait, daemon=True).start()

    def running(self) -> bool:
        """Raises what the server said if it failed. Losing the folder to another server is no failure."""
        if self._process.returncode in (None, 0, EXIT_LOCKED):
            return self._process.returncode is None
        said = self._home.log.read_bytes()[self._log_start :].decode(errors="replace").strip().splitlines()
        errors = [line.removeprefix("Error: ") for line in said if line.startswith("Error: ")]
        why = errors[-1] if errors else f"it ended with code {self._process.returncode}. See {self._home.log}."
        raise GridwrightError("FAILED_PRECONDITION", "NO_SERVER", f"The server cannot start: {why}")
