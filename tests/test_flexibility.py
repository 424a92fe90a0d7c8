"""Cars, flexible load and demand response, on cases that are solved by hand."""

from copy import deepcopy

import numpy as np
import pytest
from pytest import approx

from gridwright.client import GridwrightError
from support import sites
from support.stages import operate, operate_designs, optimum, plan, prepared, refusal
from support.streets import cars

NIGHT = sites.time_of_use(0.4, {"00:00-06:00": 0.1})


def parking(load_kw=0, days=3, tariff=NIGHT, grid=None, step_minutes=60, start=sites.START, **keys):
    """Two cars that drive 8 kWh a day between them, with 4 kW of chargers."""
    steps = 24 * days * 60 // step_minutes
    return sites.site(
        [load_kw] * steps,
        tariff=tariff,
        grid=grid,
        step_minutes=step_minutes,
        start=start,
        assets={"cars": cars(**keys)},
    )


def by_day(values):
    return values.reshape(-1, 24)


def test_smart_charging_waits_for_the_night_and_saves_against_charging_on_arrival():
    document = parking(departure_kwh=10, charge_efficiency=0.8)
    assert optimum(document).objective == approx(10 * 0.1 * 365)
    done = operate(document)
    assert by_day(done["cars.charge_kw"])[1:].sum(axis=1) == approx(10)
    assert not by_day(done["cars.charge_kw"])[:, 6:].any()
    assert by_day(done["cars.stored_kwh"])[:, [5, 19]] == approx(np.array([[20, 12]] * 3))
    assert done.costs.baseline_per_year == approx(10 * 0.4 * 365)
    assert done.metrics["LCOE"] == approx(done.costs.total_per_year / (8 * 365))


def test_uncontrolled_charging_is_the_baseline():
    document = parking(charging="uncontrolled", charge_efficiency=0.8, v2g_limit_kw=4)
    done = operate(document)
    assert by_day(done["cars.charge_kw"]) == approx(np.array([[0] * 20 + [4, 4, 2, 0]] * 3))
    assert done.metrics["TOS"] == approx(0, abs=1e-6)
    assert (optimum(document).objective, plan(document)[0].objective) == approx((10 * 0.4 * 365, 10 * 0.4 * 3))


@pytest.mark.parametrize(("limit_kw", "given_kwh"), [(0, 0), (1, 4), (9, 10)])
def test_cars_serve_the_evening_within_the_limit_and_their_floor(limit_kw, given_kwh):
    """They come back at 20:00 with 12 kWh, of which 2 must stay."""
    found = optimum(parking(3, v2g_limit_kw=limit_kw, v2g_cost_per_kwh=0.05, soc_min=0.1))
    without = 3 * (18 * 0.4 + 6 * 0.1) + 8 * 0.1
    assert found.objective == approx(365 * (without - given_kwh * (0.4 - 0.1 - 0.05)))
    assert found.binding_limits == ({"assets.cars.v2g_limit_kw": approx(365 * 4 * 0.25)} if limit_kw == 1 else {})


@pytest.mark.parametrize("step_minutes", [60, 15])
def test_a_departure_within_a_step_has_its_part_of_that_step(step_minutes):
    tariff = sites.time_of_use(0.4, {"06:00-07:00": 0.1})
    document = parking(tariff=tariff, step_minutes=step_minutes, weekday_hours="20:00-06:30", departure_kwh=10)
    assert optimum(document).objective == approx(365 * (2 * 0.1 + 6 * 0.4))


def test_office_cars_take_the_weekends_energy_on_friday():
    keys = {
        "weekday_hours": "08:00-17:00",
        "weekend_hours": [],
        "driving_kwh_per_day": 2.5,
        "weekend_driving_kwh_per_day": 3,
    }
    done = operate(parking(days=14, tariff=sites.flat(0.2), **keys))
    # From Friday at 17:00 to Monday at 8:00 is one weekday's hours away, and the weekend.
    assert by_day(done["cars.stored_kwh"])[[4, 11], 16] == approx(2 * (2.5 + 2 * 3))
    assert not by_day(done["cars.charge_kw"])[[5, 6]].any()
    assert not done["cars.unserved_kw"].any()


