"""A fleet's timetable as series: what it drives, what it must hold, and the courses that its charge can take."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gridwright.sdk import Values

_NOISE = 1e-12


@dataclass(frozen=True)
class Timetable:
    """By step. The axis is a cycle, so a trip may wrap round its end."""

    present: Values
    """The share of the step in which the cars are parked."""
    driving_kwh: Values
    departure_minute: Values
    """Of the step's last departure, counted from the step's start; -1 if it has none."""
    trip_kwh: Values
    """What the trip from that departure takes."""
    driven_since_kwh: Values
    """What it has taken by the end of the step."""

    @classmethod
    def of(cls, parked: NDArray[np.bool_], dates: NDArray[np.datetime64], day_kwh: Values) -> "Timetable":
        """All three are by minute, a row per step. A day's driving is spread evenly over its minutes away."""
        steps, minutes = parked.shape
        here, day = parked.ravel(), (dates - dates.min()).astype(np.intp).ravel()
        # A day that the axis cuts short is scaled by its length, or its last hours would bear all of its driving.
        length, away = np.bincount(day), np.bincount(day, ~here)
        whole = np.where(np.isin(np.arange(len(length)), (day[0], day[-1])), np.minimum(length / 1440, 1), 1)
        driving = ~here * day_kwh.ravel() * (whole / np.maximum(away, 1))[day]

        last_parked = np.flatnonzero(here & ~np.roll(here, -1))
        driven = np.cumsum(driving)
        trips = np.diff(driven[last_parked], append=driven[last_parked[:1]] + driven[-1])
        at = last_parked // minutes
        departure, trip, since = np.full(steps, -1.0), np.zeros(steps), np.zeros(steps)
        departure[at], since[at] = last_parked % minutes + 1, driven[(at + 1) * minutes - 1] - driven[last_parked]
        trip[at] = trips
        return cls(parked.mean(axis=1), driving.reshape(steps, minutes).sum(axis=1), departure, trip, since)


def course(gain: Values, lowest: Values, highest: Values) -> Values:
    """The level at the end of each step, of a store that gains this within those bounds and ends where it began."""

    def lap(level: float) -> list[float]:
        return [level := min(max(level + change, low), high) for change, low, high in steps]

    # A lap maps its start to a shifted and clipped end, so the cycle starts at one of the two clips.
    steps = list(zip(gain.tolist(), lowest.tolist(), highest.tolist(), strict=True))
    return np.array(lap(lap(np.inf if gain.sum() >= 0 else -np.inf)[-1]))


def steady_course(most_kwh: Values, driving_kwh: Values, lowest: Values, highest: Values) -> Values:
    """That of cars which charge as late as they can, at the least share of their chargers' power that is enough."""

    def enough(gain: Values) -> bool:
        gained = np.cumsum(np.tile(gain, 2))
        fullest = gained + np.minimum.accumulate(np.tile(highest, 2) - gained)
        return bool(gain.sum() >= 0 and (fullest[len(gain) :] >= lowest - _NOISE * highest.max()).all())

    low, high = 0.0, 1.0
    while high - low > _NOISE:
        middle = (low + high) / 2
        low, high = (low, middle) if enough(middle * most_kwh - driving_kwh) else (middle, high)
    # A little more, so that rounding cannot make the course one that loses energy.
    gain = min(high * (1 + 1e3 * _NOISE), 1) * most_kwh - driving_kwh
    least = course(-np.roll(gain, -1)[::-1], lowest[::-1], course(gain, lowest, highest)[::-1])[::-1]
    return course(-driving_kwh, least, highest)
