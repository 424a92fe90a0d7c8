"""The time axis that all series of a scenario share."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]
"""One number per step of the axis."""

HOURS_PER_YEAR = 8760


@dataclass(frozen=True, kw_only=True)
class TimeAxis:
    """Equal steps of elapsed time. A value is the mean over the step that starts at its stamp."""

    start: datetime
    """The first stamp, with a time zone."""
    step_minutes: int
    steps: int
    timezone: str
    """The site's IANA zone, which days, months and tariff hours follow."""

    @property
    def step_hours(self) -> float:
        return self.step_minutes / 60

    @property
    def hours(self) -> float:
        return self.steps * self.step_minutes / 60

    @cached_property
    def per_year(self) -> float:
        """The factor that turns a total over the axis into a yearly one. 365 and 366 days are both one year."""
        on_the_clock = (self.time_at(self.steps) - self.time_at(0)) / timedelta(hours=1)
        spans = self.hours, on_the_clock
        whole_year = any(0 <= days * 24 - hours < self.step_hours for days in (365, 366) for hours in spans)
        return 1.0 if whole_year else HOURS_PER_YEAR / self.hours

    def time_at(self, step: int) -> datetime:
        """When a step starts, in the site's zone."""
        instant = self.start.astimezone(UTC) + timedelta(minutes=step * self.step_minutes)
        return instant.astimezone(ZoneInfo(self.timezone))

    @cached_property
    def wall_clock(self) -> NDArray[np.datetime64]:
        """What the site's clock shows at the start of each step, to the minute."""
        return self.wall_clock_by_minute()[:, 0].copy()

    def wall_clock_by_minute(self) -> NDArray[np.datetime64]:
        """What the site's clock shows in every minute: a row per step, for rules that change within a step."""
        zone = ZoneInfo(self.timezone)
        minutes = int(self.start.timestamp() // 60) + np.arange(self.steps * self.step_minutes)

        def offset_minutes(minute: int) -> int:
            return (datetime.fromtimestamp(minute * 60, zone).utcoffset() or timedelta()) // timedelta(minutes=1)

        # Asking the zone is slow, so only a day whose ends differ is looked up minute by minute.
        for day in np.split(minutes, range(1440, len(minutes), 1440)):
            first, last = offset_minutes(int(day[0])), offset_minutes(int(day[-1]))
            day += first if first == last else np.array([offset_minutes(minute) for minute in day.tolist()])
        return minutes.astype("datetime64[m]").reshape(self.steps, self.step_minutes)

    @cached_property
    def months(self) -> tuple[str, ...]:
        """The calendar months that the axis touches, as `2024-02`."""
        return tuple(map(str, np.unique(self.wall_clock.astype("datetime64[M]"))))

    @cached_property
    def month_shares(self) -> Values:
        """How much of each of `months` the axis covers, from 0 to 1: the factor for a monthly charge."""
        months = np.array(self.months, dtype="datetime64[M]")
        edges = np.append(months, months[-1] + 1).astype("datetime64[m]")
        first, end = (np.datetime64(self.time_at(step).replace(tzinfo=None), "m") for step in (0, self.steps))
        return np.asarray(np.diff(np.minimum(np.maximum(edges, first), end)) / np.diff(edges), dtype=np.float64)

    @cached_property
    def month_days(self) -> Values:
        """The length of each of `months`, whole."""
        months = np.array(self.months, dtype="datetime64[M]")
        return np.asarray((months + 1).astype("datetime64[D]") - months.astype("datetime64[D]")).astype(np.float64)

    def sum_by_month(self, values: Values) -> Values:
        """One sum for each of `months`."""
        return np.bincount(self.month_of_step, weights=values).astype(np.float64)

    def max_by_month(self, values: Values) -> Values:
        """The highest value in each of `months`."""
        highest = np.full(len(self.months), -np.inf)
        np.maximum.at(highest, self.month_of_step, values)
        return highest

    @cached_property
    def month_of_step(self) -> NDArray[np.int64]:
        """Each step's place in `months`."""
        months = self.wall_clock.astype("datetime64[M]")
        return np.asarray(months - months.min()).astype(np.int64)
