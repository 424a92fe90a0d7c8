"""Tables as CSV, Parquet and xlsx. A spreadsheet shows their text as text, also where it looks like a formula."""

import io
import json
from collections.abc import Callable
from datetime import datetime
from typing import Any

import pandas as pd
import xlsxwriter

from gridwright._client._errors import invalid

_FORMULA_STARTS = ("=", "+", "-", "@")
SHEET_ROWS, _SHEET_COLUMNS = 2**20, 2**14


def _csv(table: pd.DataFrame) -> bytes:
    table = table.rename(columns=_as_text)
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = table[name].map(_as_text)
    return bytes(table.to_csv(lineterminator="\n").encode())


def _as_text(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS) else cell


def _parquet(table: pd.DataFrame) -> bytes:
    """A column has one type, and a swept field's values need not."""
    table = table.copy()
    table.attrs = {}
    for name in table.columns[table.dtypes == "object"]:
        if pd.api.types.infer_dtype(table[name]) in ("mixed", "mixed-integer"):
            table[name] = table[name].map(json.dumps, na_action="ignore")
    return bytes(table.to_parquet(index=True))


def _xlsx(table: pd.DataFrame) -> bytes:
    if isinstance(table.index, pd.DatetimeIndex):  # A sheet knows no zones, and one hour comes twice in autumn.
        wall_clock = table.index.tz_localize(None)
        offsets = (wall_clock - table.index.tz_convert(None)) / pd.Timedelta(hours=1)
        table = table.set_axis(wall_clock)
        table.insert(0, "utc_offset_hours", offsets)
    if len(table) >= SHEET_ROWS or len(table.columns) >= _SHEET_COLUMNS:
        cause = f"a sheet cannot hold {len(table):,} rows of {len(table.columns):,} columns"
        raise invalid("format", cause, "Choose Parquet or CSV.")
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"constant_memory": True, "default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        sheet, bold = book.add_worksheet(), book.add_format({"bold": True})
        sheet.freeze_panes(1, 1)
        for place, name in enumerate([table.index.name, *table.columns]):
            sheet.set_column(place, place, max(16 if place == 0 else 10, len(name) + 2))
            sheet.write_string(0, place, name, bold)
        for row, cells in enumerate(table.itertuples(name=None), 1):
            for place, cell in enumerate(cells):
                _write(sheet, row, place, cell)
    return content.getvalue()


def _write(sheet: Any, row: int, column: int, cell: Any) -> None:
    """By type, since XlsxWriter's own choice would make formulas and links of some text."""
    if isinstance(cell, str | list | dict):
        sheet.write_string(row, column, cell if isinstance(cell, str) else json.dumps(cell))
    elif isinstance(cell, datetime):
        sheet.write_datetime(row, column, cell)
    elif isinstance(cell, bool):
        sheet.write_boolean(row, column, cell)
    elif not pd.isna(cell):
        sheet.write_number(row, column, cell)


WRITERS: dict[str, Callable[[pd.DataFrame], bytes]] = {"csv": _csv, "parquet": _parquet, "xlsx": _xlsx}
"""By the ending of a file's name."""
