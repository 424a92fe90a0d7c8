"""Shows the years that were operated to metrics as one dispatch, whose yearly totals are their mean."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gridwright.sdk import Dispatch, TimeAxis, Values


@dataclass(frozen=True, kw_only=True)
class _Repeated(TimeAxis):
    """One axis several times over, with its own calendar each time."""

    once: TimeAxis

    @property
    def _times(self) -> int:
        return self.steps // self.once.steps

    @cached_property
    def per_year(self) -> float:
        return self.once.per_year / self._times

    @cached_property
    def wall_clock(self) -> NDArray[np.datetime64]:
        return np.tile(self.once.wall_clock, self._times)

    def wall_clock_by_minute(self) -> NDArray[np.datetime64]:
        return np.tile(self.once.wall_clock_by_minute(), (self._times, 1))

    @cached_property
    def month_shares(self) -> Values:
        return self.once.month_shares * self._times


def joined(years: Sequence[Dispatch]) -> Dispatch:
    if len(years) == 1:
        return years[0]
    once = years[0].axis
    steps = once.steps * len(years)
    axis = _Repeated(start=once.start, step_minutes=once.step_minutes, steps=steps, timezone=once.timezone, once=once)
    flows = {flow: np.concatenate([year.flows[flow] for year in years]) for flow in years[0].flows}
    return Dispatch(axis=axis, flows=flows)
