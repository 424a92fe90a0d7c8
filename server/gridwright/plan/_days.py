"""The windows of the `daily` planner."""

from dataclasses import dataclass

import numpy as np

from gridwright.sdk import TimeAxis

WINDOW_DAYS = 3


@dataclass(frozen=True)
class Day:
    date: str
    first_step: int
    window_steps: int
    """Those of this day and the next two on the site's clock, wrapping round the end of the axis."""


def days_of(axis: TimeAxis) -> list[Day]:
    """The hours before the first midnight are no day of their own: they follow the last day when the axis wraps."""
    dates = np.maximum.accumulate(axis.wall_clock.astype("datetime64[D]"))
    before = np.datetime64(axis.time_at(-1).date())
    firsts = np.flatnonzero(dates != np.concatenate([[before], dates[:-1]])).tolist() or [0]
    days = []
    for number, first in enumerate(firsts):
        laps, last = divmod(number + WINDOW_DAYS, len(firsts))
        days.append(Day(str(dates[first]), first, laps * axis.steps + firsts[last] - first))
    return days
