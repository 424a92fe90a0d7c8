"""Reads clean CSV: a header, commas, decimal points, and ISO stamps at equal steps in the first column."""

import csv
import io
import math
from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np

from gridwright._text import decode_text
from gridwright.sdk import InputError, Values
from gridwright.sdk._errors import suggest
from gridwright.series._stamps import parse_stamp, show, to_minute

_STAMP_FIX = (
    "The first column must hold ISO 8601 stamps. "
    "If they ignore daylight saving, add their offset or give a site.timezone that has none."
)


@dataclass(frozen=True)
class Table:
    name: str
    header: list[str]
    rows: list[list[str]]
    lines: list[int]
    start_minute: int
    step_minutes: int
    has_offsets: bool

    def column(self, field: str, wanted: str | None) -> Values:
        names = self.header[1:]
        if wanted is None and len(names) > 1:
            raise InputError(f"{field}.column", f"{self.name} has several columns", suggest("", names))
        wanted = names[0] if wanted is None else wanted
        if wanted not in names:
            raise InputError(f"{field}.column", f"{self.name} has no column '{wanted}'", suggest(wanted, names))
        if names.count(wanted) > 1:
            raise InputError(f"{field}.column", f"{self.name} has two columns called '{wanted}'", "Rename one.")
        index = 1 + names.index(wanted)
        values = np.array([_number(row[index]) for row in self.rows])
        if (bad := np.flatnonzero(~np.isfinite(values))).size:
            cell = self.rows[bad[0]][index].strip()
            found = f"'{cell:.40}', which is not a finite number," if cell else "no value"
            more = f" (and {bad.size - 1} more like it)" if bad.size > 1 else ""
            cause = f"line {self.lines[bad[0]]} of {self.name} has {found} in column '{wanted}'{more}"
            raise InputError(field, cause, "Give every step a number with a decimal point; gaps are not filled.")
        return values


def _number(cell: str) -> float:
    try:
        return math.nan if "_" in cell else float(cell)
    except ValueError:
        return math.nan


def read_table(field: str, name: str, data: bytes, zone: ZoneInfo) -> Table:
    try:
        reader = csv.reader(io.StringIO(decode_text(data), newline=""), strict=True)
        numbered = [(reader.line_num, row) for row in reader if any(cell.strip() for cell in row)]
    except (UnicodeError, csv.Error) as error:
        raise InputError(field, f"{name} cannot be read as CSV text ({error})", "Save it as CSV in UTF-8.") from None
    if len(numbered) < 3:
        raise InputError(field, f"{name} has too few rows", "It needs a header and at least two steps.")
    header = [cell.strip() for cell in numbered[0][1]]
    if len(header) < 2:
        cause = f"the first line of {name}, '{header[0]:.60}', is not a header with commas between its columns"
        raise InputError(field, cause, "Save it with commas and decimal points, and nothing above the header.")

    minutes: list[int] = []
    has_offsets = False
    for line, row in numbered[1:]:
        if len(row) != len(header):
            cause = f"line {line} of {name} has {len(row)} cells, but the header has {len(header)}"
            raise InputError(field, cause, "Use commas only between cells, and one header on the first line.")
        try:
            stamp = parse_stamp(row[0])
            minutes.append(to_minute(stamp, zone, minutes[-1] if minutes else None))
        except ValueError as error:
            raise InputError(field, f"on line {line} of {name}, {error}", _STAMP_FIX) from None
        has_offsets |= stamp.tzinfo is not None
    if header[0][:4].isdecimal():
        cause = f"{name} starts with a stamp, not with a header"
        raise InputError(field, cause, "Add a first line that names the columns, such as time,load_kw.")

    lines = [line for line, _ in numbered[1:]]
    step_minutes = _equal_step(field, name, minutes, lines, zone)
    return Table(name, header, [row for _, row in numbered[1:]], lines, minutes[0], step_minutes, has_offsets)


def _equal_step(field: str, name: str, minutes: list[int], lines: list[int], zone: ZoneInfo) -> int:
    jumps = np.diff(minutes)
    lengths, counts = np.unique(jumps[jumps > 0], return_counts=True)
    step = int(lengths[counts.argmax()]) if lengths.size else 1
    if (odd := np.flatnonzero(jumps != step)).size:
        before = odd[0]
        cause = f"line {lines[before + 1]} of {name} goes from {show(minutes[before], zone)} to "
        cause += f"{show(minutes[before + 1], zone)}, "
        cause += f"{jumps[before]} minutes on in steps of {step}" if jumps[before] > 0 else "which is not later"
        fix = f"Stamps must rise in equal steps, with no gaps or repeats, on the clock of site.timezone ({zone.key})."
        raise InputError(field, cause, fix)
    return step
