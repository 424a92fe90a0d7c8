"""Chooses a scenario's time axis and places series on it."""

import math
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from gridwright._errors import refuse
from gridwright.sdk import InputError, TimeAxis, Values
from gridwright.series._samples import Samples
from gridwright.series._stamps import parse_stamp, show, to_minute

_LONGEST_STEP_MINUTES = 60
_MOST_STEPS = 6_000_000


def choose_axis(
    guides: Sequence[Samples], timezone: str, start: str | None, days: int | None, step_minutes: int | None
) -> TimeAxis:
    """What the user left out comes from the guides: the span of the first, and the finest of their steps."""
    zone = ZoneInfo(timezone)
    if not guides and (start is None or days is None):
        raise InputError("time", "no series has stamps, so the span is unknown", "Give time.start and time.days.")
    try:
        first = guides[0].start_minute if start is None else to_minute(parse_stamp(start), zone)
    except ValueError as error:
        raise InputError("time.start", str(error)) from None
    if days is None:
        end = guides[0].end_minute
    else:  # Days of the wall clock, which may have 23 or 25 hours.
        end = int((datetime.fromtimestamp(first * 60, zone) + timedelta(days)).timestamp() // 60)

    step = step_minutes or min((guide.step_minutes for guide in guides), default=_LONGEST_STEP_MINUTES)
    if step > _LONGEST_STEP_MINUTES:
        cause = f"its step of {step} minutes is longer than an hour"
        raise InputError(guides[0].field, cause, "Give finer data, or set time.step_minutes to repeat each value.")
    steps = (end - first) // step
    if steps < 1:
        cause = f"there is not one whole step from {show(first, zone)} to {show(end, zone)}, where the series ends"
        raise InputError("time", cause, "Start earlier, or leave time.start out.")
    if steps > _MOST_STEPS:
        raise InputError("time", f"{steps:,} steps are more than {_MOST_STEPS:,}", "Take fewer days or a longer step.")
    return TimeAxis(start=datetime.fromtimestamp(first * 60, UTC), step_minutes=step, steps=steps, timezone=timezone)


def on_axis(samples: Samples, axis: TimeAxis) -> Values:
    """The mean of the samples over each step, which conserves energy."""
    first = int(axis.start.timestamp() // 60)
    end = first + axis.steps * axis.step_minutes
    if samples.start_minute > first or samples.end_minute < end:
        raise refuse(_not_covered(samples, first, end, ZoneInfo(axis.timezone)))
    offset = first - samples.start_minute
    grain = math.gcd(samples.step_minutes, axis.step_minutes, offset)
    fine = samples.values[np.arange(offset, offset + end - first, grain) // samples.step_minutes]
    return np.asarray(fine.reshape(axis.steps, -1).mean(axis=1))


def _not_covered(samples: Samples, first: int, end: int, zone: ZoneInfo) -> InputError:
    own = f"{show(samples.start_minute, zone)} to {show(samples.end_minute, zone)}"
    study = f"{show(first, zone)} to {show(end, zone)}"
    if samples.start_minute >= end or samples.end_minute <= first:
        cause = f"this series runs from {own} and does not overlap the study, {study}"
        return InputError(samples.field, cause, "Give series of the same period.")
    cause = f"this series runs from {own} and covers only part of the study, {study}"
    return InputError(samples.field, cause, "Give a longer one, or study the overlap with time.start and time.days.")
