"""Photovoltaics."""

from functools import partial
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from gridwright.sdk import Current, InputError, Inputs, Series, Values, Weather, WeatherFile, quantity
from gridwright_plugins.assets._solar import Mounting, Sky, ac_per_kw, dc_per_kw, hours_after_noon
from gridwright_plugins.assets._source import Source

_OWN_INVERTER = "inverter_efficiency", "dc_ac_ratio"
_FROM_WEATHER = (
    *("tilt_degrees", "azimuth_degrees", "model", "mounting", "temperature_coefficient_per_k", "albedo"),
    *_OWN_INVERTER,
)
_CHANGE_PER_KELVIN = {"pvwatts": -0.0037, "simple": -0.005}
# Clouds move a year's centre of light by a quarter of an hour or so, and a few days' by more.
_DAYS_TO_JUDGE = 20
_ODD_HOURS, _IMPOSSIBLE_HOURS = 0.6, 2.5
_ODD_HOURS_ON_THE_CLOCK = 3.0


class PV(Source):
    """A solar array whose output may be curtailed, from a yield series or from weather. Its size is its DC rating."""

    kind = "pv"
    _RAW = "dc"

    current: Current = Field(
        "dc", description="`dc`, or `ac` if it has its own inverter, as with `inverter_efficiency` or `dc_ac_ratio`."
    )
    output_per_kw: Series | None = quantity(None, "kW/kW", "Available power for each kW of rating.")
    weather: WeatherFile | None = Field(None, description="Irradiance and temperature, in place of `output_per_kw`.")
    tilt_degrees: float | None = quantity(None, "°", "From the horizontal; the latitude if left out.", ge=0, le=90)
    azimuth_degrees: float | None = quantity(
        None, "°", "Clockwise from north: 90 is east, 180 south. Toward the equator if left out.", ge=0, le=360
    )
    model: Literal["pvwatts", "simple"] = Field(
        "pvwatts",
        description="`pvwatts` goes by the cells' temperature and the glass's reflection; `simple` by the air's.",
    )
    mounting: Mounting = Field("open_rack", description="`open_rack`, or `roof`, where the cells run warmer.")
    temperature_coefficient_per_k: float | None = quantity(
        None, "1/K", "Change of power with temperature; -0.0037, or -0.005 for `simple`, if left out.", ge=-0.02, le=0
    )
    albedo: float = quantity(0.2, "fraction", "What the ground reflects.", ge=0, le=1)
    loss: float = quantity(0.0, "fraction", "The share lost to dirt, shade, wiring and the like.", ge=0, lt=1)
    inverter_efficiency: float = quantity(1.0, "fraction", "AC over DC power, at full load.", gt=0, le=1)
    dc_ac_ratio: float | None = quantity(
        None, "", "The array's rating over the inverter's, which then clips, and is less efficient at low load.", gt=0
    )

    def _output_per_kw(self, inputs: Inputs) -> Values:
        if self.weather is None:
            field, per_kw = "output_per_kw", super()._output_per_kw(inputs) * (1 - self.loss)
        else:
            field, per_kw = "weather", inputs.read_weather("weather", partial(self._of_weather, inputs))
            if "loss" not in self.model_fields_set:
                said = "PVWatts takes 0.14, and an inverter_efficiency of 0.96."
                inputs.warn("loss", f"none is given, so the array loses nothing to dirt, shade or wiring. {said}")
        axis = inputs.axis
        hour = (axis.wall_clock.astype(np.int64) % 1440 + axis.step_minutes / 2) / 60
        late = hours_after_noon(hour, per_kw)
        if axis.hours >= 24 * _DAYS_TO_JUDGE and np.ptp(per_kw) > per_kw.mean() and abs(late) > _ODD_HOURS_ON_THE_CLOCK:
            said = f"its output is centred on {(12 + late) % 24:.1f} h of the site's clock, far from noon."
            inputs.warn(field, f"{said} Check site.timezone ({axis.timezone}), and the file's own `timezone`.")
        return per_kw

    def _of_weather(self, inputs: Inputs, weather: Weather) -> Values:
        sky = Sky.of(weather)
        if weather.plane_w_per_m2 is not None and not sky.fits_any_plane:
            for key in ("tilt_degrees", "azimuth_degrees", "albedo"):
                if key in self.model_fields_set:
                    cause = "the weather file gives irradiance only on a plane of its own"
                    raise InputError(key, cause, "Remove this key, or download the file with a slope of 0.")
            plane = passed = weather.plane_w_per_m2
        else:
            _check_clock(inputs, sky)
            tilt = abs(weather.latitude) if self.tilt_degrees is None else self.tilt_degrees
            azimuth = (180 if weather.latitude >= 0 else 0) if self.azimuth_degrees is None else self.azimuth_degrees
            plane, passed = sky.on_plane(tilt, azimuth, self.albedo)
        if weather.temperature_c is None:
            inputs.warn("weather", "it has no air temperature, so 25 °C is taken.")

        given = self.temperature_coefficient_per_k
        change = _CHANGE_PER_KELVIN[self.model] if given is None else given
        light, celsius = (plane, sky.air_c) if self.model == "simple" else (passed, sky.cell_c(plane, self.mounting))
        direct_per_kw = dc_per_kw(light, celsius, change) * (1 - self.loss)
        if self.dc_ac_ratio is None:
            return direct_per_kw * self.inverter_efficiency
        return ac_per_kw(direct_per_kw, self.inverter_efficiency, self.dc_ac_ratio)

    @model_validator(mode="before")
    @classmethod
    def _with_own_inverter(cls, given: Any) -> Any:
        keys = [key for key in _OWN_INVERTER if key in given] if isinstance(given, dict) else []
        if keys and given.get("current") == "dc":
            raise InputError(keys[0], "it describes an inverter, but current is dc", "Remove one of the two.")
        return {"current": "ac"} | given if keys else given

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.output_per_kw is None) == (self.weather is None):
            raise InputError("output_per_kw", "a pv asset needs either this or weather", "Give one of the two.")
        for key in _FROM_WEATHER if self.weather is None else ("mounting",) * (self.model == "simple"):
            if key in self.model_fields_set:
                beside = "output_per_kw" if self.weather is None else "the simple model"
                raise InputError(key, f"this key has no effect beside {beside}", "Remove it.")
        return self


def _check_clock(inputs: Inputs, sky: Sky) -> None:
    """The sun keeps time, so a file on the wrong clock or from the wrong place gives itself away."""
    moments, late = sky.weather.moments, sky.hours_late
    days = (moments[-1] - moments[0]) / np.timedelta64(1, "D")
    said = (
        f"its irradiance is centred {abs(late):.1f} h {'after' if late > 0 else 'before'} solar noon at its longitude"
    )
    fix = "Check the file's own `timezone`, its `stamps`, and the sign of its `longitude`."
    if days >= _DAYS_TO_JUDGE and abs(late) > _IMPOSSIBLE_HOURS:
        raise InputError("weather.timezone", said, fix)
    if days >= 0.9 and abs(late) > (_ODD_HOURS if days >= _DAYS_TO_JUDGE else _IMPOSSIBLE_HOURS):
        inputs.warn("weather.timezone", f"{said}. {fix}")
