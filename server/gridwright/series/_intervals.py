"""From a column's rows to samples: duplicates, the length of each row's step, units, and equal cells."""

from dataclasses import replace
from datetime import tzinfo

import numpy as np

from gridwright.sdk import InputError, Values
from gridwright.sdk._series import DataFile
from gridwright.series._clock import Placed, place, usual_step
from gridwright.series._content import DAY_SECONDS, NO_OFFSET, Column, Integers, Mask, Notes
from gridwright.series._counter import rises
from gridwright.series._limits import MOST_STEPS
from gridwright.series._samples import Samples
from gridwright.series._units import Unit
from gridwright.series._zones import parse_zone, show, standard_time, to_clock, year_at

_HOUR = 3600
# So many equal jumps in a row are a step of their own. Fewer are missing rows.
_REGULAR_RUN = 6
_CELL_MINUTES = np.array([1, 5, 15, 30, 60])


def clock_of(column: Column, options: DataFile, site_zone: tzinfo) -> tzinfo:
    """That of stamps without an offset. A typical year keeps standard time."""
    if options.timezone is not None:
        return parse_zone(options.timezone, "timezone")
    if column.times.zone is None and column.times.undated:
        return standard_time(site_zone, year_at(int(column.times.clock[0]) // 60, site_zone))
    return column.times.zone or site_zone


def to_samples(
    column: Column, unit: Unit | None, options: DataFile, site_zone: tzinfo, counter: bool | None
) -> Samples:
    """`counter` is `None` where the values are to tell."""
    times, zone, given = column.times, clock_of(column, options, site_zone), column.values()
    placed = place(times, zone, options.stamps)
    notes = [*placed.notes, *_skipped_notes(placed.skipped & ~np.isnan(given), times.clock, zone)]
    lines = np.zeros(len(given), dtype=np.int64) if times.lines is None else times.lines
    rows, instants, values = _without_duplicates(placed, given[placed.rows], lines, options, zone, notes)
    if len(rows) < 2 and times.durations is None:
        raise InputError("file", "all its rows have one stamp", "It needs at least two steps.")
    durations, step = _durations(instants, None if times.durations is None else times.durations[rows], placed, notes)

    unread = None
    readable = np.where(placed.skipped[rows], np.nan, values)
    if counted := rises(column.name, instants, readable, unit, counter, notes):
        first, last, values = counted
        moments = instants if times.durations is None else instants + durations
        starts, ends, rows = moments[first], moments[last], rows[last]
        unread = ends - starts > np.maximum(durations[first], durations[last])
    else:
        starts = instants - durations * (placed.mark == "end")
        ends = starts + durations
    if unit:
        values = values * unit.factor + unit.offset
        values = values * (_HOUR / (ends - starts)) if unit.per_step else values

    stated = times.offsets is not None and bool((times.offsets != NO_OFFSET).any())
    return replace(
        _in_cells(starts, ends, values, lines[rows], unread, step, zone),
        mark=placed.mark,
        undated=times.undated,
        has_offsets=stated or times.zone is not None or options.timezone is not None,
        fill_gaps_hours=options.fill_gaps_hours,
        notes=notes,
    )


def _skipped_notes(skipped: Mask, clock: Integers, zone: tzinfo) -> Notes:
    if not skipped.any():
        return []
    return [
        (
            "timezone",
            f"it has rows at {show(int(clock[skipped][0]) // 60)}, which the clocks of {zone} skip. "
            "Its stamps are read on that clock all the same; "
            "those rows fill the hour that the clock repeats, or are left out. "
            "If they keep standard time all year, set the file's own `timezone` to a fixed one such as UTC+1.",
        )
    ]


def _without_duplicates(
    placed: Placed, values: Values, lines: Integers, options: DataFile, zone: tzinfo, notes: Notes
) -> tuple[Integers, Integers, Values]:
    firsts = np.flatnonzero(np.diff(placed.instants, prepend=placed.instants[0] - 1))
    if len(firsts) == len(values):
        return placed.rows, placed.instants, values
    instants, known = placed.instants[firsts], ~np.isnan(values)
    low, high = np.fmin.reduceat(values, firsts), np.fmax.reduceat(values, firsts)
    differ = high > low
    if differ.any() and options.duplicates is None:
        group = placed.rows[placed.instants == instants[differ.argmax()]]
        which = f"lines {lines[group[0]]} and {lines[group[-1]]}" if lines[group[0]] else "two rows"
        cause = f"{which} give different values for {show(int(instants[differ.argmax()]) // 60, zone)}"
        clock = to_clock(instants[differ], zone)
        at_night_on_sunday = ((clock // DAY_SECONDS + 4) % 7 == 0) & (clock % DAY_SECONDS <= 4 * _HOUR)
        if at_night_on_sunday.all():
            fix = (
                f"That looks like a clock change, which {zone} does not have then. Set `timezone` to the meter's zone."
            )
            raise InputError("timezone", cause, fix)
        raise InputError("duplicates", cause, "Set `duplicates` to first, last or mean.")
    counts = np.add.reduceat(known, firsts, dtype=np.int64)
    if options.duplicates == "mean":
        chosen = np.add.reduceat(np.nan_to_num(values), firsts) / np.where(counts, counts, np.nan)
    else:
        in_file = np.where(known, placed.rows, np.nan)
        row = (np.fmax if options.duplicates == "last" else np.fmin).reduceat(in_file, firsts)
        chosen = np.fmax.reduceat(
            np.where(in_file == np.repeat(row, np.diff(firsts, append=len(values))), values, np.nan), firsts
        )
    if extra := int(np.maximum(counts - 1, 0).sum()):
        when = show(int(instants[(counts > 1).argmax()]) // 60, zone)
        notes.append(("duplicates", f"{extra:,} of its rows repeat a stamp, first {when}. Each stamp counts once."))
    return placed.rows[firsts], instants, chosen


def _durations(instants: Integers, stated: Integers | None, placed: Placed, notes: Notes) -> tuple[Integers, int]:
    """Each row's seconds, and the finest regular step. A row lasts to the next, or for the step around it if less."""
    ending = placed.mark == "end"
    jumps = np.diff(instants)
    if stated is not None:
        usual = int(np.median(stated))
        if usual <= _HOUR:  # On the wall clock, a range over a clock change is an hour too long, or runs backwards.
            stated = np.where(np.isin(stated, (usual + _HOUR, (usual - _HOUR - 1) % DAY_SECONDS + 1)), usual, stated)
        return np.minimum(stated, np.append(jumps, stated[-1])), min(usual, _finest(stated, usual))
    usual = usual_step(instants)
    runs = np.diff(np.flatnonzero(np.diff(jumps, prepend=-1, append=-1)))
    regular = (jumps == usual) | ((np.repeat(runs, runs) >= _REGULAR_RUN) & (jumps <= _HOUR))
    if regular.mean() < 0.5 and np.count_nonzero(jumps % usual) * 4 > len(jumps):
        notes.append(("file", "its stamps are irregular. Each value holds until the next, for an hour at most."))
        around, step = np.full(len(jumps), max(_HOUR, int(np.median(jumps)))), int(np.median(jumps))
        outer = step
    else:
        places = np.flatnonzero(regular)
        nearest = np.searchsorted(places, np.arange(len(jumps)), "left" if ending else "right") - (not ending)
        around = jumps[places[np.clip(nearest, 0, len(places) - 1)]]
        around = np.where(usual == DAY_SECONDS, around + _HOUR * (jumps == around + _HOUR), around)
        step, outer = int(around.min()), int(around[0 if ending else -1])
        if len(steps := np.unique(jumps[regular])) > 1:
            between = " and ".join(f"{own / 60:g}" for own in steps[:5])
            notes.append(("file", f"its step changes between {between} minutes. Each row counts for its own step."))
    durations = np.minimum(jumps, around)
    return (np.concatenate([[outer], durations]) if ending else np.append(durations, outer)), step


def _finest(durations: Integers, default: int) -> int:
    lengths, counts = np.unique(durations, return_counts=True)
    return int(lengths[counts >= _REGULAR_RUN].min(initial=default))


def _in_cells(
    starts: Integers, ends: Integers, values: Values, lines: Integers, unread: Mask | None, step: int, zone: tzinfo
) -> Samples:
    """Exactly where all edges fall on whole minutes; else as means over round cells."""
    exact = not ((starts % 60).any() or (ends % 60).any())
    step_minutes = (
        step // 60 if exact and step else int(_CELL_MINUTES[max(int((step >= _CELL_MINUTES * 60).sum()) - 1, 0)])
    )
    cell = int(np.gcd.reduce(np.concatenate([starts, ends]) - starts[0])) if exact else 60 * step_minutes
    first = int(starts[0]) if exact else int(starts[0]) // cell * cell
    if (ends[-1] - first) // cell > MOST_STEPS:
        cause = (
            f"it runs from {show(first // 60, zone)} to {show(int(ends[-1]) // 60, zone)}, over {MOST_STEPS:,} steps"
        )
        raise InputError("file", cause, "Check its first and last stamps, and send only the years that are needed.")
    edges = np.arange(first, ends[-1] + cell, cell)
    row = np.maximum(np.searchsorted(starts, edges[:-1], "right") - 1, 0)
    if exact:
        cells = np.where(edges[:-1] < ends[row], values[row], np.nan)
    else:
        known = ~np.isnan(values)
        moments = np.column_stack([starts, ends]).ravel()

        def integral(rates: Values) -> Values:
            running = np.cumsum(np.column_stack([np.zeros(len(rates)), rates * (ends - starts)]))
            return np.asarray(np.diff(np.interp(edges, moments, running)))

        covered = integral(known.astype(np.float64))
        cells = integral(np.nan_to_num(values)) / np.where(covered > 0.5, covered, np.nan)
    return Samples(
        start_minute=first // 60,
        cell_minutes=cell // 60,
        step_minutes=step_minutes,
        values=cells,
        lines=lines[row],
        unread=None if unread is None else unread[row] & ~np.isnan(cells),
    )
