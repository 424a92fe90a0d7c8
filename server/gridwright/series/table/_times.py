"""Works out when each row of a table is, from whichever columns say so."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow.compute as pc

from gridwright.sdk import InputError, Values
from gridwright.series._content import DAY_SECONDS, NO_OFFSET, Integers, Mark, Times
from gridwright.series._units import unit_in
from gridwright.series._zones import is_zone, parse_zone
from gridwright.series.table._dates import Order, in_order, order_of, to_days
from gridwright.series.table._layout import Layout
from gridwright.series.table._stamp_text import ABSENT, Stamps

_PARTS = {
    "year": "year|yr|yyyy|jahr|annee|ano|anno|jaar",
    "month": "month|mo|mon|monat|mois|mes|mese|maand",
    "day": "day|dy|dd|day of month|tag|jour|dia|giorno|dag",
    "day_of_year": "doy|day of year",
    "quarter": "quarter(?: hour)?|cuarto|kwartier|viertelstunde|quart",
    "hour": "hours?|hr|hh|h|he|hour (?:ending|beginning|starting|end|start|of day)|stunde|heure|hora|ora|uur|time|"
    "(?:settlement |trading )?period|interval|slot|periodo",
    "minute": "minutes?|min|mn",
    "moment": r"(?:\w+ )?(?:time ?stamp|date ?time|time|date|epoch|unix|ts|datum|zeit)(?: \w+)?",
}
_NIGHT = re.compile("night|nacht|nuit|noche|notte")
_ENDS = re.compile(
    r"\b(?:end|ending|ended|until|bis|fin|final|fim|fine|tot|hasta|he)\b|(?<!local )\bto\b|ende\b|end$|"
    r"\be(?:i)?nd(?:time|date|zeit|datum|tijd)"
)
_BOOKKEEPING = re.compile(r"revis|updat|creat|modif|publi|download|receiv|stand\b")
_STARTS = re.compile(r"\b(?:start|starting|begin|beginning|from|von|anfang|beginn|debut|van|desde|inicio)\b")
_HEADER_ZONES = {"cet": "Europe/Berlin", "cest": "Europe/Berlin", "mez": "Europe/Berlin", "wet": "Europe/Lisbon"}
_HEADER_ZONES |= {"eet": "Europe/Athens", "bst": "Europe/London", "aest": "Etc/GMT-10", "aedt": "Australia/Sydney"}
_SPREADSHEET_EPOCH_DAYS = 25569
_MOST_OFFSETS = 3
_INTERVALS_A_DAY = (24, 48, 96, 144, 288, 1440)


@dataclass(frozen=True)
class Timed:
    times: Times
    columns: set[int]
    """Those that tell the time, and so hold no values."""


def words(name: str) -> str:
    """A header in plain lower-case words."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode())
    return " ".join(re.sub(r"[^a-z0-9]", " ", name.lower()).split())


