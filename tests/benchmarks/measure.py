"""Runs one command on a fresh data folder, and measures it from outside."""

import json
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from support import processes

_SAMPLE_SECONDS = 0.1


@dataclass
class Measured:
    seconds: float
    """From the start of the process to its end, the server's start included."""
    peak_mb: float
    """The resident memory of the command, the server and its workers. Shared pages count once for each."""
    store_mb: float
    document: dict


def cold_command(*arguments):
    with tempfile.TemporaryDirectory() as folder:
        home, peaks, done = Path(folder), {}, threading.Event()
        began = time.perf_counter()
        with processes.start(home, *arguments, "--json") as command:
            sampler = threading.Thread(target=_sample, args=(psutil.Process(command.pid), peaks, done))
            sampler.start()
            out, err = command.communicate()
        seconds = time.perf_counter() - began
        done.set()
        sampler.join()
        store_bytes = sum(path.stat().st_size for path in home.glob("store.duckdb*"))
        processes.stop_server(home)
    if command.returncode:
        raise SystemExit(err)
    return Measured(seconds, sum(peaks.values()) / 1e6, store_bytes / 1e6, json.loads(out))


def _sample(command, peaks, done):
    """Keeps each process's own peak, so their sum is at least the peak of the whole."""
    while not done.wait(_SAMPLE_SECONDS):
        with suppress(psutil.Error):
            for process in [command, *command.children(recursive=True)]:
                peaks[process.pid] = max(peaks.get(process.pid, 0), process.memory_info().rss)


def help_seconds():
    began = time.perf_counter()
    processes.run("unused", "--help").check_returncode()
    return time.perf_counter() - began
