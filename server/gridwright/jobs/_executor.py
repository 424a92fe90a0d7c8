"""The interface behind which solves run."""

import os
import threading
from collections.abc import Callable, Generator, Iterable
from typing import Protocol, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def one_thread_each() -> None:
    """Workers inherit this. Each has a core to itself."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")


class Cancelled(Exception):
    pass


class Executor(Protocol):
    @property
    def workers(self) -> int: ...

    def expect_work(self) -> None:
        """Lets a worker make its slow imports while a scenario is still being read. It does not wait."""

    def map(
        self, task: Callable[[Item], Result], items: Iterable[Item], workers: int, cancel: threading.Event
    ) -> Generator[Result, None, None]:
        """Yields `task(item)` for each item, in the items' order, with at most `workers` at work at once.

        The task is pickled and travels once per worker, so it may hold the series and keep a compiled window. Setting
        `cancel` raises `Cancelled`. That, an error, or closing the generator stops what is still at work.
        """

    def stream(self, task: Callable[[], Iterable[Result]], cancel: threading.Event) -> Generator[Result, None, None]:
        """Yields what one task yields, as it comes. It stops as `map` does."""

    def close(self) -> None: ...
