"""Knows whether anyone is using the server."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from gridwright._errors import Failure


class Activity:
    def __init__(self, has_runs: Callable[[], bool]) -> None:
        self._has_runs = has_runs
        self._lock = threading.Lock()
        self._calls = 0
        self._last_use = time.monotonic()
        self._closed = False

    @contextmanager
    def call(self) -> Iterator[None]:
        with self._lock:
            if self._closed:
                raise Failure("UNAVAILABLE", "STOPPING", "The server is stopping.")
            self._calls += 1
        try:
            yield
        finally:
            with self._lock:
                self._calls -= 1
                self._last_use = time.monotonic()

    def close_if_idle(self, seconds: float) -> bool:
        """Checks and closes in one step, so that no call is accepted by a server that has decided to stop."""
        with self._lock:
            if self._calls or self._has_runs():
                self._last_use = time.monotonic()
            self._closed |= time.monotonic() - self._last_use >= seconds
            return self._closed
