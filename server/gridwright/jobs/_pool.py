"""The executor: it shares workers among runs, be they this machine's or a cluster's."""

import logging
import os
import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, Protocol
from weakref import WeakKeyDictionary

from gridwright._errors import Failure, refuse
from gridwright.jobs._executor import Cancelled, Item, Result
from gridwright.jobs._turns import Share, next_of
from gridwright.jobs._worker import Allowance, Packed, Worker, WorkerDied
from gridwright.sdk import InputError

_TICK_SECONDS = 0.1
_SECONDS_BEFORE_SPARE = 1.0
_SECONDS_WITHOUT_WORKERS = 120.0
_MOST_THREADS = 4096
_log = logging.getLogger(__name__)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Hand(Protocol):
    """A `Worker`, or one that stands for a worker elsewhere."""

    def start(self) -> None: ...

    def call(
        self, task: Packed, item: Any, unwanted: Callable[[], bool], take: Callable[[Any], None] | None = None
    ) -> Any: ...

    def stop(self) -> object: ...


@dataclass(eq=False)
class _Order:
    """One call of `map` or `stream`."""

    task: Packed
    share: Share
    most_at_work: int
    cancel: threading.Event
    take: Callable[[Any], None] | None = None
    at_work: int = 0
    abandoned: bool = False


@dataclass(eq=False)
class _Job:
    order: _Order
    item: Any
    future: Future[Any] = field(default_factory=Future)
    deaths: int = 0
    evicted: bool = False

    @property
    def share(self) -> Share:
        return self.order.share

    @property
    def given_up(self) -> bool:
        return self.order.abandoned or self.order.cancel.is_set()


