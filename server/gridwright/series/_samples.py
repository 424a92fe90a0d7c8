"""A series as the user gave it, in equal cells of real time, before it is placed on the axis."""

from calendar import isleap
from dataclasses import dataclass, field, replace
from datetime import date, datetime, tzinfo

import numpy as np

from gridwright.sdk import InputError, Values
from gridwright.series._content import Integers, Mark, Mask, Notes
from gridwright.series._zones import new_year_minute, show, year_at

DAY_MINUTES = 1440
YEAR_MINUTES = 365 * DAY_MINUTES
_DAYS = "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"


@dataclass(frozen=True, kw_only=True)
class Samples:
    start_minute: int
    cell_minutes: int
    """Divides every step of the source."""
    step_minutes: int
    """The source's finest regular step."""
    values: Values
    """NaN in gaps."""
    name: str = "this series"
    lines: Integers | None = None
    """Where in its file each value stands."""
    unread: Mask | None = None
    """Cells between distant readings of a counter: their sum is known, and their values are only its equal parts."""
    mark: Mark = "start"
    undated: bool = False
    has_offsets: bool = False
    """It is tied to UTC, whatever the site's clock."""
    is_sum: bool = False
    by_weekday: bool = False
    """People make it, as they do loads and prices. Other series follow the sun and the seasons."""
    fill_gaps_hours: float | None = None
    blank_until_minute: int | None = None
    """Where its rows end, if they go on without values."""
    notes: Notes = field(default_factory=list)

    @property
    def end_minute(self) -> int:
        return self.start_minute + self.cell_minutes * len(self.values)

    @property
    def minutes(self) -> int:
        return self.end_minute - self.start_minute

    @property
    def is_counter(self) -> bool:
        return self.unread is not None

    def minute_at(self, index: int) -> int:
        return self.start_minute + self.cell_minutes * index

    def place(self, index: int, zone: tzinfo) -> str:
        if self.lines is not None and self.lines[index]:
            return f"line {self.lines[index]} of {self.name}"
        return f"values.{index}" if self.name == Samples.name else f"{show(self.minute_at(index), zone)} in {self.name}"

    def between(self, first_minute: int, end_minute: int, cell_minutes: int | None = None) -> "Samples":
        """Cut or padded with gaps. Both ends must fall on cells of `cell_minutes`, which divides the present ones."""
        cell_minutes = cell_minutes or self.cell_minutes
        index = (np.arange(first_minute, end_minute, cell_minutes) - self.start_minute) // self.cell_minutes
        inside = (index >= 0) & (index < len(self.values))
        return replace(
            self,
            start_minute=first_minute,
            cell_minutes=cell_minutes,
            values=np.where(inside, self.values.take(index, mode="clip"), np.nan),
            lines=None if self.lines is None else self.lines.take(index, mode="clip") * inside,
            unread=None if self.unread is None else self.unread.take(index, mode="clip") & inside,
        )

    def trimmed(self) -> "Samples":
        """From its first value to its last."""
        known = ~np.isnan(self.values)
        if not known.any():
            raise InputError("", "it has no values in the column that is read", "Check `column`, and the period.")
        first, end = int(known.argmax()), len(known) - int(known[::-1].argmax())
        if (first, end) == (0, len(known)):
            return self
        blank_until = self.end_minute if end < len(known) else None
        return replace(self.between(self.minute_at(first), self.minute_at(end)), blank_until_minute=blank_until)

    def in_year(self, year: int, zone: tzinfo) -> "Samples":
        first, end = (new_year_minute(own, zone) for own in (year, year + 1))
        if end <= self.start_minute or self.end_minute <= first:
            cause = f"it runs from {show(self.start_minute, zone)} to {show(self.end_minute, zone)}, outside {year}"
            raise InputError("year", cause, "Choose a year that it has.")
        cell_minutes = int(np.gcd.reduce([self.cell_minutes, first - self.start_minute, end - first]))
        return self.between(max(first, self.start_minute), min(end, self.end_minute), cell_minutes)

    def dated(self, year: int | None, zone: tzinfo, *, assumed: bool = False) -> "Samples":
        """An undated series in a year of the site's calendar. A whole year is turned round to start on 1 January."""
        own_year = year_at(self.start_minute + DAY_MINUTES, zone)
        own_first, first = (new_year_minute(own, zone) for own in (own_year, year or own_year))
        late = self.start_minute - own_first
        if assumed:
            day = date(year or own_year, 1, 1)
            said = f"it names no year, so it is put in {day.year}, which begins on a {_DAYS[day.weekday()]}."
            self = replace(self, notes=[*self.notes, ("year", f"{said} To put its weekdays right, set `year`.")])
        if warning := self._dates_moved(own_year, year or own_year, zone):
            self = replace(self, notes=[*self.notes, ("year", warning)])
        if abs(late) > DAY_MINUTES or self.minutes not in (YEAR_MINUTES, YEAR_MINUTES + DAY_MINUTES):
            # From March on, a date lies a day further into a leap year.
            month = datetime.fromtimestamp(max(self.start_minute, own_first) * 60, zone).month
            moved = date(year or own_year, month, 1) - date(own_year, month, 1)
            return replace(self, start_minute=self.start_minute + moved.days * DAY_MINUTES, undated=False)
        fine = self.between(self.start_minute, self.end_minute, int(np.gcd(self.cell_minutes, late)))
        turn = late // fine.cell_minutes
        values, lines, unread = (
            own if own is None else np.roll(own, turn) for own in (fine.values, fine.lines, fine.unread)
        )
        return replace(fine, start_minute=first, values=values, lines=lines, unread=unread, undated=False)  # type: ignore[arg-type]

    def _dates_moved(self, own_year: int, year: int, zone: tzinfo) -> str | None:
        """The rows stay in sequence, which keeps their weekdays. So a leap day on one side only moves the dates."""
        for later in range(self.minutes // YEAR_MINUTES + 2):
            march_minute = datetime(own_year + later, 3, 1, tzinfo=zone).timestamp() // 60
            has, gets = isleap(own_year + later), isleap(year + later)
            if has != gets and self.start_minute < march_minute < self.end_minute + has * DAY_MINUTES:
                if has:
                    return f"{year + later} has no 29 February, so from that day on its rows lie a day later."
                return f"it has no 29 February, so from 1 March on its rows lie a day earlier in {year + later}."
        return None
