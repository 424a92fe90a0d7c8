"""Tables that the general reader handles, once it is told their publisher's conventions."""

import re
from datetime import UTC, tzinfo
from itertools import pairwise
from zoneinfo import ZoneInfo

from gridwright.sdk import InputError
from gridwright.series._content import Content
from gridwright.series._units import as_unit, unit_in
from gridwright.series._zones import fixed_zone
from gridwright.series.table._cells import WORKBOOK
from gridwright.series.table._layout import Layout
from gridwright.series.table._numbers import number_in
from gridwright.series.table._table import Dialect

_DEGREES_AN_HOUR = 15
_NUMBER = r"(-?\d+(?:[.,]\d+)?)"


def dialect_of(layout: Layout) -> Dialect:
    # One line each, and as the publisher wrote them, but for commas and quotes that a spreadsheet may have moved.
    lines = [" ".join(row) for row in layout.preamble]
    preamble, header = "\n".join(lines), " | ".join(layout.header)
    seen = f"{preamble}\n{header}".casefold()
    if "nasa/power" in seen:
        return _nasa_power(lines, layout.header)
    if "renewables.ninja" in seen or {"local_time", "electricity"} <= set(map(str.casefold, layout.header)):
        return ninja(_find(rf"capacity\W+{_NUMBER}", preamble))
    if "pvwatts" in seen and (output := [own for own in layout.header if own.lower().startswith("ac system output")]):
        return pvwatts(output[0], _find(rf"DC System Size \(kW\)\W+{_NUMBER}", preamble), _pvwatts_place(preamble))
    if "utc_offset_seconds" in preamble.casefold():
        rows = layout.preamble[next(at for at, line in enumerate(lines) if "utc_offset_seconds" in line.casefold()) :]
        if len(rows) > 2 and rows[0][0] == "location_id":
            raise InputError("file", "it holds several locations", "Download one.")
        about = dict(zip(*([cell.casefold() for cell in row] for row in rows[:2]), strict=False))
        north, east, offset = (number_in(about.get(key, "")) for key in ("latitude", "longitude", "utc_offset_seconds"))
        return open_meteo(north, east, offset, header)
    if re.search(r"^mtu\b.*day-ahead", header.casefold()):
        return _entsoe(layout)
    if re.search(r"originalaufl|original resolution|berechnete aufl|calculated resolution", seen) or (
        re.search(r"deutschland/luxemburg|germany/luxembourg", seen) and "/mwh" in seen
    ):
        return Dialect(content=Content(format="smard", columns=[]), zone=ZoneInfo("Europe/Berlin"), mark="start")
    if "agile" in seen and "p/kwh" in seen:
        return agile()
    return Dialect(content=Content(format="xlsx" if layout.body.separator == WORKBOOK else "csv", columns=[]))


def _find(pattern: str, text: str) -> float | None:
    found = re.search(pattern, text, re.IGNORECASE)
    return number_in(found[1]) if found else None


def _nasa_power(lines: list[str], header: list[str]) -> Dialect:
    text = "\n".join(lines)
    units = {line.split()[0].casefold(): line for line in lines if line.strip()}
    return nasa_power(
        _find(rf"Latitude\s+{_NUMBER}", text),
        _find(rf"Longitude\s+{_NUMBER}", text),
        bool(re.search(r"\bin LST\b", text, re.IGNORECASE)),
        {name: units.get(name.casefold(), "") for name in header},
    )


def nasa_power(latitude: float | None, longitude: float | None, solar_time: bool, units: dict[str, str]) -> Dialect:
    """Its local solar time is that of the nearest 15th meridian."""
    if solar_time and longitude is None:
        raise InputError("file", "it is in local solar time, but gives no longitude", "Download it in UTC.")
    return Dialect(
        content=Content(format="nasa_power", columns=[], latitude=latitude, longitude=longitude),
        zone=fixed_zone(round((longitude or 0) / _DEGREES_AN_HOUR)) if solar_time else UTC,
        mark="start",
        units={name: unit_in(text) for name, text in units.items()},
    )


def ninja(capacity_kw: float | None) -> Dialect:
    content = Content(format="renewables_ninja", columns=[], default=["electricity"], rated_kw=capacity_kw)
    units = {"electricity": as_unit("kW"), "wind_speed": as_unit("m/s"), "temperature": as_unit("°C")}
    return Dialect(content=content, zone=UTC, mark="start", units=units)


def _pvwatts_place(preamble: str) -> tuple[float | None, float | None]:
    west = _find(rf"Long \(deg W\)\W+?{_NUMBER}", preamble)
    longitude = _find(rf"Longitude \(DD\)\W+?{_NUMBER}", preamble) if west is None else -west
    return _find(rf"Lat(?:itude)? \((?:deg N|DD)\)\W+?{_NUMBER}", preamble), longitude


def pvwatts(output: str, size_kw: float | None, place: tuple[float | None, float | None]) -> Dialect:
    """Its hours are in the standard time of a zone that it does not name, so they take the site's."""
    latitude, longitude = place
    content = Content(
        format="pvwatts", columns=[], default=[output], rated_kw=size_kw, latitude=latitude, longitude=longitude
    )
    return Dialect(content=content, mark="start")


def open_meteo(latitude: float | None, longitude: float | None, offset_seconds: float | None, names: str) -> Dialect:
    """Radiation is the mean over the step before its stamp, but for the `_instant` variables."""
    content = Content(format="open_meteo", columns=[], latitude=latitude, longitude=longitude)
    if "_instant" in names and not re.search(r"shortwave_radiation(?!_instant)", names):
        content.sun_minutes = 0
    has_means = content.sun_minutes is None and re.search("radiation|irradiance", names.casefold())
    return Dialect(content=content, zone=_fixed(offset_seconds), mark="end" if has_means else "start")


def _fixed(offset_seconds: float | None) -> tzinfo:
    if offset_seconds is None or abs(offset_seconds) >= 86400:
        raise InputError("file", "its utc_offset_seconds cannot be read", "Download it again.")
    return fixed_zone(offset_seconds / 3600)


def with_longest_table(text: str) -> str:
    """Open-Meteo puts current and daily values around the hourly ones, each under a header of their own."""
    if "utc_offset_seconds" not in text[:1000]:
        return text
    headers = [found.start() for found in re.finditer(r"[\r\n]time[,;]", text)]
    tables = [text[start:end] for start, end in pairwise([*headers, len(text)])]
    return text[: headers[0]] + max(tables, key=len) if len(headers) > 1 else text


def _entsoe(layout: Layout) -> Dialect:
    default = [name for name in layout.header if name.casefold().startswith("day-ahead")]
    return Dialect(content=Content(format="entsoe", columns=[], default=default[:1]), order="dmy", mark="start")


def agile() -> Dialect:
    return Dialect(content=Content(format="octopus_agile", columns=[]), zone=ZoneInfo("Europe/London"), order="dmy")