def test_cars_keep_the_sites_clock_when_it_changes():
    document = parking(start="2025-03-29 00:00", charging="uncontrolled") | {"site": {"timezone": "Europe/Berlin"}}
    assert np.flatnonzero(operate(document)["cars.charge_kw"]).tolist() == [20, 21, 43, 44, 67, 68]


def test_a_window_that_ends_at_midnight_leaves_enough_for_the_morning():
    document = parking(3, v2g_limit_kw=4, charger_kw=0.5, departure_kwh=10) | {"operate": sites.one_window(24)}
    done = operate(document)
    assert (done["cars.unserved_kw"].sum(), by_day(done["cars.stored_kwh"])[:, 5]) == (0, approx(20))


@pytest.mark.parametrize("window_hours", [24, 72])
@pytest.mark.parametrize("narrow", ["converter", "connection"])
def test_cars_save_up_for_the_weekend_behind_the_least_rating_that_is_enough(narrow, window_hours):
    """A week's 5 x 2 + 2 x 30 kWh a car must pass in its 70 hours parked."""
    keys = {"battery_kwh": 100, "charger_kw": 11, "driving_kwh_per_day": 2, "weekend_driving_kwh_per_day": 30}
    document = parking(days=21, **keys) | {"operate": {"window_hours": window_hours}}
    if narrow == "converter":
        document |= {"buses": {"main": {"type": "ac"}}, "converters": {"bidirectional": {"capex_per_kw": 1e6}}}
        design = optimum(document).stages[0]
        assert design == {("cars.bidirectional", "size_kw"): approx(2)}
    else:
        document["assets"]["grid"]["import_limit_kw"], design = 2, {}
    [done] = operate_designs(prepared(document)[0], [design])
    assert done["cars.unserved_kw"].sum() == approx(0, abs=1e-6)


def test_uncontrolled_cars_that_are_throttled_catch_up():
    document = parking(1, grid={"import_limit_kw": 3}, charging="uncontrolled", departure_kwh=10)
    done = operate(document)
    assert by_day(done["cars.charge_kw"])[:, 20:22] == approx(2)
    assert (done["cars.unserved_kw"].sum(), done["home.unserved_kw"].sum()) == (0, 0)
    assert by_day(done["cars.stored_kwh"])[:, 5] == approx(20)
    fault = refusal(optimum, document)
    assert (fault.field, "unless the cars catch up" in fault.cause) == ("assets.grid.import_limit_kw", True)


def test_cars_do_not_give_back_what_they_never_got():
    document = parking(3, days=6, grid={"import_limit_kw": 0}, v2g_limit_kw=4, departure_kwh=10)
    done = operate(document)
    assert not done["cars.discharge_kw"][6:].any()
    assert done["cars.unserved_kw"].sum() <= done["cars.driving_kw"].sum() + 1e-9

    selling = parking(tariff=sites.flat(0.3, 0.3), v2g_limit_kw=4) | {"limits": {"max_lpsp": 1}}
    selling["assets"]["grid"] |= {"export_renewable_only": False}
    assert optimum(selling).objective == approx(0, abs=1e-6)


def test_chargers_that_are_too_weak_are_named_alike_on_saving_and_by_the_planners():
    document, first = parking(charger_kw=0.3), "the departure at 2025-01-06 06:00 is 2 kWh short"
    [said] = [own for own in prepared(document)[1] if own.field == "assets.cars.charger_kw"]
    fault = refusal(optimum, document)
    for text in (said.message, fault.cause, plan(document)[0].why):
        assert f"{first}, and 3 departures lack 6 kWh in all" in text
    assert (fault.field, "charger_kw is too low" in fault.cause) == ("assets.cars", True)


