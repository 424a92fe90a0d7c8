"""Workbooks and other zip archives."""

import datetime as dt
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from gridwright.sdk import InputError
from gridwright.sdk._errors import suggest
from gridwright.series._limits import MOST_CELLS, MOST_UNPACKED_BYTES, check_size
from gridwright.series.table._cells import WORKBOOK, Cells, of_rows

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


def _read(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    with archive.open(member) as stream:
        return stream.read(member.file_size + 1)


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
        return _read(archive, members[0])


def of_workbook(data: bytes, sheet: str | None) -> Cells:
    from python_calamine import CalamineError, CalamineWorkbook

    with _archive(data) as archive:
        # The reader takes memory for every cell of the rectangle that a sheet spans, empty or not.
        check_size(sum(_span(_read(archive, member)) for member in archive.infolist()), MOST_CELLS, "cells")
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        chosen = _choose(workbook, sheet)
        rows = chosen.to_python(skip_empty_area=False)
    except CalamineError as error:
        raise InputError("file", f"it cannot be read as a workbook ({error})", "Save it again as xlsx.") from None
    numbered = ((line, [_TEXT.get(type(cell), str)(cell) for cell in row]) for line, row in enumerate(rows, 1))
    return of_rows(numbered, WORKBOOK)


def _span(xml: bytes) -> int:
    if b"<!ENTITY" in xml and b"<svg" not in xml:
        raise InputError("file", "its XML declares entities, which could expand without end", "Save it again as xlsx.")
    if b"sheetData" not in xml:
        return 0
    places = re.findall(rb"\br\s*=\s*[\"']([A-Za-z]{1,9})(\d{1,18})", xml)
    letters = {column.upper() for column, _ in places}
    columns = (sum((letter - 64) * 26**power for power, letter in enumerate(reversed(own))) for own in letters)
    return max(columns, default=0) * max((int(row) for _, row in places), default=0)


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


_TEXT: dict[type, Any] = {float: lambda cell: repr(cell).removesuffix(".0"), dt.timedelta: _duration}
