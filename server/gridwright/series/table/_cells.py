"""A table's cells as text, in Arrow arrays, which keep millions of them small and fast."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridwright.sdk import InputError
from gridwright.series._content import Integers, Mask
from gridwright.series._limits import MOST_CELLS, MOST_STEPS, check_size

Texts = Any
"""An Arrow array of large strings."""
_Part = tuple[Texts, Integers, Integers]
"""The cells of some rows, and each row's width and line."""

WORKBOOK = "workbook"
_PADDING = " \t\xa0\u202f\u200b\ufeff'"
_SEPARATORS = "\t;|,"
_SPACES = " "
_PART_CELLS = 50_000
_PART_CHARACTERS = 2**19
_MOST_LINES_IN_A_ROW = 12
_PROBE_CHARACTERS = 40_000


@dataclass(frozen=True)
class Cells:
    """Rows may differ in length. Blank ones are left out."""

    flat: Texts
    """Every cell, and an empty one at the end."""
    starts: Integers
    widths: Integers
    """Up to a row's last cell that is not empty."""
    lines: Integers
    separator: str

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, rows: slice | Integers | Mask) -> "Cells":
        return replace(self, starts=self.starts[rows], widths=self.widths[rows], lines=self.lines[rows])

    def row(self, index: int) -> list[str]:
        return list(self.flat.slice(self.starts[index], self.widths[index]).to_pylist())

    def rows(self) -> Iterator[list[str]]:
        return map(self.row, range(len(self)))

    def column(self, index: int) -> Texts:
        return self.flat.take(np.where(index < self.widths, self.starts + index, len(self.flat) - 1))

    def block(self, columns: Sequence[int]) -> Texts:
        """These columns, row by row."""
        chosen = np.array(columns)
        places = np.where(chosen < self.widths[:, None], self.starts[:, None] + chosen, len(self.flat) - 1)
        return self.flat.take(places.ravel())

    def spread(self, count: int) -> "Cells":
        """A sample from all over the table."""
        return self[np.unique(np.linspace(0, len(self) - 1, min(count, len(self))).astype(np.int64))]


def matches(texts: Texts, pattern: str) -> Mask:
    """Whether each text, as a whole, is of this form."""
    found = pc.match_substring_regex(texts, f"^(?:{pattern})$", ignore_case=True)
    return np.asarray(found.to_numpy(zero_copy_only=False))


def _as_texts(cells: list[Any]) -> Texts:
    return pa.array(cells, pa.large_string())


def of_text(text: str) -> Cells:
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\x00")
    check_size(text.count("\n"), MOST_STEPS, "rows")
    separator = _separator(text)
    check_size(text.count(separator), MOST_CELLS, "cells")
    if '"' in text:
        return of_rows(_quoted_rows(text, separator), separator)
    return _joined(_split(text, separator), separator)


def of_rows(
    numbered: Iterable[tuple[int, Sequence[Any]]], separator: str, as_texts: Callable[[list[Any]], Texts] = _as_texts
) -> Cells:
    """From rows with their line numbers."""

    def parts() -> Iterator[_Part]:
        cells, widths, lines = list[Any](), list[int](), list[int]()
        for line, row in numbered:
            cells += row
            widths.append(len(row))
            lines.append(line)
            if len(cells) >= _PART_CELLS:
                yield as_texts(cells), np.array(widths), np.array(lines)
                cells, widths, lines = [], [], []
        if cells:
            yield as_texts(cells), np.array(widths), np.array(lines)

    return _joined(parts(), separator)


def _split(text: str, separator: str) -> Iterator[_Part]:
    line = 1
    for block in _blocks(text):
        lines = pc.split_pattern(_as_texts([block.removesuffix("\n")]), "\n").values
        rows = pc.utf8_split_whitespace(pc.utf8_trim_whitespace(lines)) if separator == _SPACES else None
        rows = pc.split_pattern(lines, separator) if rows is None else rows
        yield rows.values, np.diff(rows.offsets), np.arange(line, line + len(rows))
        line += len(rows)


def _blocks(text: str) -> Iterator[str]:
    """Whole lines, so few at a time that working on them takes little memory."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _PART_CHARACTERS) + 1 or len(text)
        yield text[start:end]
        start = end


def _joined(parts: Iterable[_Part], separator: str) -> Cells:
    flats, rows, before = [], [np.zeros((3, 0), np.int64)], 0
    for flat, widths, lines in parts:
        flats.append(pc.utf8_trim(flat, _PADDING))
        ends = np.cumsum(widths, dtype=np.int64)
        filled = np.concatenate([[-1], np.flatnonzero(np.asarray(pc.binary_length(flats[-1])))])
        starts = ends - widths
        widths = filled[np.searchsorted(filled, ends) - 1] + 1 - starts
        rows.append(np.array([starts + before, widths, lines])[:, widths > 0])
        before += len(flat)
    starts, widths, lines = (np.concatenate([own[at] for own in rows]) for at in range(3))
    return Cells(pa.concat_arrays([*flats, _as_texts([""])]), starts, widths, lines, separator)


def _quoted_rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    lines = chain.from_iterable(map(io.StringIO, _blocks(text)))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if reader.line_num - line >= _MOST_LINES_IN_A_ROW:
                raise csv.Error
            yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            "file", f"line {line} opens a quotation that does not end", "Remove the stray quote."
        ) from None


def _separator(text: str) -> str:
    """The first that many rows of numbers hold. Commas come last, since they may be decimal marks."""
    middle = len(text) // 2
    probe = text if len(text) < 2 * _PROBE_CHARACTERS else text[middle : middle + _PROBE_CHARACTERS]
    unquoted = (re.sub('"[^"]*"', '"0"', line).strip() for line in probe.split("\n") if any(map(str.isdigit, line)))
    lines = list(unquoted)
    counts = {mark: sum(mark in line for line in lines) for mark in _SEPARATORS}
    for mark in _SEPARATORS:
        if counts[mark] > max(len(lines) / 4, max(counts.values()) / 2):
            return ";" if mark == "," and _one_column_with_commas(text, lines) else mark
    several_numbers = sum(bool(re.search(r"\d\s+[-+]?[\d.]+$", line)) for line in lines)
    return _SPACES if several_numbers > len(lines) / 2 else ";"


def _one_column_with_commas(text: str, lines: list[str]) -> bool:
    """`0,77` is one number, unless a header names two columns or the first part counts the rows."""
    numbers = [found for line in lines if (found := re.fullmatch(r"(-?[\d.]+),\d+(?:[eE][-+]?\d+)?", line))]
    if len(numbers) < 0.9 * sum("," in line for line in lines):
        return False
    head = text[:_PROBE_CHARACTERS].split("\n")
    above = next((head[at - 1] for at, line in enumerate(head) if at and re.match(r"-?\d", line)), "")
    names_two = "," in re.sub('"[^"]*"', "", above) and not re.match(r"-?\d", above)
    firsts = [found[1] for found in numbers[1:]]
    counts_rows = len(firsts) > 2 and all(map(str.isdecimal, firsts)) and (np.diff(np.array(firsts, float)) == 1).all()
    return not names_two and not counts_rows