def test_a_trip_that_no_battery_holds_is_refused():
    fault = refusal(prepared, parking(days=7, weekend_driving_kwh_per_day=11.5))
    assert fault.field == "assets.cars.driving_kwh_per_day"
    assert "departure at 2025-01-11 06:00 takes 11.5 kWh a car, which is 1.5 kWh more" in fault.cause


def crowded():
    """On the second night a load leaves the cars 5 of the 8 kWh that they need."""
    document = parking(
        days=4, grid={"import_limit_kw": 5}, departure_kwh=10, charge_efficiency=0.5, driving_kwh_per_day=2
    )
    document["assets"]["home"]["power_kw"]["values"][44:54] = [4.5] * 10
    return document


MISSED = "the departure at 2025-01-08 06:00 is 1.5 kWh short"


def test_a_missed_departure_is_named_by_every_method(client):
    assert MISSED in refusal(optimum, crowded()).cause
    assert MISSED in plan(crowded())[0].why
    assert MISSED in client.study(crowded()).warnings[-1]


def test_it_is_named_even_where_shedding_is_allowed(client):
    results = client.study(crowded() | {"limits": {"max_lpsp": 0.5}})
    assert [(own.field, own.message) for own in results.best.shortfalls] == [("assets.cars", f"{MISSED}.")]
    assert results.warnings[-1] == f"assets.cars: with the design, {MISSED}."
    assert results.best.costs.baseline_per_year == approx(
        (45 - 6 * 4.5) * 0.4 * 365 / 4 + (6 * 4.5 * 0.1 + (4 * 8 - 3) * 0.4) * 365 / 4
    )


@pytest.mark.parametrize(
    ("keys", "field"),
    [
        ({"departure_kwh": 11}, "departure_kwh"),
        ({"weekday_hours": "8-17"}, "weekday_hours.0"),
        ({"weekday_hours": []}, "weekday_hours"),
        ({"soc_min": 0.6, "soc_max": 0.5}, "soc_min"),
        ({"cars": 0}, "cars"),
    ],
)
def test_a_fleet_that_cannot_be_is_refused(keys, field):
    assert refusal(prepared, parking(**keys)).field == f"assets.cars.{field}"


def flexible(**keys):
    """2 kW for four evening hours of the first day, and nothing on the second."""
    document = sites.site(
        [0] * 18 + [2] * 4 + [0] * 50, tariff=sites.time_of_use(0.4, {"00:00-02:00": 0.1, "12:00-13:00": 0.2})
    )
    document["assets"]["home"] |= {"kind": "flexible_load", **keys}
    return document


@pytest.mark.parametrize(
    ("keys", "cost"),
    [
        ({}, 4 * 0.1 + 2 * 0.2 + 2 * 0.4),
        ({"max_kw": 4}, 8 * 0.1),
        ({"shift_share": 0.25}, 2 * 0.1 + 6 * 0.4),
        ({"hours": "06:00-24:00"}, 2 * 0.2 + 6 * 0.4),
        ({"shift_cost_per_kwh": 0.25}, 4 * 0.35 + 4 * 0.4),
    ],
)
def test_a_flexible_load_moves_within_its_own_day(keys, cost):
    document = flexible(**keys)
    done = operate(document)
    assert (done.costs.total_per_year, optimum(document).objective) == approx((cost * 365 / 3,) * 2)
    assert plan(document)[0].objective == approx(cost)
    assert done.costs.baseline_per_year == approx(8 * 0.4 * 365 / 3)


@pytest.mark.parametrize(("window_hours", "commit_hours"), [(12, 6), (36, 36), (7, 7), (30, 11)])
def test_a_flexible_load_is_never_worse_than_a_rigid_one_wherever_windows_end(window_hours, commit_hours):
    tariff = sites.time_of_use(0.1, {"12:00-24:00": 0.4})
    rigid = sites.site([2] * 144, tariff=tariff, grid={"import_limit_kw": 2.5})
    rigid["operate"] = {"window_hours": window_hours, "commit_hours": commit_hours}
    moving = deepcopy(rigid)
    moving["assets"]["home"] |= {"kind": "flexible_load", "max_kw": 6}
    done = operate(moving)
    assert (done["home.unserved_kw"].sum(), done.bill <= operate(rigid).bill + 1e-9) == (0, True)


