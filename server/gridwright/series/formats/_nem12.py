"""Australia's NEM12 meter data, through nemreader."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from gridwright.sdk import InputError
from gridwright.series._content import Column, Content, Times
from gridwright.series._limits import MOST_JSON_VALUES, check_size
from gridwright.series._units import Dimension, as_unit
from gridwright.series._zones import fixed_zone
from gridwright.series.table._cells import Cells

_MARKET_TIME = fixed_zone(10)
_INTERVAL_CELL = 8
_ROW_TAIL = 9


def read_nem12(cells: Cells) -> Content | None:
    head = [",".join(row[:2]).upper() for row in cells[:2].rows()]
    if len(head) < 2 or not (head[0] == "100,NEM12" or (head[0][:4], head[1][:4]) == ("200,", "300,")):
        return None
    from nemreader.nem_reader import parse_nem12_rows

    check_size(int(cells.widths.sum()), MOST_JSON_VALUES // 4, "cells")
    try:
        rows = [row + [""] * _ROW_TAIL for row in _checked_rows(cells) if row[0] != "100"]
        meters = parse_nem12_rows(rows).readings
        columns = [
            _column(f"{meter} {channel}", readings)
            for meter, channels in meters.items()
            for channel, readings in channels.items()
            if readings
        ]
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        cause = f"it begins as NEM12 does, but the rest cannot be read as that ({error!s:.150})"
        raise InputError("file", cause, "Use the file as it was downloaded.") from None
    content = Content(format="nem12", columns=columns)
    energies = [own.name for own in columns if own.unit and own.unit.dimension is Dimension.POWER]
    imports, exports = ([name for name in energies if name.split()[-1].startswith(letter)] for letter in "EB")
    if len({name.split()[0] for name in imports}) == 1:
        content.default = imports
    if exports:
        content.notes.append(("file", export_note(exports)))
    return content


def export_note(channels: Sequence[str]) -> str:
    return f"it also holds export ({', '.join(channels)}), so the site generates, and its import is not its whole load."


def _checked_rows(cells: Cells) -> list[list[str]]:
    """nemreader passes over a day that is too short, and cuts one that is too long."""
    rows, intervals = [], 0
    for line, row in zip(cells.lines, cells.rows(), strict=True):
        row = row if cells.separator == "," else [cell.replace(",", ".") for cell in row]
        if row[0] == "200":
            intervals = 1440 // int(row[_INTERVAL_CELL])
        elif row[0] == "300":
            count = next((at for at, cell in enumerate(row[2:]) if re.fullmatch(r"[AEFNSV]\d*", cell)), len(row) - 2)
            if count != intervals or not all(re.fullmatch(r"[-\d.eE+]*", cell) for cell in row[2 : 2 + count]):
                cause = f"line {line} does not hold the {intervals} numbers that its channel has in a day"
                raise InputError("file", cause, "Download it again.")
        rows.append(row)
    return rows


def _column(name: str, readings: Sequence[Any]) -> Column:
    starts, ends = (
        np.array([getattr(own, side) for own in readings], dtype="datetime64[s]").astype(np.int64)
        for side in ("t_start", "t_end")
    )
    # Quality N marks an interval with no reading, which is written as 0.
    values = np.array([None if own.quality_method == "N" else own.read_value for own in readings], dtype=np.float64)
    units = {text: as_unit(text) for text in {own.uom for own in readings}}
    unit = units[readings[0].uom]
    if unit and len(units) > 1:  # A new meter may count in another unit.
        values *= [(units[own.uom] or unit).factor / unit.factor for own in readings]
    times = Times(clock=starts, durations=ends - starts, zone=_MARKET_TIME, mark="start")
    return Column(name=name, unit=unit, values=lambda: values, times=times)
