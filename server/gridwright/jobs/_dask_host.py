"""What runs in a Dask worker. It hands tasks to processes of our own, which can be killed and watched as local ones."""

import asyncio
import multiprocessing
import threading
from collections import OrderedDict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.metadata import version
from typing import Any

from distributed import get_worker

from gridwright._errors import Failure
from gridwright.jobs._executor import Cancelled, one_thread_each
from gridwright.jobs._worker import Allowance, Packed, Worker, WorkerDied
from gridwright.scenario._registry import Registry

_MOST_HELD_BYTES = 2**30
_IDLE_SECONDS = 60

_lock = threading.Lock()
_held: OrderedDict[str, bytes] = OrderedDict()
_yields: dict[str, list[Any]] = {}
_idle: dict[Worker, threading.Timer] = {}


@dataclass(frozen=True)
class Order:
    key: str
    pieces: Sequence[str]
    """The names of the task's head and arrays."""
    item: Packed
    streams: bool
    allowance: Allowance


class Lacking:
    """Some piece of the task is not here."""


@cache
def installed() -> dict[str, str]:
    """What decides a result, by name."""
    return Registry.load().fingerprints() | {name: version(name) for name in ("pyscipopt", "pyomo")}


async def describe() -> dict[str, str]:
    """Loading plugins takes a while, in which Dask's loop must go on."""
    return await asyncio.to_thread(installed)


def lacking(names: Sequence[str]) -> list[str]:
    with _lock:
        return [name for name in names if name not in _held]


def hold(pieces: Mapping[str, bytes], needed: Sequence[str]) -> None:
    """What was used longest ago makes room."""
    with _lock:
        _held.update(pieces)
        size = sum(map(len, _held.values()))
        for name in [own for own in _held if own not in needed]:
            size -= len(_held.pop(name)) if size > _MOST_HELD_BYTES else 0


def yielded(key: str) -> list[Any]:
    with _lock:
        values = _yields.get(key, [])
        taken, values[:] = list(values), []
        return taken


@lru_cache(maxsize=8)
def _task(names: tuple[str, ...]) -> Packed:
    """The same object each time, by which a worker knows that it has the task."""
    with _lock:
        for name in names:
            _held.move_to_end(name)
        return Packed(_held[names[0]], [_held[name] for name in names[1:]])


def work(order: Order) -> Packed:
    """Gives what the task has yielded and was not fetched, and its result or its error."""
    try:
        task = _task(tuple(order.pieces))
    except KeyError:
        return Packed.of(([], Lacking()))
    tasks, values = get_worker().state.tasks, _yields.setdefault(order.key, [])

    def unwanted() -> bool:
        """So it is once the server lets go of it, or is gone."""
        return getattr(tasks.get(order.key), "state", "") != "executing"

    def take(value: Any) -> None:
        with _lock:
            values.append(value)

    worker = _borrow(order.allowance)
    try:
        outcome = worker.call(task, order.item.task(), unwanted, take if order.streams else None)
    except (Failure, WorkerDied, Cancelled) as error:
        outcome = error
    finally:
        _give_back(worker)
        with _lock:
            del _yields[order.key]
    return Packed.of((values, outcome))


def _borrow(allowance: Allowance) -> Worker:
    multiprocessing.current_process().daemon = False  # Dask's workers are daemons, which may start no process.
    one_thread_each()
    with _lock:
        if not _idle:
            return Worker(allowance)
        worker, timer = _idle.popitem()
    timer.cancel()
    worker.allowance = allowance
    return worker


def _give_back(worker: Worker) -> None:
    def retire() -> None:
        with _lock:
            if _idle.get(worker) is not timer:
                return
            del _idle[worker]
        worker.stop()

    timer = threading.Timer(_IDLE_SECONDS, retire)
    timer.daemon = True
    with _lock:
        _idle[worker] = timer
    timer.start()
