"""Reads the series and weather that a scenario names, from uploaded bytes only."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np

from gridwright._errors import join_path, refuse
from gridwright.sdk import InputError, Series, WeatherFile
from gridwright.sdk._series import DataFile, not_sent
from gridwright.series._columns import WEATHER_UNITS, by_default, named, usable_weather
from gridwright.series._content import Column, Content, Notes
from gridwright.series._counter import may_be_idle_counter
from gridwright.series._intervals import to_samples
from gridwright.series._samples import DAY_MINUTES, Samples
from gridwright.series._stamps import parse_stamp, to_minute
from gridwright.series._units import Dimension, Unit, as_unit, given_unit
from gridwright.series._zones import parse_zone
from gridwright.series.formats._recognise import read_content

_WHAT = {
    Dimension.POWER: "a power or an energy",
    Dimension.YIELD: "a yield",
    Dimension.PRICE: "a price of energy",
    Dimension.IRRADIANCE: "an irradiance",
    Dimension.SPEED: "a speed",
    Dimension.TEMPERATURE: "a temperature",
}
# In another unit, values of these would be wrong and still look plausible.
_ASSUMED = {Dimension.POWER: "kW", Dimension.PRICE: "whole money for each kWh", Dimension.SPEED: "m/s"}
_SAME_PLACE_DEGREES = 2
_COARSEST_WEATHER_MINUTES = 180
_OF_CONTENT = (
    "file",
    "sheet",
    "where",
    "encoding",
    "decimal",
    "date_order",
    "start",
    "step_minutes",
    "duplicates",
    "timezone",
)


@contextmanager
def about(field: str, name: str | None) -> Iterator[None]:
    """Readers speak of their file as `it`, and of keys relative to the series."""
    try:
        yield
    except InputError as error:
        raise refuse(InputError(join_path(field, error.field), in_file(name, error.cause), error.fix)) from error


def in_file(name: str | None, text: str) -> str:
    return text if name is None or name in text else f"{name}: {text}"


@dataclass(frozen=True)
class WeatherSamples:
    by_role: dict[str, Samples]
    """By the field of the SDK's `Weather`, all in the same cells."""
    latitude: float
    longitude: float
    sun_minutes: float | None
    step_start_minute: int
    """That of any one of the file's steps."""

    @property
    def main(self) -> Samples:
        return next(iter(self.by_role.values()))


