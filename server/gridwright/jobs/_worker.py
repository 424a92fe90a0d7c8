"""A spawned process that runs tasks, and the server's handle on it. gRPC does not survive `fork`."""

import logging
import multiprocessing
import os
import pickle
import signal
import threading
from collections.abc import Callable
from dataclasses import dataclass
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any

from gridwright._errors import Failure, as_failure
from gridwright.jobs._executor import Cancelled

POLL_SECONDS = 0.05
_log = logging.getLogger(__name__)


class WorkerDied(Exception):
    pass


@dataclass(frozen=True)
class _Yielded:
    value: Any


class Worker:
    """For one thread at a time. Its process starts on demand, and again after it was stopped."""

    def __init__(self) -> None:
        self._process: BaseProcess | None = None
        self._pipe: Connection[Any, Any]
        self._task: bytes | None = None

    def start(self) -> None:
        if self._process is None:
            context = multiprocessing.get_context("spawn")
            self._pipe, far_end = context.Pipe()
            process = context.Process(target=_work, args=(far_end,), name="gridwright-worker", daemon=True)
            process.start()
            far_end.close()
            self._process, self._task = process, None

    def call(
        self, task: bytes, item: Any, unwanted: Callable[[], bool], take: Callable[[Any], None] | None = None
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
            raise WorkerDied(self.stop()) from None
        if isinstance(result, Failure):
            raise result
        return result

    def _receive(self, unwanted: Callable[[], bool]) -> Any:
        while not unwanted():
            if self._pipe.poll(POLL_SECONDS):
                return self._pipe.recv()
        self.stop()
        raise Cancelled

    def stop(self) -> int | None:
        """Returns the exit code."""
        process, self._process = self._process, None
        if process is None:
            return None
        process.kill()
        process.join()
        self._pipe.close()
        return process.exitcode


def _work(pipe: "Connection[Any, Any]") -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole process group; the server decides.
    threading.Thread(target=_end_with_parent, daemon=True).start()
    import gridwright.jobs._tasks  # noqa: F401  The slow import, made before the first task arrives.

    packed, task = b"", None
    while True:
        try:
            new, item, streams = pipe.recv()
        except EOFError:
            return
        if new:
            packed, task = new, None
        try:
            task = task or pickle.loads(packed)
            for value in task() if streams else ():
                pipe.send(_Yielded(value))
            result = None if streams else task(item)
        except Exception as error:
            result = as_failure(error)
            if result.code == "INTERNAL":
                _log.exception("A task failed")
        pipe.send(result)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
