"""Gives back the memory that the server no longer needs."""

import ctypes
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from gridwright.store._database import Database

_PERIOD_SECONDS = 3


@contextmanager
def trimming(database: Database) -> Iterator[None]:
    """On a thread of its own, since reading fills the store's cache as much as a run does."""
    # glibc keeps the free pages between those in use until it is asked. Other C libraries have no such call.
    trim_heap = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None
    stop = threading.Event()

    def trim() -> None:
        while not stop.wait(_PERIOD_SECONDS):
            if database.trim() and trim_heap:
                trim_heap(ctypes.c_size_t(0))

    thread = threading.Thread(target=trim, name="trim", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
