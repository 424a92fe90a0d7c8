"""Time zones, for many stamps at once. Instants are seconds since 1970 in UTC."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from gridwright.sdk import InputError
from gridwright.sdk._errors import suggest
from gridwright.series._content import DAY_SECONDS, Integers

_FIXED = re.compile(r"(?:UTC|GMT)? ?([+-])(\d{1,2})(?::?([0-5]\d))?", re.IGNORECASE)
_LARGEST_OFFSET_HOURS = 14
# Where several zones share a clock, the first of these stands for it.
_FAMILIAR = (
    *("Europe/London", "Europe/Berlin", "Europe/Athens", "America/New_York", "America/Chicago", "America/Denver"),
    *("America/Los_Angeles", "America/Anchorage", "America/Halifax", "Australia/Sydney", "Australia/Adelaide"),
    *("Australia/Darwin", "Pacific/Auckland", "Asia/Kolkata"),
)


@cache
def _names() -> list[str]:
    # "localtime" is whatever the host is set to, which would make results depend on the host.
    return sorted(available_timezones() - {"localtime"})


def is_zone(name: str) -> bool:
    return name in _names()


def named_zone(name: str, field: str = "") -> ZoneInfo:
    if not is_zone(name):
        near = suggest(name, _names())
        fix = near if near.endswith("?") else "Give an IANA name such as 'Europe/Berlin'."
        raise InputError(field, f"'{name:.60}' is not a time zone", fix)
    return ZoneInfo(name)


def parse_zone(text: str, field: str) -> tzinfo:
    """An IANA name, or a fixed offset such as `UTC+5:30`."""
    if (found := _FIXED.fullmatch(text.strip())) and int(found[2]) <= _LARGEST_OFFSET_HOURS:
        return fixed_zone((int(found[2]) + int(found[3] or 0) / 60) * (-1 if found[1] == "-" else 1))
    return named_zone(text, field)


def fixed_zone(hours: float) -> tzinfo:
    return timezone(timedelta(minutes=round(hours * 60)))


def standard_time(zone: tzinfo, year: int) -> tzinfo:
    """The zone's clock without daylight saving."""
    return timezone(min(zone.utcoffset(datetime(year, month, 1)) or timedelta() for month in (1, 7)))


def _offset(zone: tzinfo, instant: int) -> int:
    return int((datetime.fromtimestamp(instant, zone).utcoffset() or timedelta()).total_seconds())


def _changes(zone: tzinfo, around: Integers) -> tuple[Integers, Integers]:
    """When the clock changes near these times, and its offset before the first change and after each."""
    first, last = (int(around.min()), int(around.max())) if around.size else (0, 0)
    instants, offsets = [], [_offset(zone, first - 2 * DAY_SECONDS)]
    for day in range(first - DAY_SECONDS, last + 2 * DAY_SECONDS, DAY_SECONDS):
        if (offset := _offset(zone, day)) != offsets[-1]:
            before, after = day - DAY_SECONDS, day
            while after - before > 1:
                middle = (before + after) // 2
                before, after = (before, middle) if _offset(zone, middle) == offset else (middle, after)
            instants.append(after)
            offsets.append(offset)
    return np.array(instants, dtype=np.int64), np.array(offsets, dtype=np.int64)


def to_clock(instants: Integers, zone: tzinfo) -> Integers:
    changes, offsets = _changes(zone, instants)
    return instants + offsets[np.searchsorted(changes, instants, "right")]


def to_instants(clock: Integers, zone: tzinfo) -> tuple[Integers, Integers]:
    """By the offset before a change, and by that after it. The second is later in an hour that the clock repeats,
    earlier in one that it skips, and else the same."""
    changes, offsets = _changes(zone, clock)
    before, after = (
        clock - offsets[np.searchsorted(changes + extreme(offsets[:-1], offsets[1:]), clock, "right")]
        for extreme in (np.maximum, np.minimum)
    )
    return before, after


def zone_name(zone: tzinfo) -> str | None:
    """The IANA name of a zone, or of one that keeps the same clock."""
    if isinstance(zone, ZoneInfo):
        return zone.key
    offset = _offset(zone, 0)
    return zone_with_offsets(np.array([1_735_689_600, 1_751_328_000]), np.array([offset, offset]))


def zone_with_offsets(instants: Integers, offsets: Integers) -> str | None:
    """A zone whose clock has these offsets at these instants."""
    changes = np.flatnonzero(np.diff(offsets))[:8]
    probes = np.concatenate([changes, changes + 1, np.linspace(0, len(offsets) - 1, 8).astype(np.int64)])
    hours = int(offsets[0]) // 3600
    for name in (f"Etc/GMT{-hours:+d}" if hours else "UTC", *_FAMILIAR, *_names()):
        if is_zone(name) and all(_offset(ZoneInfo(name), int(instants[at])) == offsets[at] for at in probes):
            return name
    return None


def show(minute: int, zone: tzinfo = UTC) -> str:
    return f"{datetime.fromtimestamp(minute * 60, zone):%Y-%m-%d %H:%M}"


def new_year_minute(year: int, zone: tzinfo) -> int:
    return int(datetime(year, 1, 1, tzinfo=zone).timestamp() // 60)


def year_at(minute: int, zone: tzinfo) -> int:
    return datetime.fromtimestamp(minute * 60, zone).year
