"""The server's process. Its flags are private: `gridwright serve` and the client pass them."""

import argparse
import gc
import logging
import os
import signal
import sys
import time
from contextlib import ExitStack

from filelock import Timeout

from gridwright._home import EXIT_LOCKED, IDLE_SECONDS, Home, ServerRecord, installed_plugins

_TICK_SECONDS = 0.1
_ANY_HOST = {"0.0.0.0": "127.0.0.1", "::": "::1"}
_log = logging.getLogger("gridwright")


def _main() -> int:
    parser = argparse.ArgumentParser(prog="gridwright serve")
    parser.add_argument("--home")
    parser.add_argument("--host", default="127.0.0.1")
    parser.add_argument("--port", type=int, default=0)
    parser.add_argument("--workers", type=int, default=0)
    parser.add_argument("--on-demand", action="store_true")
    options = parser.parse_args()

    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    _log.setLevel(logging.INFO)
    # Workers inherit these. Each has a core to itself, and none is forked.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # Its own keeps what a long file has freed.
    os.environ.setdefault("GRPC_ENABLE_FORK_SUPPORT", "0")
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _: signals.append(received))

    home = Home(options.home)
    try:
        home.create()
        # A person's `serve` outwaits an idle server that the last command started.
        with home.lock().acquire(timeout=0.5 if options.on_demand else 2 * IDLE_SECONDS):
            return _serve(home, options, signals)
    except Timeout:
        where = f" at {record.address}" if (record := home.server()) else ""
        print(f"Error: a server{where} has {home.path}. Use it, stop it, or set GRIDWRIGHT_HOME.", file=sys.stderr)
        return EXIT_LOCKED
    except OSError as error:
        print(f"Error: GRIDWRIGHT_HOME: {home.path} cannot be used: {error.strerror or error}.", file=sys.stderr)
        return 2


def _serve(home: Home, options: argparse.Namespace, signals: list[int]) -> int:
    gc.disable()  # Imports make many objects and no garbage, so collecting among them only slows the start.
    from gridwright._errors import Failure
    from gridwright.api._server import Server, join_address
    from gridwright.jobs._pool import LocalPool, usable_cores

    with ExitStack() as stack:
        pool = LocalPool(options.workers or usable_cores())
        stack.callback(pool.close)
        try:
            server = Server(home.store, pool, options.host, options.port)
        except Failure as failure:
            print(f"Error: {failure}", file=sys.stderr)
            return 2
        stack.callback(server.close)
        gc.freeze()
        gc.enable()
        record = ServerRecord(
            address=join_address(_ANY_HOST.get(options.host, options.host), server.port),
            pid=os.getpid(),
            instance_id=server.instance_id,
            on_demand=options.on_demand,
            plugins=installed_plugins(),
        )
        home.publish(record)
        stack.callback(home.withdraw, record)
        print(f"Gridwright listens on {join_address(options.host, server.port)} and stores in {home.path}", flush=True)
        while not signals and not (options.on_demand and server.activity.close_if_idle(IDLE_SECONDS)):
            time.sleep(_TICK_SECONDS)
    return 0


if __name__ == "__main__":
    sys.exit(_main())
