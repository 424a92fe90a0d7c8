"""Keeps the store from filling its disk, and some room in hand for when something else does."""

import shutil
from contextlib import suppress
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
        """A file of no content that matters. Deleting it makes room to end runs and to delete them."""

    def has_room(self, more_bytes: int = 0, *, freed_bytes: int = 0) -> bool:
        """For that much, and for the log to be moved into the file. It also keeps or gives up the reserve.

        What is freed within the file counts too, but the log needs some room outside it.
        """
        free = shutil.disk_usage(self._store.parent).free - _LEAST_FREE_BYTES - _size(Path(f"{self._store}.wal"))
        free -= _RESERVE_BYTES - _size(self._reserve)
        if free < 0:
            self.release()
        elif not self._reserve.exists():
            with suppress(OSError):
                self._reserve.write_bytes(bytes(_RESERVE_BYTES))
        return free + min(freed_bytes, _LEAST_FREE_BYTES) >= more_bytes

    def release(self) -> None:
        self._reserve.unlink(missing_ok=True)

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
