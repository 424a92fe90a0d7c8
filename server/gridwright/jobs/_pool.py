"""The local executor."""

import os
import pickle
import queue
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import islice
from typing import Any

from gridwright._errors import Failure
from gridwright.jobs._executor import Cancelled, Item, Result
from gridwright.jobs._worker import POLL_SECONDS, Worker, WorkerDied


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class LocalPool:
    """Runs take turns task by task. Unlike `ProcessPoolExecutor`, it can stop one run's tasks and go on."""

    def __init__(self, workers: int) -> None:
        self.workers = workers
        self._all = [Worker() for _ in range(workers)]
        # Last in, first out: a worker that has its imports and its task is used before another is started.
        self._idle: queue.LifoQueue[Worker] = queue.LifoQueue()
        for worker in self._all:
            self._idle.put(worker)
        self._threads = ThreadPoolExecutor(workers, thread_name_prefix="worker")

    def expect_work(self) -> None:
        def start_one() -> None:
            worker = self._idle.get()
            try:
                worker.start()
            finally:
                self._idle.put(worker)

        self._threads.submit(start_one)

    def map(
        self, task: Callable[[Item], Result], items: Iterable[Item], workers: int, cancel: threading.Event
    ) -> Generator[Result, None, None]:
        packed, waiting, abandoned = pickle.dumps(task), iter(items), threading.Event()
        futures: deque[Future[Result]] = deque()

        def unwanted() -> bool:
            return cancel.is_set() or abandoned.is_set()

        try:
            while not cancel.is_set():
                busy = [future for future in futures if not future.done()]
                # Before a result is handed over, so that the workers go on while it is stored.
                for item in islice(waiting, workers - len(busy)):
                    busy.append(self._threads.submit(self._call, packed, item, unwanted))
                    futures.append(busy[-1])
                if not futures:
                    return
                if futures[0].done():
                    yield futures.popleft().result()
                else:
                    wait(busy, POLL_SECONDS, FIRST_COMPLETED)  # Tasks queued behind another run's see no cancel.
            raise Cancelled
        finally:
            abandoned.set()
            wait([future for future in futures if not future.cancel()])

    def stream(self, task: Callable[[], Iterable[Result]], cancel: threading.Event) -> Generator[Result, None, None]:
        """If its worker dies the task begins again, and so may what it yields."""
        yielded: queue.SimpleQueue[Any] = queue.SimpleQueue()
        abandoned = threading.Event()
        future = self._threads.submit(
            self._call, pickle.dumps(task), None, lambda: cancel.is_set() or abandoned.is_set(), yielded.put
        )
        future.add_done_callback(yielded.put)
        try:
            while not cancel.is_set():
                try:
                    value = yielded.get(timeout=POLL_SECONDS)
                except queue.Empty:
                    continue
                if value is future:
                    future.result()
                    return
                yield value
            raise Cancelled
        finally:
            abandoned.set()
            wait([] if future.cancel() else [future])

    def _call(
        self, task: bytes, item: Any, unwanted: Callable[[], bool], take: Callable[[Any], None] | None = None
    ) -> Any:
        worker = self._idle.get()
        try:
            try:
                return worker.call(task, item, unwanted, take)
            except WorkerDied:  # Perhaps while it was idle, and through no fault of this task.
                return worker.call(task, item, unwanted, take)
        except WorkerDied as death:
            message = f"A worker died twice on the same task, with exit code {death}. It may have run out of memory."
            raise Failure("INTERNAL", "WORKER_DIED", message) from None
        finally:
            self._idle.put(worker)

    def close(self) -> None:
        self._threads.shutdown()
        for worker in self._all:
            worker.stop()
