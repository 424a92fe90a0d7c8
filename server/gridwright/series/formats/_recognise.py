"""Tells a file's format by its content, never by its name."""

import codecs
import re
from contextlib import suppress
from dataclasses import replace
from datetime import tzinfo

from gridwright._text import decode_text
from gridwright.sdk import InputError
from gridwright.sdk._series import DataFile
from gridwright.series._content import Content, Notes
from gridwright.series.formats._green_button import read_green_button
from gridwright.series.formats._json import read_json
from gridwright.series.formats._nem12 import read_nem12
from gridwright.series.formats._publishers import dialect_of, with_longest_table
from gridwright.series.formats._pvlib import read_with_pvlib
from gridwright.series.table._cells import Cells, of_text
from gridwright.series.table._layout import find_layout
from gridwright.series.table._table import read_table
from gridwright.series.table._workbook import of_workbook, only_member

_ZIP = b"PK\x03\x04"
_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted workbook",
    b"%PDF": "a PDF",
    b"PAR1": "Parquet",
    b"\x1f\x8b": "gzip",
}
_WESTERN = "cp1252"
_PROBE_BYTES = 20_000
_MOST_TITLE_ROWS = 10


def read_content(data: bytes, options: DataFile, zone: tzinfo) -> Content:
    """`zone` is that of an `options.start` without an offset."""
    if data.startswith(_ZIP):
        data = only_member(data) or data
    if data.startswith(_ZIP):
        return _of_cells(of_workbook(data, options.sheet), options, zone)
    if options.sheet is not None:
        raise InputError("sheet", "it is no workbook", "Remove `sheet`.")
    text, notes = _decode(data, options.encoding)
    opening = text[:_PROBE_BYTES].lstrip()
    if re.match(r"<[?!\w]", opening) and not re.match(r"<\w+>[,;\t]", opening):
        return read_green_button(text)
    if re.match(r"\{|\[\s*[{\[]", opening):
        return read_json(text, options, zone)
    cells = of_text(with_longest_table(text))
    del text  # It may be hundreds of megabytes.
    content = _of_cells(cells, options, zone)
    garbled = not all(column.name.isascii() for column in content.columns)
    return replace(content, notes=[*notes, *content.notes]) if garbled else content


def _of_cells(cells: Cells, options: DataFile, zone: tzinfo) -> Content:
    if content := _of_fixed_form(cells) or _below_a_title(cells):
        return content
    layout = find_layout(cells)
    return read_table(layout, dialect_of(layout), options, zone)


def _of_fixed_form(cells: Cells) -> Content | None:
    return read_nem12(cells) or read_with_pvlib(cells)


def _below_a_title(cells: Cells) -> Content | None:
    """As a plain table, such a file would lose its clock. A row that starts with a number is no title."""
    for count, row in enumerate(cells[:_MOST_TITLE_ROWS].rows(), 1):
        if row[0].isdigit():
            break
        with suppress(InputError):  # A table's preamble may only resemble the start of a format.
            if content := _of_fixed_form(cells[count:]):
                return content
    return None


def _decode(data: bytes, encoding: str | None) -> tuple[str, Notes]:
    for magic, what in _UNREAD.items():
        if data.startswith(magic):
            raise InputError("file", f"it is {what}, which is not read", "Save it as xlsx or CSV.")
    if encoding is not None:
        try:
            return data.decode(codecs.lookup(encoding).name).lstrip("\ufeff"), []
        except (LookupError, ValueError) as error:
            cause = f"it cannot be read as '{encoding:.40}' ({error!s:.100})"
            raise InputError("encoding", cause, "Give a code page such as cp1252, cp1250 or shift_jis.") from None
    try:
        text, notes = decode_text(data), []
    except UnicodeError:
        encoding = _code_page(data)
        text = data.decode(encoding, errors="replace")
        notes = [("encoding", f"it is not Unicode, and is read as {encoding}. Only names can be affected.")]
    if re.search("[\x00-\x08]", text[:_PROBE_BYTES].rstrip("\x00")):
        raise InputError("file", "it is neither text nor a workbook", "Save it as CSV or xlsx.")
    return text, notes


def _code_page(data: bytes) -> str:
    """Latin letters with accents stand alone or in pairs. Other scripts come in runs, enough to guess from."""
    if not re.search(rb"[\x80-\xff]{4}", data[:_PROBE_BYTES]):
        return _WESTERN
    from charset_normalizer import from_bytes

    lines = [line for line in data[:_PROBE_BYTES].splitlines() if not line.isascii()]
    guess = from_bytes(b"\n".join(lines[:20]), cp_isolation=["cp932", "gb18030", "cp949", "cp1251", "cp1253"]).best()
    return guess.encoding if guess else _WESTERN
