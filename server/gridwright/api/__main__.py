"""The server's process. Its one argument is private: `Settings` as JSON, from `gridwright serve` or a client."""

import gc
import json
import logging
import os
import signal
import sys
import time
from contextlib import ExitStack, closing

from filelock import Timeout

from gridwright._home import EXIT_LOCKED, IDLE_SECONDS, Home, ServerRecord, installed_plugins
from gridwright._settings import Settings
from gridwright.jobs._executor import Executor, one_thread_each

_TICK_SECONDS = 0.1
_WORKERS_SHARE_OF_MEMORY = 0.75
_log = logging.getLogger("gridwright")


def _main() -> int:
    settings = Settings(**json.loads(sys.argv[1]))
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    _log.setLevel(logging.INFO)
    one_thread_each()
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # Its own keeps what a long file has freed.
    os.environ.setdefault("GRPC_ENABLE_FORK_SUPPORT", "0")
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    os.environ.pop("GRIDWRIGHT_TOKEN", None)  # That is a client's, and no plugin's business.
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _: signals.append(received))

    home = Home(settings.home)
    try:
        home.create()
        # A person's `serve` outwaits an idle server that the last command started.
        with home.lock().acquire(timeout=0.5 if settings.on_demand else 2 * IDLE_SECONDS):
            return _serve(home, settings, signals)
    except Timeout:
        where = f" at {record.address}" if (record := home.server()) else ""
        print(f"Error: a server{where} has {home.path}. Use it, stop it, or set GRIDWRIGHT_HOME.", file=sys.stderr)
        return EXIT_LOCKED
    except OSError as error:
        print(f"Error: GRIDWRIGHT_HOME: {home.path} cannot be used: {error.strerror or error}.", file=sys.stderr)
        return 2


def _executors(settings: Settings, stack: ExitStack) -> tuple[Executor, Executor]:
    """For runs, and for the trials of plugins, which must not wait behind them."""
    import psutil

    from gridwright.jobs._pool import Pool, usable_cores
    from gridwright.jobs._worker import Allowance

    usual_bytes = _WORKERS_SHARE_OF_MEMORY * psutil.virtual_memory().total
    allowance = Allowance(settings.plugin_seconds, int(1e6 * (settings.worker_memory_mb or 0) or usual_bytes))
    trials = stack.enter_context(closing(Pool.local(1, allowance)))
    if settings.scheduler:
        from gridwright.jobs._dask import DaskPool

        return stack.enter_context(closing(DaskPool(settings.scheduler, allowance))), trials
    return stack.enter_context(closing(Pool.local(settings.workers or usable_cores(), allowance))), trials


def _serve(home: Home, settings: Settings, signals: list[int]) -> int:
    gc.disable()  # Imports make many objects and no garbage, so collecting among them only slows the start.
    from gridwright._errors import Failure
    from gridwright.api._server import Server, join_address

    with ExitStack() as stack:
        try:
            server = Server(home.store, *_executors(settings, stack), settings)
        except Failure as failure:
            print(f"Error: {failure}", file=sys.stderr)
            return 2
        stack.callback(server.close)
        gc.freeze()
        gc.enable()
        record = ServerRecord(
            address=server.local_address,
            pid=os.getpid(),
            instance_id=server.instance_id,
            on_demand=settings.on_demand,
            plugins=installed_plugins(),
            token_file=settings.token_file,
        )
        address = "tls://" * bool(settings.tls_cert) + join_address(settings.host, server.port)
        with server.space.lent():  # A server must start on a full disk too, for its runs to be deleted.
            home.publish(record)
            stack.callback(home.withdraw, record)
            print(f"Gridwright listens on {address} and stores in {home.path}", flush=True)
        while not signals and not (settings.on_demand and server.activity.close_if_idle(IDLE_SECONDS)):
            time.sleep(_TICK_SECONDS)
    return 0


if __name__ == "__main__":
    sys.exit(_main())
