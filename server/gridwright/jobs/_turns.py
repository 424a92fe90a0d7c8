"""Decides whose task a free worker takes."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Protocol, TypeVar

SMALL_SECONDS = 10.0
"""A run counts as small until it has had this much of the workers' time."""
_LONGEST_WAIT_SECONDS = 30.0


@dataclass(eq=False)
class Share:
    """What one run has had of the workers."""

    arrived_at: float
    served_at: float = -math.inf
    """When it last had a worker."""
    _finished_seconds: float = 0.0
    _started_at: list[float] = field(default_factory=list)

    def begin(self, now: float) -> None:
        self._started_at.append(now)

    def end(self, began: float, now: float) -> None:
        self._started_at.remove(began)
        self._finished_seconds, self.served_at = self._finished_seconds + now - began, now

    @property
    def at_work(self) -> int:
        return len(self._started_at)

    def is_small(self, now: float) -> bool:
        return self._finished_seconds + sum(now - own for own in self._started_at) < SMALL_SECONDS

    def waited(self, now: float) -> float:
        return 0.0 if self.at_work else now - max(self.arrived_at, self.served_at)


class _Waiting(Protocol):
    @property
    def share(self) -> Share: ...


_Job = TypeVar("_Job", bound=_Waiting)


def next_of(waiting: Iterable[_Job], now: float) -> _Job | None:
    """Small runs go first, in their order. Big ones share the rest evenly, and none is passed over for long."""

    def place(job: _Job) -> tuple[bool, bool, int, float]:
        share, small = job.share, job.share.is_small(now)
        starved = share.waited(now) > _LONGEST_WAIT_SECONDS
        return not starved, not small, share.at_work, share.arrived_at if small else share.served_at

    return min(waiting, key=place, default=None)
