"""Runs the real command and the real server, each on a data folder of the caller's."""

import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb
import psutil

GRIDWRIGHT = str(Path(sys.executable).with_name("gridwright"))
PLUGINS = Path(__file__).parents[1] / "plugins"
"""With this folder on PYTHONPATH, its distributions count as installed."""


def environment(home, **more):
    inherited = {key: value for key, value in os.environ.items() if key not in ("GRIDWRIGHT_SERVER", "PYTHONPATH")}
    return inherited | {"GRIDWRIGHT_HOME": str(home), "COLUMNS": "120"} | {key: str(more[key]) for key in more}


def start(home, *arguments, cwd=None, **variables):
    command = [GRIDWRIGHT, *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    # A shell's background job ignores Ctrl-C and hands that on, unless there is a handler.
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, lambda *_: None)
    return subprocess.Popen(command, env=environment(home, **variables), cwd=cwd, start_new_session=True, **pipes)


def run(home, *arguments, **options):
    with start(home, *arguments, **options) as process:
        out, err = process.communicate()
    return subprocess.CompletedProcess(arguments, process.returncode, out, err)


def run_json(home, *arguments, **options):
    done = run(home, *arguments, "--json", **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def record(home):
    return json.loads((Path(home) / "server.json").read_text())


def wait_until(condition, seconds=60):
    """The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.02)
    return result


def finish(client, run_id):
    list(client.watch(run_id))
    return client.results(run_id)


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def workers_of(server):
    children = psutil.Process(server.pid).children()
    return [own for own in children if is_running(own) and "--multiprocessing-fork" in own.cmdline()]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def stop_server(home):
    """Stops the server that a command started for this folder, if it is still there."""
    with suppress(FileNotFoundError, IndexError, psutil.NoSuchProcess):
        server = psutil.Process(record(home)["pid"])
        if json.dumps(str(home)) in server.cmdline()[-1]:
            server.terminate()
            wait_until(lambda: not is_running(server))


def filled_tables(home):
    """The tables of the folder's store that hold rows. Its server is stopped first."""
    stop_server(home)
    with duckdb.connect(Path(home) / "store.duckdb", read_only=True) as store:
        return [name for (name,) in store.sql("SHOW TABLES").fetchall() if store.table(name).fetchall()]


@contextmanager
def serving(home, *flags, **variables):
    """Gives the process of `gridwright serve`, with its `address` and the lines of its `log`."""
    with start(home, "serve", "--port", 0, *flags, **variables) as process:
        try:
            said = process.stdout.readline()
            assert said.startswith("Gridwright listens on"), process.stderr.read()
            process.address, process.log = said.split()[3], []
            threading.Thread(target=process.log.extend, args=(process.stderr,), daemon=True).start()
            yield process
        finally:
            process.terminate()
            process.wait()