def find_times(layout: Layout, order: Order | None, numbers: Callable[[int], Values]) -> Timed | None:
    parts: dict[str, int] = {}
    # Beside a night, a day is a meter's register.
    has_night = any(_NIGHT.fullmatch(words(layout.header[column])) for column in layout.numeric)
    for column in layout.numeric:
        name = words(re.sub(r"[(\[].*", "", layout.header[column]))
        if unit_in(layout.header[column]):  # Such as a meter's register `Day (kWh)`.
            continue
        part = next((part for part, pattern in _PARTS.items() if re.fullmatch(pattern, name)), None)
        if part and not (part == "day" and has_night):
            parts.setdefault(part, column)
    if "quarter" in parts and "hour" not in parts:
        parts["hour"] = parts.pop("quarter")
    used = {column for part, column in parts.items() if part != "moment"}
    dated = [column for column, (own, _) in layout.stamps.items() if own.has_date.all()]
    dated = [column for column in dated if not _BOOKKEEPING.search(words(layout.header[column]))] or dated
    clocks = [column for column, (own, _) in layout.stamps.items() if (own.has_time & ~own.has_date).all()]
    lines = layout.body.lines

    def whole(part: str) -> Integers:
        return _complete(numbers(parts[part]), layout, parts[part]).astype(np.int64)

    if dated:
        column = _main_column(layout, dated)
        begins = layout.stamps[column][0]
        order = order or order_of(begins, lines)
        days, undated = to_days(*in_order(begins, order), lines)
        if begins.has_time.sum() * 2 >= len(days):
            times = _of_stamps(layout, column, days, [own for own in dated if own != column] + clocks, order)
            return Timed(replace(times, undated=undated), used)
    elif {"month", "day"} <= set(parts) or "day_of_year" in parts:
        column = parts.get("day", parts.get("day_of_year", 0))
        year = whole("year") if "year" in parts else np.full(len(lines), ABSENT)
        if "month" in parts and "day" in parts:
            days, undated = to_days(year, whole("month"), whole("day"), lines)
        else:
            days, undated = to_days(year, np.ones_like(year), np.ones_like(year), lines)
            days = days + whole("day_of_year") - 1
    else:
        return _of_numbers(layout, parts, numbers)

    if clocks:
        column = _main_column(layout, clocks)
        times = _of_stamps(layout, column, days, [own for own in clocks if own != column], order or "dmy")
    elif "quarter" in parts:
        hour, quarter = whole("hour"), whole("quarter")
        within = quarter - min(quarter.min(), 1)
        times = numbered(days, within + 4 * (hour - min(hour.min(), 1)) * (within.max() < 4), lines)
    elif "hour" in parts:
        hours = _complete(numbers(parts["hour"]), layout, parts["hour"])
        times = _of_hours(layout, parts["hour"], days, hours, whole("minute") if "minute" in parts else None)
    else:
        times = Times(clock=days * DAY_SECONDS, lines=lines, mark="start")
    return Timed(replace(times, undated=undated, zone=times.zone or _zone_in(layout.header[column])), used)


def _complete(values: Values, layout: Layout, column: int) -> Values:
    if (bad := ~(np.abs(values) < 1e15)).any():
        cause = f"line {layout.body.lines[bad.argmax()]} has no time in column '{layout.name(column)}'"
        raise InputError("file", cause, "Mend or remove the line.")
    return values


def _mark_in(name: str) -> Mark | None:
    starts, ends = (bool(pattern.search(words(name))) for pattern in (_STARTS, _ENDS))
    return None if starts == ends else "start" if starts else "end"


def _zone_in(name: str) -> tzinfo | None:
    if (found := re.search(r"[A-Z][a-z]+/[\w/]+", name)) and is_zone(found[0]):
        return ZoneInfo(found[0])
    if found := re.search(r"(?:UTC|GMT) ?[+-]\d\d?(?::?\d\d)?", name, re.IGNORECASE):
        return parse_zone(found[0], "file")
    own = words(name).split()
    local = next((ZoneInfo(_HEADER_ZONES[word]) for word in reversed(own) if word in _HEADER_ZONES), None)
    return local or (UTC if {"utc", "gmt"} & set(own) else None)


def stated_zone(layout: Layout) -> tzinfo | None:
    """One that a line of the preamble or a column of its own names."""
    label = re.compile(r"\W*(?:time ?zone|zeitzone|fuseau(?: horaire)?|tz)\b", re.IGNORECASE)
    texts = [" ".join(row) for row in layout.preamble if len(row) <= 2 and label.match(row[0])]
    for column in (at for at, name in enumerate(layout.header) if label.fullmatch(name)):
        texts += own if len(own := pc.unique(layout.body.column(column))[:2].to_pylist()) == 1 else []
    return next(filter(None, map(_zone_in, texts)), None)


