"""Green Button's XML (NAESB ESPI), read as a stream, with no document type and so no entities to expand."""

from array import array
from collections import Counter
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from xml.parsers import expat
from zoneinfo import ZoneInfo

import numpy as np

from gridwright.sdk import InputError
from gridwright.series._content import Column, Content, Times
from gridwright.series._limits import DEEPEST, MOST_STEPS, check_size
from gridwright.series._units import Dimension, Unit, as_unit
from gridwright.series._zones import fixed_zone
from gridwright.series.formats._nem12 import export_note

_UNITS = {"72": "Wh", "38": "W"}
_FLOWS = {"0": "delivered", "1": "delivered", "19": "received", "4": "net"}
_ZONES = {-4: "Halifax", -5: "New_York", -6: "Chicago", -7: "Denver", -8: "Los_Angeles", -9: "Anchorage"}
_LATEST_SECOND = 7e9


@dataclass
class _Entry:
    kinds: set[str] = field(default_factory=set)
    links: list[tuple[str, str]] = field(default_factory=list)
    fields: dict[str, str] = field(default_factory=dict)
    readings: "array[float]" = field(default_factory=lambda: array("d"))
    """Start, duration and value of each in turn."""

    def hrefs(self, *relations: str) -> list[str]:
        return [href.rstrip("/") for relation, href in self.links if relation in relations]


class _Feed:
    def __init__(self, text: str) -> None:
        self.entries = [_Entry()]
        self._path: list[str] = []
        self._text = ""
        self._reading: dict[str, str] = {}
        self._count = 0
        parser = expat.ParserCreate("utf-8")
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = self._refuse_document_type
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._characters
        parser.Parse(text.lstrip().encode(errors="replace"), True)

    def _refuse_document_type(self, name: str, *_: object) -> None:
        cause = f"it declares a document type ({name:.20}), whose entities could expand without end"
        raise InputError("file", cause, "Green Button files have none. If it is a web page, download the data itself.")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        name, self._text = tag.rpartition(":")[2], ""
        self._path.append(name)
        if len(self._path) > DEEPEST:
            raise InputError("file", f"its XML has more than {DEEPEST} levels", "Download it again.")
        if name in ("entry", "IntervalReading"):
            self._count += 1
            check_size(self._count, MOST_STEPS, "readings")
            self.entries += [_Entry()] * (name == "entry")
        elif name == "link":
            self.entries[-1].links.append((attributes.get("rel", ""), attributes.get("href", "")))
        elif name in ("ReadingType", "MeterReading", "LocalTimeParameters"):
            self.entries[-1].kinds.add(name)

    def _characters(self, text: str) -> None:
        self._text = text

    def _end(self, _: str) -> None:
        name = self._path.pop()
        if name == "IntervalReading":
            self.entries[-1].readings.extend(
                float(self._reading.get(key) or "nan") for key in ("start", "duration", "value")
            )
            self._reading = {}
        elif "IntervalReading" in self._path:
            self._reading[name] = self._text.strip()
        elif self._path and self._path[-1] in ("ReadingType", "LocalTimeParameters"):
            self.entries[-1].fields[name] = self._text.strip()


def read_green_button(text: str) -> Content:
    try:
        entries = _Feed(text).entries
        channels = _channels(entries)
        counts: Counter[str] = Counter()
        columns = [_column(about, blocks, counts) for about, blocks in channels]
        site_zone = next((_zone(own.fields) for own in entries if "tzOffset" in own.fields), None)
    except InputError:
        raise
    except (expat.ExpatError, ValueError, OverflowError) as error:
        raise InputError("file", f"its XML cannot be read ({error!s:.150})", "Download it again.") from None
    if not columns:
        raise InputError("file", "its XML holds no Green Button readings", "Download usage by hour, or a CSV file.")
    content = Content(format="green_button", columns=columns, site_zone=site_zone)
    content.default = ["delivered"] if counts["delivered"] == 1 else []
    if counts["received"]:
        content.notes.append(("file", export_note(["received"])))
    return content


def _channels(entries: list[_Entry]) -> list[tuple[dict[str, str], list[_Entry]]]:
    """The blocks of each meter reading, with its reading type. Links tie them; without links, their order does."""
    types = [own for own in entries if "ReadingType" in own.kinds]
    type_at = {href: own for own in types for href in own.hrefs("self")}
    meters = {href: own for own in entries if "MeterReading" in own.kinds for href in own.hrefs("self")}
    channels: dict[tuple[str, int], tuple[dict[str, str], list[_Entry]]] = {}
    latest = types[0] if types else _Entry()
    for entry in entries:
        latest = entry if "ReadingType" in entry.kinds else latest
        if entry.readings:
            parents = (href.rpartition("/IntervalBlock")[0] for href in entry.hrefs("self", "up"))
            meter = next((href for href in parents if href in meters), "")
            related = meters[meter].hrefs("related") if meter else []
            about = next((type_at[href] for href in related if href in type_at), latest)
            channels.setdefault((meter, id(about)), (about.fields, []))[1].append(entry)
    return list(channels.values())


def _column(about: dict[str, str], blocks: list[_Entry], counts: Counter[str]) -> Column:
    starts, durations, values = np.concatenate([np.array(own.readings) for own in blocks]).reshape(-1, 3).T
    durations = np.where(np.isnan(durations), float(about.get("intervalLength") or "nan"), durations)
    if not ((starts >= 0) & (starts < _LATEST_SECOND) & (durations > 0) & (durations < _LATEST_SECOND)).all():
        raise InputError("file", "some of its readings have no start or no duration", "Download it again.")
    code = about.get("uom")
    unit = None if code is None else as_unit(_UNITS[code]) if code in _UNITS else Unit(f"code {code}", Dimension.OTHER)
    name = (
        "other" if unit and unit.dimension is Dimension.OTHER else _FLOWS.get(about.get("flowDirection", "1"), "other")
    )
    name = f"demand {name}" if code == "38" else name
    counts[name] += 1
    scaled = np.where(np.isfinite(values), values, np.nan) * 10.0 ** int(about.get("powerOfTenMultiplier") or 0)
    times = Times(clock=starts.astype(np.int64), durations=durations.astype(np.int64), mark="start", zone=UTC)
    return Column(name=f"{name} {counts[name]}".removesuffix(" 1"), unit=unit, values=lambda: scaled, times=times)


def _zone(about: dict[str, str]) -> tzinfo:
    hours = int(about["tzOffset"]) / 3600
    saves_daylight = about.get("dstOffset", "0") != "0" and about.get("dstStartRule", "").upper() != "FFFFFFFF"
    return ZoneInfo(f"America/{_ZONES[int(hours)]}") if saves_daylight and hours in _ZONES else fixed_zone(hours)
