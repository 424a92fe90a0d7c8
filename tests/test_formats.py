"""The publishers' formats, written here from known values, and told apart by their content alone."""

import json
from datetime import UTC, datetime

import numpy as np
import pytest
from pytest import approx

from support import weather_files
from support.reading import demand, inspected, said, studied
from support.sites import site
from support.stages import prepared, refusal

YEAR = {"site": {"timezone": "Etc/GMT+5"}, "time": {"start": "2018-01-01", "days": 365}}
WEATHER = {
    "tmy3": "tmy3",
    "epw": "epw",
    "nsrdb": "nsrdb",
    "open_meteo_csv": "open_meteo",
    "open_meteo_json": "open_meteo",
    "nasa_power_csv": "nasa_power",
    "nasa_power_json": "nasa_power",
    "pvgis_typical_csv": "pvgis_typical",
    "pvgis_typical_json": "pvgis_typical",
    "pvgis_hourly_csv": "pvgis_hourly",
    "plain": "csv",
}


def output_per_kw(content, **pv):
    assets = {"home": {"kind": "load", "power_kw": 1}, "pv": {"kind": "pv", "size_kw": 1, **pv}}
    return prepared(YEAR | {"assets": assets}, {"a": content})[0].series["pv"]["output_per_kw"]


@pytest.mark.parametrize("name", WEATHER)
def test_weather_is_recognised_with_its_totals(name):
    found, year = inspected(getattr(weather_files, name)()), weather_files.year()
    assert (found.content.format, found.kind, found.axis.steps) == (WEATHER[name], "weather", 8760)
    expected = {"ghi_kwh_per_m2": year.ghi.sum() / 1000, "mean_wind_m_per_s": year.wind.mean()}
    assert found.figures == approx(expected | {"mean_temperature_c": year.air.mean()})


@pytest.mark.parametrize("name", [name for name in WEATHER if name != "plain"])
def test_weather_lands_on_its_own_hours(name):
    keys = {"model": "simple", "tilt_degrees": 0, "temperature_coefficient_per_k": 0}
    per_kw = output_per_kw(getattr(weather_files, name)(), weather={"file": "a"}, **keys)
    assert per_kw * 1000 == approx(weather_files.year().ghi.to_numpy(), abs=60)  # An hour's shift is off by 500.


@pytest.mark.parametrize("name", ["pvwatts_csv", "pvwatts_json", "ninja_csv", "ninja_json", "pvgis_hourly_csv"])
def test_a_systems_output_becomes_a_yield_for_each_kw(name):
    content = weather_files.pvgis_hourly_csv(power=True) if "pvgis" in name else getattr(weather_files, name)()
    expected = weather_files.year().ghi.to_numpy() / 1000
    assert inspected(content).figures == approx({"yield_kwh_per_kw": expected.sum()})
    assert output_per_kw(content, output_per_kw={"file": "a"}) == approx(expected)


@pytest.mark.parametrize("name", ["tmy3", "epw", "nsrdb", "pvgis_typical_csv"])
def test_weather_that_a_spreadsheet_saved_again_reads_alike(name):
    content = getattr(weather_files, name)()
    resaved = content.decode("latin-1").replace(",", ";").encode("utf-16")
    assert inspected(resaved).figures == inspected(content).figures


@pytest.mark.parametrize("title", [b"sep=,\n", b"My roof\n\nDownloaded,in May\n"])
@pytest.mark.parametrize("name", [*(own for own in WEATHER if "json" not in own), "pvwatts_csv", "ninja_csv"])
def test_a_title_above_a_format_leaves_it_its_clock(name, title):
    content = getattr(weather_files, name)()
    titled, bare = inspected(title + content), inspected(content)
    assert (titled.content.format, titled.axis, titled.figures) == (bare.content.format, bare.axis, bare.figures)
    assert titled.content.latitude == bare.content.latitude


def test_a_table_whose_preamble_only_resembles_a_format_stays_a_table():
    table = "My meter\nLatitude (decimal degrees):,45\ntime,kW\n2025-01-01 00:00,1\n2025-01-01 01:00,2\n"
    assert demand(studied(table)[0]) == approx([1, 2])


def test_weather_that_is_cut_off_says_so():
    assert "it covers 10 days" in said(inspected(b"\n".join(weather_files.epw().splitlines()[:248])).notes)
    cut = b"\n".join(weather_files.pvgis_typical_csv().splitlines()[:258])
    assert "its stamps end after 240 rows" in refusal(inspected, cut).cause


