"""What a file holds, once its format is read and before any column is chosen."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from gridwright.sdk import Values
from gridwright.series._units import Unit

Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]
Mark = Literal["start", "end"]
Notes = list[tuple[str, str]]
"""Warnings, each with the key that it concerns; an empty key is the series as a whole."""

NO_OFFSET = -(2**31)
DAY_SECONDS = 86400


@dataclass(eq=False, kw_only=True)
class Times:
    """The stamps of rows, in the file's order."""

    clock: Integers
    """Seconds since 1970 on the clock that the stamps are written in."""
    offsets: Integers | None = None
    """Seconds ahead of UTC, or `NO_OFFSET`."""
    zone: tzinfo | None = None
    """That of stamps without an offset, if the file states it."""
    elapsed: Integers | None = None
    """Seconds to add in real time, for intervals that are numbered from midnight."""
    durations: Integers | None = None
    mark: Mark | None = None
    undated: bool = False
    """The year is a stand-in: the file has none, or mixes several into a typical one."""
    lines: Integers | None = None


@dataclass(eq=False, kw_only=True)
class Column:
    name: str
    unit: Unit | None
    values: Callable[[], Values]
    """One for each of `times`; NaN where there is none."""
    times: Times


@dataclass(kw_only=True)
class Content:
    format: str
    columns: list[Column]
    default: list[str] = field(default_factory=list)
    """The columns whose sum the format is about."""
    latitude: float | None = None
    longitude: float | None = None
    sun_minutes: float | None = None
    """When in a step irradiance was taken, if it is no mean over the step."""
    rated_kw: float | None = None
    """The size of the system whose output the default columns hold."""
    site_zone: tzinfo | None = None
    """The site's clock, if the file tells it apart from that of its stamps."""
    notes: Notes = field(default_factory=list)


def stand_in_year(leap: bool) -> int:
    """Both begin on a Monday, as SAM's calendar does."""
    return 2024 if leap else 2018


def days_since_1970(year: Integers | int, month: Integers | int, day: Integers | int) -> Integers:
    months = np.asarray((year - 1970) * 12 + month - 1, dtype=np.int64)
    return np.asarray(months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64) + day - 1)