class Pool:
    """Runs take turns task by task. Unlike `ProcessPoolExecutor`, it can stop one run's tasks and go on.

    One task may take minutes. So the `spare` serves small runs while all other workers are held, and gives up a task
    that turns out to be long.
    """

    def __init__(self, hands: Iterable[Hand] = (), spare: Hand | None = None) -> None:
        self._hands = list(hands)
        self._idle = list(self._hands)
        self._last_task: dict[Hand, _Order] = {}
        self._spare = spare
        self._on_spare: _Job | None = None
        self._changed_at = time.monotonic()
        """When a worker other than the spare last began or ended a task."""
        self._waiting: list[_Job] = []
        self._shares: WeakKeyDictionary[threading.Event, Share] = WeakKeyDictionary()
        self._lock = threading.RLock()
        self._threads = ThreadPoolExecutor(_MOST_THREADS, thread_name_prefix="worker")

    @classmethod
    def local(cls, workers: int, allowance: Allowance) -> "Pool":
        return cls([Worker(allowance) for _ in range(workers)], Worker(allowance))

    @property
    def workers(self) -> int:
        return max(1, len(self._hands))

    def add(self, hand: Hand) -> None:
        with self._lock:
            self._hands.append(hand)
            self._idle.insert(0, hand)
            self._deal()

    def remove(self, hand: Hand) -> None:
        with self._lock:
            self._hands.remove(hand)
            self._idle, self._changed_at = [own for own in self._idle if own is not hand], time.monotonic()

    def expect_work(self) -> None:
        def start(hand: Hand) -> None:
            try:
                hand.start()
            finally:
                self._free(hand)

        with self._lock:
            if self._idle:
                self._changed_at = time.monotonic()
                self._threads.submit(start, self._idle.pop())

    def map(
        self, task: Callable[[Item], Result], items: Iterable[Item], workers: int, cancel: threading.Event
    ) -> Generator[Result, None, None]:
        order, left = _Order(Packed.of(task), self._share(cancel), workers, cancel), iter(items)
        futures: deque[Future[Result]] = deque()
        try:
            while not cancel.is_set():
                busy = [future for future in futures if not future.done()]
                # One more than can run, and before a result is handed over, so that no worker waits for this thread.
                for item in islice(left, workers + 1 - len(busy)):
                    busy.append(self._submit(_Job(order, item)))
                    futures.append(busy[-1])
                if not futures:
                    return
                if futures[0].done():
                    yield futures.popleft().result()
                elif not wait(busy, _TICK_SECONDS, FIRST_COMPLETED).done:
                    self._tick()
            raise Cancelled
        finally:
            self._abandon(order, futures)

    def stream(self, task: Callable[[], Iterable[Result]], cancel: threading.Event) -> Generator[Result, None, None]:
        """If its worker dies or is taken from it, the task begins again, and so may what it yields."""
        yielded: queue.SimpleQueue[Any] = queue.SimpleQueue()
        order = _Order(Packed.of(task), self._share(cancel), 1, cancel, yielded.put)
        future = self._submit(_Job(order, None))
        future.add_done_callback(yielded.put)
        try:
            while not cancel.is_set():
                try:
                    value = yielded.get(timeout=_TICK_SECONDS)
                except queue.Empty:
                    self._tick()
                    continue
                if value is future:
                    future.result()
                    return
                yield value
            raise Cancelled
        finally:
            self._abandon(order, [future])

    def _share(self, cancel: threading.Event) -> Share:
        """A run is known by its event, which a sweep's points have in common."""
        with self._lock:
            return self._shares.setdefault(cancel, Share(time.monotonic()))

    def _submit(self, job: _Job) -> Future[Any]:
        with self._lock:
            self._waiting.append(job)
            self._deal()
        return job.future

    def _abandon(self, order: _Order, futures: Iterable[Future[Any]]) -> None:
        """Returns once none of its tasks is at work."""
        with self._lock:
            order.abandoned = True
            for job in [own for own in self._waiting if own.order is order]:
                self._waiting.remove(job)
                job.future.set_exception(Cancelled())
            self._last_task = {hand: own for hand, own in self._last_task.items() if own is not order}
        wait(futures)

    def _tick(self) -> None:
        with self._lock:
            if not self._hands and time.monotonic() - self._changed_at > _SECONDS_WITHOUT_WORKERS:
                message = "The cluster has no worker. Start one, and resume the run."
                raise Failure("FAILED_PRECONDITION", "NO_WORKERS", message)
            self._deal()

    def _deal(self) -> None:
        now = time.monotonic()
        while self._idle:
            if not (job := next_of((own for own in self._waiting if own.order.at_work < own.order.most_at_work), now)):
                return
            # One that has the task compiled, else the last that was used: it has its imports, and no other need start.
            hand = next((own for own in self._idle if self._last_task.get(own) is job.order), self._idle[-1])
            self._idle.remove(hand)
            self._changed_at = now
            self._begin(hand, job, now)
        if self._spare and now - self._changed_at >= _SECONDS_BEFORE_SPARE:
            self._deal_spare(self._spare, now)

    def _deal_spare(self, spare: Hand, now: float) -> None:
        if job := next_of((own for own in self._waiting if not own.share.at_work and own.share.is_small(now)), now):
            if self._on_spare is None:
                self._on_spare = job
                self._begin(spare, job, now)
            elif not self._on_spare.share.is_small(now):
                self._on_spare.evicted = True

    def _begin(self, hand: Hand, job: _Job, now: float) -> None:
        self._waiting.remove(job)
        self._last_task[hand] = job.order
        job.order.at_work += 1
        job.share.begin(now)
        self._threads.submit(self._run, hand, job, now)

    def _run(self, hand: Hand, job: _Job, began: float) -> None:
        order, result = job.order, None
        error: BaseException | None = None
        try:
            result = hand.call(order.task, job.item, lambda: job.evicted or job.given_up, order.take)
        except WorkerDied as death:  # Perhaps while it was idle, and through no fault of this task.
            job.deaths += 1
            _log.warning("A worker died with %s", death.args[0])
            error = Cancelled() if job.deaths < 2 else _died_twice(*death.args)
        except BaseException as raised:
            error = raised
        with self._lock:
            order.at_work -= 1
            job.share.end(began, time.monotonic())
            if isinstance(error, Cancelled) and not job.given_up:
                job.evicted = False
                self._waiting.insert(0, job)
            elif error:
                job.future.set_exception(error)
            else:
                job.future.set_result(result)
            self._free(hand)

    def _free(self, hand: Hand) -> None:
        with self._lock:
            if hand is self._spare:
                self._on_spare = None
            elif hand in self._hands:
                self._idle.append(hand)
                self._changed_at = time.monotonic()
            self._deal()

    def close(self) -> None:
        self._threads.shutdown()
        for hand in filter(None, [*self._hands, self._spare]):
            hand.stop()


def _died_twice(how: str, field: str, plugin: str) -> Failure:
    if plugin:
        fault = InputError(field, f"the plugin '{plugin}' ended its worker twice, with {how}", "Tell its author.")
        return refuse(fault, code="INTERNAL", reason="WORKER_DIED")
    message = f"A worker died twice on the same task, with {how}. It may have run out of memory."
    return Failure("INTERNAL", "WORKER_DIED", message)
