"""A series as the user gave it, before it is placed on the axis."""

from collections.abc import Mapping
from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np

from gridwright.sdk import InputError, Series, Values
from gridwright.series._csv import Table, read_table
from gridwright.series._stamps import parse_stamp, to_minute


@dataclass(frozen=True)
class Samples:
    field: str
    start_minute: int
    step_minutes: int
    values: Values
    has_offsets: bool
    table: Table | None = None

    @property
    def end_minute(self) -> int:
        return self.start_minute + self.step_minutes * len(self.values)

    def place(self, index: int) -> str:
        return f"line {self.table.lines[index]} of {self.table.name}" if self.table else f"values.{index}"


class SeriesReader:
    """Reads from uploaded bytes only, each file once."""

    def __init__(self, files: Mapping[str, bytes], timezone: str) -> None:
        self._files = files
        self._zone = ZoneInfo(timezone)
        self._tables: dict[str, Table] = {}

    def read(self, field: str, series: Series) -> Samples:
        if series.file is None:
            try:
                stamp = parse_stamp(series.start or "")
                start_minute = to_minute(stamp, self._zone)
            except ValueError as error:
                raise InputError(f"{field}.start", str(error)) from None
            values = np.array(series.values, dtype=np.float64)
            return Samples(field, start_minute, series.step_minutes or 0, values, stamp.tzinfo is not None)
        if series.file not in self._files:
            fix = "Upload it and list its id under that name in the request's files."
            raise InputError(f"{field}.file", f"'{series.file}' was not sent with the scenario", fix)
        if series.file not in self._tables:
            self._tables[series.file] = read_table(f"{field}.file", series.file, self._files[series.file], self._zone)
        table = self._tables[series.file]
        values = table.column(field, series.column)
        return Samples(field, table.start_minute, table.step_minutes, values, table.has_offsets, table)
