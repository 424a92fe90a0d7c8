"""JSON as the services give it. But for PVGIS's, each is turned into a table."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import tzinfo
from typing import Any

from gridwright.sdk import InputError
from gridwright.sdk._series import DataFile
from gridwright.series._content import Content
from gridwright.series._limits import DEEPEST, MOST_JSON_VALUES, check_size
from gridwright.series._units import as_unit
from gridwright.series.formats import _publishers
from gridwright.series.formats._pvlib import read_pvgis_json
from gridwright.series.table._cells import of_rows
from gridwright.series.table._layout import find_layout
from gridwright.series.table._table import Dialect, read_table

_Columns = dict[str, Sequence[Any]]
_KNOWN = "PVGIS, Open-Meteo, NASA POWER, renewables.ninja, PVWatts and Octopus"


def read_json(text: str, options: DataFile, zone: tzinfo) -> Content:
    check_size(text.count(","), MOST_JSON_VALUES, "values")
    try:
        document = json.loads(text)
    except RecursionError:
        raise InputError("file", f"its JSON has more than {DEEPEST} levels", "Download it again.") from None
    except ValueError as error:
        raise InputError("file", f"its JSON cannot be read: {error!s:.200}", "Download it again.") from None
    try:
        if isinstance(document, dict) and {"inputs", "outputs", "meta"} <= set(document):
            return read_pvgis_json(text, document)
        columns, dialect = _as_table(document)
        rows = [list(columns), *([_cell(cell) for cell in row] for row in zip(*columns.values(), strict=True))]
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError) as error:
        cause = f"its JSON lacks a part that the format needs ({type(error).__name__}: {error!s:.100})"
        raise InputError("file", cause, "Download it again, with hourly values.") from None
    content = read_table(find_layout(of_rows(enumerate(rows), ",")), dialect, options, zone)
    for column in content.columns:
        column.times.lines = None
    return content


def _cell(value: Any) -> str:
    return "" if value is None or isinstance(value, list | dict) else str(value).encode(errors="replace").decode()


def _of_records(records: Iterable[dict[str, Any]]) -> _Columns:
    records = list(records)
    return {name: [record.get(name) for record in records] for name in records[0]}


def _as_table(document: Any) -> tuple[_Columns, Dialect]:
    if isinstance(document, list):
        return _of_records(document), Dialect(content=Content(format="json", columns=[]))
    if "utc_offset_seconds" in document:
        step = "minutely_15" if "minutely_15" in document and "hourly" not in document else "hourly"
        units = document[f"{step}_units"]
        columns = {name if name == "time" else f"{name} ({units[name]})": own for name, own in document[step].items()}
        place = float(document["latitude"]), float(document["longitude"])
        offset_seconds = 0 if units["time"] == "unixtime" else document["utc_offset_seconds"]
        return columns, _publishers.open_meteo(*place, offset_seconds, " ".join(columns))
    if "parameter" in document.get("properties", ()):
        series = document["properties"]["parameter"]
        stamps = list(next(iter(series.values())))
        longitude, latitude = map(float, document["geometry"]["coordinates"][:2])
        units = {name: f"({about['units']})" for name, about in document["parameters"].items()}
        dialect = _publishers.nasa_power(latitude, longitude, document["header"].get("time_standard") != "UTC", units)
        return {"time": stamps} | {name: [own[stamp] for stamp in stamps] for name, own in series.items()}, dialect
    if {"data", "metadata"} <= set(document):
        records = ({"time": stamp} | record for stamp, record in document["data"].items())
        return _of_records(records), _publishers.ninja(float(document["metadata"]["params"]["capacity"]))
    if "station_info" in document:
        place = float(document["station_info"]["lat"]), float(document["station_info"]["lon"])
        dialect = _publishers.pvwatts("ac (W)", float(document["inputs"]["system_capacity"]), place)
        return {"ac (W)": document["outputs"]["ac"]}, dialect
    if "results" in document:
        columns = _of_records(document["results"])
        if "consumption" in columns:
            return columns, Dialect(content=Content(format="json", columns=[]), units={"consumption": as_unit("kWh")})
        kept = {name: columns[name] for name in ("valid_from", "valid_to", "value_inc_vat", "value_exc_vat")}
        dialect = _publishers.agile()
        dialect.content.default = ["value_inc_vat"]
        return kept, replace(dialect, units=dict.fromkeys(kept, as_unit("p/kWh")))
    is_rate = "items" in document or any("ratestructure" in key.lower() for key in document)
    cause = "it is a utility rate, not a series" if is_rate else "its JSON is of no format that is known here"
    raise InputError("file", cause, "Give it as a tariff." if is_rate else f"Those of {_KNOWN} are read.")
