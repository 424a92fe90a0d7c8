"""Thins series for charts, and keeps their energy and their peaks."""

import numpy as np

from gridwright.sdk import InputError, Values
from gridwright.v1.common_pb2 import Envelope

# Three doubles each, within the 4 MiB that a client accepts by default.
_MOST_POINTS = 150_000
_DAY_MINUTES = 1440
# Points that do not fit the day would beat against it.
_ROUND_MINUTES = 2, 5, 10, 15, 30, 60, 120, 180, 240, 360, _DAY_MINUTES


def steps_per_point(steps: int, step_minutes: int, most_points: int, series: int, field: str) -> int:
    if not 1 <= most_points <= _MOST_POINTS // series:
        cause = f"{most_points} is out of range for {series} series"
        raise InputError(field, cause, f"Give 1 to {_MOST_POINTS // series:,}.")
    least = -(-steps // most_points)
    whole_days = -(-least * step_minutes // _DAY_MINUTES) * _DAY_MINUTES
    for minutes in (step_minutes, *_ROUND_MINUTES, whole_days):
        if minutes >= least * step_minutes and not minutes % step_minutes:
            return min(steps, minutes // step_minutes)
    return least


def envelope(values: Values, steps_per_point: int) -> Envelope:
    """NaN is left out."""
    if steps_per_point == 1:
        return Envelope(mean=values.tolist())
    firsts, known = np.arange(0, len(values), steps_per_point), ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        mean = np.add.reduceat(np.where(known, values, 0), firsts) / np.add.reduceat(known, firsts, dtype=np.intp)
    low, high = np.fmin.reduceat(values, firsts), np.fmax.reduceat(values, firsts)
    return Envelope(mean=mean.tolist(), low=low.tolist(), high=high.tolist())