def test_a_load_is_not_moved_for_nothing():
    document = flexible()
    document["assets"]["grid"]["tariff"] = sites.flat(0.3)
    assert not operate(document)["home.shifted_out_kw"].any()


def test_a_flexible_load_must_be_able_to_take_its_own_peak():
    assert refusal(prepared, flexible(max_kw=1)).field == "assets.home.max_kw"


def responding(battery_kwh, baseline_kw=5, hours="17:00-19:00", **keys):
    events = [{"dates": ["2025-01-07"], "hours": hours, "price_per_kwh": 2}]
    response = {"baseline_kw": baseline_kw, "events": events, **keys}
    battery = {"size_kwh": battery_kwh, "soc_initial": 0}
    return sites.site([5] * 72, battery=battery, tariff=sites.flat(0.2), grid={"demand_response": response})


@pytest.mark.parametrize(
    ("document", "pay"),
    [
        (responding(6), 12),
        (responding(60), 20),
        (responding(60, max_kw=2), 8),
        (responding(60, hours="17:00-17:30"), 5),
        (responding(0, baseline_kw=4), 0),
        (responding(0, baseline_kw=4, charge_excess=True), -4),
    ],
)
def test_an_event_pays_for_import_below_the_baseline(document, pay):
    done = operate(document)
    assert (done.bill, done.metrics["TOS"]) == approx((72 - pay, pay * 365 / 3), abs=1e-6)
    assert optimum(document).objective == approx((72 - pay) * 365 / 3)


@pytest.mark.parametrize(("price", "size_kwh"), [(240, 10), (245, 0)])
def test_events_may_pay_for_a_battery(price, size_kwh):
    """A kWh earns 2 every three days, which is 243.33 a year."""
    document = responding({"max": 50}, charge_excess=True)
    document["assets"]["battery"] |= {"capex_per_kwh": price, "life_years": 1}
    found = optimum(document)
    assert (found.stages[0]["battery", "size_kwh"], found.gap) == approx((size_kwh, 0), abs=1e-6)
    assert plan(document)[0].design["battery", "size_kwh"] == approx(size_kwh)


def test_import_that_stays_above_the_baseline_is_worth_nothing_to_the_daily_planner_and_the_operator():
    """The battery could take 1 kW off 5, and the baseline is 3."""
    document = responding({"max": 2}, baseline_kw=3)
    document["assets"]["battery"] |= {"capex_per_kwh": 100, "life_years": 1, "duration_hours": 2}
    assert plan(document)[0].design["battery", "size_kwh"] == approx(0)
    document["assets"]["battery"] |= {"size_kwh": 2, "charge_efficiency": 0.5}
    assert not operate(document)["battery.discharge_kw"].any()


def test_load_that_is_shed_earns_nothing():
    document = responding(0)
    document["assets"]["grid"]["import_limit_kw"] = 4
    assert operate(document).metrics["TOS"] == approx(0, abs=1e-6)


def test_no_bound_is_claimed_where_excess_is_forgiven_and_an_event_that_never_comes_is_said():
    assert optimum(responding(6)).bound is None
    document = responding(6)
    document["assets"]["grid"]["demand_response"]["events"][0]["dates"] = ["2026-01-07"]
    assert "assets.grid.demand_response.events.0" in [own.field for own in prepared(document)[1]]


def test_the_schedule_of_a_day_is_that_day_of_the_dispatch(client):
    results = client.study(parking(start="2025-03-29 00:00") | {"site": {"timezone": "Europe/Berlin"}})
    whole, day = (client.dispatch(results.run.id, 0, day=own) for own in (None, "2025-03-30"))
    assert len(day) == 23
    assert day.equals(whole.loc["2025-03-30"])
    with pytest.raises(GridwrightError, match=r"day: '2025-3-30' is no day of the study\. Give one from 2025-03-29 to"):
        client.dispatch(results.run.id, 0, day="2025-3-30")
