"""Tables with a row for each day and a column for each interval."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from gridwright.series._content import DAY_SECONDS, Integers, Mark, Times
from gridwright.series.table._cells import matches
from gridwright.series.table._layout import Layout
from gridwright.series.table._numbers import MISSING
from gridwright.series.table._stamp_text import read_stamps
from gridwright.series.table._times import numbered

_FEWEST_INTERVALS = 24
_LABEL = re.compile(r"(\D{0,24}?)(\d+(?:[.,]\d+)?|\d\d?:\d\d.*?)( ?[(\[]\D*[)\]]| ?[^\W\d]{0,4})")


def melt(layout: Layout, days: Times) -> tuple[Times, list[int], Integers] | None:
    """If the table is wide: the times of its values, their columns, and their places in the block of those columns."""
    labels = {column: found for column in layout.numeric if (found := _LABEL.fullmatch(layout.header[column]))}
    if len(labels) < _FEWEST_INTERVALS or (days.clock % DAY_SECONDS).any() or days.lines is None:
        return None
    columns, count = list(labels), len(labels)
    day, lines = np.repeat(days.clock // DAY_SECONDS, count), np.repeat(days.lines, count)
    places = np.arange(len(day))
    texts = [found[2] + found[3] * (":" in found[2]) for found in labels.values()]
    stamps, ends = read_stamps(
        pa.array([re.sub(r" ?[(\[].*| ?k?wh?$", "", own.lower()) for own in texts], pa.large_string())
    )
    if stamps.has_time.all():
        seconds = stamps.second.astype(np.int64)
    elif any(":" in text for text in texts):
        return None
    else:
        numbers = np.array([float(text.replace(",", ".")) for text in texts])
        if (np.diff(numbers) == 1).all() and numbers[0] in (0, 1):
            # The columns of a 25-hour day are empty on all others, and a 23-hour day leaves some more.
            filled = ~matches(layout.body.block(columns), MISSING).reshape(-1, count)
            places = np.flatnonzero(np.maximum.accumulate(filled[:, ::-1], axis=1)[:, ::-1])
            times = numbered(day[places], places % count, lines[places])
            return replace(times, undated=days.undated, zone=days.zone), columns, places
        hours = numbers // 100 + numbers % 100 / 60 if numbers.max() >= 2300 else numbers
        seconds = np.round(hours * 60).astype(np.int64) * 60
    step = int(np.median(np.diff(seconds)))
    seconds[-1] += DAY_SECONDS * (seconds[-1] == 0)
    if step <= 0 or seconds.max() > DAY_SECONDS or np.ptp(seconds) + step != DAY_SECONDS:
        return None
    mark: Mark = "start" if ends or seconds[0] == 0 else "end"
    clock = day * DAY_SECONDS + np.tile(seconds, len(days.clock))
    return replace(days, clock=clock, lines=lines, mark=mark), columns, places
