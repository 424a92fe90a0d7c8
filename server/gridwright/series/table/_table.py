"""From cells to columns of values with their times and units."""

import re
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from functools import cache, partial

import numpy as np
import pyarrow.compute as pc

from gridwright.sdk import InputError, Values
from gridwright.sdk._series import DataFile
from gridwright.series._content import Column, Content, Mark, Times
from gridwright.series._units import Dimension, Unit, as_unit, unit_in
from gridwright.series.table._cells import matches
from gridwright.series.table._dates import Order
from gridwright.series.table._layout import Layout, keep_rows
from gridwright.series.table._numbers import MISSING, is_number, read_numbers, steps_evenly
from gridwright.series.table._times import find_times, stated_zone, words
from gridwright.series.table._unstamped import count_rows
from gridwright.series.table._wide import melt

_SAMPLE_ROWS = 200
_MOST_KINDS_OF_ROW = 20
_MIXED_REPEATS = 1.3
_MONEY = Unit("money", Dimension.OTHER)
_UNIT_NAME = re.compile(r"uni[td]|uom|einheit|eenheid|enhet|measure")
_LABELS = re.compile(r"(?:\w+ )?(?:id|no|nr|number|serial|code|flag|status|quality)|index|row|mprn|mpan|nmi|ean|cups")


@dataclass(kw_only=True)
class Dialect:
    """What a publisher's files leave unsaid, or say in their own way."""

    content: Content
    """With no columns yet."""
    zone: tzinfo | None = None
    order: Order | None = None
    mark: Mark | None = None
    units: dict[str, Unit | None] = field(default_factory=dict)
    """By column."""


def read_table(layout: Layout, dialect: Dialect, options: DataFile, zone: tzinfo) -> Content:
    layout = keep_rows(layout, options.where or {})
    order = options.date_order or dialect.order
    timed = None if options.start else find_times(layout, order, partial(_numbers, layout, options))
    wide = melt(layout, timed.times) if timed else None
    if timed is None:
        layout, times = count_rows(layout, options, zone)
    elif options.step_minutes:
        fix = "Remove it, or give `start` too to count the rows instead. time.step_minutes sets the study's step."
        raise InputError("step_minutes", "it has stamps, which give its step", fix)
    else:
        times = wide[0] if wide else timed.times
        times.zone, times.mark = times.zone or dialect.zone or stated_zone(layout), times.mark or dialect.mark
    stated = _units_stated(layout)

    if wide:
        _, chosen, places = wide
        named = {unit for column in chosen if (unit := unit_in(layout.header[column]))}
        values = cache(lambda: _numbers(layout, options, *chosen)[places])
        columns = [Column(name="value", unit=_only(named) or _only(stated), values=values, times=times)]
    else:
        chosen = _value_columns(layout, timed.columns if timed else set())
        columns = [_column(layout, column, dialect, options, times) for column in chosen]
        if not any(own.unit and own.unit.dimension is not Dimension.OTHER for own in columns):
            columns = [replace(own, unit=own.unit or _only(stated)) for own in columns]
    if timed and options.duplicates is None:
        _refuse_mixed_rows(layout, times)
    return replace(dialect.content, columns=columns, notes=[*dialect.content.notes, *layout.notes])


def _only(units: set[Unit]) -> Unit | None:
    return next(iter(units)) if len(units) == 1 else None


def _numbers(layout: Layout, options: DataFile, *columns: int) -> Values:
    body, name = layout.body, layout.name(columns[0]) if len(columns) == 1 else "value"
    lines = np.repeat(body.lines, len(columns))
    others = partial(body.spread(_SAMPLE_ROWS).block, layout.numeric)
    return read_numbers(body.block(columns), name, lines, body.separator, options.decimal, others)


def _column(layout: Layout, column: int, dialect: Dialect, options: DataFile, times: Times) -> Column:
    name = layout.name(column)
    unit = dialect.units.get(name) or unit_in(name)
    for text in layout.body.spread(_SAMPLE_ROWS).column(column).to_pylist() if unit is None else ():
        if suffix := re.search(r"[$€£]|[a-zA-Z]*[wW]h?$", text):
            unit = as_unit(suffix[0])
            _refuse_other_units(layout, column, suffix[0])
            break
    if unit is None and re.search(r"\b(?:costs?|kosten)\b", words(name)):
        unit = _MONEY
    return Column(name=name, unit=unit, values=cache(partial(_numbers, layout, options, column)), times=times)


