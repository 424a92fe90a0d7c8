"""Runs one command on a fresh data folder, and measures it from outside."""

import json
import re
import statistics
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
        home = Path(folder)
        try:
            measured = watched(lambda: processes.start(home, *arguments, "--json"))
            measured.store_mb = sum(path.stat().st_size for path in home.glob("store.duckdb*")) / 1e6
        finally:
            processes.stop_server(home)
    return measured


def warm_seconds(*arguments):
    """The whole command, with a server that has done the same once before."""
    with tempfile.TemporaryDirectory() as folder:
        try:
            runs = [watched(lambda: processes.start(Path(folder), *arguments, "--json")) for _ in range(2)]
        finally:
            processes.stop_server(Path(folder))
    return runs[1].seconds


def watched(start):
    """`start` gives a process that prints JSON."""
    peaks, done, began = {}, threading.Event(), time.perf_counter()
    with start() as command:
        sampler = threading.Thread(target=_sample, args=(psutil.Process(command.pid), peaks, done))
        sampler.start()
        out, err = command.communicate()
    seconds = time.perf_counter() - began
    done.set()
    sampler.join()
    if command.returncode:
        raise SystemExit(err)
    return Measured(seconds, sum(peaks.values()) / 1e6, 0, json.loads(out))


def spread(values, unit):
    return f"{statistics.median(values):,.2f} {unit} ({min(values):,.2f} to {max(values):,.2f})"


def _sample(command, peaks, done):
    """Keeps each process's own peak, so their sum is at least the peak of the whole."""
    while not done.wait(_SAMPLE_SECONDS):
        with suppress(psutil.Error):
            for process in [command, *command.children(recursive=True)]:
                peaks[process.pid] = max(peaks.get(process.pid, 0), _peak_bytes(process))


def _peak_bytes(process):
    """Linux keeps the highest that it ever was, which sampling alone would miss."""
    with suppress(OSError):
        if found := re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text()):
            return int(found[1]) * 1024
    return process.memory_info().rss


def help_seconds():
    began = time.perf_counter()
    processes.run("unused", "--help").check_returncode()
    return time.perf_counter() - began
