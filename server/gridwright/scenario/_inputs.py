"""Implements the SDK's `Inputs`: a plugin's series, checked and on the axis."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from datetime import UTC, datetime
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from gridwright._errors import join_path
from gridwright.scenario._problem import Notice
from gridwright.sdk import InputError, TimeAxis, Values, Weather
from gridwright.series._align import on_axis
from gridwright.series._columns import IRRADIANCES
from gridwright.series._content import Notes
from gridwright.series._reader import WeatherSamples, about, in_file
from gridwright.series._samples import Samples

# A meter's noise around zero, as a share of the series' highest value.
_NOISE = 0.01
_MOST_CUT_FROM_A_SUM = 0.01
# Above these, a value marks a gap or is in another unit. Sensors read a little below zero at night.
_WEATHER_RANGES = dict.fromkeys(IRRADIANCES, (-50.0, 2000.0)) | {"temperature_c": (-90, 65), "wind_m_per_s": (0, 100)}


def seeded(seed: int, path: str) -> np.random.Generator:
    """Each path has a stream of its own, so that adding an asset changes no other's draws."""
    return np.random.default_rng([seed, *path.encode()])


@dataclass(frozen=True)
class ScenarioInputs:
    _model: Any
    _path: str
    axis: TimeAxis
    _samples: Mapping[str, Samples | WeatherSamples]
    """By the field's whole path."""
    _notices: list[Notice]
    optimised: bool = True
    _seed: int = 0

    def read(
        self,
        field: str,
        *,
        minimum: float | None = None,
        maximum: float | None = None,
        convert: Callable[[Values], Values] | None = None,
    ) -> Values:
        series, path = self._get(field), join_path(self._path, field)
        samples = self._series(path)
        with about(path, series.file):
            values = np.array([series.constant]) if samples is None else samples.values
            if samples is not None and series.file is not None and minimum == 0:
                values = self._without_noise(field, samples)
            self._check_range(values, samples, minimum, maximum)
        if convert:
            known = ~np.isnan(values)
            values = np.where(known, convert(np.where(known, values, values[known][0])), np.nan)
        if samples is None:
            return np.full(self.axis.steps, values[0])
        return self._on_axis(field, replace(samples, values=values))

    def read_weather(self, field: str, convert: Callable[[Weather], Values]) -> Values:
        path = join_path(self._path, field)
        weather = self._samples[path]
        if not isinstance(weather, WeatherSamples):
            raise TypeError(f"'{field}' is no WeatherFile")
        main = weather.main
        with about(path, main.name):
            for role, samples in weather.by_role.items():
                low, high = _WEATHER_RANGES[role]
                self._check_range(samples.values, samples, low, high, role)
            known = ~np.any([np.isnan(own.values) for own in weather.by_role.values()], axis=0)
            if not known.any():
                raise InputError("file", "none of its rows has all of its weather", "Download it again.")
        given = {role: own.values[known] for role, own in weather.by_role.items()}
        given |= {role: np.maximum(given[role], 0) for role in IRRADIANCES if role in given}
        # Cells may be finer than the file's steps, and all of one step get the same sun.
        starts = main.start_minute + np.flatnonzero(known) * main.cell_minutes
        starts -= (starts - weather.step_start_minute) % main.step_minutes
        late = main.step_minutes / 2 if weather.sun_minutes is None else weather.sun_minutes
        arguments: dict[str, Any] = {own.name: given.get(own.name) for own in fields(Weather)}
        moments = (starts * 60 + round(late * 60)).astype("datetime64[s]")
        arguments |= {"moments": moments, "latitude": weather.latitude, "longitude": weather.longitude}
        values = np.full(len(known), np.nan)
        values[known] = convert(Weather(**arguments))
        return self._on_axis(field, replace(main, values=values))

    def annual_total(self, field: str) -> float:
        samples = self._series(join_path(self._path, field))
        if samples is None or self.axis.per_year == 1:
            return float(self.read(field).sum()) * self.axis.step_hours * self.axis.per_year
        start = datetime.fromtimestamp(samples.start_minute * 60, UTC)
        given = replace(self.axis, start=start, step_minutes=samples.cell_minutes, steps=len(samples.values))
        return float(np.nanmean(samples.values)) * given.hours * given.per_year

    def random(self, field: str) -> np.random.Generator:
        return seeded(self._seed, join_path(self._path, field))

    def warn(self, field: str, message: str, *, optimiser: bool = False) -> None:
        notice = Notice(join_path(self._path, field), message)
        if notice not in self._notices and (self.optimised or not optimiser):
            self._notices.append(notice)

    def within(self, field: str) -> "ScenarioInputs":
        return replace(self, _model=self._get(field), _path=join_path(self._path, field))

    def _series(self, path: str) -> Samples | None:
        samples = self._samples.get(path)
        if isinstance(samples, WeatherSamples):
            raise TypeError(f"'{path}' is no Series")
        return samples

    def _get(self, field: str) -> Any:
        node = self._model
        for key in field.split("."):
            node = node[int(key)] if isinstance(node, list) else dict(node)[key]
        return node

    def _on_axis(self, field: str, samples: Samples) -> Values:
        name = self._get(field).file
        with about(join_path(self._path, field), name):
            values, notes = on_axis(samples, self.axis)
        self._pass_on(field, [*samples.notes, *notes])
        return values

    def _pass_on(self, field: str, notes: Notes) -> None:
        for key, message in notes:
            self.warn(join_path(field, key), in_file(self._get(field).file, message))

    def _without_noise(self, field: str, samples: Samples) -> Values:
        """Meters read a little below zero, and columns that are subtracted are seldom read at the same moment."""
        values = samples.values
        below = values < 0
        if not below.any():
            return values
        if samples.is_sum:
            harmless = -values[below].sum() <= _MOST_CUT_FROM_A_SUM * np.nansum(values)
        else:
            harmless = -values[below].min() <= _NOISE * np.nanmax(values)
        if not harmless:
            return values
        self._pass_on(
            field, [("", f"{below.sum():,} values below zero, down to {values[below].min():.3g}, count as 0.")]
        )
        return np.where(below, 0.0, values)

    def _check_range(
        self, values: Values, samples: Samples | None, minimum: float | None, maximum: float | None, what: str = ""
    ) -> None:
        low, high = -math.inf if minimum is None else minimum, math.inf if maximum is None else maximum
        if (outside := np.flatnonzero((values < low) | (values > high))).size:
            value = values[outside[0]]
            side = f"below {low:g}" if value < low else f"above {high:g}"
            place = "" if samples is None else f" at {samples.place(int(outside[0]), ZoneInfo(self.axis.timezone))}"
            raise InputError("", f"{what} {value:g}{place} is {side}".lstrip(), "Check its unit and sign.")
