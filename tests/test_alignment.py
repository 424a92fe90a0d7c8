"""Series from other years and other clocks, on the study's axis."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from support import weather_files
from support.reading import demand, load_kw, said, studied
from support.sites import series, site
from support.stages import prepared, refusal

BERLIN = {"timezone": "Europe/Berlin"}


def hours_of(year, zone="UTC"):
    return pd.date_range(str(year), str(year + 1), freq="h", tz=zone, inclusive="left")


def with_sun(load_year, sun, sun_start, **keys):
    pv = {"kind": "pv", "size_kw": 1, "output_per_kw": series(sun, start=sun_start)}
    problem, warnings = prepared(
        site(np.ones(len(hours_of(load_year))), start=f"{load_year}-01-01", assets={"pv": pv}, **keys)
    )
    return problem.series["pv"]["output_per_kw"], warnings


def test_8760_hours_of_typical_weather_serve_8784_of_load_with_a_warning():
    def sun(year):
        pv = {"kind": "pv", "size_kw": 1, "output_per_kw": {"file": "pv.csv"}}
        document = site(np.ones(len(hours_of(year))), start=f"{year}-01-01", assets={"pv": pv})
        problem, warnings = prepared(document, {"pv.csv": weather_files.pvwatts_csv()})
        return problem.series["pv"]["output_per_kw"].reshape(-1, 24), warnings

    (common, _), (leap, [warning]) = sun(2023), sun(2024)
    assert leap == approx(np.insert(common, 59, common[58], axis=0))
    assert (warning.field, "29 February repeats the 28th" in warning.message) == ("assets.pv.output_per_kw", True)


def test_a_leap_years_yield_keeps_its_dates_in_a_common_year():
    hours = hours_of(2020)
    found, warnings = with_sun(2023, (hours.month * 100 + hours.day) / 2000, "2020-01-01")
    assert found * 2000 == approx(hours_of(2023).month * 100 + hours_of(2023).day)
    assert "the same date and solar time of another year" in said(warnings)


def test_the_sun_keeps_its_time_though_the_clock_changes_on_other_dates():
    found, _ = with_sun(2024, hours_of(2019).hour == 11, "2019-01-01T00:00Z", site=BERLIN)
    assert found == approx(1.0 * (hours_of(2024, "Europe/Berlin").tz_convert("UTC").hour == 11))


@pytest.mark.parametrize("year", [2019, 2023, 2026])
def test_prices_of_another_year_keep_their_weekday_and_hour_and_nearly_their_date(year):
    def aligned(values):
        tariff = {"kind": "price_series", "price_per_kwh": series(values, start=f"{year}-01-01")}
        problem, warnings = prepared(site(np.ones(8784), start="2024-01-01", tariff=tariff, site=BERLIN))
        assert "the same weekday and hour" in said(warnings)
        return problem.series["grid"]["import_price_per_kwh"]

    theirs, ours = hours_of(year, "Europe/Berlin"), hours_of(2024, "Europe/Berlin")
    wrong = aligned(theirs.day_of_week * 24 + theirs.hour) != ours.day_of_week * 24 + ours.hour
    assert wrong.sum() <= 1  # The hour that their clock skipped.
    days_off = (aligned(theirs.day_of_year) - ours.day_of_year + 182) % 365 - 182
    assert np.abs(days_off).max() <= 10


def test_a_year_from_july_serves_a_calendar_year():
    hours = pd.date_range("2021-07-01", periods=8760, freq="h")
    assert with_sun(2022, hours.month / 12, "2021-07-01")[0] * 12 == approx(hours_of(2022).month)


def test_a_season_that_no_year_has_is_refused():
    fault = refusal(with_sun, 2023, np.zeros(300 * 24), "2019-01-01")
    assert (fault.field, "covers only part" in fault.cause) == ("assets.pv.output_per_kw", True)


@pytest.mark.parametrize("day", ["28 Feb", "01 Mar", "15 Jul"])
@pytest.mark.parametrize("year", [2023, 2024])
def test_dates_without_a_year_stay_the_same_dates_in_the_year_that_is_given(day, year):
    problem, _ = studied(f"time,kW\n{day} 00:00,1\n{day} 01:00,2\n", "Asia/Tokyo", year=year)
    assert f"{problem.axis.time_at(0):%d %b %Y %H}" == f"{day} {year} 00"


@pytest.mark.parametrize(
    ("first", "last", "year", "moved"),
    [
        ("2023-01-01", "2023-12-31", 2024, "a day earlier in 2024"),
        ("2024-01-01", "2024-12-31", 2023, "2023 has no 29 February"),
        ("2022-12-20", "2023-03-01", 2023, "a day earlier in 2024"),
        ("2024-02-20", "2024-02-29", 2025, "2025 has no 29 February"),
        ("2023-01-01", "2023-12-31", 2025, None),
        ("2024-01-01", "2024-12-31", 2028, None),
        ("2023-02-20", "2023-02-28", 2024, None),
        ("2023-03-01", "2023-03-09", 2024, None),
    ],
)
def test_dates_without_a_year_move_only_with_a_warning(first, last, year, moved):
    hours = pd.date_range(first, f"{last} 23:00", freq="h")
    problem, warnings = studied("time,kW\n" + "".join(f"{at:%d %b %H:%M},1\n" for at in hours), year=year)
    assert (f"{problem.axis.time_at(len(hours) - 1):%m-%d}" != last[5:]) == bool(moved)
    assert moved in said(warnings) if moved else not warnings


def test_dates_without_a_year_may_reach_29_february_after_new_year():
    hours = pd.date_range("2023-12-20", "2024-03-02", freq="h", inclusive="left")
    problem, _ = studied("time,kW\n" + "".join(f"{at:%d %b %H:%M},{at.day}\n" for at in hours), year=2023)
    assert (problem.axis.start, demand(problem)) == (datetime(2023, 12, 20, tzinfo=UTC), hours.day.tolist())


def clock_file(stamps):
    return "time,kWh\n" + "".join(f"{stamp:%Y-%m-%d %H:%M},{1 + at % 3}\n" for at, stamp in enumerate(stamps))


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Santiago", "Australia/Lord_Howe"])
def test_a_year_on_the_wall_clock_has_its_short_and_long_days_and_all_its_energy(zone):
    stamps = pd.date_range("2023", "2024", freq="30min", tz=zone, inclusive="left")
    problem, warnings = studied(clock_file(stamps), zone)
    assert (demand(problem), warnings) == ([2 + 2 * (at % 3) for at in range(17520)], [])


def test_a_file_with_equal_days_conserves_its_energy_through_both_changes():
    problem, [warning] = studied(clock_file(pd.date_range("2023", periods=8760, freq="h")), "Europe/Berlin")
    assert (sum(demand(problem)), max(demand(problem)), problem.axis.steps) == (2 * 8760, 3, 8760)
    assert "2023-03-26 02:00, which the clocks of Europe/Berlin skip" in warning.message


def test_a_logger_on_standard_time_is_an_hour_behind_the_summers_clock():
    problem, _ = studied(
        clock_file(pd.date_range("2023-07-01", periods=2, freq="h")), "Europe/Berlin", timezone="UTC+1"
    )
    assert problem.axis.time_at(0) == datetime(2023, 7, 1, 1, tzinfo=ZoneInfo("Europe/Berlin"))


def test_a_clock_change_in_a_study_without_a_zone_asks_for_one():
    start = datetime(2023, 10, 28, tzinfo=UTC)
    content = clock_file((start + timedelta(hours=at)).astimezone(ZoneInfo("Europe/Berlin")) for at in range(48))
    assert refusal(studied, content).field == "assets.home.power_kw.timezone"


def test_numbered_periods_count_real_time_on_a_day_of_25_hours():
    days = {"28/10/2023": 48, "29/10/2023": 50, "30/10/2023": 48}
    rows = [f"{day},{period + 1},{period % 5}\n" for day, count in days.items() for period in range(count)]
    expected = [period % 5 for count in days.values() for period in range(count)]
    assert load_kw("Date,Settlement period,kW\n" + "".join(rows), "Europe/London") == expected
