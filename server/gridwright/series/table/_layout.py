"""Finds a table among a file's rows: its preamble, its header, and the rows that hold data."""

import re
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow.compute as pc

from gridwright.sdk import InputError
from gridwright.sdk._errors import suggest
from gridwright.series._content import Mask, Notes
from gridwright.series._units import as_unit
from gridwright.series.table._cells import Cells, matches
from gridwright.series.table._numbers import MISSING, NUMBER, is_number, steps_evenly
from gridwright.series.table._stamp_text import Stamps, read_stamps

_SAMPLE_ROWS = 120
_LONGEST_PREAMBLE = 200
_MOST_COLUMNS = 3000
_MOST_STRAY_ROWS = 20_000
_MOST_NUMBERS_ABOVE_HEADER = 3
_MOST_TOTALS = 0.2
_TOTAL = re.compile(r"\b(?:(?:sub-?)?total\w*|sum|summe|gesamt\w*|somme|suma|somma|totaal|average|mean|mittel\w*)\b")
_TIME_NAME = re.compile(r"time|date|stamp|datum|zeit|fecha|data|horodate")


@dataclass
class Layout:
    preamble: list[list[str]]
    header: list[str]
    """One name for each column. Empty where the file gives none."""
    body: Cells
    stamps: dict[int, tuple[Stamps, Stamps | None]]
    """By column, for those of dates or times."""
    numeric: list[int]
    """The other columns that hold numbers."""
    notes: Notes = field(default_factory=list)

    def name(self, column: int) -> str:
        return self.header[column] or f"column {column + 1}"

    def only(self, wanted: Mask) -> "Layout":
        first, count = int(wanted.argmax()), int(wanted.sum())
        rows = slice(first, first + count) if wanted[first : first + count].all() else wanted  # A slice copies nothing.
        stamps = {column: (own[rows], ends and ends[rows]) for column, (own, ends) in self.stamps.items()}
        return replace(self, body=self.body[rows], stamps=stamps)


def find_layout(cells: Cells) -> Layout:
    stamped, numeric = _kinds_of_columns(cells)
    stamps = {column: read_stamps(cells.column(column)) for column in stamped}
    if stamps and not any(own.has_date.any() for own, _ in stamps.values()):
        stamps |= _dates_once_a_day(cells, min(stamps), next(iter(stamps.values()))[0])
        numeric = [column for column in numeric if column not in stamps]
    if any(own.has_date.any() for own, _ in stamps.values()):
        is_data = _stamped_rows(stamps)
        first = _first_stamped_row(cells, is_data, numeric)
    else:
        is_data = _numeric_rows(cells, numeric)
        first = _first_numeric_row(cells, is_data)
    is_data[:first] = False
    if is_data.sum() < 2:
        raise InputError("file", "it has too few rows of numbers", "It needs at least two steps.")
    above = list(cells[max(0, first - _LONGEST_PREAMBLE) : first].rows())
    width = max([*stamped, *numeric]) + 1
    preamble, header = _split_header(above, width)
    notes = _check_other_rows(cells, is_data, first, above, numeric)
    layout = Layout(preamble, header + [""] * (width - len(header)), cells, stamps, numeric, notes).only(is_data)
    _check_widths(layout.body, len(header))
    return layout


