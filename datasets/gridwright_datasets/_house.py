"""The profiles of the `house` example. The libraries are slow to import, so they are imported on use."""

from functools import cache
from importlib.resources import as_file, files
from typing import Any

_YEAR = 2025
_ZONE = "America/New_York"
_WEATHER_FILE = "723170TYA.CSV"  # NREL's typical year for Greensboro, which pvlib ships.
_ANNUAL_KWH = 6000
_TILT_DEGREES = 30
_SOUTH_DEGREES = 180
_POWER_PER_KELVIN = -0.0037
_SYSTEM_LOSS = 0.14
_INVERTER_EFFICIENCY = 0.96


@cache
def house_csv() -> bytes:
    output_per_kw, demand_kw = _output_per_kw(), _demand_kw()
    rows = zip(demand_kw.index.to_pydatetime(), demand_kw, output_per_kw.loc[demand_kw.index], strict=True)
    lines = [f"{stamp.isoformat(timespec='minutes')},{load:.4f},{pv:.4f}\n" for stamp, load, pv in rows]
    return "".join(["time,load_kw,pv_per_kw\n", *lines]).encode()


def _demand_kw() -> Any:
    """BDEW's household profile H25 on the site's clock, as hourly means."""
    import pandas as pd
    from demandlib.bdew import H25

    quarters = pd.date_range(str(_YEAR), str(_YEAR + 1), freq="15min", tz=_ZONE, inclusive="left")
    hourly = pd.Series(H25(quarters)).resample("h").mean()
    return hourly * (_ANNUAL_KWH / hourly.sum())


def _output_per_kw() -> Any:
    """AC power of a roof array for each kW of its DC rating, by the start of the hour."""
    import pandas as pd
    import pvlib

    with as_file(files("pvlib") / "data" / _WEATHER_FILE) as path:
        weather, site = pvlib.iotools.read_tmy3(path, coerce_year=_YEAR)
    # A TMY3 stamp is the end of its hour. The sun is placed at the middle.
    half_hour = pd.Timedelta(minutes=30)
    weather.index -= half_hour
    sun = pvlib.solarposition.get_solarposition(weather.index, site["latitude"], site["longitude"], site["altitude"])
    plane = pvlib.irradiance.get_total_irradiance(
        _TILT_DEGREES, _SOUTH_DEGREES, sun.apparent_zenith, sun.azimuth, weather.dni, weather.ghi, weather.dhi
    )
    cell_celsius = pvlib.temperature.faiman(plane.poa_global, weather.temp_air, weather.wind_speed)
    dc_per_kw = pvlib.pvsystem.pvwatts_dc(plane.poa_global, cell_celsius, 1.0, _POWER_PER_KELVIN)
    ac_per_kw = dc_per_kw.clip(lower=0) * (1 - _SYSTEM_LOSS) * _INVERTER_EFFICIENCY
    return ac_per_kw.set_axis((weather.index - half_hour).tz_convert(_ZONE))
