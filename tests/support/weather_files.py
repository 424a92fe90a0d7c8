"""Greensboro's typical year, which ships with pvlib, written as each publisher would write it."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib

LATITUDE, LONGITUDE = 36.1, -79.95
_TMY3 = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
_HOUR = pd.Timedelta(hours=1)


def tmy3():
    return _TMY3.read_bytes()


@cache
def year():
    """By the start of each hour of 2018, in local standard time."""
    table = pd.read_csv(_TMY3, skiprows=1)
    names = {
        "GHI (W/m^2)": "ghi",
        "DNI (W/m^2)": "dni",
        "DHI (W/m^2)": "dhi",
        "Dry-bulb (C)": "air",
        "Wspd (m/s)": "wind",
    }
    return table[list(names)].rename(columns=names).set_axis(pd.date_range("2018", periods=8760, freq="h"))


def _rows(form, table=None):
    table = year() if table is None else table
    return "".join(form.format(t=row.Index, r=row) + "\n" for row in table.itertuples())


def _in_utc():
    """The year from midnight in UTC."""
    return pd.DataFrame(np.roll(year(), 5, axis=0), year().index, year().columns)


def plain():
    return (
        "Time,GHI,DNI,DHI,Temperature (°C),Wind speed (m/s)\n" + _rows("{t},{r.ghi},{r.dni},{r.dhi},{r.air},{r.wind}")
    ).encode()


def epw():
    head = f"LOCATION,Greensboro,NC,USA,TMY3,723170,{LATITUDE},{LONGITUDE},-5.0,273\nDESIGN CONDITIONS,0\n"
    head += "TYPICAL/EXTREME PERIODS,0\nGROUND TEMPERATURES,0\nHOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0\n"
    head += "COMMENTS 1,Müller\nCOMMENTS 2,\nDATA PERIODS,1,1,Data,Sunday,1/1,12/31\n"
    rows = (
        f"{1990 + at.month},{at.month},{at.day},{at.hour + 1},60,?,{row.air},0,50,99000,0,0,300,"
        f"{row.ghi},{row.dni},{row.dhi},0,0,0,0,0,{row.wind}{',0' * 13}\n"
        for at, row in zip(year().index, year().itertuples(), strict=True)
    )
    return (head + "".join(rows)).encode("latin-1")


def nsrdb():
    head = "Source,Location ID,City,State,Country,Latitude,Longitude,Time Zone,Elevation,Local Time Zone\n"
    head += f"NSRDB,1,-,-,-,{LATITUDE},{LONGITUDE},-5,273,-5\n"
    head += "Year,Month,Day,Hour,Minute,GHI,DNI,DHI,Temperature,Wind Speed\n"
    return (head + _rows("{t.year},{t.month},{t.day},{t.hour},30,{r.ghi},{r.dni},{r.dhi},{r.air},{r.wind}")).encode()


_OPEN_METEO = {
    "ghi": ("shortwave_radiation", "W/m²"),
    "dni": ("direct_normal_irradiance", "W/m²"),
    "dhi": ("diffuse_radiation", "W/m²"),
    "air": ("temperature_2m", "°C"),
    "wind": ("wind_speed_10m", "km/h"),
}


def _open_meteo():
    """In UTC, stamped at the end of the hour."""
    table = year().assign(wind=year().wind * 3.6)[list(_OPEN_METEO)]
    return table.set_axis([f"{at + 6 * _HOUR:%Y-%m-%dT%H:%M}" for at in table.index])


def open_meteo_csv():
    head = "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
    head += f"{LATITUDE},{LONGITUDE},273,0,GMT,GMT\n\n"
    names = [f"{name} ({unit})" for name, unit in _OPEN_METEO.values()]
    daily = "\ntime,sunshine_duration (s)\n2018-01-01,3000\n2018-01-02,4000\n"
    return (head + _open_meteo().to_csv(header=names, index_label="time") + daily).encode()


def open_meteo_json():
    table = _open_meteo()
    hourly = {"time": list(table.index)} | {name: table[own].tolist() for own, (name, _) in _OPEN_METEO.items()}
    units = {"time": "iso8601", **dict(_OPEN_METEO.values())}
    place = {"latitude": LATITUDE, "longitude": LONGITUDE, "utc_offset_seconds": 0}
    return json.dumps(place | {"hourly_units": units, "hourly": hourly}).encode()


_NASA = {"ghi": ("ALLSKY_SFC_SW_DWN", "Wh/m^2"), "air": ("T2M", "C"), "wind": ("WS10M", "m/s")}


def nasa_power_csv():
    head = "-BEGIN HEADER-\nNASA/POWER Source Native Resolution Hourly Data\n"
    head += "Dates (month/day/year): 01/01/2018 through 12/31/2018 in LST\n"
    head += f"Location: Latitude  {LATITUDE}   Longitude {LONGITUDE}\nParameter(s):\n"
    head += "".join(f"{name}   Its meaning ({unit})\n" for name, unit in _NASA.values())
    head += "-END HEADER-\nYEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN,T2M,WS10M\n"
    return (head + _rows("{t.year},{t.month},{t.day},{t.hour},{r.ghi},{r.air},{r.wind}")).encode()


def nasa_power_json():
    stamps = [f"{at:%Y%m%d%H}" for at in year().index]
    series = {name: dict(zip(stamps, _in_utc()[own].tolist(), strict=True)) for own, (name, _) in _NASA.items()}
    document = {
        "type": "Feature",
        "geometry": {"coordinates": [LONGITUDE, LATITUDE, 273]},
        "properties": {"parameter": series},
        "header": {"time_standard": "UTC"},
        "parameters": {name: {"units": unit} for name, unit in _NASA.values()},
    }
    return json.dumps(document).encode()


_PVGIS_PLACE = (
    f"Latitude (decimal degrees):\t{LATITUDE}\r\nLongitude (decimal degrees):\t{LONGITUDE}\r\nElevation (m):\t273\r\n"
)


def pvgis_typical_csv():
    head = _PVGIS_PLACE.replace("\t", " ") + "Irradiance Time Offset (h): 0.5\r\nmonth,year\r\n"
    head += "".join(f"{month},2018\r\n" for month in range(1, 13)) + "time(UTC),T2m,G(h),Gb(n),Gd(h),WS10m\r\n"
    rows = _rows("{t:%Y%m%d:%H%M},{r.air},{r.ghi},{r.dni},{r.dhi},{r.wind}", _in_utc())
    return (head + rows + "\r\nT2m: 2-m air temperature (degree Celsius)\r\n").encode()


def pvgis_typical_json():
    names = {"air": "T2m", "ghi": "G(h)", "dni": "Gb(n)", "dhi": "Gd(h)", "wind": "WS10m"}
    table = _in_utc().rename(columns=names).assign(**{"time(UTC)": [f"{at:%Y%m%d:%H%M}" for at in year().index]})
    location = {"latitude": LATITUDE, "longitude": LONGITUDE, "elevation": 273, "irradiance_time_offset": 0.5}
    outputs = {"months_selected": [], "tmy_hourly": table.to_dict("records")}
    return json.dumps(
        {"inputs": {"location": location}, "outputs": outputs, "meta": {"inputs": {}, "outputs": {}}}
    ).encode()


def pvgis_hourly_csv(power=False):
    """With `power`, a 2 kW system gives 2 W for each W/m2."""
    head = _PVGIS_PLACE + "Radiation database:\tPVGIS-ERA5\r\n\r\n\r\nSlope: 0 deg. \r\nAzimuth: 0 deg. \r\n"
    if power:
        head += "Nominal power of the PV system (c-Si) (kWp):\t2.0\r\nSystem losses (%):\t14.0\r\n"
    head += f"time,{'P,' * power}G(i),H_sun,T2m,WS10m,Int\r\n"
    rows = _rows("{t:%Y%m%d:%H}30," + "{r.p}," * power + "{r.ghi},0,{r.air},{r.wind},0", _in_utc().eval("p = 2 * ghi"))
    return (
        head + rows + "\r\nG(i): Global irradiance on the inclined plane (W/m2)\r\n\r\nPVGIS (c) European Union\r\n"
    ).encode()


def pvwatts_csv():
    head = '"PVWatts Hourly PV Performance Data"\n"Latitude (DD)","36.1"\n"Longitude (DD)","-79.95"\n'
    head += '"DC System Size (kW)","2"\n'
    head += '\n"Month","Day","Hour","Beam Irradiance (W/m2)","DC Array Output (W)","AC System Output (W)"\n'
    return (head + _rows("{t.month},{t.day},{t.hour},{r.dni},9,{r.p}", year().eval("p = 2 * ghi"))).encode()


def pvwatts_json():
    about = {"station_info": {"lat": LATITUDE, "lon": LONGITUDE}, "inputs": {"system_capacity": "2"}}
    return json.dumps(about | {"outputs": {"ac": (2 * year().ghi).tolist()}}).encode()


def ninja_csv():
    head = "# Renewables.ninja Solar PV (Point API)\n# Units: time in UTC\n"
    head += '# {"params": {"lat": "36.1", "capacity": "2"}}\n'
    return (head + "time,electricity\n" + _rows("{t:%Y-%m-%d %H:%M},{r.p}", _in_utc().eval("p = ghi / 500"))).encode()


def ninja_json():
    data = {str(int(at.timestamp()) * 1000): {"electricity": own / 500} for at, own in _in_utc().ghi.items()}
    return json.dumps({"data": data, "metadata": {"params": {"capacity": "2"}}}).encode()


def clear_sky(latitude, longitude):
    """A year of GHI in UTC."""
    times = pd.date_range("2023", periods=8760, freq="h", tz="UTC")
    sun = pvlib.solarposition.ephemeris(times + _HOUR / 2, latitude, longitude)
    return pvlib.clearsky.haurwitz(sun.apparent_zenith).set_axis(times).round().to_csv(index_label="time").encode()
