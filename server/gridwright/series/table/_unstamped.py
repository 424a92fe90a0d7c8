"""Gives times to rows that have none."""

from dataclasses import replace
from datetime import UTC, tzinfo

import numpy as np
import pyarrow.compute as pc

from gridwright.sdk import InputError
from gridwright.sdk._series import DataFile
from gridwright.series._content import DAY_SECONDS, Times, days_since_1970, stand_in_year
from gridwright.series._stamps import parse_stamp, to_minute
from gridwright.series.table._cells import matches
from gridwright.series.table._layout import Layout
from gridwright.series.table._numbers import is_number, number_in

_STEP_MINUTES = (60, 30, 20, 15, 12, 10, 6, 5, 4, 3, 2, 1)
_YEAR_ROWS = {days * 1440 // step: step for days in (365, 366) for step in _STEP_MINUTES}


def count_rows(layout: Layout, options: DataFile, zone: tzinfo) -> tuple[Layout, Times]:
    """Rows follow each other in real time from `start`. Without one, they must make a year, from 1 January."""
    layout = _without_total(layout)
    lines = layout.body.lines
    places = np.arange(len(lines))
    spanned = int(lines[-1] - lines[0]) + 1
    if len(lines) not in _YEAR_ROWS and spanned in _YEAR_ROWS:  # The blank lines are missing values.
        places = lines - lines[0]
    elif len(lines) not in _YEAR_ROWS and not options.where and np.ptp(jumps := np.diff(lines)):
        said = f"lines without values, the first after line {lines[(jumps > jumps.min()).argmax()]}, count as no step."
        layout = replace(layout, notes=[*layout.notes, ("file", f"{said} If values are missing there, write NaN.")])
    count = int(places[-1]) + 1
    if options.start is None:
        _refuse_unread_stamps(layout)
    step_minutes = options.step_minutes or _YEAR_ROWS.get(count)
    if step_minutes is None:
        cause = f"it has no stamps, and its {count:,} rows of numbers are not one year in equal steps"
        raise InputError("step_minutes", cause, "Set `step_minutes`, and `start` unless it begins on 1 January.")
    durations = np.full(len(lines), step_minutes * 60)
    times = Times(clock=places * step_minutes * 60, durations=durations, mark="start", lines=lines)
    if options.start is not None:
        first = to_minute(parse_stamp(options.start, "start"), zone, "start") * 60
        return layout, replace(times, clock=times.clock + first, offsets=np.zeros_like(places), zone=UTC)
    first = int(days_since_1970(stand_in_year(count * step_minutes == 366 * 1440), 1, 1)) * DAY_SECONDS
    return layout, replace(times, clock=times.clock + first, undated=True)


def _without_total(layout: Layout) -> Layout:
    """One row more than a year, which holds the sum of the others."""
    if len(layout.body) - 1 not in _YEAR_ROWS or len(layout.body) > 40_000:
        return layout
    *values, last = (number_in(text) or 0.0 for text in layout.body.column(layout.numeric[-1]).to_pylist())
    if not (last and np.isclose(sum(values), last, rtol=0.01)):
        return layout
    note = "file", f"line {layout.body.lines[-1]} is the total of the others, and is left out."
    return replace(layout.only(np.arange(len(layout.body)) < len(values)), notes=[*layout.notes, note])


def _refuse_unread_stamps(layout: Layout) -> None:
    sample = layout.body.spread(50)
    for column in range(len(layout.header)):
        texts = sample.column(column)
        varied = len(pc.unique(texts)) * 2 > len(texts) and matches(texts, r".*\d.*\d.*").all()
        if varied and column not in layout.stamps and not is_number(texts[0].as_py()):
            cause = f"'{texts[0].as_py():.40}' on line {sample.lines[0]} is not a stamp in any form that is known here"
            fix = "Write stamps like 2024-01-31 18:00, or set `start` and `step_minutes` to count the rows instead."
            raise InputError("file", cause, fix)
