"""Numbers with either decimal mark, with or without groups of thousands."""

import re
from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridwright.sdk import InputError, Values
from gridwright.series._content import Integers, Mask
from gridwright.series.table._cells import WORKBOOK, Texts, matches

Decimal = Literal["point", "comma"]

MISSING = r"|-+|–|—|\?|\.|n/?a|n\.a\.|n/e|nan|null|none|missing|unavailable|unknown|#n/?a|#nv"
_NO_READING = (-999, -9900, -9999, -99999)
_EXPONENT = r"(?:e[-+]?\d+)?"
_PLAIN = rf"-?(?:\d+\.?\d*|\.\d+){_EXPONENT}"
_SPACERS = " '’\xa0\u202f"
_GROUPING = f"[{_SPACERS}]"
_AROUND = r"^\+|[$€£] ?| ?[$€£]$|[ \xa0]?(?:[kKM]?Wh?|kwh?)$"
NUMBER = rf"[-+−]?[$€£]?-?(?:\d[\d.,{_SPACERS}]*|[.,]\d+){_EXPONENT} ?(?:[$€£]|[km]?wh?)?"
"""Loosely: enough to tell a column of numbers from one of text."""
_COULD_BE_THOUSANDS = r"-?[1-9]\d{0,2}[.,]\d{3}"


def _form(mark: Decimal) -> str:
    point, other = (r"\.", ",") if mark == "point" else (",", r"\.")
    group = f"(?:{other}|{_GROUPING})"
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{2,3}})*{group}\d{{3}})"
    return rf"-?(?:{whole}(?:{point}\d*)?|{point}\d+){_EXPONENT}"


def read_numbers(
    texts: Texts, name: str, lines: Integers, separator: str, mark: Decimal | None, others: Callable[[], Texts]
) -> Values:
    """NaN where a cell is empty or marks a gap. `others` gives cells of other columns, which may settle the mark."""
    plain = matches(texts, _PLAIN)
    if plain.all() and separator in (",", WORKBOOK) and mark != "comma":
        return _cast(texts, texts, plain, name, lines)
    bare = texts if plain.all() else _bare(texts)
    given = np.ones(len(texts), dtype=bool) if plain.all() else ~matches(bare, MISSING)
    mark = mark or _mark_of(bare.filter(given), name, lines[given], separator, others)
    _refuse_any(texts, given & ~matches(bare, _form(mark)), name, lines)
    if not plain.all() or mark == "comma":
        bare = pc.replace_substring_regex(bare, _GROUPING, "")
        bare = pc.replace_substring(pc.replace_substring(bare, "," if mark == "point" else ".", ""), ",", ".")
    return _cast(texts, bare, given, name, lines)


def _bare(texts: Texts) -> Texts:
    return pc.replace_substring_regex(pc.replace_substring(texts, "−", "-"), _AROUND, "")


def _cast(texts: Texts, plain: Texts, given: Mask, name: str, lines: Integers) -> Values:
    values = np.full(len(texts), np.nan)
    values[given] = pc.cast(plain if given.all() else plain.filter(given), pa.float64())
    _refuse_any(texts, np.abs(values) > 1e30, name, lines)
    values[np.isin(values, _NO_READING)] = np.nan
    return values


def _refuse_any(texts: Texts, bad: Mask, name: str, lines: Integers) -> None:
    if bad.any():
        first, more = int(bad.argmax()), f" (and {bad.sum() - 1:,} more like it)" if bad.sum() > 1 else ""
        cause = f"line {lines[first]} has '{texts[first].as_py():.40}' in column '{name}', which is not a number{more}"
        raise InputError("", cause, "Mend the cell, or empty it to leave a gap. Use one decimal mark throughout.")


def _votes(bare: Texts) -> int:
    """How many more cells can be read with a decimal point than with a decimal comma."""
    return int(matches(bare, _form("point")).sum()) - int(matches(bare, _form("comma")).sum())


def _mark_of(bare: Texts, name: str, lines: Integers, separator: str, others: Callable[[], Texts]) -> Decimal:
    if votes := _votes(bare):
        return "point" if votes > 0 else "comma"
    unsure = matches(bare, _COULD_BE_THOUSANDS)
    if not unsure.any():
        return "point"
    example = bare[int(unsure.argmax())].as_py()
    seen: Decimal = "point" if "." in example else "comma"
    if seen == "point" and separator in (",", WORKBOOK):
        return seen
    if votes := _votes(_bare(others())):
        return "point" if votes > 0 else "comma"
    # A writer of three decimals gives them to every number, and one of semicolons does so to free the comma.
    if unsure.all() and (seen == "comma") == (separator == ";"):
        return seen
    cause = f"'{example}' on line {lines[unsure.argmax()]}, in column '{name}', may have decimals or thousands"
    raise InputError("decimal", cause, "Set `decimal` to point or comma.")


def number_in(text: str) -> float | None:
    """The first number in a line of a preamble."""
    found = re.search(r"-?\d+(?:[.,]\d+)?", text)
    return float(found[0].replace(",", ".")) if found else None


def is_number(text: str) -> bool:
    return bool(re.fullmatch(NUMBER, text, re.IGNORECASE))


def steps_evenly(texts: Sequence[str]) -> bool:
    """Whether these are numbers that rise in equal steps, as the labels of rows or columns do."""
    if len(texts) < 3 or not all(re.fullmatch(r"\d+(?:[.,]\d+)?", text) for text in texts):
        return False
    steps = np.diff([float(text.replace(",", ".")) for text in texts])
    return bool(steps[0] > 0 and np.allclose(steps, steps[0], rtol=0.02))
