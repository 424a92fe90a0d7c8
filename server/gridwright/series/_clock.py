"""From stamps on some clock to instants: which end of its step a stamp marks, and the clock's changes."""

from dataclasses import dataclass, field
from datetime import tzinfo

import numpy as np

from gridwright.series._content import DAY_SECONDS, NO_OFFSET, Integers, Mark, Mask, Notes, Times
from gridwright.series._zones import show, to_instants

_ROUND_STEPS = 60 * np.array([1, 2, 3, 5, 10, 15, 20, 30, 60])


@dataclass
class Placed:
    """Rows by rising instant. Those with one instant keep the file's order."""

    rows: Integers
    instants: Integers
    mark: Mark
    skipped: Mask
    """By row of the file: whether the clock skips its stamp."""
    notes: Notes = field(default_factory=list)


def usual_step(sorted_seconds: Integers) -> int:
    jumps = np.diff(sorted_seconds)
    lengths, counts = np.unique(jumps[jumps > 0], return_counts=True)
    return int(lengths[counts.argmax()]) if lengths.size else 3600


def place(times: Times, zone: tzinfo, mark: Mark | None) -> Placed:
    rows = np.arange(len(times.clock))
    if np.count_nonzero(np.diff(times.clock) < 0) > np.count_nonzero(np.diff(times.clock) > 0):
        rows = rows[::-1]
    clock = _without_jitter(times.clock[rows])
    offsets = np.full(len(rows), NO_OFFSET) if times.offsets is None else times.offsets[rows]
    step, notes = usual_step(np.sort(clock)), []
    mark = "start" if times.durations is not None else mark or times.mark
    if mark is None:
        mark = "end" if _ends_at_midnight(clock, offsets, step) else "start"
        if mark == "end":
            said = (
                f"its stamps run from {show(int(clock.min()) // 60)} to a midnight, so each is taken to end its step."
            )
            notes.append(("stamps", f"{said} If they start them, set `stamps` to start."))

    if times.elapsed is not None:
        instants, kept = to_instants(clock, zone)[0] + times.elapsed[rows], np.ones(len(rows), dtype=bool)
        skipped = ~kept
    else:
        instants, skipped, kept = _on_clock(clock, offsets, zone)
        if mark == "end" and (faults := _faults(instants, skipped)):
            # Some write the end of the last step before a change by the old clock, and others by the new one.
            starts, *by_start = _on_clock(clock - step, offsets, zone)
            if _faults(starts, by_start[0]) < faults:
                instants, (skipped, kept) = starts + step, by_start
    order = np.flatnonzero(kept)[np.argsort(instants[kept], kind="stable")]
    return Placed(rows[order], instants[order], mark, skipped[np.argsort(rows)], notes)


def _faults(instants: Integers, skipped: Mask) -> int:
    return int(skipped.sum()) + int(np.count_nonzero(np.diff(np.sort(instants)) == 0))


def _without_jitter(clock: Integers) -> Integers:
    """A logger that means 00:15:00 may write 00:14:59 or 00:15:03."""
    if not (clock % 60).any():
        return clock
    typical = np.median(np.abs(np.diff(clock)))
    step = int(_ROUND_STEPS[np.abs(np.log(_ROUND_STEPS / max(typical, 1))).argmin()])
    rounded = (clock + step // 2) // step * step
    close = abs(typical - step) <= step / 10 and np.abs(rounded - clock).max() <= min(step / 4, 120)
    return rounded if close else clock


def _ends_at_midnight(clock: Integers, offsets: Integers, step: int) -> bool:
    first, last = int(clock.argmin()), int(clock.argmax())
    # Whole days of UTC, written with an offset of one step, look the same.
    utc_days = offsets[first] == step == offsets[last]
    return bool(clock[first] % DAY_SECONDS == step and clock[last] % DAY_SECONDS == 0 and not utc_days)


def _on_clock(clock: Integers, offsets: Integers, zone: tzinfo) -> tuple[Integers, Mask, Mask]:
    """The instants, which of the stamps the clock skips, and which rows have a place.

    In a repeated hour, a stamp's second row is the later time. A file with equal days has rows in the skipped hour
    and none for the repeated one: those move there, which conserves their energy and makes no false peak.
    """
    stated = offsets != NO_OFFSET
    if stated.all():
        return clock - offsets, ~stated, stated
    before, after = to_instants(clock, zone)
    instants, skipped = np.where(stated, clock - offsets, before), (after < before) & ~stated
    repeated = np.flatnonzero((after > before) & ~stated)
    _, firsts, counts = np.unique(clock[repeated], return_index=True, return_counts=True)
    again = np.delete(repeated, firsts)
    instants[again] = after[again]
    vacant = after[repeated[firsts[counts == 1]]]
    vacant = vacant[~np.isin(vacant, instants[stated])]
    moved = np.flatnonzero(skipped)[: len(vacant)]
    instants[moved] = vacant[: len(moved)]
    kept = ~skipped
    kept[moved] = True
    return instants, skipped, kept
