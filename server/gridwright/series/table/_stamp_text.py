"""Reads a column of dates, times, stamps or ranges of them, however they are written.

Cells that differ only in their digits share a shape. Each shape is matched once, and the digits of all its cells
are then read at the places that the match found.
"""

import re
import unicodedata
from dataclasses import dataclass, fields

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from gridwright.series._content import NO_OFFSET, Mask
from gridwright.series.table._cells import Texts

_Field = NDArray[np.int32]
ABSENT = -1
DOTTED = 2
_LONGEST_STAMP = 90
_MOST_SHAPES = 20_000
_DIGITS_TO_ZERO = bytes.maketrans(b"123456789", b"0" * 9)

# The first letters of the months in English, German, Dutch, French, Spanish, Italian and Portuguese.
_MONTHS = (
    *("jan|ene|gen", "feb|fev", "mar|mrz|maa|mrt", "apr|avr|abr", "may|mai|mei|mag", "jun|juin|giu"),
    *("jul|juil|lug", "aug|aou|ago", "sep|set", "oct|okt|ott|out", "nov", "dec|dez|dic"),
)
# CST, IST and the like name several zones, so they leave the stamp to the site's clock.
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2}
_ZONE_HOURS |= {"eet": 2, "eest": 3, "est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_ZONE_HOURS |= {"aest": 10, "aedt": 11, "awst": 8, "nzst": 12, "nzdt": 13, "jst": 9}

_NAME = r"[^\W\d_]{3,10}\.?"
_WEEKDAY = r"(?:(?:mo|tu|we|th|fr|sa|su|di|mi|do|so|lu|ma|me|je|ve)[^\W\d_]{0,8}\.?,? +)??"
_GAP = r"(?:[-/.年月년월,] ?| )"
_DATE = "|".join(
    [
        rf"(?P<year1#>\d{{4}}){_GAP}(?:(?P<month1#>\d\d?)|(?P<name1#>{_NAME})){_GAP}(?P<day1#>\d\d?)[日일.]?",
        r"(?P<first2#>\d\d?)(?P<gap2#>[-/.]) ?(?P<month2#>\d\d?)(?P=gap2#) ?(?P<year2#>\d{4}|\d\d)",
        rf"(?P<day3#>\d\d?){_GAP}?(?P<name3#>{_NAME})(?:{_GAP}?(?P<year3#>\d{{4}}|\d\d(?![:\d])))?",
        rf"(?P<name4#>{_NAME}){_GAP}(?P<day4#>\d\d?)(?:st|nd|rd|th)?(?:{_GAP}(?P<year4#>\d{{4}}))?",
        r"(?P<year5#>\d{4})(?P<month5#>\d\d)(?P<day5#>\d\d)"
        r"(?:[T:_ ]?(?P<hour5#>\d\d)(?P<minute5#>\d\d)?(?P<second5#>\d\d)?(?![:\d]))?",
        r"(?P<first6#>\d\d?)(?P<gap6#>[/.-])(?P<month6#>\d\d?)\.?(?= +\d\d?:)",
    ]
)
_HALF = r" ?(?P<half@#>[ap])\.? ?m\.?"
_TIME = (
    r"(?P<hour@#>\d\d?)(?:MARK(?P<minute@#>\d\d)(?:[:.](?P<second@#>\d\d)(?:[.,](?P<tenths@#>\d)\d*)?)?"
    r"|(?= ?[ap]\.? ?m)ALONE)"
    rf"(?:{_HALF}| ?uhr| ?h)?"
)
_ZONE = (
    r"(?: ?\(?(?:utc|gmt)? ?(?P<sign0#>[-+])(?P<ahead0#>\d\d?)(?::?(?P<past0#>\d\d))?\)?)?"
    r"(?: ?\(?(?P<zone0#>z|[a-z]{1,2}[dsemt]t|me?s?z|utc)\)?|\[[\w/]+\])?"
)
_AFTER_DATE = _TIME.replace("@", "7").replace("MARK", "[:.h]").replace("ALONE", r"|(?![-/.\d])")
_ON_ITS_OWN = _TIME.replace("@", "8").replace("MARK", "[:h]").replace("ALONE", "")
_STAMP = rf"(?:{_WEEKDAY}(?:{_DATE})(?:(?:T|[,_:]| ?- |,? +(?:at )?) *{_AFTER_DATE})?{_ZONE}|{_ON_ITS_OWN})"
_RANGE = re.compile(
    rf"{_STAMP.replace('#', 'a')}(?:(?: ?[-–~/] ?| (?:to|bis) ){_STAMP.replace('#', 'b')})?", re.IGNORECASE
)


@dataclass(frozen=True)
class Stamps:
    """Each field is `ABSENT` where a cell does not give it."""

    year: _Field
    month: _Field
    day: _Field
    second: _Field
    """Of the day. 24:00 is 86400, and an impossible time is more."""
    offset: _Field
    """Seconds ahead of UTC, or `NO_OFFSET`."""
    open_order: _Field
    """For a date like 01/02/24, whose `day` and `month` hold its first two numbers: `DOTTED` or 1. Else 0."""

    @classmethod
    def absent(cls, count: int) -> "Stamps":
        blank = {"offset": NO_OFFSET, "open_order": 0}
        return cls(*(np.full(count, blank.get(own.name, ABSENT), dtype=np.int32) for own in fields(cls)))

    def __getitem__(self, rows: slice | Mask | NDArray[np.int64]) -> "Stamps":
        return Stamps(*(getattr(self, own.name)[rows] for own in fields(self)))

    def filled_down(self) -> "Stamps":
        """Each cell without a date takes the last one above it."""
        return self[np.maximum.accumulate(np.where(self.has_date, np.arange(len(self.day)), 0))]

    @property
    def has_date(self) -> Mask:
        return np.asarray(self.day != ABSENT)

    @property
    def has_time(self) -> Mask:
        return np.asarray(self.second != ABSENT)


def read_stamps(texts: Texts) -> tuple[Stamps, Stamps | None]:
    """The stamps, and the ends of those that are ranges."""
    count = len(texts)
    begins, ends = Stamps.absent(count), None
    _, offset_buffer, data_buffer = texts.buffers()
    if not data_buffer:
        return begins, ends
    starts = np.frombuffer(offset_buffer, np.int64)[texts.offset : texts.offset + count]
    data = np.frombuffer(data_buffer, np.uint8)
    zeroed = pa.py_buffer(data_buffer.to_pybytes().translate(_DIGITS_TO_ZERO))
    shapes = pa.LargeStringArray.from_buffers(count, offset_buffer, zeroed, offset=texts.offset).dictionary_encode()
    del zeroed
    numbers = np.minimum(np.asarray(shapes.indices), _MOST_SHAPES).astype(np.int16)
    groups = np.split(np.argsort(numbers, kind="stable"), np.cumsum(np.bincount(numbers))[:-1])
    for shape, rows in zip(shapes.dictionary[:_MOST_SHAPES].to_pylist(), groups, strict=False):
        if found := len(shape) <= _LONGEST_STAMP and _RANGE.fullmatch(re.sub(r"\s", " ", shape)):
            for side in "ab":
                if places := _places(found, shape, side):
                    ends = Stamps.absent(count) if side == "b" and ends is None else ends
                    _fill(ends if ends and side == "b" else begins, rows, data, starts[rows], places)
    return begins, ends


def _places(found: re.Match[str], shape: str, side: str) -> dict[str, tuple[int, str]]:
    """By field, the byte at which it starts and its text."""
    return {
        name[:-2]: (len(shape[: found.start(name)].encode()), text.lower())
        for name, text in found.groupdict().items()
        if text and name[-1] == side
    }


def _fill(
    stamps: Stamps,
    rows: NDArray[np.intp],
    data: NDArray[np.uint8],
    starts: NDArray[np.int64],
    places: dict[str, tuple[int, str]],
) -> None:
    def number(name: str) -> _Field:
        value = np.zeros(len(rows), dtype=np.int32)
        at, digits = places.get(name, (0, ""))
        for place in range(at, at + len(digits)):
            value = value * 10 + data[starts + place] - 48
        return value

    if "name" in places:
        name = unicodedata.normalize("NFKD", places["name"][1]).encode("ascii", "ignore").decode()
        month = next((number for number, own in enumerate(_MONTHS, 1) if re.match(own, name)), None)
        if month is None:
            return
        stamps.month[rows], stamps.day[rows] = month, number("day")
    elif "month" in places:
        stamps.month[rows], stamps.day[rows] = number("month"), number("day") + number("first")
        stamps.open_order[rows] = 0 if "first" not in places else DOTTED if places["gap"][1] == "." else 1
    if "year" in places:
        stamps.year[rows] = number("year")
    if "hour" in places:
        hour, minute, second = number("hour"), number("minute"), number("second")
        if "half" in places:
            hour = np.where(hour > 12, hour, hour % 12 + (12 if places["half"][1] == "p" else 0))
        seconds = hour * 3600 + minute * 60 + second
        seconds += (number("tenths") >= 5) & (seconds != 86399)  # Rounded to 24:00, it would say that stamps end steps.
        stamps.second[rows] = np.where((minute < 60) & (second <= 60), seconds, 2**30)
    if "sign" in places:
        stamps.offset[rows] = (number("ahead") * 3600 + number("past") * 60) * (-1 if places["sign"][1] == "-" else 1)
    elif places.get("zone", (0, ""))[1] in _ZONE_HOURS:
        stamps.offset[rows] = _ZONE_HOURS[places["zone"][1]] * 3600
