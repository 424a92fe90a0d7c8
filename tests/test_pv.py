"""PV from weather: against PVWatts, against the sun, and by hand."""

from pathlib import Path

import numpy as np
import pvlib
import pytest
from pytest import approx

from support import sam, weather_files
from support.reading import said
from support.stages import prepared, refusal

SITES = {"723170TYA.CSV": "Etc/GMT+5", "703165TY.csv": "Etc/GMT+9"}
AS_PVWATTS = {"loss": 0.14, "inverter_efficiency": 0.96, "dc_ac_ratio": 1.2}


def solar(content, zone="Etc/GMT+5", time=None, weather=None, **keys):
    pv = {"kind": "pv", "size_kw": 1, "weather": {"file": "w", **(weather or {})}, "loss": 0, **keys}
    document = {"site": {"timezone": zone}, "time": time, "assets": {"home": {"kind": "load", "power_kw": 1}, "pv": pv}}
    problem, warnings = prepared(document, {"w": content})
    return problem.series["pv"]["output_per_kw"], warnings


@pytest.mark.parametrize("name", SITES)
@pytest.mark.parametrize(
    ("tilt", "azimuth", "roof"), [(30, 180, False), (20, 250, True), (90, 90, False), (0, 0, False)]
)
def test_a_year_is_within_3_percent_of_pvwatts(name, tilt, azimuth, roof):
    path = Path(pvlib.__file__).parent / "data" / name
    keys = {"tilt_degrees": tilt, "azimuth_degrees": azimuth, "mounting": "roof" if roof else "open_rack"}
    ours, warnings = solar(path.read_bytes(), SITES[name], **keys, **AS_PVWATTS)
    theirs = sam.pvwatts_per_kw(path, tilt, azimuth, roof=roof)
    assert ours.sum() == approx(theirs.sum(), rel=0.03)
    assert np.corrcoef(ours, theirs)[0, 1] > 0.995  # An hour's shift gives about 0.9.
    assert warnings == []


@pytest.mark.parametrize("name", ["epw", "nsrdb", "open_meteo_csv", "open_meteo_json", "plain"])
def test_the_same_weather_in_another_format_gives_the_same_series_as_tmy3(name):
    place = {"latitude": weather_files.LATITUDE, "longitude": weather_files.LONGITUDE} if name == "plain" else {}
    time = {"start": "2018-01-01", "days": 365}
    expected, _ = solar(weather_files.tmy3(), time=time)
    assert solar(getattr(weather_files, name)(), time=time, weather=place)[0] == approx(expected, abs=1e-6)


def test_ghi_alone_is_split_into_nearly_the_same_light():
    assert solar(weather_files.nasa_power_csv())[0].sum() == approx(solar(weather_files.tmy3())[0].sum(), rel=0.03)


@pytest.mark.parametrize(("start", "solar_noon"), [("2023-01-01", 12 + 29 / 60), ("2023-07-01", 13 + 26 / 60)])
def test_weather_in_utc_peaks_at_solar_noon_on_the_sites_clock(start, solar_noon):
    # 4.95 degrees west of the zone's meridian is 20 minutes. The equation of time adds 9 in January and 6 in July.
    per_kw, _ = solar(weather_files.open_meteo_csv(), "America/New_York", {"start": start, "days": 31})
    assert np.average(np.arange(len(per_kw)) % 24 + 0.5, weights=per_kw) == approx(solar_noon, abs=0.2)


def test_at_latitude_minus_34_panels_face_north_unless_told():
    content = weather_files.clear_sky(-34, 151)
    place = {"weather": {"latitude": -34, "longitude": 151}, "zone": "Australia/Sydney"}
    default, north, south = (
        solar(content, **place, **own)[0] for own in ({}, *({"azimuth_degrees": at} for at in (0, 180)))
    )
    assert default == approx(north)
    assert south.sum() < 0.6 * north.sum()


def test_the_simple_formula_by_hand():
    content = b"time,POA (W/m2),Air temperature (C)\n2025-06-01 12:00,800,35\n2025-06-01 13:00,500,5\n"
    per_kw, _ = solar(content, weather={"latitude": 30, "longitude": -75}, model="simple", loss=0.1)
    assert per_kw == approx([0.9 * 0.8 * (1 - 0.005 * 10), 0.9 * 0.5 * (1 + 0.005 * 20)])


def test_a_wrong_clock_or_longitude_gives_itself_away():
    place = {"latitude": weather_files.LATITUDE, "longitude": weather_files.LONGITUDE}
    assert "1.0 h after solar noon" in said(solar(weather_files.plain(), weather=place | {"timezone": "UTC-6"})[1])
    for wrong in ({"timezone": "UTC"}, {"longitude": -weather_files.LONGITUDE}):
        fault = refusal(lambda wrong=wrong: solar(weather_files.plain(), weather=place | wrong))
        assert (fault.field, "solar noon" in fault.cause) == ("assets.pv.weather.timezone", True)


def test_what_pv_cannot_do_without_is_named():
    assert refusal(solar, weather_files.plain()).field == "assets.pv.weather.latitude"
    assert "no irradiance" in refusal(solar, b"time,wind_speed\n2025-01-01 00:00,1\n2025-01-01 01:00,2\n").cause
    assert solar(weather_files.tmy3(), loss=None)[1][0].field == "assets.pv.loss"


@pytest.mark.parametrize("left_out", ["DNI", "DHI"])
def test_the_third_part_of_the_light_follows_from_the_other_two(left_out):
    place = {"latitude": weather_files.LATITUDE, "longitude": weather_files.LONGITUDE}
    whole = solar(weather_files.plain(), weather=place)[0]
    partial = solar(weather_files.plain().replace(left_out.encode(), b"other"), weather=place)[0]
    assert partial.sum() == approx(whole.sum(), rel=0.01)
    assert np.abs(partial - whole).mean() < 0.002


@pytest.mark.parametrize("half", [b"DNI", b"DHI"])
def test_half_of_the_light_yields_to_the_files_own_plane(half):
    content = b"time,POA,%s\n2025-06-01 12:00,800,300\n2025-06-01 13:00,500,200\n" % half
    assert solar(content, weather={"latitude": 30, "longitude": -75}, model="simple")[0] == approx([0.8, 0.5])


def test_weather_by_the_day_is_refused():
    content = b"time,GHI\n2025-06-01,250\n2025-06-02,300\n2025-06-03,280\n"
    fault = refusal(lambda: solar(content, weather={"latitude": 30, "longitude": -75}))
    assert "cannot show the sun's course" in fault.cause


def test_a_place_far_from_the_files_own_warns():
    assert "though the file says 36.1" in said(solar(weather_files.tmy3(), weather={"latitude": 45})[1])