def _refuse_other_units(layout: Layout, column: int, suffix: str) -> None:
    texts = layout.body.column(column)
    if (other := matches(texts, r".*wh?") & ~matches(texts, rf".*[^a-z]{re.escape(suffix)}")).any():
        at = int(other.argmax())
        cause = (
            f"column '{layout.name(column)}' is in {suffix}, but line {layout.body.lines[at]} has '{texts[at]!s:.40}'"
        )
        raise InputError("file", cause, "Give all its values in one unit.")


def _value_columns(layout: Layout, of_time: set[int]) -> list[int]:
    """Those of numbers, but for empty ones, counts of the rows and the numbers of meters."""
    sample, head = layout.body.spread(_SAMPLE_ROWS), layout.body[:50]

    def is_label(column: int) -> bool:
        name, texts = layout.header[column], sample.column(column)
        if matches(texts, MISSING).all():
            return bool(matches(layout.body.column(column), MISSING).all())
        if unit_in(name):
            return False
        constant = len(pc.unique(texts)) == 1
        counts = column == 0 and steps_evenly(head.column(column).to_pylist())
        return counts or bool(_LABELS.fullmatch(words(name))) or (constant and bool(matches(texts, r"\d{7,}").all()))

    numeric = [column for column in layout.numeric if column not in of_time]
    if not numeric:
        raise InputError("file", "it has times, but no column of values", "Check the separator and the header.")
    return [column for column in numeric if not is_label(column)] or numeric


def _text_columns(layout: Layout) -> list[int]:
    return [own for own in range(len(layout.header)) if own not in layout.stamps and own not in layout.numeric]


def _units_stated(layout: Layout) -> set[Unit]:
    """Those in a column of their own; else those in the preamble."""
    for column in _text_columns(layout):
        read = partial(_unit_of_cell, layout.header[column])
        if any(map(read, layout.body.spread(5).column(column).to_pylist())):
            texts = pc.unique(layout.body.column(column))[:_MOST_KINDS_OF_ROW].to_pylist()
            if len(units := {unit for text in texts if (unit := read(text))}) > 1:
                fix = f"Keep the rows of one with `where`, as in {layout.name(column)}: {texts[0]}."
                raise InputError("where", f"its rows are in several units: {', '.join(texts)}", fix)
            return units
    named = (unit_in(layout.header[column]) for column in _text_columns(layout))
    found = [*(_unit_in_preamble(cell, row) for row in layout.preamble for cell in row), *named]
    return {unit for unit in found if unit and unit.dimension in (Dimension.POWER, Dimension.PRICE)}


def _unit_of_cell(name: str, text: str) -> Unit | None:
    """A single letter is as a rule a flag: W is a true value in German files, and A an actual one in English ones."""
    if len(text) == 1 and name and not _UNIT_NAME.search(words(name)):
        return None
    return as_unit(text) or (as_unit(found[1]) if (found := re.search(r"[(\[](\w{2,3})[)\]]$", text)) else None)


def _unit_in_preamble(cell: str, row: list[str]) -> Unit | None:
    """A power beside a number is a rating, such as the connection's, and says nothing of the columns."""
    unit = unit_in(cell)
    return None if unit and not unit.per_step and any(map(is_number, row)) else unit


def _refuse_mixed_rows(layout: Layout, times: Times) -> None:
    """Where most stamps repeat, the rows are of several meters or channels, and some column tells them apart."""
    moments = times.clock if times.elapsed is None else times.clock + times.elapsed
    if (np.diff(moments) > 0).all():
        return
    repeats = len(moments) / (np.count_nonzero(np.diff(np.sort(moments))) + 1)
    most_kinds = min(repeats * 2 + 1, len(moments) / 2, _MOST_KINDS_OF_ROW * 2)
    for column, name in enumerate(layout.header if repeats >= _MIXED_REPEATS else ()):
        if not name or column in layout.stamps or (column in layout.numeric and unit_in(name)):
            continue
        if repeats - 0.1 <= len(kinds := pc.unique(layout.body.column(column))) <= most_kinds:
            cause = f"its stamps repeat for each '{name}': {', '.join(kinds.to_pylist()):.300}"
            # Such as Import Day, Import Night, Export Day and Export Night, of which two at a time have rows.
            starts = list(dict.fromkeys(text.split(" ")[0] for text in kinds.to_pylist()))
            example = starts[0] if len(starts) == round(repeats) < len(kinds) else kinds[0].as_py()
            raise InputError("where", cause, f"Keep one with `where`, as in {name}: {example}.")
