"""What a task costs on Dask beside the local pool, and the bundled house on both."""

import tempfile
import threading
import time
from contextlib import closing
from pathlib import Path

import psutil

from benchmarks.measure import spread
from gridwright.client import Client
from gridwright.jobs._dask import DaskPool
from gridwright.jobs._pool import Pool
from gridwright.jobs._worker import Allowance
from support import cluster, processes

_TASKS = 300


def report(rounds):
    with tempfile.TemporaryDirectory() as folder, cluster.cluster(folder) as dask:
        dask.add_worker(), dask.add_worker(), dask.wait_for(2)
        allowance, scheduler = Allowance(600, 2**32), psutil.Process(dask.scheduler.pid)
        for name, pool in (("local", Pool.local(2, allowance)), ("Dask", DaskPool(dask.address, allowance))):
            with closing(pool):
                _, *measured = (_empty_tasks(pool, scheduler) for _ in range(rounds + 1))
            wall, server, scheduling = zip(*measured, strict=True)
            print(f"An empty task, {name}: {spread(wall, 'ms')}, with {spread(server, 'ms')} of the server's CPU")
        print(f"  and {spread(scheduling, 'ms')} of the scheduler's")

        on_dask = "--executor", "dask", "--scheduler", dask.address
        with (
            processes.serving(Path(folder) / "local", "--workers", 2) as local,
            processes.serving(Path(folder) / "dask", *on_dask) as remote,
        ):
            pairs = [(_house(local), _house(remote)) for _ in range(rounds)]
    if any(here[2] != there[2] for here, there in pairs):
        raise SystemExit("The two executors disagree.")
    print(f"The house on two workers: {spread([own[0] for own, _ in pairs], 's')} locally")
    print(f"  and {spread([there[0] / here[0] for here, there in pairs], 'times')} that on Dask, with equal candidates")
    print(f"  of which the server's own CPU, which no worker shares, is {spread([own[1] for _, own in pairs], 's')}")


def _empty_tasks(pool, scheduler):
    """One at a time. In ms for each: the wall, this process and the scheduler."""

    def clocks():
        return time.perf_counter(), time.process_time(), sum(scheduler.cpu_times()[:2])

    before = clocks()
    list(pool.map(abs, range(_TASKS), 1, threading.Event()))
    return [1000 * (now - then) / _TASKS for now, then in zip(clocks(), before, strict=True)]


def _house(server):
    with Client(server.address) as client:
        revision, process = client.save_scenario("house"), psutil.Process(server.pid)
        began, before = time.perf_counter(), sum(process.cpu_times()[:2])
        candidates = client.study(revision).candidates
        return time.perf_counter() - began, sum(process.cpu_times()[:2]) - before, candidates
