"""What a file holds: its kind, its span, its totals and its gaps."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np

from gridwright._text import days_text
from gridwright.sdk import InputError, Series, TimeAxis, Values
from gridwright.series._align import stop_note
from gridwright.series._columns import IRRADIANCES, WEATHER_UNITS, by_default, named, weather_columns
from gridwright.series._content import NO_OFFSET, Column, Content, Notes
from gridwright.series._gaps import Gaps
from gridwright.series._reader import SeriesReader, terms_of
from gridwright.series._samples import DAY_MINUTES, YEAR_MINUTES, Samples
from gridwright.series._units import Dimension, Unit, given_unit
from gridwright.series._zones import parse_zone, zone_name, zone_with_offsets

Kind = Literal["load", "weather", "yield", "price"]
_KINDS: dict[Dimension, Kind] = {Dimension.POWER: "load", Dimension.YIELD: "yield", Dimension.PRICE: "price"}
_WEATHER_FIGURES = {
    "ghi_w_per_m2": "ghi_kwh_per_m2",
    "plane_w_per_m2": "plane_kwh_per_m2",
    "wind_m_per_s": "mean_wind_m_per_s",
    "temperature_c": "mean_temperature_c",
    "dni_w_per_m2": None,
    "dhi_w_per_m2": None,
}
_ROLES = {Dimension.IRRADIANCE: "ghi_w_per_m2", Dimension.SPEED: "wind_m_per_s", Dimension.TEMPERATURE: "temperature_c"}


@dataclass(frozen=True, kw_only=True)
class Inspection:
    content: Content
    kind: Kind
    column: str
    unit: Unit | None
    samples: Samples
    dimension: Dimension
    undated: bool
    axis: TimeAxis
    timezone_known: bool
    gaps: Gaps
    figures: dict[str, float]
    notes: Notes


def reader_for(files: Mapping[str, bytes], series: Series, timezone: str) -> tuple[SeriesReader, str | None]:
    """A reader on the site's clock, and that clock's name: the one given, else the file's own, else `None`."""
    if timezone:
        name = zone_name(parse_zone(timezone, "timezone"))
        if name is None:
            raise InputError("timezone", f"no time zone keeps {timezone:.40} all year", "Give an IANA name.")
        return SeriesReader(files, ZoneInfo(name)), name
    reader = SeriesReader(files, UTC)
    content = reader.content(series)
    times = content.columns[0].times
    if zone := content.site_zone or (series.timezone and parse_zone(series.timezone, "timezone")):
        name = zone_name(zone)
    elif times.offsets is not None and (times.offsets != NO_OFFSET).all():
        name = zone_with_offsets(times.clock - times.offsets, times.offsets)
    else:
        name = zone_name(times.zone) if times.zone else None
    reader.zone = ZoneInfo(name or "UTC")
    return reader, None if name == "UTC" else name


