"""When a connection is down."""

from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator

from gridwright.sdk import InputError, Inputs, Parameters, Series, TimeAxis, Values, quantity
from gridwright_plugins._calendar import Holiday, When, by_minute

# Stored revisions hold their series under these names.
OUT, ANNOUNCED = "outage", "announced_outage"
_MINUTES_PER_YEAR = 525_600
_MOST_DOWN = 0.9


class DatedOutage(Parameters):
    """One outage."""

    start: str = Field(description="Such as `2025-07-15 14:30`, on the site's clock unless it has an offset.")
    duration_hours: float = quantity(..., "h", "How long it lasts.", gt=0, le=87840)
    announced: bool = Field(False, description="The planner and the operator know of it, as of the schedule.")

    @field_validator("start")
    @classmethod
    def _a_time(cls, text: str) -> str:
        try:
            datetime.fromisoformat(text)
        except ValueError:
            raise InputError("", f"'{text:.40}' is not a time", "Write it like 2025-07-15 14:30.") from None
        return text

    def _minutes(self, axis: TimeAxis) -> slice:
        start = datetime.fromisoformat(self.start)
        start = start if start.tzinfo else start.replace(tzinfo=ZoneInfo(axis.timezone))
        first = round((start.timestamp() - axis.start.timestamp()) / 60)
        return slice(max(first, 0), max(first + round(60 * self.duration_hours), 0))


class RandomOutages(Parameters):
    """Faults that come and end at random, each time with an exponential distribution. `seed` picks one such year."""

    per_year: float = quantity(..., "1/yr", "How many to expect.", gt=0, le=10000)
    mean_hours: float = quantity(..., "h", "Their mean duration.", gt=0)

    def _draw(self, inputs: Inputs) -> NDArray[np.bool_]:
        cycle, down = _MINUTES_PER_YEAR / self.per_year, 60 * self.mean_hours
        if down > _MOST_DOWN * cycle:
            cause = f"{self.per_year:g} outages of {self.mean_hours:g} h leave the grid almost never up"
            raise InputError("outages.random.mean_hours", cause, "Lower one of the two, or remove the grid.")
        random, out, now = inputs.random("random"), np.zeros(inputs.axis.steps * inputs.axis.step_minutes, bool), 0.0
        while (start := now + random.exponential(cycle - down)) < len(out):
            now = start + random.exponential(down)
            out[round(start) : round(now)] = True
        return out


class Outages(Parameters):
    """The connection is down whenever any of these says so. A step counts as down if half of it is."""

    schedule: list[When] = Field([], description="Load shedding, which is known ahead: `[{hours: 18:00-20:00}]`.")
    holidays: list[Holiday] = Field([], description="Dates that the schedule counts as holidays.")
    events: list[DatedOutage] = Field([], description="Dated outages.")
    series: Series | None = quantity(None, "", "A record: 1 where the grid is down, and 0 where it is up.")
    random: RandomOutages | None = Field(None, description="A seeded process.")

    @field_validator("schedule", mode="before")
    @classmethod
    def _spans_alone(cls, given: Any) -> Any:
        listed = [given] if isinstance(given, str) else given
        return [{"hours": own} if isinstance(own, str) else own for own in listed] if type(listed) is list else given

    def _prepare(self, inputs: Inputs) -> dict[str, Values]:
        axis = inputs.axis
        known = by_minute(inputs, self.schedule, self.holidays).ravel()
        unknown = self.random._draw(inputs) if self.random else np.zeros_like(known)
        for index, event in enumerate(self.events):
            minutes = (known if event.announced else unknown)[event._minutes(axis)]
            minutes[:] = True
            if not minutes.size:
                inputs.warn(f"events.{index}", "it does not occur in the study.")
        announced, share = (own.reshape(axis.steps, -1).mean(axis=1) for own in (known, known | unknown))
        if self.series:
            share = np.maximum(share, inputs.read("series", minimum=0, maximum=1))
        series = {OUT: (share >= 0.5).astype(np.float64), ANNOUNCED: (announced >= 0.5).astype(np.float64)}

        given, taken = (float(own.sum()) * axis.step_hours for own in (share, series[OUT]))
        if not given:
            inputs.warn("", "none occurs in the study.")
        elif not np.allclose(share, series[OUT]):
            said = f"they are rounded to whole steps, which makes {taken:,.6g} h of their {given:,.6g} h."
            inputs.warn("", f"{said} A shorter time.step_minutes follows them more closely.")
        return series
