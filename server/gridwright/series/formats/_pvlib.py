"""EPW, TMY3, NSRDB and PVGIS, through pvlib's readers. Their stamps all become the starts of steps."""

import io
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, tzinfo
from typing import Any

import numpy as np

from gridwright.sdk import InputError, Values
from gridwright.series._content import DAY_SECONDS, Column, Content, Integers, Times, days_since_1970, stand_in_year
from gridwright.series._limits import MOST_JSON_VALUES, check_size
from gridwright.series._units import as_unit
from gridwright.series._zones import fixed_zone
from gridwright.series.table._cells import Cells
from gridwright.series.table._dates import to_days
from gridwright.series.table._numbers import number_in

_HOUR = 3600
_IRRADIANCE, _PLANE_PARTS = "W/m2", ["poa_direct", "poa_sky_diffuse", "poa_ground_diffuse"]
_UNITS = dict.fromkeys(("ghi", "dni", "dhi", "poa_global"), _IRRADIANCE) | {
    "temp_air": "°C",
    "wind_speed": "m/s",
    "P": "W",
}
_EPW_MISSING_FROM = {"ghi": 9999, "dni": 9999, "dhi": 9999, "temp_air": 99.9, "wind_speed": 999}
_MISSING_UP_TO = -999
_EPW_HEADER_ROWS = 8
_Rows = list[list[str]]


def read_with_pvlib(cells: Cells) -> Content | None:
    head = [" ".join(row).casefold() for row in cells[:3].rows()] + [""] * 3
    reader: Callable[[_Rows], Content]
    if head[0].startswith("location ") and head[1].startswith("design conditions"):
        name, reader = "EPW", _epw
    elif head[1].startswith("date (mm/dd/yyyy) time (hh:mm)"):
        name, reader = "TMY3", _tmy3
    elif head[0].startswith("source ") and "time zone" in head[0] and head[2].startswith("year "):
        name, reader = "NSRDB", _nsrdb
    elif head[0].startswith("latitude (decimal degrees)"):
        name, reader = "PVGIS", _pvgis_csv
    else:
        return None
    check_size(int(cells.widths.sum()), MOST_JSON_VALUES, "cells")
    rows = list(cells.rows())
    if cells.separator != ",":  # Saved again by a spreadsheet.
        rows = [[re.sub(r"^(-?\d+),(\d+)$", r"\1.\2", cell) for cell in row] for row in rows]
    with _reading(name):
        return reader(rows)


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        cause = (
            f"it begins as {name} does, but the rest cannot be read as that ({type(error).__name__}: {error!s:.150})"
        )
        raise InputError("file", cause, "Use the file as it was downloaded, with its headers and every row.") from None


def _text(rows: _Rows) -> str:
    return "".join(",".join(cell.replace(",", " ").replace('"', "") for cell in row) + "\n" for row in rows)


def _clock(index: Any) -> Integers:
    return np.asarray(index.tz_localize(None).to_numpy().astype("datetime64[s]").astype(np.int64))


def _content(name: str, frame: Any, times: Times, place: Mapping[str, Any]) -> Content:
    def column(own: str) -> Column:
        values: Values = frame[own].to_numpy(dtype=np.float64, copy=True)
        values[~np.isfinite(values) | (values <= _MISSING_UP_TO)] = np.nan
        return Column(name=own, unit=as_unit(_UNITS[own]), values=lambda: values, times=times)

    columns = [column(own) for own in _UNITS if own in frame]
    return Content(format=name, columns=columns, latitude=float(place["latitude"]), longitude=float(place["longitude"]))


def _typical(month: Integers, day: Integers, seconds: Integers, zone: tzinfo) -> Times:
    year = stand_in_year(bool(((month == 2) & (day == 29)).any()))
    return Times(clock=days_since_1970(year, month, day) * DAY_SECONDS + seconds, zone=zone, mark="start", undated=True)


def _integers(frame: Any, *names: str) -> list[Integers]:
    return [frame[name].to_numpy().astype(np.int64) for name in names]


