"""From weather to the output of a solar array, with pvlib."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from gridwright.sdk import Values, Weather

_STANDARD_W_PER_M2, _STANDARD_C = 1000, 25
_ABOVE_AIR_W_PER_M2 = 1361
_CALM_M_PER_S = 1.0
# PVWatts' standard module: its nominal operating temperatures, its efficiency, and the refractive index of its coating.
_NOMINAL_CELL_C = {"open_rack": 45, "roof": 49}
_EFFICIENCY, _COATING_INDEX = 0.19, 1.29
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
    def fits_any_plane(self) -> bool:
        """Whether the file tells the whole of the light, as `on_plane` needs."""
        weather = self.weather
        return weather.ghi_w_per_m2 is not None or not (weather.dni_w_per_m2 is None or weather.dhi_w_per_m2 is None)

    @property
    def hours_late(self) -> float:
        """How long after solar noon the irradiance is centred."""
        weather = self.weather
        light = next(own for own in (weather.ghi_w_per_m2, weather.dhi_w_per_m2) if own is not None)
        return hours_after_noon(self.solar_hour, light)

    def on_plane(self, tilt: float, azimuth: float, albedo: float) -> tuple[Values, Values]:
        """Irradiance on the array, and what of it the glass lets through."""
        from pvlib import iam, irradiance

        weather, upright = self.weather, np.cos(np.radians(self.zenith)).clip(min=0)
        ghi, dni, dhi = weather.ghi_w_per_m2, weather.dni_w_per_m2, weather.dhi_w_per_m2
        if ghi is None:
            assert dni is not None and dhi is not None  # noqa: PT018
            ghi = dhi + dni * upright
        day = self.times.day_of_year.to_numpy()
        if dni is None and dhi is not None:
            dni = np.nan_to_num(irradiance.dni(ghi, dhi, self.zenith)).clip(max=_ABOVE_AIR_W_PER_M2)
        elif dni is None:
            split = irradiance.erbs_driesse(ghi, self.zenith, day)
            dni, dhi = np.asarray(split["dni"]), np.asarray(split["dhi"])
        elif dhi is None:
            dhi = (ghi - dni * upright).clip(min=0)
        above_air = np.asarray(irradiance.get_extra_radiation(day))
        parts = irradiance.get_total_irradiance(
            tilt, azimuth, self.zenith, self.azimuth, dni, ghi, dhi, above_air, albedo=albedo, model="perez-driesse"
        )
        direct, sky, ground = (
            np.nan_to_num(parts[f"poa_{own}"]) for own in ("direct", "sky_diffuse", "ground_diffuse")
        )
        passed = iam.physical(irradiance.aoi(tilt, azimuth, self.zenith, self.azimuth), n_ar=_COATING_INDEX)
        diffuse = iam.marion_diffuse("physical", tilt, n_ar=_COATING_INDEX)
        return direct + sky + ground, direct * np.nan_to_num(passed) + sky * diffuse["sky"] + ground * diffuse["ground"]

    @property
    def air_c(self) -> Values:
        given = self.weather.temperature_c
        return np.full(len(self.zenith), float(_STANDARD_C)) if given is None else given

    def cell_c(self, plane_w_per_m2: Values, mounting: Mounting) -> Values:
        from pvlib import temperature

        wind = _CALM_M_PER_S if self.weather.wind_m_per_s is None else self.weather.wind_m_per_s
        return np.asarray(
            temperature.noct_sam(plane_w_per_m2, self.air_c, wind, _NOMINAL_CELL_C[mounting], _EFFICIENCY)
        )


def dc_per_kw(w_per_m2: Values, celsius: Values, change_per_kelvin: float) -> Values:
    return np.asarray(w_per_m2 / _STANDARD_W_PER_M2 * (1 + change_per_kelvin * (celsius - _STANDARD_C))).clip(min=0)


def ac_per_kw(dc: Values, efficiency: float, dc_ac_ratio: float) -> Values:
    """By PVWatts' curve, on which an inverter falls short of its nominal efficiency at low load."""
    from pvlib import inverter

    return np.asarray(np.minimum(inverter.pvwatts(dc, 1 / dc_ac_ratio / efficiency, efficiency), dc))


def hours_after_noon(hour_of_day: Values, light: Values) -> float:
    """The centre of the light on the round clock."""
    return float(np.angle(np.sum(light * np.exp(2j * np.pi * (hour_of_day - 12) / 24))) * 12 / np.pi)
