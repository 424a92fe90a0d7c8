"""When a price, an event or a schedule applies: months, kinds of day and hours on the site's clock."""

import re
from collections.abc import Sequence
from datetime import date
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, Field, field_validator

from gridwright.sdk import InputError, Inputs, Parameters

_DAY_MINUTES = 1440
_CLOCK = r"\s*([01]?\d|2[0-3]|24(?=:00)):([0-5]\d)\s*"
_HOLIDAY = 7
_DAY_NAMES = "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"
_DAYS: dict[str, Sequence[int]] = {
    "weekdays": range(5),
    "weekends": (5, 6, _HOLIDAY),
    "holidays": (_HOLIDAY,),
    **{spelling: (number,) for number, name in enumerate(_DAY_NAMES) for spelling in (name, name[:3])},
}
_LEAP_YEAR = 2024

SLOTS = (12, _HOLIDAY + 1, _DAY_MINUTES)
"""The shape of a table by month, kind of day and minute of the day."""


def _minutes_of_day(span: str) -> list[int]:
    match = re.fullmatch(f"{_CLOCK}-{_CLOCK}", span)
    if not match:
        raise InputError("", f"'{span}' is not a span of the day", "Write it like '07:00-14:00' or '22:00-06:00'.")
    start, end = (int(match[group]) * 60 + int(match[group + 1]) for group in (1, 3))
    length = end - start if end > start else (end - start) % _DAY_MINUTES
    if not length:
        raise InputError("", f"'{span}' starts where it ends", "For the whole day, write '00:00-24:00'.")
    return [minute % _DAY_MINUTES for minute in range(start, start + length)]


def _day_name(name: str) -> str:
    if name.lower() not in _DAYS:
        fix = "Give weekdays, weekends, holidays, or a list of days such as [fri, sat]."
        raise InputError("", f"'{name:.40}' is not a kind of day", fix)
    return name.lower()


def _holiday(text: str) -> str:
    try:
        if re.fullmatch(r"(\d{4}-)?\d\d-\d\d", text):
            date.fromisoformat(text if len(text) > 5 else f"{_LEAP_YEAR}-{text}")
            return text
    except ValueError:
        pass
    raise InputError("", f"'{text:.40}' is not a date", "Write it like 2025-04-18, or 12-25 for every year.")


def _span(span: str) -> str:
    _minutes_of_day(span)
    return span


Holiday = Annotated[str, AfterValidator(_holiday)]
Span = Annotated[str, AfterValidator(_span)]


class When(Parameters):
    """The minutes that match all three keys. Each minute goes by its own date, also in a span that wraps midnight."""

    hours: Span = Field(
        "00:00-24:00", description="Such as `22:00-06:00` on the site's clock. Includes its start; may wrap midnight."
    )
    days: list[Annotated[str, AfterValidator(_day_name)]] | None = Field(
        None,
        min_length=1,
        description="`weekdays`, `weekends`, `holidays` or days such as `[fri, sat]`; all if left out. "
        "A holiday counts among `weekends`, and not as its day of the week.",
    )
    months: list[Annotated[int, Field(ge=1, le=12)]] | None = Field(
        None, min_length=1, description="The season, such as `[6, 7, 8]`; all year if left out."
    )

    @field_validator("days", mode="before")
    @classmethod
    def _one_or_several(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else given

    def _slots(self) -> NDArray[np.bool_]:
        months = [month - 1 for month in self.months or range(1, 13)]
        days = [number for name in self.days or ("weekdays", "weekends") for number in _DAYS[name]]
        chosen = np.zeros(SLOTS, dtype=bool)
        chosen[np.ix_(months, days, _minutes_of_day(self.hours))] = True
        return chosen


def refuse_overlap(field: str, periods: Sequence[When]) -> None:
    owner = np.full(SLOTS, -1)
    for index, period in enumerate(periods):
        slots = period._slots()
        if (shared := np.argwhere(slots & (owner >= 0))).size:
            month, day, minute = shared[0].tolist()
            earlier = int(owner[month, day, minute])
            cause = f"'{period.hours}' overlaps '{periods[earlier].hours}' of {field}.{earlier}"
            if any(own.days or own.months for own in (period, periods[earlier])):
                cause += f", on {(*_DAY_NAMES, 'holiday')[day].capitalize()}s in month {month + 1}"
            raise InputError(f"{field}.{index}.hours", cause, "Give each minute one price.")
        owner[slots] = index


def by_minute(inputs: Inputs, times: Sequence[When], holidays: Sequence[str] = ()) -> NDArray[np.bool_]:
    """Whether any of them applies in each minute of the axis, a row per step."""
    chosen = np.any([np.zeros(SLOTS, dtype=bool), *(own._slots() for own in times)], axis=0)
    return np.asarray(chosen.ravel()[slot_by_minute(inputs, holidays)])


def slot_by_minute(inputs: Inputs, holidays: Sequence[str]) -> NDArray[np.intp]:
    """For every minute of the axis, a row per step, its place in a flattened table of the shape `SLOTS`."""
    clock = inputs.axis.wall_clock_by_minute()
    day_number, minute = np.divmod(clock.astype(np.int64), _DAY_MINUTES)
    first = int(day_number.min())
    dates: list[date] = np.arange(first, day_number.max() + 1).astype("datetime64[D]").tolist()
    listed = set(holidays)
    kinds = [_HOLIDAY if {f"{day:%m-%d}", day.isoformat()} & listed else day.weekday() for day in dates]
    _warn_of_years_without(inputs, dates, holidays)
    midnights = np.ravel_multi_index(([day.month - 1 for day in dates], kinds, 0), SLOTS)
    return np.asarray(midnights[day_number - first] + minute)


def _warn_of_years_without(inputs: Inputs, dates: Sequence[date], holidays: Sequence[str]) -> None:
    """This year's holidays beside last year's meter data would match nothing."""
    listed = {int(text[:4]) for text in holidays if len(text) > 5}
    if listed and (missing := sorted({day.year for day in dates} - listed)):
        years = ", ".join(map(str, missing))
        inputs.warn("holidays", f"the study has days in {years}, for which no dated holiday is listed.")
