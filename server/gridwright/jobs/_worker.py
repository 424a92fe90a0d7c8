"""A spawned process that runs tasks, and the handle that watches over it. gRPC does not survive `fork`."""

import io
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, fields
from functools import partial
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from pathlib import Path
from types import FrameType
from typing import Any

import numpy as np
import psutil

from gridwright import _watch
from gridwright._errors import Failure, as_failure, refuse
from gridwright.jobs._executor import Cancelled
from gridwright.sdk import InputError, Series, TimeAxis, Values

POLL_SECONDS = 0.05
_LAST_WORDS_CPU_SECONDS, _LAST_WORDS_SECONDS = 0.5, 10
_NICENESS = 5


class WorkerDied(Exception):
    """Its arguments are how, and the field and plugin that it was in, if any."""


@dataclass(frozen=True)
class Allowance:
    plugin_seconds: float
    """For one call of one of a plugin's methods."""
    memory_bytes: int


class _Pickler(pickle.Pickler):
    def reducer_override(self, obj: Any) -> Any:
        """Values that a scenario spells out count as an array too, and an axis leaves its calendar behind."""
        if type(obj) is TimeAxis:
            return partial(TimeAxis, **{own.name: getattr(obj, own.name) for own in fields(obj)}), ()
        if isinstance(obj, Series) and obj.values:
            return _with_values, (obj.model_copy(update={"values": None}), np.array(obj.values))
        return NotImplemented


def _with_values(series: Series, values: Values) -> Series:
    return series.model_copy(update={"values": values.tolist()})


@dataclass(frozen=True, eq=False)
class Packed:
    """A pickled task with its arrays apart, so that those which a machine has need not travel again."""

    head: bytes
    arrays: list[bytes]

    @classmethod
    def of(cls, task: object) -> "Packed":
        buffers: list[pickle.PickleBuffer] = []
        _Pickler(head := io.BytesIO(), 5, buffer_callback=buffers.append).dump(task)
        return cls(head.getvalue(), [bytes(own.raw()) for own in buffers])

    def task(self) -> Any:
        return pickle.loads(self.head, buffers=[bytearray(own) for own in self.arrays])


@dataclass(frozen=True)
class _Yielded:
    value: Any