class SeriesReader:
    """Parses each file once."""

    def __init__(self, files: Mapping[str, bytes], zone: tzinfo, currency: str | None = None) -> None:
        self._files = files
        self.zone = zone
        self._currency = currency
        self._contents: dict[str, Content] = {}

    def content(self, options: DataFile) -> Content:
        key = repr([getattr(options, name) for name in _OF_CONTENT])
        if key not in self._contents:
            if options.file is None or options.file not in self._files:
                raise not_sent(str(options.file))
            zone = self.zone if options.timezone is None else parse_zone(options.timezone, "timezone")
            self._contents[key] = read_content(self._files[options.file], options, zone)
        return self._contents[key]

    def series(self, series: Series, dimension: Dimension | None) -> Samples:
        by_weekday = dimension in (Dimension.POWER, Dimension.PRICE)
        if series.file is None:
            stamp, step = parse_stamp(series.start or "", "start"), series.step_minutes or 0
            return Samples(
                start_minute=to_minute(stamp, self.zone, "start"),
                cell_minutes=step,
                step_minutes=step,
                values=np.array(series.values, dtype=np.float64),
                has_offsets=stamp.tzinfo is not None,
                by_weekday=by_weekday,
            )
        content = self.content(series)
        notes = list(content.notes)
        terms = self._terms(content, series, dimension, notes)
        if series.column is None and len(content.default) > 1:
            notes.append(("column", f"the series is the sum of {' and '.join(content.default)}."))
        if dimension in (Dimension.POWER, Dimension.YIELD):
            _check_step(terms[0].step_minutes, dimension, notes)
        return self._finish(replace(self._in_year(_sum(terms), series.year), by_weekday=by_weekday), series, notes)

    def _terms(self, content: Content, series: Series, dimension: Dimension | None, notes: Notes) -> list[Samples]:
        """What is to be added up: the samples of each column, times its sign."""
        counter = series.counter if dimension in (Dimension.POWER, Dimension.YIELD) else False
        read = []
        for sign, column in terms_of(content, series, dimension):
            unit = self.unit_of(column, series, content, dimension, notes)
            read.append((sign, column, unit, to_samples(column, unit, series, self.zone, counter)))
        has_counter = any(samples.is_counter for *_, samples in read)
        terms = []
        for sign, column, unit, samples in read:
            if has_counter and not samples.is_counter and may_be_idle_counter(column.values(), unit):
                said = f"column '{column.name}' never falls, so it is read as a counter like the one beside it."
                notes.append(("counter", said))
                samples = to_samples(column, unit, series, self.zone, counter=True)
            terms.append(replace(samples, values=sign * samples.values))
        return terms

    def weather(self, options: WeatherFile) -> WeatherSamples:
        content = self.content(options)
        columns = usable_weather(content)
        latitude = content.latitude if options.latitude is None else options.latitude
        longitude = content.longitude if options.longitude is None else options.longitude
        if latitude is None or longitude is None or not (abs(latitude) <= 90 and abs(longitude) <= 180):
            raise InputError("latitude", "it does not say where it is from", "Set `latitude` and `longitude`.")
        notes, by_role = list(content.notes), dict[str, Samples]()
        for key, used, stated in (
            ("latitude", latitude, content.latitude),
            ("longitude", longitude, content.longitude),
        ):
            if stated is not None and abs(used - stated) > _SAME_PLACE_DEGREES:
                notes.append((key, f"its {key} is taken as {used:g}, as told, though the file says {stated:g}."))
        for role, column in columns.items():
            if column.unit is None:
                notes.append(("file", _unstated(column, WEATHER_UNITS[role].label)))
            by_role[role] = to_samples(column, column.unit, options, self.zone, counter=False)
        _check_step(next(iter(by_role.values())).step_minutes, Dimension.IRRADIANCE, notes)
        step_start_minute = next(iter(by_role.values())).start_minute
        by_role = {role: self._in_year(own, options.year) for role, own in by_role.items()}
        main = self._finish(next(iter(by_role.values())), options, notes)
        aligned = {
            role: replace(main, values=own.between(main.start_minute, main.end_minute, main.cell_minutes).values)
            for role, own in by_role.items()
        }
        return WeatherSamples(aligned, latitude, longitude, content.sun_minutes, step_start_minute)

    def _finish(self, samples: Samples, options: DataFile, notes: Notes) -> Samples:
        return replace(samples, name=options.file or "", notes=list(dict.fromkeys([*notes, *samples.notes]))).trimmed()

    def _in_year(self, samples: Samples, year: int | None) -> Samples:
        if year is None:
            return samples
        return samples.dated(year, self.zone) if samples.undated else samples.in_year(year, self.zone)

    def unit_of(
        self, column: Column, series: Series, content: Content, dimension: Dimension | None, notes: Notes
    ) -> Unit | None:
        """With the factor that gives `dimension`."""
        unit = column.unit if series.unit is None else given_unit(series.unit)
        if series.rated_kw is not None and dimension is not Dimension.YIELD:
            raise InputError("rated_kw", "only a yield for each kW has a rating to divide by", "Remove `rated_kw`.")
        if dimension is None:
            if series.unit is not None:
                raise InputError("unit", "this key's values are taken as they stand", "Remove `unit`.")
            return None
        if series.unit and column.unit and unit and replace(unit, label="") != replace(column.unit, label=""):
            said = f"column '{column.name}' is read as {unit.label}, as told, though the file says {column.unit.label}."
            notes.append(("unit", said))
        if unit is None and dimension in _ASSUMED:
            notes.append(("unit", f"{_unstated(column, _ASSUMED[dimension])} If it is not, set `unit`."))
        if unit and dimension is Dimension.PRICE and unit.dimension is Dimension.POWER and unit.per_step:
            unit = Unit(f"per {unit.label}", Dimension.PRICE, 1 / unit.factor)  # As in `price_mwh`.
        if dimension is Dimension.YIELD and (series.rated_kw or (unit and unit.dimension is Dimension.POWER)):
            unit = _per_kw(unit or given_unit("kW"), series.rated_kw or content.rated_kw, column.name, notes)
        if unit and unit.dimension is not dimension:
            cause = f"column '{column.name}' is in {unit.label}, which is not {_WHAT[dimension]}"
            raise InputError("unit" if series.unit else "column", cause, "Choose another `column`, or set `unit`.")
        site_unit = as_unit(f"{self._currency}/kWh") if self._currency else None
        if unit and unit.currency and site_unit and site_unit.currency not in (None, unit.currency):
            said = f"its prices are in {unit.currency}, but site.currency is {self._currency}. Nothing is converted."
            notes.append(("file", said))
        return unit