def day_of_sun(header, cells):
    """The yield of a level array. In `cells`, {0} stands for the irradiance."""
    rows = (f"2018-06-01 {hour:02}:00,{cells.format(max(0, 500 - 100 * abs(hour - 11.5)))}\n" for hour in range(24))
    pv = {"kind": "pv", "size_kw": 1, "tilt_degrees": 0, "weather": {"file": "a", "latitude": 50, "longitude": 0}}
    document = {"assets": {"home": {"kind": "load", "power_kw": 1}, "pv": pv}}
    return prepared(document, {"a": f"time,{header}\n{''.join(rows)}".encode()})[0].series["pv"]["output_per_kw"]


def test_weather_passes_over_a_column_that_is_empty_or_in_another_unit():
    assert day_of_sun("GHI error (%),GHI (W/m2)", "3,{0}") == approx(day_of_sun("GHI", "{0}"))
    assert day_of_sun("GHI,DNI,DHI", "-999,{0},{0}") == approx(day_of_sun("DNI,DHI", "{0},{0}"))


@pytest.mark.parametrize(
    ("header", "cells", "cause"),
    [
        ("GHI (W)", "{0}", "'GHI (W)' is in W"),
        ("GHI (W),Temperature (°C)", "{0},5", "'GHI (W)' is in W"),
        ("DNI,DHI", "{0},-999", "'DHI' has no values"),
    ],
)
def test_weather_without_usable_irradiance_is_refused(header, cells, cause):
    assert cause in refusal(day_of_sun, header, cells).cause


def test_a_wind_speed_with_no_unit_warns():
    assert "read as m/s" in said(inspected("time,wind speed\n2025-01-01 00:00,20\n2025-01-01 01:00,30\n").notes)


def green_button(*channels, time_parameters=""):
    entries = [f"<entry><content>{time_parameters}</content></entry>"]
    for number, (about, values) in enumerate(channels):
        readings = "".join(
            f"<e:IntervalReading><e:cost>7</e:cost><e:timePeriod><e:duration>900</e:duration>"
            f"<e:start>{1719792000 + 900 * at}</e:start></e:timePeriod><e:value>{own}</e:value></e:IntervalReading>"
            for at, own in enumerate(values)
        )
        entries += [
            f'<entry><link rel="self" href="m/{number}"/><link rel="related" href="t/{number}"/>'
            "<content><e:MeterReading/></content></entry>",
            f'<entry><link rel="up" href="m/{number}/IntervalBlock"/><content><e:IntervalBlock>{readings}'
            "</e:IntervalBlock></content></entry>",
        ]
        entries.insert(0, f'<entry><link rel="self" href="t/{number}"/><e:ReadingType>{about}</e:ReadingType></entry>')
    summary = "<entry><e:ElectricPowerUsageSummary><e:value>999999</e:value></e:ElectricPowerUsageSummary></entry>"
    return f'<?xml version="1.0"?><feed xmlns:e="espi">{"".join(entries)}{summary}</feed>'


def test_green_button_takes_the_delivered_channel_with_its_multiplier_and_zone():
    zone = (
        "<e:LocalTimeParameters><e:dstOffset>3600</e:dstOffset><e:tzOffset>-28800</e:tzOffset></e:LocalTimeParameters>"
    )
    content = green_button(
        ("<e:flowDirection>19</e:flowDirection><e:uom>72</e:uom>", [50, 0]),
        ("<e:powerOfTenMultiplier>-3</e:powerOfTenMultiplier><e:uom>72</e:uom>", [250_000, 500_000]),
        ("<e:uom>169</e:uom>", [3, 3]),
        time_parameters=zone,
    )
    problem, warnings = studied(content)
    assert (demand(problem), problem.axis.start) == (approx([1, 2]), datetime(2024, 7, 1, tzinfo=UTC))
    assert "also holds export" in said(warnings)
    assert demand(studied(content, column="received")[0]) == approx([0.2, 0])
    assert inspected(content).axis.timezone == "America/Los_Angeles"


def nem12(*channels):
    rows = ["100,NEM12,202401030000,MDP,RETAILER"]
    for suffix, unit, days in channels:
        rows.append(f"200,NMI0000001,E1E2B1,1,{suffix},N1,METER1,{unit},30,")
        rows += [f"300,2024010{at},{','.join(map(str, day))},A,,,20240103000000," for at, day in enumerate(days, 1)]
    return "\r\n".join([*rows, "900"])


def test_nem12_adds_the_import_channels_and_keeps_market_time_in_summer():
    general = np.arange(96).reshape(2, 48) % 5
    content = nem12(("E1", "kWh", general), ("E2", "Wh", np.full((2, 48), 500)), ("B1", "kWh", np.ones((2, 48))))
    problem, warnings = studied(content, "Australia/Sydney")
    assert (demand(problem), problem.axis.time_at(0).hour) == (approx(2 * general.ravel() + 1), 1)
    assert "also holds export" in said(warnings)
    assert "line 3 does not hold the 48 numbers" in refusal(studied, nem12(("E1", "kWh", [[1] * 47]))).cause