class Worker:
    """For one thread at a time. Its process starts on demand, and again after it was stopped."""

    def __init__(self, allowance: Allowance) -> None:
        self.allowance = allowance
        self._process: BaseProcess | None = None
        self._pipe: Connection[Any, Any]
        self._board: _watch.Board
        self._task: Packed | None = None

    def start(self) -> None:
        if self._process is None:
            context = multiprocessing.get_context("spawn")
            self._pipe, far_end = context.Pipe()
            memory = context.RawArray("B", _watch.BYTES)
            process = context.Process(target=_work, args=(far_end, memory), name="gridwright-worker", daemon=True)
            process.start()
            far_end.close()
            self._process, self._task, self._board = process, None, _watch.Board(memoryview(memory))

    def call(
        self, task: Packed, item: Any, unwanted: Callable[[], bool], take: Callable[[Any], None] | None = None
    ) -> Any:
        """A solver cannot be interrupted from outside, so the process is killed once `unwanted` is true.

        With `take`, the task has no item, and `take` is given each thing that it yields.
        """
        if unwanted():
            raise Cancelled
        self.start()
        try:
            self._pipe.send((None if task is self._task else task, item, take is not None))
            self._task = task
            while isinstance(result := self._receive(unwanted), _Yielded) and take:
                take(result.value)
        except (EOFError, OSError):
            place = self._board.place if self._board.call else ("", "")
            raise WorkerDied(f"exit code {self.stop()}", *place) from None
        if isinstance(result, Failure):
            raise result
        return result

    def _receive(self, unwanted: Callable[[], bool]) -> Any:
        call, since, most = 0, time.monotonic(), self.allowance
        while not unwanted():
            if self._pipe.poll(POLL_SECONDS):
                return self._pipe.recv()
            if not self._board.call or self._board.call != call:
                call, since = self._board.call, time.monotonic()
            if time.monotonic() - since > most.plugin_seconds:
                cause = f"did not return within {most.plugin_seconds:g} s"
                raise self._overran(cause, "--plugin-seconds", "INTERNAL", "PLUGIN_HUNG")
            if self._resident_bytes() > most.memory_bytes:
                cause = f"took more than {most.memory_bytes / 1e6:,.0f} MB of memory"
                raise self._overran(cause, "--worker-memory-mb", "RESOURCE_EXHAUSTED", "OUT_OF_MEMORY")
        self.stop()
        raise Cancelled

    def _resident_bytes(self) -> int:
        assert self._process
        with suppress(psutil.Error):
            return int(psutil.Process(self._process.pid).memory_info().rss)
        return 0

    def _overran(self, cause: str, option: str, code: str, reason: str) -> Failure:
        in_plugin = bool(self._board.call)
        if in_plugin and hasattr(signal, "SIGUSR1"):
            self._hear_last_words()
        self.stop()
        field, plugin = self._board.place if in_plugin else ("scenario", "")
        who, remedy = (f"the plugin '{plugin}'", "Tell its author") if plugin else ("a worker", "Study fewer steps")
        return refuse(
            InputError(field, f"{who} {cause}", f"{remedy}, or raise the server's {option}."), code=code, reason=reason
        )

    def _hear_last_words(self) -> None:
        """It names the innermost plugin and ends. A busy machine may keep it waiting, so its own time counts."""
        assert self._process
        with suppress(psutil.Error):
            process, deadline = psutil.Process(self._process.pid), time.monotonic() + _LAST_WORDS_SECONDS
            most_cpu_seconds = _cpu_seconds(process) + _LAST_WORDS_CPU_SECONDS
            process.send_signal(signal.SIGUSR1)
            while self._process.is_alive() and time.monotonic() < deadline and _cpu_seconds(process) < most_cpu_seconds:
                self._process.join(POLL_SECONDS)

    def stop(self) -> int | None:
        """Returns the exit code."""
        process, self._process = self._process, None
        if process is None:
            return None
        process.kill()
        process.join()
        self._pipe.close()
        return process.exitcode


def _cpu_seconds(process: psutil.Process) -> float:
    times = process.cpu_times()
    return float(times.user + times.system)


def _work(pipe: "Connection[Any, Any]", memory: Any) -> None:
    _watch.watched.board = _watch.Board(memoryview(memory))
    _submit_to_parent()
    import gridwright.jobs._tasks  # noqa: F401  The slow import, made before the first task arrives.

    packed, task = None, None
    while True:
        try:
            new, item, streams = pipe.recv()
        except EOFError:
            return
        if new:
            packed, task = new, None
        try:
            assert packed
            task = task or packed.task()
            for value in task() if streams else ():
                pipe.send(_Yielded(value))
            result = None if streams else task(item)
        except Exception as error:
            result = as_failure(error)
            if result.code == "INTERNAL":  # The server logs it, with the run's id.
                result.add_note(f"In the worker: {traceback.format_exc()}")
        pipe.send(result)


def _submit_to_parent() -> None:
    """It ends with its parent, yields the cores to it, and is the first to go if the machine runs out of memory."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole process group; the server decides.
    parent = multiprocessing.parent_process()
    assert parent
    if hasattr(signal, "SIGUSR1"):
        signal.signal(signal.SIGUSR1, _name_plugin_and_end)
        os.nice(_NICENESS)
    if sys.platform == "linux":
        import fcntl

        # The thread below needs the GIL, which a solver holds. Here the kernel kills, once the parent's pipe closes.
        fcntl.fcntl(parent.sentinel, fcntl.F_SETOWN, os.getpid())
        fcntl.fcntl(parent.sentinel, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(parent.sentinel, fcntl.F_SETFL, os.O_ASYNC)
        with suppress(OSError):
            Path("/proc/self/oom_score_adj").write_text("1000")
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: BaseProcess) -> None:
    parent.join()
    os._exit(1)


def _name_plugin_and_end(_: int, frame: FrameType | None) -> None:
    frames = [own for own, _ in traceback.walk_stack(frame)]
    if _watch.watched.board and (plugin := _watch.innermost_plugin(reversed(frames))):
        _watch.watched.board.rename(plugin)
    os._exit(1)
