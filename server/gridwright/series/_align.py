"""Places a series on a scenario's axis, from another year if need be."""

import math
from collections.abc import Iterator
from datetime import tzinfo
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from gridwright.sdk import InputError, TimeAxis, Values
from gridwright.series._content import Integers, Mask, Notes
from gridwright.series._gaps import SHORT_GAP_HOURS, Gaps
from gridwright.series._samples import DAY_MINUTES, Samples
from gridwright.series._zones import show, standard_time, to_clock, to_instants, year_at

_MEAN_YEAR_MINUTES = 365.25 * DAY_MINUTES
_WEEK_MINUTES = 7 * DAY_MINUTES
_ABOUT_A_YEAR_MINUTES = 358 * DAY_MINUTES


def on_axis(samples: Samples, axis: TimeAxis) -> tuple[Values, Notes]:
    """The mean of the samples over each step, which conserves energy."""
    zone, first = ZoneInfo(axis.timezone), int(axis.start.timestamp() // 60)
    end = first + axis.steps * axis.step_minutes
    grain = math.gcd(samples.cell_minutes, axis.step_minutes, first - samples.start_minute)
    covers = samples.start_minute <= first and end <= samples.end_minute
    wanted = np.arange(first, end, grain if covers else math.gcd(grain, 60))
    notes: Notes = []
    taken = wanted if covers else _from_any_year(samples, wanted, zone)
    if (taken != wanted).any():
        notes.append(("", _alignment_note(samples, wanted, taken, zone)))

    index = (taken - samples.start_minute) // samples.cell_minutes
    before, beyond = min(int(index.min()), 0), max(int(index.max()) + 1, len(samples.values))
    if (before, beyond) != (0, len(samples.values)):
        samples, index = samples.between(samples.minute_at(before), samples.minute_at(beyond)), index - before
    used = np.zeros(len(samples.values), dtype=bool)
    used[index] = True
    gaps = Gaps.of(samples).touching(used)
    if gaps.firsts.size:
        if refusal := gaps.refusal(zone, axis.hours):
            raise refusal
        notes.append(("", gaps.note(zone)))
    return np.asarray(gaps.filled()[index].reshape(axis.steps, -1).mean(axis=1)), notes


def _from_any_year(samples: Samples, wanted: Integers, zone: tzinfo) -> Integers:
    """For each minute of the study, that of the series which stands for it. What lies just beyond it is a gap."""
    taken, left = wanted.copy(), np.ones(len(wanted), dtype=bool)
    whole_year = samples.minutes >= _ABOUT_A_YEAR_MINUTES
    allowed = SHORT_GAP_HOURS * whole_year if samples.fill_gaps_hours is None else samples.fill_gaps_hours
    for weeks, slack in [(0, 0), *([(-1, 0), (1, 0)] if whole_year and samples.by_weekday else []), (0, allowed * 60)]:
        for years in _years_to_try(samples, wanted):
            if not left.any():
                return taken
            moved = (
                _by_weekday(wanted[left], years, weeks, zone)
                if samples.by_weekday
                else _by_date(wanted[left], years, zone)
            )
            found = (samples.start_minute - slack <= moved) & (moved < samples.end_minute + slack)
            places = np.flatnonzero(left)[found]
            taken[places], left[places] = moved[found], False
    if left.any():
        raise _not_covered(samples, wanted, left, zone)
    return taken


def _years_to_try(samples: Samples, wanted: Integers) -> Iterator[int]:
    """The study's own time first; then the shifts that cover most of it, and of those the smallest."""
    first, end = int(wanted[0]), int(wanted[-1]) + 1

    def covered(years: int) -> float:
        shift = years * _MEAN_YEAR_MINUTES
        return round(
            (min(end + shift, samples.end_minute) - max(first + shift, samples.start_minute)) / (end - first), 1
        )

    least, most = (samples.start_minute - end) / _MEAN_YEAR_MINUTES, (samples.end_minute - first) / _MEAN_YEAR_MINUTES
    shifts = range(math.floor(least), math.ceil(most) + 1)
    return iter(sorted(shifts, key=lambda years: (years != 0, -covered(years), abs(years))))


def _by_weekday(minutes: Integers, years: int, weeks: int, zone: tzinfo) -> Integers:
    """The same time on the wall clock, a whole number of weeks away."""
    shift = (round(years * _MEAN_YEAR_MINUTES / _WEEK_MINUTES) + weeks) * _WEEK_MINUTES
    return to_instants(to_clock(minutes * 60, zone) + shift * 60, zone)[0] // 60 if shift else minutes


def _by_date(minutes: Integers, years: int, zone: tzinfo) -> Integers:
    """The same date and the same time of the sun. Where there is no 29 February, the 28th stands in."""
    standard = standard_time(zone, year_at(int(minutes[0]), zone))
    days = to_clock(minutes * 60, standard) // (60 * DAY_MINUTES)
    dates = np.arange(days.min(), days.max() + 1).astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    day_of_month, moved_months = dates - months.astype("datetime64[D]"), months + 12 * years
    moved = np.minimum(
        moved_months.astype("datetime64[D]") + day_of_month, (moved_months + 1).astype("datetime64[D]") - 1
    )
    return np.asarray(minutes + (moved - dates).astype(np.int64)[days - days.min()] * DAY_MINUTES)


def _span(samples: Samples, zone: tzinfo) -> str:
    return f"{show(samples.start_minute, zone)} to {show(samples.end_minute, zone)}"


def _alignment_note(samples: Samples, wanted: Integers, taken: Integers, zone: tzinfo) -> str:
    if samples.by_weekday:
        rule = "the same weekday and hour at that time of another year"
    else:
        rule = "the same date and solar time of another year"
        dates = to_clock(wanted[:: max(1, len(wanted) // 20_000)] * 60, zone).astype("datetime64[s]")
        sources = to_clock(taken[:: max(1, len(wanted) // 20_000)] * 60, zone).astype("datetime64[s]")
        if _leap_days(dates) > _leap_days(sources) * 2:
            rule += ", and 29 February repeats the 28th"
    if samples.undated:
        return f"it is a typical or undated year, so the study takes {rule.replace('of another year', 'from it')}."
    hours = np.count_nonzero(taken != wanted) * (int(wanted[-1] - wanted[0]) / max(len(wanted) - 1, 1) or 60) / 60
    part = f"{hours:,.4g} h" if hours < 48 else f"{hours / 24:,.0f} days"
    part = "the study takes" if (taken != wanted).all() else f"{part} of the study lie outside that, and take"
    return f"it runs from {_span(samples, zone)}; {part} {rule}."


def _leap_days(stamps: NDArray[np.datetime64]) -> int:
    months = stamps.astype("datetime64[M]")
    day_of_month = (stamps.astype("datetime64[D]") - months.astype("datetime64[D]")).astype(np.int64)
    return int(np.count_nonzero((months.astype(np.int64) % 12 == 1) & (day_of_month == 28)))


def stop_note(samples: Samples, zone: tzinfo) -> str | None:
    if (samples.blank_until_minute or 0) <= samples.end_minute:
        return None
    until = show(samples.blank_until_minute or 0, zone)
    return f"its values stop at {show(samples.end_minute, zone)}, though its rows go on to {until}"


def _not_covered(samples: Samples, wanted: Integers, left: Mask, zone: tzinfo) -> InputError:
    grain = int(wanted[1] - wanted[0]) if len(wanted) > 1 else 60
    study = f"{show(int(wanted[0]), zone)} to {show(int(wanted[-1]) + grain, zone)}"
    cause = f"it runs from {_span(samples, zone)} and "
    if left.all():
        return InputError(
            "", f"{cause}does not overlap the study, {study}, in any year", "Give series of the same period."
        )
    cause += f"covers only part of the study, {study}"
    if stop := stop_note(samples, zone):
        cause += f": {stop}"
    return InputError("", cause, "Give a longer one, or study the overlap with time.start and time.days.")
