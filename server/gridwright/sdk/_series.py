"""The field types that name files: series, weather, and any other content that a plugin reads itself."""

from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, ValidationInfo, model_validator

from gridwright.sdk._errors import InputError
from gridwright.sdk._parameters import NumberOrMapping, Parameters, is_number, quantity
from gridwright.sdk._time import Values

_SERIES_FORMS = "Give {file, column}, or {values, start, step_minutes}, or a number."


class DataFile(Parameters):
    """A file of values over time, and the keys that settle what it leaves open."""

    file: str | None = Field(None, description="The file, relative to the scenario file.")
    sheet: str | None = Field(None, description="A workbook's sheet; needed if several hold data.")
    where: dict[str, str | int] | None = Field(
        None, description="Keeps only the rows whose cell in a column starts with a text, as in `{Type: Import}`."
    )
    encoding: str | None = Field(None, description="The text's code page, such as `cp1250`, if it is not Unicode.")
    decimal: Literal["point", "comma"] | None = Field(None, description="The decimal mark: `point` or `comma`.")
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        None, description="The order of day, month and year: `dmy`, `mdy` or `ymd`."
    )
    stamps: Literal["start", "end"] | None = Field(
        None, description="Whether a stamp marks the `start` or the `end` of its step."
    )
    timezone: str | None = Field(
        None, description="The clock of stamps without an offset: an IANA zone, or a fixed one such as `UTC+10`."
    )
    year: int | None = Field(
        None, ge=1900, le=2200, description="Takes one calendar year of the file, or dates a file that has no year."
    )
    start: str | None = Field(None, description="The first stamp of `values` or of unstamped rows, in ISO 8601.")
    step_minutes: int | None = quantity(None, "min", "Their step.", ge=1, le=2**20)
    duplicates: Literal["first", "last", "mean"] | None = Field(
        None, description="What counts where rows with one stamp disagree: the `first`, the `last` or their `mean`."
    )
    fill_gaps_hours: float | None = quantity(None, "h", "The longest gap to fill; 24 if left out.", ge=0, le=8784)


class Series(DataFile, NumberOrMapping):
    """A time series: `{file, column}`, `{values, start, step_minutes}`, or a number for a constant."""

    column: str | None = Field(None, description="The column's name or the start of it; needed if several would fit.")
    plus: list[str] | None = Field(None, description="Further columns to add to it.")
    minus: list[str] | None = Field(None, description="Columns to subtract from it.")
    unit: str | None = Field(None, description="The file's unit, such as `W`, `kWh`, `EUR/MWh` or `W/kW`.")
    counter: bool | None = Field(None, description="Whether the values are the readings of a cumulative meter.")
    rated_kw: float | None = quantity(None, "kW", "For a yield: the size of the system whose output it is.", gt=0)
    values: list[float] | None = Field(None, min_length=1, description="The series itself, one value a step.")
    constant: float | None = Field(None, description="One value for every step; a bare number says the same.")

    @model_validator(mode="before")
    @classmethod
    def _constant_number(cls, given: Any) -> Any:
        if is_number(given):
            return {"constant": given}
        if not isinstance(given, dict | cls):
            raise InputError("", f"{given!r:.40} is not a series", _SERIES_FORMS)
        if isinstance(given, dict) and type(given.get("column")) is int:  # YAML reads a header such as 2024 so.
            return given | {"column": str(given["column"])}
        return given

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = {name for name, value in self if value is not None}
        from_file = "file" in given and not given & {"values", "constant"}
        if not from_file and given not in ({"values", "start", "step_minutes"}, {"constant"}):
            raise InputError("", f"{{{', '.join(sorted(given))}}} does not make a series", _SERIES_FORMS)
        return self


class WeatherFile(DataFile):
    """A file with irradiance, and perhaps temperature and wind."""

    file: str = Field(description="The file, relative to the scenario file.")
    latitude: float | None = quantity(None, "°", "North of the equator; the file's own if left out.", ge=-90, le=90)
    longitude: float | None = quantity(None, "°", "East of Greenwich; the file's own if left out.", ge=-180, le=180)


@dataclass(frozen=True, kw_only=True)
class Weather:
    """The steps of a weather file that have all their values. What the file lacks is `None`."""

    moments: NDArray[np.datetime64]
    """In UTC: the time within each step at which to place the sun."""
    latitude: float
    longitude: float
    ghi_w_per_m2: Values | None
    dni_w_per_m2: Values | None
    dhi_w_per_m2: Values | None
    plane_w_per_m2: Values | None
    """On a tilted plane that the file's publisher chose."""
    temperature_c: Values | None
    wind_m_per_s: Values | None


def file_content(name: str, info: ValidationInfo) -> bytes:
    """For a plugin's validator: the content of the file that one of its keys names. That key must be called `file`."""
    content: bytes | None = (info.context or {}).get("file", {}).get(name)
    if content is None:
        raise not_sent(name)
    return content


def not_sent(name: str) -> InputError:
    fix = "Upload it and list its id under that name in the request's files."
    return InputError("file", f"'{name}' was not sent with the scenario", fix)
