"""A real Dask scheduler and its workers, each a process of its own on loopback."""

import os
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from distributed import Client

from support import processes

_DASK = str(Path(sys.executable).with_name("dask"))


class Cluster:
    def __init__(self, folder, stack):
        self._folder, self._stack, port = folder, stack, processes.free_port()
        self.address = f"tcp://127.0.0.1:{port}"
        self.scheduler = self._start("scheduler", "--port", port)

    def _start(self, *arguments, **variables):
        command = [
            _DASK,
            *map(str, arguments),
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        environment = processes.environment(self._folder, DASK_TEMPORARY_DIRECTORY=self._folder, **variables)
        log = self._stack.enter_context((Path(self._folder) / "dask.log").open("a"))
        process = subprocess.Popen(command, env=environment, cwd=self._folder, stderr=log, start_new_session=True)
        self._stack.callback(kill, process)
        return process

    def add_worker(self, **variables):
        return self._start("worker", self.address, "--nthreads", 1, **variables)

    def wait_for(self, workers):
        with Client(self.address, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(workers, timeout=60)


def kill(process):
    """With all that it started."""
    if process.returncode is None:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@contextmanager
def cluster(folder):
    with ExitStack() as stack:
        yield Cluster(folder, stack)
