"""From weather to the output of a solar array, with pvlib."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from gridwright.sdk import Values, Weather

_STANDARD_W_PER_M2, _STANDARD_C = 1000, 25
_CALM_M_PER_S = 1.0
# Sandia's coefficients for glass and polymer modules in the open, and for modules close above a roof.
_MOUNTINGS = {"open_rack": "open_rack_glass_polymer", "roof": "close_mount_glass_glass"}
Mounting = Literal["open_rack", "roof"]


@dataclass(frozen=True)
class Sky:
    """The weather with the sun's place in it. pvlib and pandas are slow to import, so they are imported on use."""

    weather: Weather
    times: Any
    zenith: Values
    azimuth: Values
    solar_hour: Values

    @classmethod
    def of(cls, weather: Weather) -> "Sky":
        import pandas as pd
        from pvlib.solarposition import ephemeris

        times = pd.DatetimeIndex(weather.moments.astype("datetime64[ns]"), tz="UTC")
        sun = ephemeris(times, weather.latitude, weather.longitude)
        return cls(weather, times, *(sun[name].to_numpy() for name in ("apparent_zenith", "azimuth", "solar_time")))

    @property
    def hours_late(self) -> float:
        """How long after solar noon the irradiance is centred."""
        weather = self.weather
        light = next(
            own for own in (weather.ghi_w_per_m2, weather.dhi_w_per_m2, weather.plane_w_per_m2) if own is not None
        )
        return hours_after_noon(self.solar_hour, light)

    def on_plane(self, tilt: float, azimuth: float, albedo: float) -> tuple[Values, Values]:
        """Irradiance on the array, and what of it the glass lets through."""
        from pvlib import iam, irradiance

        weather, upright = self.weather, np.cos(np.radians(self.zenith)).clip(min=0)
        ghi, dni, dhi = weather.ghi_w_per_m2, weather.dni_w_per_m2, weather.dhi_w_per_m2
        if ghi is None:
            assert dni is not None and dhi is not None  # noqa: PT018
            ghi = dhi + dni * upright
        if dni is None or dhi is None:
            split = irradiance.erbs_driesse(ghi, self.zenith, self.times.dayofyear.to_numpy())
            dni, dhi = np.asarray(split["dni"]), np.asarray(split["dhi"])
        above_air = np.asarray(irradiance.get_extra_radiation(self.times.dayofyear.to_numpy()))
        parts = irradiance.get_total_irradiance(
            tilt, azimuth, self.zenith, self.azimuth, dni, ghi, dhi, above_air, albedo=albedo, model="perez-driesse"
        )
        direct, diffuse = (np.nan_to_num(np.asarray(parts[name])) for name in ("poa_direct", "poa_diffuse"))
        passed = np.nan_to_num(iam.physical(irradiance.aoi(tilt, azimuth, self.zenith, self.azimuth)))
        return direct + diffuse, direct * passed + diffuse

    @property
    def air_c(self) -> Values:
        given = self.weather.temperature_c
        return np.full(len(self.zenith), float(_STANDARD_C)) if given is None else given

    def cell_c(self, plane_w_per_m2: Values, mounting: Mounting) -> Values:
        from pvlib import temperature

        wind = _CALM_M_PER_S if self.weather.wind_m_per_s is None else self.weather.wind_m_per_s
        coefficients = temperature.TEMPERATURE_MODEL_PARAMETERS["sapm"][_MOUNTINGS[mounting]]
        return np.asarray(temperature.sapm_cell(plane_w_per_m2, self.air_c, wind, **coefficients))


def dc_per_kw(w_per_m2: Values, celsius: Values, change_per_kelvin: float) -> Values:
    return np.asarray(w_per_m2 / _STANDARD_W_PER_M2 * (1 + change_per_kelvin * (celsius - _STANDARD_C))).clip(min=0)


def hours_after_noon(hour_of_day: Values, light: Values) -> float:
    """The centre of the light on the round clock."""
    return float(np.angle(np.sum(light * np.exp(2j * np.pi * (hour_of_day - 12) / 24))) * 12 / np.pi)