def _epw(rows: _Rows) -> Content:
    from pvlib.iotools import read_epw

    # A name with a comma in it would move the place, which is in the last four cells.
    frame, place = read_epw(io.StringIO(_text([["LOCATION", *"     ", *rows[0][-4:]], *rows[1:]])))
    for name, missing in _EPW_MISSING_FROM.items():
        frame[name] = frame[name].where(frame[name] < missing)
    month, day, hour = _integers(frame, "month", "day", "hour")
    per_hour = max(1, round(len(hour) / (np.count_nonzero(np.diff(hour)) + 1)))
    seconds = (hour - 1) * _HOUR + np.arange(len(hour)) % per_hour * (_HOUR // per_hour)
    # PVGIS writes UTC, whatever zone its header names, and gives the moment of its irradiance from the hour's end.
    pvgis = re.search(r"Irradiance Time Offset \(h\):\s*(\S+)", _text(rows[:_EPW_HEADER_ROWS]))
    content = _content("epw", frame, _typical(month, day, seconds, UTC if pvgis else fixed_zone(place["TZ"])), place)
    if pvgis:
        content.sun_minutes = 60 * (1 + float(pvgis[1]))
    return content


def _tmy3(rows: _Rows) -> Content:
    from pvlib.iotools import read_tmy3

    frame, place = read_tmy3(io.StringIO(_text(rows)))
    # Not pvlib's index, which moves the last hour of 28 February in a leap year.
    month, day = (frame.iloc[:, 0].str.split("/").str[part].to_numpy().astype(np.int64) for part in (0, 1))
    hour = frame.iloc[:, 1].str.split(":").str[0].to_numpy().astype(np.int64)
    times = _typical(month, day, (hour - 1) * _HOUR, fixed_zone(place["TZ"]))
    return _content("tmy3", frame, times, place)


def _nsrdb(rows: _Rows) -> Content:
    from pvlib.iotools import read_nsrdb_psm4

    about = dict(zip(rows[0], rows[1], strict=False))
    zone, local = (fixed_zone(float(about.get(key, about["Time Zone"]))) for key in ("Time Zone", "Local Time Zone"))
    # pvlib takes only whole hours for a zone, whole metres for a height, and needs minutes. SAM's files may lack all.
    about |= {"Time Zone": "0", "Local Time Zone": "0", "Elevation": "0"}
    names = [{"Tdry": "Temperature", "Wspd": "Wind Speed"}.get(name, name) for name in rows[2]]
    table = [names, *rows[3:]] if "Minute" in names else [["Minute", *names], *(["30", *row] for row in rows[3:])]
    frame, place = read_nsrdb_psm4(io.StringIO(_text([list(about), list(about.values()), *table])))
    content = _of_moments("nsrdb", frame, zone, place)
    content.site_zone = local
    return content


def _of_moments(name: str, frame: Any, zone: tzinfo, place: Mapping[str, Any], late_minutes: float = 0) -> Content:
    """Values are of one moment. One within an hour stands for that hour; others for the step that they start."""
    clock, index = _clock(frame.index), frame.index
    if index.hasnans:
        raise ValueError(f"its stamps end after {index.isna().argmax():,} rows")
    year, month, day = (np.asarray(own, dtype=np.int64) for own in (index.year, index.month, index.day))
    days, undated = to_days(year, month, day, np.arange(len(year)) + 1)
    clock = days * DAY_SECONDS + clock % DAY_SECONDS
    hourly = len(clock) < 2 or np.median(np.diff(clock)) == _HOUR
    past = int(clock[0] % _HOUR) if hourly else 0
    times = Times(clock=clock - past, zone=zone, mark="start", undated=undated)
    content = _content(name, frame, times, place)
    content.sun_minutes = past / 60 + late_minutes
    return content


def _pvgis_csv(rows: _Rows) -> Content:
    from pvlib.iotools import read_pvgis_hourly, read_pvgis_tmy

    if any(row[0].startswith("time(UTC)") for row in rows[:30]):
        frame, about = read_pvgis_tmy(io.BytesIO(_text(rows).encode()), "csv")
        return _pvgis_typical(frame, about["inputs"], about["inputs"].get("irradiance time offset", 0))
    # pvlib finds the end of the data by the blank line after it.
    end = max(at for at, row in enumerate(rows) if re.fullmatch(r"\d{8}:\d{4}", row[0])) + 1
    header = next(at for at, row in enumerate(rows) if row[0] == "time")
    preamble = [[" ".join(row)] for row in rows[:header] if ":" in " ".join(row)]
    frame, about = read_pvgis_hourly(io.StringIO(_text([*preamble, *rows[header:end]])), "csv")
    inputs = {key: str(value) for key, value in about["inputs"].items()}
    size = next((number_in(value) for key, value in inputs.items() if key.startswith("Nominal power")), None)
    return _pvgis_hourly(frame, inputs, size, number_in(inputs.get("Slope", "")))


def read_pvgis_json(text: str, document: dict[str, Any]) -> Content:
    from pvlib.iotools import read_pvgis_hourly, read_pvgis_tmy

    with _reading("PVGIS"):
        inputs = document["inputs"]
        if "tmy_hourly" in document["outputs"]:
            frame, _ = read_pvgis_tmy(io.StringIO(text), "json")
            return _pvgis_typical(frame, inputs["location"], inputs["location"].get("irradiance_time_offset", 0))
        frame, _ = read_pvgis_hourly(io.StringIO(text), "json")
        slope = inputs.get("mounting_system", {}).get("fixed", {}).get("slope", {}).get("value")
        return _pvgis_hourly(frame, inputs["location"], inputs.get("pv_module", {}).get("peak_power"), slope)


def _pvgis_typical(frame: Any, place: Mapping[str, Any], offset_hours: float) -> Content:
    content = _of_moments("pvgis_typical", frame, UTC, place, 60 * float(offset_hours))
    content.columns[0].times.undated = True
    return content


def _pvgis_hourly(frame: Any, place: Mapping[str, Any], size_kw: float | None, slope: float | None) -> Content:
    if set(_PLANE_PARTS) <= set(frame):
        frame["poa_global"] = frame[_PLANE_PARTS].sum(axis=1)
    content = _of_moments("pvgis_hourly", frame.rename(columns={"poa_global": "ghi"} if slope == 0 else {}), UTC, place)
    if "P" in frame and size_kw:
        content.default, content.rated_kw = ["P"], float(size_kw)
    return content
