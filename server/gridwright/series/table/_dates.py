"""From the fields of dates to days, settling the order of day and month."""

from typing import Literal

import numpy as np

from gridwright.sdk import InputError
from gridwright.series._content import Integers, days_since_1970, stand_in_year
from gridwright.series.table._stamp_text import ABSENT, DOTTED, Stamps

Order = Literal["dmy", "mdy", "ymd"]
_FIRST_YEAR, _LAST_YEAR = 1900, 2200
_TWO_DIGIT_PIVOT = 70


def order_of(stamps: Stamps, lines: Integers) -> Order:
    unsure = stamps.open_order > 0
    first, second, third = stamps.day[unsure], stamps.month[unsure], stamps.year[unsure]
    if not first.size:
        return "dmy"
    if first.size < len(unsure) and stamps.day[~unsure].max() <= 12 < max(first.max(), second.max()):
        cause = f"the dates on lines {lines[unsure][0]} and {lines[~unsure][0]} are of different kinds"
        fix = "A spreadsheet has swapped day and month where it could. Give the file as it was downloaded."
        raise InputError("file", cause, fix)
    if third.max() < 100 and len(np.unique(third)) > max(len(np.unique(first)), len(np.unique(second))):
        return "ymd"
    if first.max() > 12 >= second.max():
        return "dmy"
    if second.max() > 12 >= first.max():
        return "mdy"
    if first.max() > 12:
        day_first, month_first = (lines[unsure][(own > 12).argmax()] for own in (first, second))
        cause = f"line {day_first} starts its date with a day, but line {month_first} has the day second"
        raise InputError("date_order", cause, "Write all dates alike. A spreadsheet may have swapped some.")
    if (first == second).all() or (stamps.open_order[unsure] == DOTTED).all():
        return "dmy"
    at = int((first != second).argmax())
    cause = f"the date {first[at]:02}/{second[at]:02} on line {lines[unsure][at]} may have the day or the month first"
    raise InputError("date_order", cause, "Set `date_order` to dmy or mdy.")


def in_order(stamps: Stamps, order: Order) -> tuple[Integers, Integers, Integers]:
    """Year, month and day."""
    year, month, day = (own.astype(np.int64) for own in (stamps.year, stamps.month, stamps.day))
    unsure = stamps.open_order > 0
    if order == "mdy":
        month, day = np.where(unsure, day, month), np.where(unsure, month, day)
    elif order == "ymd":
        year, day = np.where(unsure, day, year), np.where(unsure, year, day)
    short = (year != ABSENT) & (year < 100)
    return year + short * np.where(year < _TWO_DIGIT_PIVOT, 2000, 1900), month, day


def to_days(year: Integers, month: Integers, day: Integers, lines: Integers) -> tuple[Integers, bool]:
    """Days since 1970, and whether their year is a stand-in."""
    undated = bool((year == ABSENT).all()) or _mixes_years(year, month)
    if undated:
        wrapped = np.concatenate([[0], np.cumsum((month[:-1] == 12) & (month[1:] == 1))])
        leap_day = (month == 2) & (day == 29)
        year = stand_in_year(bool(leap_day.any())) + wrapped - wrapped[leap_day.argmax()]
    days = days_since_1970(year, month, day)
    impossible = (month < 1) | (month > 12) | (day < 1) | (days >= days_since_1970(year, month + 1, 1))
    if (impossible := impossible | (year < _FIRST_YEAR) | (year > _LAST_YEAR)).any():
        at = int(impossible.argmax())
        cause = f"line {lines[at]} has day {day[at]} of month {month[at]} of {year[at]}, which is no date"
        raise InputError("file", cause, "Mend it, or set `date_order` if day and month are swapped.")
    return days, undated


def _mixes_years(year: Integers, month: Integers) -> bool:
    """A typical year runs from January to December, and takes each month from a year of its own."""
    changes = np.flatnonzero(np.diff(month)) + 1
    firsts = np.concatenate([[0], changes])[:12]
    return month[firsts].tolist() == list(range(1, 13)) and len(changes) <= 12 and len(set(year[firsts].tolist())) > 2