def inspect(files: Mapping[str, bytes], series: Series, timezone: str) -> Inspection:
    reader, zone_known = reader_for(files, series, timezone)
    content, figures, notes = reader.content(series), {}, Notes()
    wanted = _what_to_read(content, series)
    read = {role: reader.series(own, dimension) for role, (own, dimension) in wanted.items()}
    (main_series, dimension), samples = next(iter(wanted.values())), next(iter(read.values()))
    undated = samples.undated
    if undated:
        samples = samples.dated(None, reader.zone, assumed=samples.by_weekday)
    gaps, kind = Gaps.of(samples), _KINDS.get(dimension, "weather")
    if kind == "weather":
        for role, own in read.items():
            if name := _WEATHER_FIGURES[role]:
                figures[name] = _total(own) / 1000 if role in IRRADIANCES else float(np.nanmean(own.values))
        if series.column is None and not set(read) & set(IRRADIANCES):
            notes.append(("file", "it has no irradiance, so it serves wind but not PV."))
    elif kind == "load":
        filled_kwh = float(np.nansum(_filled(samples)[gaps.cells])) * samples.cell_minutes / 60
        figures = {"total_kwh": _total(samples), "peak_kw": float(np.nanmax(samples.values)), "filled_kwh": filled_kwh}
    elif kind == "yield":
        figures = {"yield_kwh_per_kw": _total(samples)}
    else:
        figures = {"mean_price_per_kwh": float(np.nanmean(_filled(samples)))}

    terms = terms_of(content, main_series, dimension)
    start = datetime.fromtimestamp(samples.start_minute * 60, UTC)
    steps = -(-samples.minutes // samples.step_minutes)
    return Inspection(
        content=content,
        kind=kind,
        column="".join(f"{' + ' if sign > 0 else ' - '}{own.name}" for sign, own in terms)[3:],
        unit=reader.unit_of(terms[0][1], main_series, content, dimension, []),
        samples=samples,
        dimension=dimension,
        undated=undated,
        axis=TimeAxis(start=start, step_minutes=samples.step_minutes, steps=steps, timezone=zone_known or "UTC"),
        timezone_known=bool(zone_known),
        gaps=gaps,
        figures=figures,
        notes=[*samples.notes, *notes, *_span_notes(samples, gaps, kind, reader)],
    )


def _what_to_read(content: Content, series: Series) -> dict[str, tuple[Series, Dimension]]:
    """By role for weather, of which there may be several columns. The main one comes first."""
    roles = weather_columns(content)
    if series.column is None and series.unit is None and not (content.rated_kw or series.rated_kw):
        others = [own for own in content.columns if own not in roles.values() and _may_be_energy(own)]
        energies = any(own.unit and own.unit.label != "%" for own in others)
        if roles and (not others or (not energies and (content.latitude is not None or set(roles) & set(IRRADIANCES)))):
            return {
                role: (series.model_copy(update={"column": roles[role].name}), WEATHER_UNITS[role].dimension)
                for role in _WEATHER_FIGURES
                if role in roles and not np.isnan(roles[role].values()).all()
            } or {"ghi_w_per_m2": (series, Dimension.IRRADIANCE)}
        content = replace(content, columns=others or content.columns)
    given = series.unit and given_unit(series.unit)
    if series.column is not None:
        column = named(content, series.column, "column")
    else:
        column, *more = by_default(content, given.dimension if given else None)
        series = series if more else series.model_copy(update={"column": column.name})
    unit, role = given or column.unit, next((role for role, own in roles.items() if own is column), None)
    dimension = unit.dimension if unit else WEATHER_UNITS[role].dimension if role else Dimension.POWER
    if dimension is Dimension.POWER and (series.rated_kw or content.rated_kw):
        dimension = Dimension.YIELD
    dimension = Dimension.POWER if dimension is Dimension.OTHER else dimension
    return {role or _ROLES.get(dimension, ""): (series, dimension)}


def _may_be_energy(column: Column) -> bool:
    return column.unit is None or column.unit.dimension in _KINDS


def _filled(samples: Samples) -> Values:
    gaps = Gaps.of(samples)
    return gaps[~gaps.too_long].filled()


def _total(samples: Samples) -> float:
    return float(np.nansum(_filled(samples))) * samples.cell_minutes / 60


def _span_notes(samples: Samples, gaps: Gaps, kind: Kind, reader: SeriesReader) -> Notes:
    notes, zone = Notes(), reader.zone
    if stop := stop_note(samples, zone):
        notes.append(("file", f"{stop}."))
    if (~gaps.too_long).any():
        notes.append(("", gaps[~gaps.too_long].note(zone)))
    if refusal := gaps.refusal(zone, samples.minutes / 60):
        counted = "its counter shows what was used" if gaps.counted[gaps.too_long].all() else "totals leave it out"
        left = f", which is too long to fill; {counted}" if gaps.too_long.any() else ""
        notes.append((refusal.field, f"{refusal.cause}{left}. A study of that time is refused. {refusal.fix}"))
    if not YEAR_MINUTES - 60 <= samples.minutes <= YEAR_MINUTES + DAY_MINUTES + 60:
        notes.append(("", f"it covers {days_text(samples.minutes / DAY_MINUTES)}, and its figures are for those."))
    if kind == "load" and np.nanmin(samples.values) < 0:
        notes.append(("", f"it falls to {np.nanmin(samples.values):.4g} kW. A load cannot be negative; export is."))
    return notes
