"""Files on their way to the server, and what it says of them as JSON."""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, timedelta
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from gridwright._client._errors import invalid
from gridwright._client._results import notice_text
from gridwright._client._source import Reader
from gridwright._document import DocumentError, named_files, override, parse_value
from gridwright._text import decode_text
from gridwright.v1.common_pb2 import TimeAxis
from gridwright.v1.file_service_pb2 import Charges, ComputeBillResponse, InspectFileResponse, SeriesFile, SeriesKind

File = str | os.PathLike[str] | Mapping[str, Any]
"""A path, or a series' keys as a scenario gives them, with the path as `file`."""
FIGURES = {
    "total_kwh": ("energy", "kWh"),
    "peak_kw": ("peak", "kW"),
    "ghi_kwh_per_m2": ("global irradiation", "kWh/m2"),
    "plane_kwh_per_m2": ("irradiation in plane", "kWh/m2"),
    "mean_temperature_c": ("mean temperature", "°C"),
    "mean_wind_m_per_s": ("mean wind", "m/s"),
    "yield_kwh_per_kw": ("yield", "kWh/kW"),
    "mean_price_per_kwh": ("mean price", "per kWh"),
    "latitude": ("latitude", "° north"),
    "longitude": ("longitude", "° east"),
}
"""Those of an inspection, each with its name in words and its unit."""
_LONGEST_TARIFF_BYTES = 2**18


class Parcel:
    """The contents of the files that one request names."""

    def __init__(self, read: Reader, given: Mapping[str, bytes] | None, folder: Path | None = None) -> None:
        """With a `folder`, files are named relative to it."""
        self._read = read
        self._given = given or {}
        self._folder = folder
        self.contents: dict[str, bytes] = {}

    def add(self, field: str, path: str | os.PathLike[str]) -> str:
        """Gives the name by which the request knows the file."""
        if (name := os.fspath(path)) in self._given:
            content = self._given[name]
        else:
            content = self._read(field, Path(path))
            name = name if self._folder is None else _relative(Path(path), self._folder)
        self.contents[name] = content
        return name

    def series(self, field: str, file: File) -> SeriesFile:
        keys = (
            {key: own for key, own in file.items() if own is not None} if isinstance(file, Mapping) else {"file": file}
        )
        if "file" not in keys:
            raise invalid(field, "no file is named", "Give a path, or a mapping with `file`.")
        keys["file"] = self.add(field, keys["file"])
        try:
            return SeriesFile(**keys)
        except (TypeError, ValueError) as error:
            raise invalid(field, f"its keys cannot be sent ({error})", "Give those of a scenario's series.") from None

    def add_those_of_tariff(self, path: str | os.PathLike[str], name: str) -> None:
        """A tariff's own YAML names files relative to itself, so it is sent with the request's names for them."""
        with suppress(DocumentError, UnicodeError):  # Then it is of another format, or the server says what is wrong.
            content = self.contents[name]
            if len(content) <= _LONGEST_TARIFF_BYTES and "kind" in (text := decode_text(content)):
                tariff = parse_value(text, "tariff")
                for field, named in list(named_files(tariff)):
                    sent = self.add(f"tariff.{field}", named if named in self._given else Path(path).parent / named)
                    if sent != named:
                        override(tariff, field, sent)
                        self.contents[name] = json.dumps(tariff).encode()


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # On another drive.
        return path.resolve().as_posix()


def span_dict(axis: TimeAxis) -> dict[str, Any]:
    start, zone = axis.start_time.ToDatetime(UTC), ZoneInfo(axis.timezone)
    end = start + timedelta(minutes=axis.steps * axis.step_minutes)
    stamps = {
        name: own.astimezone(zone).isoformat(timespec="minutes") for name, own in (("start", start), ("end", end))
    }
    return stamps | {"timezone": axis.timezone, "steps": axis.steps, "step_minutes": axis.step_minutes}


def inspection_dict(found: InspectFileResponse) -> dict[str, Any]:
    zone = ZoneInfo(found.axis.timezone)
    gaps = [
        {
            "start": gap.start_time.ToDatetime(UTC).astimezone(zone).isoformat(timespec="minutes"),
            "hours": gap.hours,
            "filled": gap.filled,
        }
        for gap in found.gaps
    ]
    return {
        "format": found.format,
        "kind": SeriesKind.Name(found.kind).removeprefix("SERIES_KIND_").lower(),
        "columns": list(found.columns),
        **{name: getattr(found, name) for name in ("column", "unit", "stamps", "undated")},
        **span_dict(found.axis),
        **{field.name: value for field, value in found.ListFields() if field.type == field.TYPE_DOUBLE},
        **({"currency": found.currency} if found.currency else {}),
        "gap_count": found.gap_count,
        "gaps": gaps,
        "warnings": list(map(notice_text, found.warnings)),
    }


def _charges(charges: Charges) -> dict[str, float]:
    return {name: getattr(charges, name) for name in Charges.DESCRIPTOR.fields_by_name}


def bill_dict(billed: ComputeBillResponse) -> dict[str, Any]:
    months = [{"month": own.month, **_charges(own.charges)} for own in billed.months]
    warnings = list(map(notice_text, billed.warnings))
    return {**_charges(billed.charges), **span_dict(billed.axis), "months": months, "warnings": warnings}
