"""One server under many clients: nothing lost, health, memory, a small run among big ones, and cancelling."""

import multiprocessing
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import grpc
import numpy as np
import psutil
from grpc_health.v1 import health_pb2, health_pb2_grpc

from benchmarks.measure import spread
from gridwright.client import Client
from gridwright.v1.run_pb2 import RUN_STATE_SUCCEEDED
from support import processes, sites

_CLIENTS, _RUNS = 20, 200
_REST_SECONDS = 8


def report(rounds):
    with tempfile.TemporaryDirectory() as folder, processes.serving(Path(folder)) as server:
        print(f"{_CLIENTS} clients at once, with {_RUNS} studies of two days in each wave, on one server:")
        for wave in range(rounds + 1):
            _wave(server, wave)
        with Client(server.address) as client:
            _turns(server, client, rounds)


def _memory_mb(pid):
    """Without the pages of libraries, which the system takes and gives back as it likes."""
    memory = psutil.Process(pid).memory_info()
    return (memory.rss - getattr(memory, "shared", 0)) / 1e6


def _probe(address, pid, stop, pipe):
    """In a process of its own, so that the clients' threads do not delay it."""
    with grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel:
        check, seconds, memory_mb = health_pb2_grpc.HealthStub(channel).Check, [], []
        check(health_pb2.HealthCheckRequest())
        pipe.send(None)
        while not stop.wait(0.02):
            began = time.perf_counter()
            check(health_pb2.HealthCheckRequest())
            seconds.append(time.perf_counter() - began)
            memory_mb.append(_memory_mb(pid))
    pipe.send((seconds, memory_mb))


def _wave(server, wave):
    def work(number):
        with Client(server.address) as client:
            return [_study(client, wave * _RUNS + seed) for seed in range(number, _RUNS, _CLIENTS)]

    context = multiprocessing.get_context("spawn")
    stop, (pipe, far_end) = context.Event(), context.Pipe()
    context.Process(target=_probe, args=(server.address, server.pid, stop, far_end), daemon=True).start()
    pipe.recv()
    began = time.perf_counter()
    with ThreadPoolExecutor(_CLIENTS) as threads:
        seen = [run_id for own in threads.map(work, range(_CLIENTS)) for run_id in own]
    seconds = time.perf_counter() - began
    stop.set()
    health_seconds, memory_mb = pipe.recv()
    health_ms = 1000 * np.array(health_seconds)
    with Client(server.address) as client:
        stored = [own.id for own in client.runs()]
    if len(stored) != (wave + 1) * _RUNS or sorted(stored[:_RUNS]) != sorted(seen):
        raise SystemExit("A run was lost or doubled.")
    time.sleep(_REST_SECONDS)
    memory = f"{np.median(memory_mb):.0f} MB, {max(memory_mb):.0f} at most and {_memory_mb(server.pid):.0f} at rest"
    health = f"{np.median(health_ms):.1f} ms, and {np.percentile(health_ms, 99):.0f} ms at the 99th percentile"
    print(f"  wave {wave + 1}: {seconds:.1f} s, none lost or doubled; health {health}; the server has {memory}")


def _study(client, seed):
    events = []
    results = client.study(sites.house(2, seed, name=f"Site {seed}"), on_event=events.append)
    run, streamed = results.run, {own.candidate.index: own.candidate for own in events if own.HasField("candidate")}
    whole = [own.sequence for own in events] == list(range(1, run.last_sequence + 1))
    if not (whole and run.state == RUN_STATE_SUCCEEDED and list(streamed.values()) == results.candidates):
        raise SystemExit(f"The stream of run {run.id} is not what was stored.")
    if (run.scenario_name, len(streamed)) != (f"Site {seed}", 2):
        raise SystemExit(f"Run {run.id} is another's.")
    return run.id


def _turns(server, client, rounds):
    def timed(action):
        began = time.perf_counter()
        action()
        return time.perf_counter() - began

    alone, among, cancelling = [], [], []
    for _ in range(rounds):
        client.study(sites.house(7))
        alone.append(timed(lambda: client.study(sites.house(7))))
        big = [client.study(sites.hard_milp(), wait=False).run.id for _ in range(client.runs()[0].workers)]
        time.sleep(12)
        among.append(timed(lambda: client.study(sites.house(7))))
        cancelling += [timed(lambda run_id=run_id: client.cancel(run_id)) for run_id in big]
        if any(own.cpu_percent(0.2) > 20 for own in processes.workers_of(server)):
            raise SystemExit("A worker is still at work.")
    print(f"A study of a week: {spread(alone, 's')} alone, and {spread(among, 's')} while SCIP holds every worker")
    print(f"Cancelling in mid-solve, until the worker is gone: {spread(cancelling, 's')}")
    print("The aims are 200 ms for health, flat memory, and 2 s to cancel.")
