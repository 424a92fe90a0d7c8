"""Calendars, price series, and fixed and minimum charges."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from pytest import approx

from gridwright_plugins.tariffs.flat import Flat
from support.sites import flat, one_window, series, site
from support.stages import operate, plan, prepared, refusal

DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun", "holidays"]


def calendar(*periods, **keys):
    return {"kind": "time_of_use", "price_per_kwh": 1, "periods": list(periods), **keys}


def prices(tariff, start, steps, **keys):
    problem, _ = prepared(site(np.ones(steps), tariff=tariff, start=start, **keys))
    return problem.series["grid"]["import_price_per_kwh"]


def monthly(tariff, import_kw, export_kw=0, **keys):
    problem, _ = prepared(site(import_kw, tariff=tariff, **keys))
    return problem.scenario.assets["grid"].tariff.bill(problem.prepared("grid"), import_kw, export_kw + 0 * import_kw)


def test_a_holiday_is_a_weekend_day_and_not_its_weekday():
    # From Monday 22 December 2025.
    tariff = calendar({"days": "Weekdays", "price_per_kwh": 5}, holidays=["12-25", "2025-12-26"])
    assert prices(tariff, "2025-12-22", 8 * 24)[::24].tolist() == [5, 5, 5, 1, 1, 1, 1, 5]
    tariff["periods"] = [{"days": "weekends", "price_per_kwh": 2}, {"days": ["thursday", "tue"], "price_per_kwh": 3}]
    assert prices(tariff, "2025-12-22", 8 * 24)[::24].tolist() == [1, 3, 1, 2, 2, 2, 2, 1]


def test_a_season_ends_at_the_sites_midnight():
    tariff = calendar({"months": [6, 7], "price_per_kwh": 5})
    assert prices(tariff, "2025-07-31T20:00Z", 4, site={"timezone": "Europe/Berlin"}).tolist() == [5, 5, 1, 1]


def test_each_minute_of_a_wrapping_span_goes_by_its_own_date():
    tariff = calendar({"days": "fri", "hours": "22:00-06:00", "price_per_kwh": 5})
    assert np.flatnonzero(prices(tariff, "2025-01-10", 48) == 5).tolist() == [0, 1, 2, 3, 4, 5, 22, 23]


@pytest.mark.parametrize("seed", range(10))
def test_random_calendars_price_as_a_walk_through_every_minute_does(seed):
    random = np.random.default_rng(seed)
    zone = ["Europe/Berlin", "America/Santiago", "Australia/Lord_Howe", "Asia/Kathmandu"][seed % 4]
    start = datetime(2024, int(random.choice([2, 3, 8, 9, 10, 12])), 26, tzinfo=UTC)
    holidays = [f"{start + timedelta(2):%m-%d}", f"{start + timedelta(7):%Y-%m-%d}"]
    edges = np.sort(random.choice(1440, 4, replace=False)).tolist()
    rules = [
        (first, end, random.choice(DAYS, 5, replace=False).tolist(), (random.permutation(12)[:8] + 1).tolist(), price)
        for price, first, end in zip(range(2, 6), edges, edges[1:] + edges[:1], strict=True)
    ]

    def price_at(minutes):
        now = (start + timedelta(minutes=minutes)).astimezone(ZoneInfo(zone))
        day = "holidays" if f"{now:%m-%d}" in holidays or f"{now:%Y-%m-%d}" in holidays else DAYS[now.weekday()]
        for first, end, days, months, price in rules:
            if (
                (now.hour * 60 + now.minute - first) % 1440 < (end - first) % 1440
                and day in days
                and now.month in months
            ):
                return price
        return 1

    periods = [
        {
            "hours": f"{a // 60}:{a % 60:02}-{b // 60}:{b % 60:02}",
            "days": days,
            "months": months,
            "price_per_kwh": price,
        }
        for a, b, days, months, price in rules
    ]
    found = prices(calendar(*periods, holidays=holidays), start.isoformat(), 14 * 24, site={"timezone": zone})
    assert found == approx(np.reshape([price_at(minute) for minute in range(14 * 1440)], (-1, 60)).mean(axis=1))


def test_periods_may_share_hours_but_not_minutes():
    summer = {"months": [6, 7], "hours": "16:00-21:00", "price_per_kwh": 5}
    other = {"months": [8, 9], "days": "weekends", "hours": "20:00-22:00", "price_per_kwh": 2}
    assert prices(calendar(summer, other), "2025-08-02 20:00", 1) == [2]
    fault = refusal(prices, calendar(summer, other | {"months": [7, 8]}), "2025-08-02", 1)
    assert fault.field == "assets.grid.tariff.periods.1.hours"
    assert fault.cause == "'20:00-22:00' overlaps '16:00-21:00' of periods.0, on Saturdays in month 7"


def test_tariffs_that_have_been_used_still_compare():
    first, second, other = (Flat(price_per_kwh=price) for price in (1, 1, 2))
    assert not any(own.prices_export for own in (first, second, other))
    assert first == second != other


def test_holidays_of_another_year_warn():
    tariff = calendar({"days": "weekdays", "price_per_kwh": 5}, holidays=["2026-12-25"])
    _, warnings = prepared(site([1], tariff=tariff))
    assert (warnings[-1].field, "in 2025" in warnings[-1].message) == ("assets.grid.tariff.holidays", True)


def test_fixed_charges_count_the_days_of_a_leap_year_whatever_their_length():
    tariff = flat(0) | {"fixed_per_day": 1, "fixed_per_month": 100}
    bill = monthly(tariff, np.zeros(366 * 24), start="2024-01-01", site={"timezone": "Europe/Berlin"})
    assert bill.fixed == approx([131, 129, 131, 130, 131, 130, 131, 131, 130, 131, 130, 131])


def test_fixed_charges_are_cost_and_never_savings_and_a_plan_pays_its_share():
    tariff = flat(0.5) | {"fixed_per_day": 1, "fixed_per_month": 62}
    document = site(np.ones(96), sun=np.ones(96), pv={"size_kw": {"max": 1}}, tariff=tariff)
    assert plan(document)[0].objective == approx(3 * (1 + 2))
    document["assets"]["pv"]["size_kw"] = 1
    metrics = operate(document).metrics
    assert (metrics["TC"], metrics["TOS"]) == approx((365 * 3, 8760 * 0.5))


def test_a_minimum_tops_up_each_month_with_fixed_charges_and_export_counted():
    # January: 74.4 + 10. February: 10 - 33.6 of export. March, of which one day: nothing used.
    import_kw, export_kw = np.repeat([1.0, 0, 0], [744, 672, 24]), np.repeat([0, 1.0, 0], [744, 672, 24])
    tariff = flat(0.1, export=0.05) | {"fixed_per_month": 10, "minimum_per_month": 31}
    bill = monthly(tariff, import_kw, export_kw, start="2025-01-01")
    assert bill.minimum == approx([0, 31 + 23.6, 1 - 10 / 31])
    assert bill.total == approx(84.4 + 31 + 1)


def test_a_minimum_takes_savings_back_and_says_that_the_optimiser_does_not_see_it():
    document = site(np.ones(744), sun=np.ones(744), tariff=flat(0.1) | {"minimum_per_month": 50}, start="2025-01-01")
    assert operate(document).metrics["TOS"] == approx((74.4 - 50) * 365 / 31)
    assert prepared(document)[1][-1].field == "assets.grid.tariff.minimum_per_month"


def test_a_battery_trades_on_a_price_series_with_its_markup_on_import_only():
    spot = series([0.3, -0.1, 0.6])
    tariff = {"kind": "price_series", "price_per_kwh": spot, "export_price_per_kwh": spot, "markup_per_kwh": 0.15}
    battery = {"size_kwh": 3, "soc_initial": 0}
    document = site([1, 1, 1], battery=battery, tariff=tariff, grid={"export_renewable_only": False})
    result = operate(document | {"operate": one_window(3)})
    assert result["grid.import_kw"] == approx([1, 4, 0])
    assert result.bill == approx(0.45 + 4 * 0.05 - 2 * 0.6)


def test_a_price_file_travels_with_the_scenario_and_must_cover_the_study(client):
    csv = b"time,price\n2025-01-06 00:00,0.1\n2025-01-06 00:30,0.3\n2025-01-06 01:00,0.5\n2025-01-06 01:30,0.5\n"
    tariff = {"kind": "price_series", "price_per_kwh": {"file": "spot.csv"}}
    revision = client.save_scenario(site([1, 2], tariff=tariff), files={"spot.csv": csv})
    assert client.study(revision).best.costs.bill_per_year == approx((0.2 + 1) * 8760 / 2)
    fault = refusal(prepared, site([1, 2, 3], tariff=tariff), {"spot.csv": csv})
    assert fault.field == "assets.grid.tariff.price_per_kwh"
    assert "to 2025-01-06 02:00 and covers only part" in fault.cause


def test_a_changed_copy_of_a_used_tariff_forgets_the_old_prices():
    unpaid = Flat(price_per_kwh=1)
    assert (unpaid.prices_export, unpaid.model_copy(update={"export_price_per_kwh": 1}).prices_export) == (False, True)