def _main_column(layout: Layout, columns: list[int]) -> int:
    """The first of the best: one with times, that is no end of a range, and that has offsets or is in UTC."""

    def merit(column: int) -> tuple[bool, ...]:
        own, name = layout.stamps[column][0], layout.header[column]
        varies = bool(np.ptp(own.second) or np.ptp(own.day))
        zoned = bool((own.offset != NO_OFFSET).all()) or _zone_in(name) is UTC
        return varies, bool(own.has_time.any()), _mark_in(name) != "end", zoned

    return max(columns, key=merit)


def _seconds(stamps: Stamps, lines: Integers) -> Integers:
    if (bad := stamps.second > DAY_SECONDS).any():
        raise InputError("file", f"line {lines[bad.argmax()]} has a time that no day has", "Mend the line.")
    return np.maximum(stamps.second, 0).astype(np.int64)


def _of_stamps(layout: Layout, column: int, days: Integers, others: list[int], order: Order) -> Times:
    (begins, ends), lines, name = layout.stamps[column], layout.body.lines, layout.header[column]
    seconds, offsets = _seconds(begins, lines), begins.offset.astype(np.int64)
    given = offsets[offsets != NO_OFFSET]
    if given.size and given.max() <= 0 and np.count_nonzero(np.bincount(-given // 60)) > _MOST_OFFSETS:
        # 00:00-01:00 is a range, though it reads like a time with an offset.
        ends = replace(Stamps.absent(len(days)), second=-begins.offset)
        offsets[:] = NO_OFFSET
    times = Times(clock=days * DAY_SECONDS + seconds, lines=lines, zone=_zone_in(name), mark=_mark_in(name))
    times.offsets = offsets if (offsets != NO_OFFSET).any() else None

    if ends:
        return replace(times, durations=_until(ends, days, seconds, order, lines), mark="start")
    for other in others if times.mark != "end" else ():
        if (candidate := layout.stamps[other][0]).has_time.all() and not _on_other_clock(layout, column, other):
            durations = _until(candidate, days, seconds, order, lines)
            if _meet_next_rows(times.clock, durations):
                return replace(times, durations=durations, mark="start")
    return _with_midnights(times, days, seconds)


def _until(ends: Stamps, days: Integers, seconds: Integers, order: Order, lines: Integers) -> Integers:
    """The seconds from each row's start to its end. Some files end a step a minute or a second early."""
    durations = (ends.second - seconds - 1) % DAY_SECONDS + 1
    if ends.has_date.all():
        end_days, _ = to_days(*in_order(ends, order), lines)
        durations = np.where(end_days - days > 1, (end_days - days) * DAY_SECONDS, durations)
    durations = -(-durations // 60) * 60
    return np.asarray(durations + 60 * ((durations % 300 == 240) & (durations > 240)))


def _on_other_clock(layout: Layout, column: int, other: int) -> bool:
    """Local time beside UTC may be just one step ahead, and is no end for all that."""
    own, theirs = layout.header[column], layout.header[other]
    return _zone_in(own) is UTC and _zone_in(theirs) is not UTC and _mark_in(theirs) != "end"


def _meet_next_rows(clock: Integers, durations: Integers) -> bool:
    """Whether most rows would end just where the next one starts."""
    starts = np.unique(clock)
    following = starts.take(np.searchsorted(starts, clock, "right"), mode="clip")
    return bool((clock + durations == following).mean() >= 0.5)


def _with_midnights(times: Times, days: Integers, seconds: Integers) -> Times:
    """Stamps that end their steps give themselves away by 24:00, or by a 00:00 that closes the day of its date."""
    last_minute = (seconds >= DAY_SECONDS - 60) & (seconds < DAY_SECONDS)
    if last_minute.any() and seconds.all() and not (seconds[~last_minute] % 300).any():  # 23:59 stands for 24:00.
        return replace(times, clock=times.clock + last_minute * (DAY_SECONDS - seconds), mark="end")
    closes = np.zeros(len(days), dtype=bool)
    if np.count_nonzero(np.diff(times.clock) > 0) * 2 > len(days):
        closes[1:] = (seconds[1:] == 0) & (days[1:] == days[:-1]) & (seconds[:-1] >= 23 * 3600)
        closes[:-1] &= days[1:] != days[:-1]
    if closes.any() or (seconds == DAY_SECONDS).any():
        return replace(times, clock=times.clock + closes * DAY_SECONDS, mark="end")
    return times


def _of_hours(layout: Layout, column: int, days: Integers, hours: Values, minutes: Integers | None) -> Times:
    """A number in place of a time: an hour, a share of the day, 1330 for 13:30, or the count of an interval."""
    lines, name, highest = layout.body.lines, layout.header[column], float(hours.max())
    whole = bool((hours % 1 == 0).all())
    if minutes is not None and minutes.any():
        seconds = hours * 3600 + minutes * 60
    elif not whole:
        seconds = hours * (DAY_SECONDS if highest <= 1 else 3600)
    elif 2300 <= highest <= 2400 and (hours % 100 < 60).all():
        seconds = hours // 100 * 3600 + hours % 100 * 60
    elif highest >= 24 and (hours.min() >= 1 or highest > 24):
        return numbered(days, (hours - min(hours.min(), 1)).astype(np.int64), lines)
    else:
        seconds = hours * 3600
    if (bad := (seconds < 0) | (seconds > DAY_SECONDS)).any():
        cause = f"line {lines[bad.argmax()]} has {hours[bad.argmax()]:g} in column '{name}', which is no time of day"
        raise InputError("file", cause, "Mend the line.")
    of_day = np.round(seconds).astype(np.int64)
    times = Times(clock=days * DAY_SECONDS + of_day, lines=lines, zone=_zone_in(name), mark=_mark_in(name))
    return _with_midnights(times, days, of_day)


def numbered(days: Integers, numbers: Integers, lines: Integers) -> Times:
    """Intervals counted from 0 in each day. If some days have more or fewer, they count real time from midnight."""
    unique_days, day_of_row = np.unique(days, return_inverse=True)
    counts = np.zeros(len(unique_days), dtype=np.int64)
    np.maximum.at(counts, day_of_row, numbers + 1)
    usual = min(_INTERVALS_A_DAY, key=lambda count: abs(count - np.median(counts)))
    if numbers.min() < 0 or counts.max() > usual * 25 / 24:
        cause = f"it numbers {counts.max()} intervals in a day, which is no day of {usual}"
        raise InputError("file", cause, "Give times of day in their place.")
    step = DAY_SECONDS // usual
    times = Times(clock=days * DAY_SECONDS, lines=lines, durations=np.full(len(days), step), mark="start")
    if np.isin(counts[1:-1], (usual * 23 // 24, usual * 25 // 24)).any() or counts.max() > usual:
        return replace(times, elapsed=numbers * step)
    return replace(times, clock=times.clock + numbers * step)


def _of_numbers(layout: Layout, parts: dict[str, int], numbers: Callable[[int], Values]) -> Timed | None:
    """A column of Unix seconds or milliseconds, or of a spreadsheet's days."""
    for column in (parts[part] for part in ("moment", "hour") if part in parts):
        values, name = _complete(numbers(column), layout, column), layout.header[column]
        for low, high, to_seconds, since, zone in (
            (3e8, 5e9, 1, 0, UTC),
            (3e11, 5e12, 1e-3, 0, UTC),
            (2.9e4, 8e4, DAY_SECONDS, _SPREADSHEET_EPOCH_DAYS, _zone_in(name)),
        ):
            if low < values.min() and values.max() < high:
                clock = np.round((values - since) * to_seconds).astype(np.int64)
                return Timed(Times(clock=clock, zone=zone, mark=_mark_in(name), lines=layout.body.lines), {column})
    return None