def test_nem12_may_have_a_title_but_loses_no_readings_as_one():
    content = nem12(("E1", "kWh", np.ones((2, 48))), ("E2", "kWh", np.ones((2, 48))))
    assert demand(studied(f"My meter\r\n{content}")[0]) == approx([4] * 96)
    assert "file" in refusal(studied, content.split("\r\n", 2)[2]).field


def entsoe(*prices):
    hours = ["01", "02", "02", "03", "04", "05"]
    rows = (
        f'"27.10.2024 {hour}:00 - 27.10.2024 {int(hour) + 1:02}:00","{price}","EUR",""\n'
        for hour, price in zip(hours, prices, strict=False)
    )
    return '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|DE-LU"\n' + "".join(rows)


SMARD = """Datum von;Datum bis;Deutschland/Luxemburg [€/MWh] Originalauflösungen;Belgien [€/MWh] Originalauflösungen
27.10.2024 01:00;27.10.2024 02:00;100,00;-
27.10.2024 02:00;27.10.2024 02:00;-20,00;3,00
27.10.2024 02:00;27.10.2024 03:00;1.030,00;3,00
27.10.2024 03:00;27.10.2024 04:00;40,00;3,00
"""
AGILE = """Period from,Period to,Agile Import price (p/kWh),Agile Export price (p/kWh)
27/10/2024 00:00,27/10/2024 01:00,10,1
27/10/2024 01:00,27/10/2024 01:00,-2,1
27/10/2024 01:00,27/10/2024 02:00,103,1
27/10/2024 02:00,27/10/2024 03:00,4,1
"""
STAMPS = [f"2024-10-{stamp}:00:00Z" for stamp in ("26T23", "27T00", "27T01", "27T02", "27T03")]
OCTOPUS = [
    {"value_exc_vat": 0, "value_inc_vat": price, "valid_from": STAMPS[at], "valid_to": STAMPS[at + 1]}
    for at, price in enumerate([10, -2, 103, 4])
]


def prices(content, steps=4, **keys):
    tariff = {"kind": "price_series", "price_per_kwh": {"file": "p", **keys}}
    problem, warnings = prepared(site([1] * steps, tariff=tariff, start=STAMPS[0]), {"p": content.encode()})
    return problem.series["grid"]["import_price_per_kwh"], warnings


@pytest.mark.parametrize(
    ("name", "content", "column"),
    [
        ("entsoe", entsoe(100, -20, 1030, 40), None),
        ("smard", SMARD, "Deutschland"),
        ("octopus_agile", AGILE, "import"),
        ("octopus_agile", json.dumps({"results": OCTOPUS[::-1]}), None),
    ],
)
def test_market_prices_keep_their_markets_clock_through_the_repeated_hour(name, content, column):
    assert inspected(content, column=column).content.format == name
    assert prices(content, column=column)[0] == approx([0.1, -0.02, 1.03, 0.04])


def test_prices_that_stop_early_say_so():
    content = entsoe(100, -20, 1030, 40, "-", "-")
    stop = "its values stop at 2024-10-27 03:00, though its rows go on to 2024-10-27 05:00"
    assert stop in said(inspected(content, "UTC").notes)
    assert stop in refusal(prices, content, 6).cause


def test_another_currency_is_not_converted_silently():
    assert "in EUR, but site.currency is USD" in said(prices(entsoe(1, 2, 3, 4))[1])


@pytest.mark.parametrize("unit", ["c€/kWh", "cts/kWh", "Eurocent/kWh", "Rappen pro kWh", "Cent pro kWh"])
def test_prices_in_hundredths(unit):
    content = f"time,Price ({unit})\n" + "".join(f"{stamp},25\n" for stamp in STAMPS)
    assert prices(content)[0] == approx([0.25] * 4)


@pytest.mark.parametrize(("header", "doubt"), [("Price", "no unit is stated"), ("Price (haler/kWh)", "HALER")])
def test_prices_in_no_known_unit_warn(header, doubt):
    assert doubt in said(prices(f"time,{header}\n" + "".join(f"{stamp},25\n" for stamp in STAMPS))[1])


def test_a_channel_that_starts_later_adds_nothing_before():
    content = nem12(("E1", "kWh", np.ones((3, 48))), ("E2", "kWh", np.ones((1, 48))))
    assert demand(studied(content, "Etc/GMT-10")[0]) == [4] * 48 + [2] * 96


def test_open_meteo_for_several_places_is_refused():
    head = "location_id,latitude,longitude,utc_offset_seconds\n0,52,13,0\n1,48,11,0\n\n"
    rows = "".join(f"{place},2025-01-01T0{hour}:00,0\n" for place in (0, 1) for hour in range(3))
    assert "several locations" in refusal(inspected, f"{head}location_id,time,shortwave_radiation (W/m²)\n{rows}").cause
