"""Shows from outside which plugin a worker is in. A worker that hangs can tell nothing itself."""

from collections.abc import Iterable
from functools import lru_cache
from types import FrameType

from gridwright.sdk import Asset, Metric, Tariff

BYTES = 512
_COUNT_BYTES = 8


class Board:
    """Shared memory: the number of the present call of a plugin, or 0, and then its field and its name."""

    def __init__(self, memory: memoryview) -> None:
        memory = memory.cast("B")
        self._call, self._text = memory[:_COUNT_BYTES].cast("q"), memory[_COUNT_BYTES:]
        self._calls = self._depth = 0

    def enter(self, field: str, plugin: str) -> None:
        if not self._depth:
            self._calls += 1
            self._text[:], self._call[0] = _encoded(field, plugin), self._calls
        self._depth += 1

    def leave(self) -> None:
        self._depth -= 1
        if not self._depth:
            self._call[0] = 0

    def rename(self, plugin: str) -> None:
        self._text[:] = _encoded(self.place[0], plugin)

    @property
    def call(self) -> int:
        return self._call[0]

    @property
    def place(self) -> tuple[str, str]:
        plugin, _, field = bytes(self._text).decode(errors="ignore").partition("\0")
        return field.rstrip("\0"), plugin


@lru_cache(maxsize=4096)
def _encoded(field: str, plugin: str) -> bytes:
    return f"{plugin}\0{field}".encode(errors="replace")[: BYTES - _COUNT_BYTES].ljust(BYTES - _COUNT_BYTES, b"\0")


class watched:
    """Around a call of a plugin. A class, since a search enters it millions of times, and `contextmanager` is slow."""

    __slots__ = "_field", "_plugin"
    board: Board | None = None
    """Set in a worker."""

    def __init__(self, field: str, plugin: str) -> None:
        self._field, self._plugin = field, plugin

    def __enter__(self) -> None:
        if watched.board:
            watched.board.enter(self._field, self._plugin)

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if watched.board:
            watched.board.leave()


def innermost_plugin(frames: Iterable[FrameType]) -> str | None:
    """`frames` go inward. An asset calls its tariff, and then the tariff is the one at fault."""
    owners = [frame.f_locals.get("self", frame.f_locals.get("cls")) for frame in frames]
    classes = [own if isinstance(own, type) else type(own) for own in owners]
    plugins = [own for own in classes if issubclass(own, Asset | Tariff | Metric)]
    names = [getattr(own, "name" if issubclass(own, Metric) else "kind", None) for own in plugins]
    return next(filter(None, reversed(names)), None)
