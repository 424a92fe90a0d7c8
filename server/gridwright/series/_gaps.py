"""Finds the gaps in a series, and fills them."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from gridwright.sdk import InputError, Values
from gridwright.series._content import Integers, Mask
from gridwright.series._samples import DAY_MINUTES, Samples
from gridwright.series._zones import show

SHORT_GAP_HOURS = 24
_STRAIGHT_MINUTES = 120
_LARGEST_SHARE = 0.1


@dataclass(frozen=True)
class Gaps:
    samples: Samples
    firsts: Integers
    ends: Integers

    @classmethod
    def of(cls, samples: Samples) -> "Gaps":
        edges = np.flatnonzero(np.diff(_missing(samples), prepend=False, append=False))
        return cls(samples, edges[::2], edges[1::2])

    def __getitem__(self, chosen: Mask) -> "Gaps":
        return Gaps(self.samples, self.firsts[chosen], self.ends[chosen])

    def touching(self, used: Mask) -> "Gaps":
        before = np.concatenate([[0], np.cumsum(used)])
        return self[before[self.ends] > before[self.firsts]]

    @property
    def hours(self) -> Values:
        return np.asarray((self.ends - self.firsts) * self.samples.cell_minutes / 60)

    @property
    def too_long(self) -> Mask:
        allowed = self.samples.fill_gaps_hours
        return self.hours > (SHORT_GAP_HOURS if allowed is None else allowed)

    @property
    def counted(self) -> Mask:
        """Those between two readings of a counter that shows what was used. After a restart or a leap it does not."""
        return ~np.isnan(self.samples.values[self.firsts])

    @property
    def cells(self) -> Mask:
        marks = np.zeros(len(self.samples.values) + 1, dtype=np.int8)
        marks[self.firsts], marks[self.ends] = 1, -1
        return np.asarray(np.cumsum(marks[:-1], dtype=np.int8) > 0)

    def described(self, zone: tzinfo) -> str:
        longest = int(self.hours.argmax())
        first, end = (show(self.samples.minute_at(int(own[longest])), zone) for own in (self.firsts, self.ends))
        if len(self.firsts) == 1:
            return f"a gap of {self.hours[0]:,.4g} h, from {first} to {end}"
        count = f"{len(self.firsts):,} gaps of {self.hours.sum():,.5g} h in all"
        return f"{count}, the longest of {self.hours[longest]:,.4g} h from {first} to {end}"

    def refusal(self, zone: tzinfo, used_hours: float) -> InputError | None:
        """Why a study may not fill these without being told to."""
        fix = (
            f"Study another period, or allow filling: set `fill_gaps_hours` to {np.ceil(self.hours.max(initial=0)):g}."
        )
        if self.too_long.any():
            return InputError("fill_gaps_hours", f"it has {self[self.too_long].described(zone)}", fix)
        much = self.hours.sum() > max(SHORT_GAP_HOURS, _LARGEST_SHARE * used_hours)
        if much and self.samples.fill_gaps_hours is None:
            return InputError("fill_gaps_hours", f"over a tenth of it is missing: {self.described(zone)}", fix)
        return None

    def note(self, zone: tzinfo) -> str:
        rules = []
        if (self.hours * 60 <= _STRAIGHT_MINUTES).any():
            rules.append("up to 2 h by a straight line")
        if (self.hours * 60 > _STRAIGHT_MINUTES).any():
            days = "the same weekday of the nearest weeks" if self.samples.by_weekday else "the nearest days"
            rules.append(f"beyond 2 h from {days}")
        scaled = ", and scaled to what the counter shows" if self.counted.any() else ""
        return f"it has {self.described(zone)}. Gaps are filled: {', '.join(rules)}{scaled}."

    def filled(self) -> Values:
        samples = self.samples
        if not self.firsts.size:
            return samples.values
        known = np.where(_missing(samples), np.nan, samples.values)
        values, wanted = samples.values.copy(), np.flatnonzero(self.cells)
        places = np.flatnonzero(~np.isnan(known))
        if not places.size:
            return values
        values[wanted] = np.interp(wanted, places, known[places])
        left = np.flatnonzero(self[self.hours * 60 > _STRAIGHT_MINUTES].cells)
        for days in (7, 1) if samples.by_weekday else (1,):
            period = max(1, days * DAY_MINUTES // samples.cell_minutes)
            for distance in range(period, len(known), period):
                if not left.size:
                    break
                around = np.array([left - distance, left + distance])
                donors = np.where((around >= 0) & (around < len(known)), known.take(around, mode="clip"), np.nan)
                found = ~np.isnan(donors).all(axis=0)
                values[left[found]], left = np.nanmean(donors[:, found], axis=0), left[~found]
        return self._scaled_to_counter(values, wanted) if samples.is_counter else values

    def _scaled_to_counter(self, values: Values, wanted: Integers) -> Values:
        counted = wanted[~np.isnan(self.samples.values[wanted])]
        gap = np.searchsorted(self.firsts, counted, "right")
        true, guessed = (np.bincount(gap, own[counted])[gap] for own in (self.samples.values, values))
        shaped = values[counted] * true / np.where(guessed > 0, guessed, 1)
        values[counted] = np.where(guessed > 0, shaped, self.samples.values[counted])
        return values


def _missing(samples: Samples) -> Mask:
    return np.isnan(samples.values) if samples.unread is None else np.isnan(samples.values) | samples.unread
