"""Chooses a scenario's time axis."""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from gridwright.sdk import InputError, TimeAxis
from gridwright.series._limits import MOST_STEPS
from gridwright.series._samples import Samples
from gridwright.series._stamps import parse_stamp, to_minute
from gridwright.series._zones import show

_LONGEST_STEP_MINUTES = 60


def choose_axis(
    guides: Mapping[str, Samples], timezone: str, start: str | None, days: int | None, step_minutes: int | None
) -> TimeAxis:
    """What the user left out comes from the guides, by field: the span of the first, and the finest of their steps."""
    zone = ZoneInfo(timezone)
    if not guides and (start is None or days is None):
        raise InputError("time", "no series has stamps, so the span is unknown", "Give time.start and time.days.")
    spans = [own.dated(None, zone) if own.undated else own for own in list(guides.values())[:1]]
    first = spans[0].start_minute if start is None else to_minute(parse_stamp(start, "time.start"), zone, "time.start")
    if days is not None:  # Days of the wall clock, which may have 23 or 25 hours.
        end = int((datetime.fromtimestamp(first * 60, zone) + timedelta(days)).timestamp() // 60)
    else:
        end = first + spans[0].minutes if next(iter(guides.values())).undated else spans[0].end_minute

    step = step_minutes or min((guide.step_minutes for guide in guides.values()), default=_LONGEST_STEP_MINUTES)
    if step > _LONGEST_STEP_MINUTES:
        cause = f"its step of {step} minutes is longer than an hour"
        raise InputError(next(iter(guides)), cause, "Give finer data, or set time.step_minutes to repeat each value.")
    steps = (end - first) // step
    if steps < 1:
        cause = f"there is not one whole step from {show(first, zone)} to {show(end, zone)}, where the series ends"
        raise InputError("time", cause, "Start earlier, or leave time.start out.")
    if steps > MOST_STEPS:
        raise InputError("time", f"{steps:,} steps are more than {MOST_STEPS:,}", "Take fewer days or a longer step.")
    return TimeAxis(start=datetime.fromtimestamp(first * 60, UTC), step_minutes=step, steps=steps, timezone=timezone)
