"""The months for which bills are made."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from gridwright.sdk import TimeAxis, Values

# Downloads of a year are often a few days short or long.
_NEARLY_A_YEAR = 0.02


@dataclass(frozen=True, eq=False)
class Months:
    """Those of the axis, but that a year which starts within a month has that month once, made of its two parts."""

    repeats: bool
    """The project's years are all alike, so that a whole year follows itself."""
    of_axis_month: NDArray[np.intp]
    of_step: NDArray[np.intp]
    of_year: NDArray[np.intp]
    """Each one's place in the calendar, from 0."""
    shares: Values
    days: Values
    parts: Values
    """For each of the axis's months, its part of the month that it is billed in."""

    def __len__(self) -> int:
        return len(self.days)

    def sum(self, by_step: Values) -> Values:
        return np.bincount(self.of_step, weights=by_step).astype(np.float64)

    def max(self, by_step: Values) -> Values:
        highest = np.full(len(self), -np.inf)
        np.maximum.at(highest, self.of_step, by_step)
        return highest

    def on_axis(self, money: Values) -> Values:
        return money[self.of_axis_month] * self.parts


@lru_cache(maxsize=8)
def months_of(axis: TimeAxis) -> Months:
    repeats = abs(axis.per_year - 1) <= _NEARLY_A_YEAR and len(axis.months) <= 13
    count = 12 if repeats else len(axis.months)
    billed_in = np.arange(len(axis.months)) % count
    shares = np.bincount(billed_in, axis.month_shares).astype(np.float64)
    return Months(
        repeats=repeats,
        of_axis_month=billed_in,
        of_step=billed_in[axis.month_of_step],
        of_year=(int(axis.months[0][-2:]) - 1 + np.arange(count)) % 12,
        shares=shares,
        days=np.bincount(billed_in, axis.month_days * axis.month_shares) / shares,
        parts=axis.month_shares / shares[billed_in],
    )