def terms_of(content: Content, series: Series, dimension: Dimension | None) -> list[tuple[int, Column]]:
    """The columns that make the series, each with its sign."""
    main = by_default(content, dimension) if series.column is None else [named(content, series.column, "column")]
    return [
        *((1, column) for column in main),
        *((1, named(content, name, "plus")) for name in series.plus or ()),
        *((-1, named(content, name, "minus")) for name in series.minus or ()),
    ]


def _unstated(column: Column, assumed: str) -> str:
    return f"no unit is stated for column '{column.name}', so it is read as {assumed}."


def _check_step(minutes: int, dimension: Dimension, notes: Notes) -> None:
    said = f"its steps are {minutes / 60:,.4g} h long"
    if dimension is Dimension.IRRADIANCE and minutes > _COARSEST_WEATHER_MINUTES:
        raise InputError("file", f"{said}, which cannot show the sun's course", "Download hourly values.")
    if dimension is Dimension.POWER and minutes > 7 * DAY_MINUTES:
        fix = "Give hourly values, or a load with a `profile` and these amounts as its `monthly_kwh`."
        raise InputError("file", f"{said}, as those of bills are", fix)
    if minutes > _COARSEST_WEATHER_MINUTES:
        notes.append(("file", f"{said}, and it is flat within each. That misjudges peaks, PV and storage."))


def _per_kw(unit: Unit, rated_kw: float | None, name: str, notes: Notes) -> Unit:
    if unit.dimension is not Dimension.POWER:
        raise InputError("rated_kw", f"column '{name}' is in {unit.label}, not a system's output", "Remove `rated_kw`.")
    if rated_kw is None:
        said = (
            f"column '{name}' is in {unit.label}, and is read as the output of 1 kW. For another size, set `rated_kw`."
        )
        notes.append(("rated_kw", said))
    return replace(unit, dimension=Dimension.YIELD, factor=unit.factor / (rated_kw or 1))


def _sum(terms: list[Samples]) -> Samples:
    if len(terms) == 1:
        return terms[0]
    first, end = min(own.start_minute for own in terms), max(own.end_minute for own in terms)
    cell = math.gcd(*(own.cell_minutes for own in terms), *(own.start_minute - first for own in terms))
    parts = [own.between(first, end, cell) for own in terms]
    values, notes = np.array([own.values for own in parts]), [note for own in parts for note in own.notes]
    missing = np.isnan(values)
    if missing.any(axis=0).all():  # As with a column for each rate of a meter.
        notes.append(("plus", "its columns take turns, so an empty cell counts as 0 where another has a value."))
        values[missing & ~missing.all(axis=0)] = 0
    elif any((own.start_minute, own.end_minute) != (first, end) for own in terms):
        notes.append(("column", "its channels cover different times. Each counts as 0 outside its own."))
        for row, own in zip(values, terms, strict=True):
            row[: (own.start_minute - first) // cell] = row[(own.end_minute - first) // cell :] = 0
    unread = [own.unread for own in parts if own.unread is not None]
    return replace(
        parts[0],
        values=values.sum(axis=0),
        unread=np.any(unread, axis=0) if unread else None,
        step_minutes=min(own.step_minutes for own in parts),
        is_sum=True,
        notes=notes,
    )
