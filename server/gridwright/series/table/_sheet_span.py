"""How many cells a sheet's XML spans. The reader takes memory for the whole rectangle, empty or not."""

import re
from collections.abc import Iterator
from typing import IO

import numpy as np
from numpy.typing import NDArray

from gridwright.sdk import InputError
from gridwright.series._content import Integers

_BLOCK_BYTES = 2**19
_LONGEST_PLACE = 12
_SPACE = ord(" ")


def span(stream: IO[bytes]) -> int:
    """At least the true count. A row or cell that does not state its place follows the one before it."""
    rows = columns = unplaced_rows = unplaced_cells = in_open_row = 0
    is_sheet = has_entities = is_picture = False
    for block in _blocks(stream):
        is_sheet = is_sheet or b"sheetData" in block
        has_entities = has_entities or (b"!" in block and b"<!ENTITY" in block)
        is_picture = is_picture or (not is_sheet and b"<svg" in block)
        if has_entities and is_sheet:
            break
        if not is_sheet:
            continue
        data = np.frombuffer(block + bytes(_LONGEST_PLACE), np.uint8)
        names = np.flatnonzero((data == ord("<")) | (data == ord(":"))) + 1
        row_tags, cell_tags = _tags(data, names, b"row"), _tags(data, names, b"c")
        unplaced_rows += int(np.count_nonzero(~_spells(data, row_tags + 3, b' r="')))
        loose = cell_tags[~_spells(data, cell_tags + 1, b' r="')]
        by_row = np.diff(np.searchsorted(loose, row_tags), prepend=0, append=len(loose))
        by_row[0] += in_open_row
        unplaced_cells, in_open_row = max(unplaced_cells, int(by_row.max())), int(by_row[-1])
        column, row = _furthest_place(data)
        columns, rows = max(columns, column), max(rows, row)
    if has_entities and (is_sheet or not is_picture):
        raise InputError("file", "its XML declares entities, which could expand without end", "Save it again as xlsx.")
    return (rows + unplaced_rows) * (columns + unplaced_cells)


def _blocks(stream: IO[bytes]) -> Iterator[bytes]:
    """Each begins with a tag, so that none is cut."""
    parts: list[bytes] = []
    while block := stream.read(_BLOCK_BYTES):
        if (cut := block.rfind(b"<")) >= 0:
            yield b"".join([*parts, block[:cut]])
            parts = []
        parts.append(block[max(cut, 0) :])
    yield b"".join(parts)


def _spells(data: NDArray[np.uint8], starts: Integers, text: bytes) -> NDArray[np.bool_]:
    return np.asarray(np.all([data[starts + at] == byte for at, byte in enumerate(text)], axis=0))


def _tags(data: NDArray[np.uint8], names: Integers, name: bytes) -> Integers:
    names = names[data[names] == name[0]]
    after = data[names + len(name)]
    return np.asarray(
        names[_spells(data, names, name) & ((after <= _SPACE) | (after == ord(">")) | (after == ord("/")))]
    )


def _furthest_place(data: NDArray[np.uint8]) -> tuple[int, int]:
    """The highest column and row among attributes such as `r="B3"` and `r="3"`."""
    equals = np.flatnonzero(data == ord("="))
    if ((data[equals - 1] <= _SPACE) | (data[equals + 1] <= _SPACE)).any():
        data = np.frombuffer(re.sub(rb"(?<!\s)\s*=\s*", b"=", data.tobytes()), np.uint8)
        equals = np.flatnonzero(data == ord("="))
    at = equals[(data[equals - 1] == ord("r")) & (data[equals - 2] < ord("-"))] + 2
    column, row = np.zeros((2, len(at)), dtype=np.int64)
    for _ in range(_LONGEST_PLACE):
        letter, digit = (data[at] | 32) - np.uint8(ord("a")), data[at] - np.uint8(ord("0"))
        is_letter, is_digit = letter < 26, digit < 10
        if not (is_letter | is_digit).any():
            return int(column.max(initial=0)), int(row.max(initial=0))
        column = np.where(is_letter, column * 26 + letter + 1, column)
        row = np.where(is_digit, row * 10 + digit, row)
        at = at + (is_letter | is_digit)
    raise InputError("file", "it has a cell whose place no sheet has", "Save it again as xlsx.")