def _kinds_of_columns(cells: Cells) -> tuple[list[int], list[int]]:
    """Those that hold dates or times, and those that hold numbers."""
    sample = cells.spread(_SAMPLE_ROWS)
    width = int(sample.widths.max(initial=0))
    if width > _MOST_COLUMNS:
        raise InputError("file", f"it has more than {_MOST_COLUMNS:,} columns", "Put the steps in rows.")
    if not width:
        raise InputError("file", "it is empty", "Download or save it again.")
    texts, shape = sample.block(range(width)), (len(sample), width)
    found, _ = read_stamps(texts)
    numbers, missing = matches(texts, NUMBER), matches(texts, MISSING)
    # 20240131 is a date, and 71234567 a meter's number.
    plausible = (found.year >= 1950) & (found.year <= 2100) & (found.month <= 12) & (found.day <= 31)
    plausible &= (found.month > 0) & (found.day > 0) & (found.second <= 86400)
    is_stamp = (found.has_date | found.has_time) & (plausible | ~matches(texts, r"\d+"))
    is_stamp, numbers, missing = (own.reshape(shape) for own in (is_stamp, numbers & ~is_stamp, missing))
    data_like = (is_stamp | numbers).sum(axis=1)
    rows = data_like >= max(1, np.median(data_like[data_like > 0]) / 2) if data_like.any() else data_like > 0
    stamps, counts, given = is_stamp[rows].sum(axis=0), numbers[rows].sum(axis=0), (~missing[rows]).sum(axis=0)
    stamped = np.flatnonzero((stamps >= max(1, rows.sum() / 2)) & (counts * 10 <= stamps + 10)).tolist()
    numeric = [column for column in np.flatnonzero(counts * 2 >= given).tolist() if column not in stamped]
    if not counts[numeric].any():
        shown = " ".join(cells.row(len(cells) // 2))
        cause = f"no column of numbers is found; line {cells.lines[len(cells) // 2]} reads '{shown:.80}'"
        raise InputError("file", cause, "Give a table with commas, semicolons or tabs between its columns.")
    return stamped, numeric


def _dates_once_a_day(cells: Cells, before: int, times: Stamps) -> dict[int, tuple[Stamps, Stamps | None]]:
    """A column whose dates stand only in each day's first row, as merged cells leave them."""
    for column in range(before):
        texts = cells.column(column)
        dates, blank = read_stamps(texts)[0], matches(texts, "")
        if (dates.has_date | blank)[times.has_time].all() and dates.has_date[times.has_time.argmax()]:
            return {column: (dates.filled_down(), None)}
    return {}


def _stamped_rows(stamps: dict[int, tuple[Stamps, Stamps | None]]) -> Mask:
    """Those with a date, and with a time if that has its own column."""
    dated = next(own for own, _ in stamps.values() if own.has_date.any())
    clock = next((own for own, _ in stamps.values() if own.has_time.sum() > 2 * own.has_date.sum()), None)
    return dated.has_date if clock is None or dated.has_time.any() else dated.has_date & clock.has_time


def _first_stamped_row(cells: Cells, is_data: Mask, numeric: list[int]) -> int:
    """A preamble may have dates in the same column, but no numbers beside them."""
    candidates = np.flatnonzero(is_data)[:_LONGEST_PREAMBLE]
    with_number = matches(cells[candidates].block(numeric), NUMBER).reshape(-1, len(numeric)).any(axis=1)
    first = int(candidates[with_number.argmax()]) if candidates.size else 0
    while first and is_data[first - 1]:
        first -= 1
    return first


def _numeric_rows(cells: Cells, numeric: list[int]) -> Mask:
    texts, shape = cells.block(numeric), (len(cells), len(numeric))
    fitting = matches(texts, f"{NUMBER}|{MISSING}").reshape(shape).all(axis=1)
    fitting &= np.asarray(pc.binary_length(texts)).reshape(shape).any(axis=1) | (cells.widths > 1)
    if 0 not in numeric and (totals := matches(cells.column(0), f".*{_TOTAL.pattern}.*")).mean() < _MOST_TOTALS:
        fitting &= ~totals
    return np.asarray(fitting)


def _first_numeric_row(cells: Cells, is_data: Mask) -> int:
    early = np.flatnonzero(is_data)[: _MOST_NUMBERS_ABOVE_HEADER + 1]
    if not early.size:
        return 0
    texts = np.flatnonzero(~is_data[: early[-1]])
    first = int(texts[-1]) + 1 if texts.size else 0
    if texts.size > 1 and cells.row(first - 1) in cells[: first - 1].rows():  # A header that is only repeated.
        first = int(early[0])
    row = cells.row(first)
    labels = row[1:] if not row[0] else row if len(row) > 3 else []
    numbers_its_columns = steps_evenly(labels) or (not row[0] and len(labels) < 3 and all(map(str.isdecimal, labels)))
    return first + 1 if numbers_its_columns and not texts.size else first


def _split_header(above: list[list[str]], width: int) -> tuple[list[list[str]], list[str]]:
    """The header is the last row above the data, joined with the one before if it gives only units."""
    above = [row for row in above if not all(re.fullmatch(r"[-=_]*", cell) for cell in row)]
    if not above or (len(above[-1]) == 1 and width > 1):
        return above, []
    *preamble, header = above
    units = [cell for cell in header if as_unit(cell)]
    rest = (cell for cell in header if cell not in units)
    only_units = units and all(re.fullmatch(r"[-(\[].*|[ymdhjts:./ -]*|units?|utc|%", cell.lower()) for cell in rest)
    if only_units and preamble and len(preamble[-1]) >= len(header) and not any(map(is_number, preamble[-1])):
        names = preamble.pop()
        header += [""] * (len(names) - len(header))
        header = [f"{name} ({unit.strip('()[]')})" if unit else name for name, unit in zip(names, header, strict=True)]
    return preamble, [" ".join(name.lstrip("#").split()) for name in header]


def _check_other_rows(cells: Cells, is_data: Mask, first: int, above: list[list[str]], numeric: list[int]) -> Notes:
    """Among the data, only repeated headers, totals and plain text may be passed over. Below it, anything may."""
    others = np.flatnonzero(~is_data[first:]) + first
    last, known = int(np.flatnonzero(is_data)[-1]), {tuple(map(str.casefold, row)) for row in above}
    shape = re.sub(r"\d", "0", cells.row(last)[0])
    passed = []
    for index in others[:_MOST_STRAY_ROWS].tolist():
        row = cells.row(index)
        if tuple(map(str.casefold, row)) in known:
            continue
        has_number = any(is_number(row[column]) for column in numeric if column < len(row))
        is_total = _TOTAL.search(" ".join(row).casefold())
        if index < last:
            is_title = len(row) == 1 and cells.widths[last] > 1 and not row[0][:1].isdecimal()
            new_header = above and len(row) > 1 and _TIME_NAME.search(row[0].casefold())
            damaged = not (is_total or is_title) and (has_number or new_header or cells.widths[last] == 1)
        else:
            damaged = has_number and not is_total and len(shape) > 7 and row[0][:2].isdecimal()
        if damaged:
            cause = f"line {cells.lines[index]}, '{' '.join(row):.80}', does not fit the rows around it"
            raise InputError("file", cause, "Mend or remove it. A file holds one table, with a stamp in every row.")
        passed += [index] if has_number else []
    if others.size > _MOST_STRAY_ROWS:
        cause = f"{others.size:,} of its lines, the first of them line {cells.lines[others[0]]}, hold no data"
        raise InputError("file", cause, "Give a file with one table.")
    if not passed:
        return []
    which = f"line {cells.lines[passed[0]]}" + (f" and {len(passed) - 1:,} more" if len(passed) > 1 else "")
    return [("file", f"{which}, '{' '.join(cells.row(passed[0])):.40}', is a total or a footer, and is left out.")]


def _check_widths(body: Cells, named: int) -> None:
    """A decimal comma in a file of commas makes a row too long, and would lose its decimals."""
    usual = named or int(np.bincount(body.widths).argmax())
    for index in np.flatnonzero(body.widths > usual)[:_SAMPLE_ROWS].tolist():
        if body.row(index)[usual].isdecimal():
            cause = f"line {body.lines[index]} has {body.widths[index]} cells, but the table has {usual} columns"
            raise InputError("file", cause, "Name every column, and use the separator only between cells.")


def keep_rows(layout: Layout, where: dict[str, str | int]) -> Layout:
    for name, wanted in where.items():
        names = [own.casefold() for own in layout.header]
        if name.casefold() not in names:
            raise InputError("where", f"it has no column '{name:.60}'", suggest(name, filter(None, layout.header)))
        texts = layout.body.column(names.index(name.casefold()))
        keep = matches(texts, re.escape(str(wanted)))
        keep = keep if keep.any() else matches(texts, f"{re.escape(str(wanted))}.*")
        if keep.sum() < 2:
            fix = suggest(str(wanted), pc.unique(texts)[:20].to_pylist())
            raise InputError("where", f"hardly a row has '{wanted!s:.60}' in column '{name}'", fix)
        layout = layout.only(keep)
    return layout
