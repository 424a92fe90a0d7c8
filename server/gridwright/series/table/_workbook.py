"""Workbooks and other zip archives."""

import datetime as dt
import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import compress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridwright.sdk import InputError
from gridwright.sdk._errors import suggest
from gridwright.series._limits import MOST_CELLS, MOST_UNPACKED_BYTES, check_size
from gridwright.series.table._cells import WORKBOOK, Cells, Texts, of_rows
from gridwright.series.table._sheet_span import span

# A sheet is the only one with data if it is this many times as long as any other.
_FAR_LONGER = 5
_MOST_MEMBERS = 10_000


@contextmanager
def _archive(data: bytes) -> Iterator[zipfile.ZipFile]:
    """Reading a member stops at its declared size, so the declared sizes bound what is unpacked."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_size(len(archive.infolist()), _MOST_MEMBERS, "parts")
            check_size(sum(own.file_size for own in archive.infolist()), MOST_UNPACKED_BYTES, "bytes when unpacked")
            if any(own.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for own in archive.infolist()):
                raise zipfile.BadZipFile("it is not packed with deflate")
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, NotImplementedError) as error:
        fix = "Download or save it again, without a password."
        raise InputError("file", f"it cannot be unpacked ({error})", fix) from None


def only_member(data: bytes) -> bytes | None:
    """The one file in an archive, or `None` if the archive is a workbook."""
    with _archive(data) as archive:
        members = [own for own in archive.infolist() if not (own.is_dir() or own.filename.startswith("__MACOSX"))]
        names = [own.filename for own in members]
        if "[Content_Types].xml" in names:
            return None
        if len(members) != 1:
            cause = f"it is an archive of {len(members)} files ({', '.join(names):.200})"
            raise InputError("file", cause, "Give the one that holds the series, or save the workbook as xlsx.")
        with archive.open(members[0]) as stream:
            return stream.read(members[0].file_size + 1)


def of_workbook(data: bytes, sheet: str | None) -> Cells:
    from python_calamine import CalamineError, CalamineWorkbook

    cells = 0
    with _archive(data) as archive:
        for member in archive.infolist():
            with archive.open(member) as stream:
                cells += span(stream)
            check_size(cells, MOST_CELLS, "cells")
    try:
        chosen = _choose(CalamineWorkbook.from_filelike(io.BytesIO(data)), sheet)
    except CalamineError as error:
        raise InputError("file", f"it cannot be read as a workbook ({error})", "Save it again as xlsx.") from None
    return of_rows(
        enumerate(chosen.iter_rows() if chosen.height else [], 1), WORKBOOK, partial(_as_texts, chosen.width)
    )


def _as_texts(width: int, cells: list[Any]) -> Texts:
    """By column and type, since Arrow writes many cells of one type far faster than Python writes each."""
    parts, places = [], []
    for column in range(width):
        own, at = cells[column::width], np.arange(column, len(cells), width)
        kinds = set(map(type, own))
        for kind in kinds:
            chosen = [type(cell) is kind for cell in own] if len(kinds) > 1 else None
            parts.append(_written(list(compress(own, chosen)) if chosen else own, kind))
            places.append(at[np.array(chosen)] if chosen else at)
    return pa.concat_arrays(parts).take(np.argsort(np.concatenate(places), kind="stable"))


def _written(cells: list[Any], kind: type) -> Texts:
    if kind not in (float, str, dt.datetime):
        cells = list(map(_duration if kind is dt.timedelta else str, cells))
    values = pa.array(cells)
    texts = values.cast(pa.large_string())
    if kind is not float:
        return texts
    # Long whole numbers, such as a meter's or the stamp 202401311800, must keep their digits and get no exponent.
    numbers = np.asarray(values)
    long = (np.abs(numbers) >= 1e9) & (np.abs(numbers) < 1e18) & (numbers == np.trunc(numbers))
    return pc.replace_with_mask(texts, long, pa.array(numbers[long].astype(np.int64)).cast(pa.large_string()))


def _choose(workbook: Any, wanted: str | None) -> Any:
    names = [own.name for own in workbook.sheets_metadata if "WorkSheet" in str(own.typ)]
    if wanted is not None:
        if name := next((own for own in names if own.casefold() == wanted.casefold()), None):
            return workbook.get_sheet_by_name(name)
        raise InputError("sheet", f"it has no sheet '{wanted:.60}'", suggest(wanted, names))
    sheets = sorted(map(workbook.get_sheet_by_name, names), key=lambda own: -own.height)
    if not sheets:
        raise InputError("file", "it has no worksheet", "Save the table as a sheet of cells.")
    rivals = [own.name for own in sheets if own.height * _FAR_LONGER > sheets[0].height]
    if len(rivals) > 1:
        raise InputError("sheet", "several of its sheets hold data", f"Set `sheet` to one of: {', '.join(rivals)}.")
    return sheets[0]


def _duration(cell: dt.timedelta) -> str:
    minutes, seconds = divmod(round(cell.total_seconds()), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
