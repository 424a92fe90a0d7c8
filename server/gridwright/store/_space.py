"""Keeps the store from filling its disk, and some room in hand for when something else does."""

import os
import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from gridwright._errors import Failure

_RESERVE_BYTES = 8 * 2**20
_LEAST_FREE_BYTES = 24 * 2**20


def is_disk_full(error: Exception) -> bool:
    return any(words in str(error) for words in ("No space left", "quota exceeded", "not enough space"))


class Space:
    def __init__(self, store: Path) -> None:
        self._store = store
        self._reserve = store.with_name("reserve")
        """A file of no content that matters. It holds the room to start, to end runs and to delete them."""
        self._lending = threading.Lock()

    def has_room(self, more_bytes: int = 0, *, freed_bytes: int = 0) -> bool:
        """For that much, and for the log to be moved into the file. If there is room, it also fills the reserve.

        What is freed within the file counts too, but the log needs some room outside it.
        """
        with self._lending:
            free = shutil.disk_usage(self._store.parent).free - _LEAST_FREE_BYTES - _size(Path(f"{self._store}.wal"))
            free -= _RESERVE_BYTES - _size(self._reserve)
            if free >= 0:
                self._fill(_RESERVE_BYTES)
        return free + min(freed_bytes, _LEAST_FREE_BYTES) >= more_bytes

    @contextmanager
    def lent(self, *, needed: bool = True) -> Iterator[None]:
        """If the disk is full, frees half of the reserve meanwhile, and takes back what is left of that.

        Whatever filled the disk may take any room that is free, so it is never all, and never for long. What is
        not `needed` leaves half of a whole reserve, however often it is tried.
        """
        with self._lending:
            held = _size(self._reserve)
            with suppress(OSError):
                if shutil.disk_usage(self._store.parent).free < _RESERVE_BYTES:
                    os.truncate(self._reserve, held // 2 if needed else min(held, _RESERVE_BYTES // 2))
            try:
                yield
            finally:
                self._fill(held)

    def _fill(self, size_bytes: int) -> None:
        if (missing := size_bytes - _size(self._reserve)) > 0:
            with suppress(OSError), self._reserve.open("ab") as reserve:
                reserve.write(os.urandom(missing))  # A disk that compresses would give zeros no room.

    def full(self) -> Failure:
        message = (
            f"The disk of the server's data folder, {self._store.parent}, is full. All that was stored is kept. "
            "Free some space or delete runs; a run that stopped can then be resumed."
        )
        return Failure("RESOURCE_EXHAUSTED", "DISK_FULL", message)


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except FileNotFoundError:
        return 0
